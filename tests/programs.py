"""Outside programs that some tests need. Without one a test skips, but never in CI, which installs them all."""

import os
import shutil

import pytest


def lacking(reason):
    """End a test that this machine cannot run."""
    (pytest.fail if os.environ.get("WALRAS_REQUIRE_PROGRAMS") == "1" else pytest.skip)(reason)


def program(name):
    """The path of a program. Debian keeps nginx in /usr/sbin, which is not on every user's PATH."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or lacking(f"{name} is not installed")
