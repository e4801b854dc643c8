"""Whatever a program could name in the first release, it can name today, and in the same way."""

import json

import pytest

from tests.released.release import HERE, lost
from tests.released.surface import surface

THEN = json.loads((HERE / "surface.json").read_text())


@pytest.fixture(scope="module")
def now():
    return json.loads(json.dumps(surface()))


def newly_needed(then, now, place=""):
    """The parameters and flags that must be given now, and did not have to be."""
    for name, each in now.items():
        if isinstance(each, dict):
            if each.get("needed") and not then.get(name, {}).get("needed"):
                yield f"{place}/{name}"
            elif name in then:
                yield from newly_needed(then[name], each, f"{place}/{name}")


def eased(names):
    """What was needed may have become optional, and a keyword may have gained a place."""
    return {
        name: eased(each) if isinstance(each, dict) else each
        for name, each in names.items()
        if name != "needed" and (name, each) != ("place", None)
    }


@pytest.mark.parametrize("part", THEN)
def test_nothing_is_gone_or_changed(part, now):
    assert lost(eased(THEN[part]), now[part]) == []


@pytest.mark.parametrize("part", ["python", "commands"])
def test_nothing_more_has_to_be_given(part, now):
    assert list(newly_needed(THEN[part], now[part])) == []


def test_the_stored_surface_is_the_first_releases(first):
    assert json.loads(first.python(HERE / "surface.py").stdout) == THEN


def test_a_loss_would_be_noticed():
    assert lost({"a": {"b": 1, "c": {}}}, {"a": {"b": 2, "d": {}}}) == ["/a/c is gone", "/a/b was 1, and is 2"]
