"""Docker without a registry: a base image from debootstrap, and Compose projects that clean up after themselves."""

import contextlib
import functools
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BASE_IMAGE = "walras-test-base:bookworm"
_SUITE, _PYTHON = "bookworm", "3.11"


def run(*command, check=True, timeout=600, **options):
    command = list(map(str, command))
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, stdin=subprocess.DEVNULL, **options)
    assert not (check and done.returncode), f"{' '.join(command)} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def succeeds(*command):
    return bool(shutil.which(command[0])) and run(*command, check=False).returncode == 0


def inspect(thing):
    return json.loads(run("docker", "inspect", thing).stdout)[0]


def eventually(condition, what):
    for _ in range(600):
        if result := condition():
            return result
        time.sleep(0.3)
    raise AssertionError(f"gave up waiting for {what}")


@functools.cache
def compose_commands():
    """How to call Compose "1.29", and "2" or later, as far as this machine has them."""
    programs = filter(None, (shutil.which("docker-compose", path=folder) for folder in os.get_exec_path()))
    found = {}
    for command in (["docker", "compose"], *([path] for path in dict.fromkeys(map(os.path.realpath, programs)))):
        if (done := run(*command, "version", "--short", check=False)).returncode == 0:
            found.setdefault("1.29" if done.stdout.startswith("1.") else "2", command)
    return found


def what_is_lacking():
    """Why the container tests cannot run here, if they cannot."""
    if not succeeds("docker", "info"):
        return "there is no Docker engine"
    if not succeeds("docker", "image", "inspect", BASE_IMAGE) and not (
        shutil.which("debootstrap") and os.geteuid() == 0
    ):
        return f"the image {BASE_IMAGE} is not there yet, and making it needs debootstrap and root"
    return None


def ensure_base_image():
    """Debian with Python, from the mirror that this machine uses. It is kept for the next run."""
    if succeeds("docker", "image", "inspect", BASE_IMAGE):
        return
    mirrors = run("apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)").stdout
    mirror = [line.split()[1] for line in mirrors.splitlines() if line.startswith(f"{_SUITE} ")][:1]
    with tempfile.TemporaryDirectory() as folder:
        root, archive = Path(folder, "root"), Path(folder, "root.tar")
        run("debootstrap", "--variant=minbase", "--include=python3,python3-venv", _SUITE, root, *mirror, timeout=1200)
        # Some storage drivers go over every file at each step of a build.
        unwanted = ["var/cache", "var/lib/apt", "var/lib/dpkg", "usr/lib/*/gconv", "usr/lib/*/perl-base"]
        unwanted += [f"usr/share/{name}" for name in ("doc", "info", "locale", "man", "perl5", "zoneinfo")]
        run("tar", "-C", root, *(f"--exclude=./{path}" for path in unwanted), "-cf", archive, ".")
        run("docker", "import", archive, BASE_IMAGE)


def download_wheels(project, folder):
    """All that building and installing the project needs, for the base image's Python."""
    target = ["--python-version", _PYTHON, "--only-binary", ":all:"]
    for tag in ("manylinux2014", *(f"manylinux_2_{minor}" for minor in range(24, 37))):
        target += ["--platform", f"{tag}_{platform.machine()}"]
    wanted = ["--constraint", project / "constraints.txt", "hatchling", project]
    run(sys.executable, "-m", "pip", "download", *target, "--dest", folder, *wanted)


class Project:
    def __init__(self, command, folder, **environment):
        self.folder = folder
        self.name = f"walrastest{os.urandom(4).hex()}"
        self.command = [*command, "--project-name", self.name]
        self.environment = {**os.environ, "WALRAS_BASE_IMAGE": BASE_IMAGE, "COMPOSE_HTTP_TIMEOUT": "300", **environment}

    def __call__(self, *arguments, **options):
        return run(*self.command, *arguments, cwd=self.folder, env=self.environment, **options)

    def containers(self, service=None):
        labels = {"project": self.name, **({"service": service} if service else {})}
        filters = [f"--filter=label=com.docker.compose.{key}={value}" for key, value in labels.items()]
        return run("docker", "ps", "--all", "--quiet", *filters).stdout.split()

    def container(self, service):
        [container] = self.containers(service)
        return container

    def log(self, service):
        done = run("docker", "logs", self.container(service))
        return done.stdout + done.stderr

    def down(self):
        if containers := self.containers():
            run("docker", "rm", "--force", *containers, check=False)
        self("down", "--volumes", "--remove-orphans")


@contextlib.contextmanager
def project(command, folder, **environment):
    made = Project(command, folder, **environment)
    try:
        yield made
    finally:
        made.down()
