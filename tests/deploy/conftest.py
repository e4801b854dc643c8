import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.deploy import engine


@pytest.fixture(scope="session")
def wheels(examples, tmp_path_factory):
    """Every container test starts from this: the base image is there, and the wheels are in the folder returned."""
    if lacking := engine.what_is_lacking():
        (pytest.fail if os.environ.get("WALRAS_REQUIRE_DOCKER") == "1" else pytest.skip)(lacking)
    folder = tmp_path_factory.mktemp("wheels")
    with ThreadPoolExecutor() as pool:
        base = pool.submit(engine.ensure_base_image)
        engine.download_wheels(examples.parent, folder)
        base.result()
    return folder


@pytest.fixture(scope="session")
def image_names():
    """Gives fresh names for images, and removes those images, with their build stages, in the end."""
    names = []

    def fresh():
        names.append(f"walras-test:{os.urandom(4).hex()}")
        return names[-1]

    yield fresh
    for name in names:
        engine.run("docker", "rmi", name, check=False)
    if names:
        engine.run("docker", "image", "prune", "--force", "--filter", "label=walras.stage=build", check=False)


@pytest.fixture(scope="session")
def checkout(wheels, examples, tmp_path_factory):
    """A copy of the checkout, with wheels beside the Dockerfile."""
    folder = tmp_path_factory.mktemp("checkout") / "walras"
    litter = shutil.ignore_patterns(".git", ".venv", ".*_cache", ".hypothesis", "__pycache__", "wheels")
    shutil.copytree(examples.parent, folder, ignore=litter)
    shutil.copytree(wheels, folder / "wheels")
    return folder
