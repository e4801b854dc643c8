"""The templates, which escape all that is put into them, and the scripts and styles that they use."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import jinja2

from auctioneer.cli.terminal import count

HERE = Path(__file__).parent


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(**values)


@cache
def assets() -> dict[str, Path]:
    """Our own files, and the chart library from its installed package."""
    plotly = find_spec("plotly")
    if not plotly or not plotly.origin:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    own = {path.name: path for path in (HERE / "static").iterdir()}
    return own | {"plotly.min.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js"}


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(counted=count, grouped="{:,}".format)
    return templates
