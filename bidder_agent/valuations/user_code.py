"""Loading and calling the Python function that a valuation names."""

import functools
import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from walras_protocol.errors import InputError, quote

# sys.path, sys.modules and sys.stdout belong to the whole process, so one thread at a time may borrow them.
_BORROWING = threading.RLock()


class Folder:
    """The modules beside one file. They are in `sys.modules` only while their code runs, so that names may repeat."""

    def __init__(self, path: Path) -> None:
        self.path = str(path)
        self.modules: dict[str, ModuleType] = {}

    def load(self, name: str) -> ModuleType:
        """Import a module, from this folder if it has one of that name."""
        importlib.invalidate_caches()
        package = name.partition(".")[0]
        with _BORROWING:
            rivals = {}
            if self._holds(package):
                rivals = {n: sys.modules.pop(n) for n in list(sys.modules) if n.partition(".")[0] == package}
            try:
                with self.entered():
                    return importlib.import_module(name)
            finally:
                sys.modules.update(rivals)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Imports look here first, and whatever is printed goes to standard error."""
        with _BORROWING, redirect_stdout(sys.stderr):
            rivals = {name: sys.modules[name] for name in self.modules if name in sys.modules}
            sys.modules.update(self.modules)
            known = len(sys.modules)
            sys.path.insert(0, self.path)
            # Cached bytecode would litter the folder, and hide an edit made within the same second.
            was_off, sys.dont_write_bytecode = sys.dont_write_bytecode, True
            try:
                yield
            finally:
                sys.dont_write_bytecode = was_off
                if len(sys.modules) > known:
                    self._adopt(list(sys.modules)[known:])
                if self.path in sys.path:
                    sys.path.remove(self.path)
                for name in self.modules:
                    sys.modules.pop(name, None)
                sys.modules.update(rivals)

    def _adopt(self, imported: list[str]) -> None:
        packages = {name for name in imported if "." not in name and self._holds(name)} | self.modules.keys()
        self.modules.update({name: sys.modules[name] for name in imported if name.partition(".")[0] in packages})

    def _holds(self, package: str) -> bool:
        spec = PathFinder.find_spec(package, [self.path])
        # A directory with no __init__.py counts only if no real module has its name, as in any import.
        return spec is not None and (spec.has_location or not getattr(sys.modules.get(package), "__file__", None))


def load_function(reference: str, folder: Path) -> Callable[[Any], object]:
    """The function `module:name`. Whatever goes wrong, now or in a call, is an InputError that the caller places."""
    module_name, _, name = reference.partition(":")
    if not all(part.isidentifier() for part in name.split(".")) or not all(module_name.split(".")):
        raise InputError('is not of the form "module:name".')
    folder = folder.resolve()
    source = folder / f"{module_name.replace('.', '/')}.py"
    try:
        home, module = _import(folder, module_name, source.read_bytes() if source.is_file() else None)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise InputError(f"cannot be found: there is no {quote(str(source), 200)}.") from error
        raise InputError(f"cannot be imported: {_describe(error, folder)}.") from error
    function: Any = module
    for part in name.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        raise InputError(f"cannot be found: the module has no function {quote(name)}.")

    return home.entered()(guarded(function, folder))


def guarded(function: Callable[[Any], object], folder: Path | None = None) -> Callable[[Any], object]:
    """The function, with whatever it raises turned into an InputError that the caller places."""

    def call(argument: Any) -> object:
        try:
            return function(argument)
        except (Exception, SystemExit) as error:
            raise InputError(f"raised {_describe(error, folder)}.") from error

    return call


@functools.lru_cache(maxsize=64)
def _import(folder: Path, name: str, source: bytes | None) -> tuple[Folder, ModuleType]:
    """The source is part of the key, so that a module is run once however many bidders name it, and again if edited."""
    home = Folder(folder)
    return home, home.load(name)


def _describe(error: BaseException, folder: Path | None) -> str:
    """The exception, and the last line of the user's own code that it passed through."""
    place = ""
    trace = error.__traceback__
    while trace:
        file = Path(trace.tb_frame.f_code.co_filename)
        if (folder is None or file.is_relative_to(folder)) and file != Path(__file__):
            place = f" at line {trace.tb_lineno} of {quote(file.name)}"
        trace = trace.tb_next
    detail = f" {quote(str(error), 160)}" if str(error) else ""
    return f"{type(error).__name__}{detail}{place}"
