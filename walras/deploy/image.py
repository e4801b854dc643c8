"""A build context for the image, made from this very installation, so that a deployment needs no checkout."""

import hashlib
import shutil
from importlib import metadata, util
from pathlib import Path

_PACKAGES = ("walras", "auctioneer", "bidder_agent", "protos/walras_protocol")
_TOP_FILES = ("Dockerfile", "README.md", "constraints.txt", "pyproject.toml")
_CARRIED = "checkout"
"""The folder of this package in which a wheel carries the files from the top of the checkout."""


def write_context(folder: Path) -> str:
    """Write what Docker and pip need of a checkout.

    Returns a name for the image that changes with the code, so that an older build is never taken for it.
    """
    for package in _PACKAGES:
        spec = util.find_spec(Path(package).name)
        assert spec and spec.origin
        unwanted = shutil.ignore_patterns("__pycache__", _CARRIED)
        shutil.copytree(Path(spec.origin).parent, folder / package, ignore=unwanted)
    here = Path(__file__).parent
    top = here / _CARRIED if (here / _CARRIED).is_dir() else here.parent.parent
    for name in _TOP_FILES:
        shutil.copy(top / name, folder)

    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        digest.update(path.read_bytes())
    return f"walras:{metadata.version('walras').partition('+')[0]}-{digest.hexdigest()[:12]}"
