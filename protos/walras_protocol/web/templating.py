"""Templates in which whatever a user wrote stays text."""

import base64
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

import jinja2

from walras_protocol.wording import count, money

STATIC = Path(__file__).parent / "static"

# Control characters but for tab and line feed, the marks that reorder the text after them, and halves of characters.
_OBEYED = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff]")


def visible(text: str) -> str:
    """Spell out what a browser, or a terminal that shows the page's source, would obey or hide."""
    return _OBEYED.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def environment(folder: Path) -> jinja2.Environment:
    """The templates in this folder, and the shared ones that they build on."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, Path(__file__).parent / "templates"]),
        autoescape=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(counted=count, grouped=money)
    return templates


def script_sources(scripts: Iterable[str]) -> str:
    """What a Content-Security-Policy needs to run these inline scripts, and no others."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    return " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"
