"""How every command starts and ends: plain errors, fixed exit statuses, no traceback."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn, Protocol

from walras_protocol.errors import InputError, WalrasError, printable

INTERRUPTED = 130


class Command(Protocol):
    """A module that is a command. Its docstring is the command's help."""

    def configure(self, parser: argparse.ArgumentParser) -> None: ...

    def execute(self, args: argparse.Namespace) -> None: ...


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are errors like any other."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}\nSee `{self.prog} --help`.")


def run_command(command: Command, name: str, arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = Parser(prog=name, description=command.__doc__, allow_abbrev=False)
    command.configure(parser)
    try:
        command.execute(parser.parse_args(arguments))
        sys.stdout.flush()
    except WalrasError as error:
        complain(str(error))
        return error.exit_status
    except KeyboardInterrupt:
        complain("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python must not try to flush again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
        return InputError.exit_status
    return 0


def complain(message: str) -> None:
    """Write to standard error, with nothing that a terminal would obey."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)
