"""The seller's templates, and the scripts and styles that they use."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from walras_protocol.web.templating import STATIC, environment

HERE = Path(__file__).parent
_TEMPLATES = environment(HERE / "templates")


def render(template: str, **values: object) -> str:
    """A template, filled in. All that is put into it is escaped."""
    return _TEMPLATES.get_template(template).render(**values)


@cache
def assets() -> dict[str, Path]:
    """Our own files, and the chart library from its installed package."""
    plotly = find_spec("plotly")
    if not plotly or not plotly.origin:
        raise ModuleNotFoundError("No module named 'plotly'", name="plotly")
    own = {path.name: path for folder in (STATIC, HERE / "static") for path in folder.iterdir()}
    return own | {"plotly.min.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js"}
