"""The Python files that an agent's `python` valuations need, and no others."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from modulefinder import ModuleFinder
from pathlib import Path

from bidder_agent.valuations.kinds import Bidder, Function


def with_own_code(bidders: Sequence[Bidder], out: Path, agent: str) -> list[Bidder]:
    """Copy the bidders' modules into the agent's code folder in `out`, and point their valuations there."""
    homes: dict[Path, Path] = {}
    moved = []
    for bidder in bidders:
        if isinstance(function := bidder.valuation, Function):
            home = homes.setdefault(function.folder, Path(code_folder(agent), str(len(homes) + 1) if homes else ""))
            (out / home).mkdir(parents=True, exist_ok=True)
            for path in _modules(function):
                target = out / home / path.relative_to(function.folder)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)
            bidder = replace(bidder, valuation=replace(function, folder=home))
        moved.append(bidder)
    return moved


def code_folder(agent: str) -> str:
    """The name of the folder, beside an agent's file, that holds its modules."""
    return f"{agent}-code"


def _modules(function: Function) -> set[Path]:
    """The function's module, and whatever it imports from its own folder."""
    name = function.reference.partition(":")[0]
    finder = ModuleFinder(path=[str(function.folder)])
    try:
        finder.import_hook(name)
    except (ImportError, AttributeError):
        # Either the module is installed elsewhere, or a package has no __init__.py, which ModuleFinder cannot follow.
        found = set((function.folder / name.partition(".")[0]).rglob("*.py"))
    else:
        found = set()
    files = (getattr(module, "__file__", None) for module in finder.modules.values())
    return found | {Path(file) for file in files if file}
