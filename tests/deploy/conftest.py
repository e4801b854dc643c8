import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.deploy import engine
from tests.programs import lacking


@pytest.fixture(scope="session")
def wheels(examples, tmp_path_factory):
    """Every container test starts from this: the base image is there, and the wheels are in the folder returned."""
    if reason := engine.what_is_lacking():
        lacking(reason)
    folder = tmp_path_factory.mktemp("wheels")
    with ThreadPoolExecutor() as pool:
        base = pool.submit(engine.ensure_base_image)
        engine.download_wheels(examples.parent, folder)
        base.result()
    return folder


@pytest.fixture(scope="session")
def compose_command():
    """Gives the words that call a version of Compose."""
    return lambda version: engine.compose_commands().get(version) or lacking(f"Compose {version} is not installed")


@pytest.fixture(scope="session")
def compose_project(wheels, compose_command):
    """Opens a Compose project in a folder, under an image name of its own, so that it has to build.

    Every folder holds the same code, and so all builds but the first come from the cache. In the end the images go.
    """
    names = []

    def open_project(version, folder, **environment):
        command = compose_command(version)
        names.append(f"walras-test:{os.urandom(4).hex()}")
        return engine.project(command, folder, WALRAS_IMAGE=names[-1], **environment)

    yield open_project
    if names:
        engine.run("docker", "rmi", *names, check=False)
        engine.run("docker", "image", "prune", "--force", "--filter", "label=walras.stage=build", check=False)


@pytest.fixture(scope="session")
def checkout(wheels, examples, tmp_path_factory):
    """A copy of the checkout, with wheels beside the Dockerfile."""
    folder = tmp_path_factory.mktemp("checkout") / "walras"
    litter = shutil.ignore_patterns(".git", ".venv", ".*_cache", ".hypothesis", "build", "__pycache__", "wheels")
    shutil.copytree(examples.parent, folder, ignore=litter)
    shutil.copytree(wheels, folder / "wheels")
    return folder
