"""A build context for the image, made from this very installation, so that a deployment needs no checkout."""

import hashlib
import json
import shutil
from importlib import metadata, util
from pathlib import Path

_PACKAGES = ("walras", "auctioneer", "bidder_agent", "walras_protocol")

_PROJECT = """\
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "walras"
version = "{version}"
dependencies = {dependencies}
scripts = {{walras = "walras.cli:main"}}

[tool.hatch.build.targets.wheel]
packages = {packages}
ignore-vcs = true
"""


def write_context(folder: Path) -> str:
    """Return a name for the image that changes with the code, so that an older build is never taken for it."""
    for package in _PACKAGES:
        spec = util.find_spec(package)
        assert spec and spec.origin
        shutil.copytree(Path(spec.origin).parent, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    # A wheel carries the Dockerfile in this package. A checkout has it at the top.
    here = Path(__file__).parent
    shutil.copy(next(filter(Path.is_file, (here / "Dockerfile", here.parent.parent / "Dockerfile"))), folder)
    version = metadata.version("walras")
    dependencies = [line for line in metadata.requires("walras") or () if "extra ==" not in line]
    project = _PROJECT.format(version=version, dependencies=json.dumps(dependencies), packages=json.dumps(_PACKAGES))
    (folder / "pyproject.toml").write_text(project, encoding="utf-8")

    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        digest.update(path.read_bytes())
    return f"walras:{version.partition('+')[0]}-{digest.hexdigest()[:12]}"
