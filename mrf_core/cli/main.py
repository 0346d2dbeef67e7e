"""Chooses the subcommand, and turns a refusal or Ctrl-C into a message and an exit code."""

import argparse
import atexit
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from mrf_core import __version__
from mrf_core.cli.messages import SPELL_OUT, with_flags
from mrf_core.errors import Cancelled, InputError

REFUSED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141
# Each is a module of this package with add_arguments(parser) and run(args).
_COMMANDS = {
    "serve": "open the dashboard (the default)",
    "fit": "fit the model to files, and write the results to a folder",
    "demo": "write a demo's files to a folder, as templates",
    "study": "run the paper's simulation study",
}


def command() -> NoReturn:
    """`main` as a whole process, which ends without Python's teardown.

    Background threads may still be at work, and one that is inside pyarrow or other C++ code
    crashes the process when the interpreter is taken apart under it.
    """
    code = main()
    atexit._run_exitfuncs()  # they store the analyses and remove temporary files
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
    os._exit(code)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or (arguments[0].startswith("-") and not _asks_about_itself(arguments[0])):
        arguments.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    args = argparse.Namespace()
    try:
        _parser(arguments[0]).parse_args(arguments, args)
        code = args.run(args)
        sys.stdout.flush()
        return code
    except InputError as refusal:
        print(f"mrf-ppm: error: {with_flags(refusal, vars(args))}", file=sys.stderr)
        return REFUSED
    except BrokenPipeError:  # the reader left, as `| head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (KeyboardInterrupt, Cancelled):
        print("\nmrf-ppm: stopped.", file=sys.stderr)
        return INTERRUPTED


def _asks_about_itself(flag: str) -> bool:
    return flag in ("-h", "--help", "--version")


class _Parser(argparse.ArgumentParser):
    """The only short flag is -h, so any other word with one dash is a value, such as -North."""

    def _parse_optional(self, word: str) -> Any:
        return super()._parse_optional(word) if word == "-h" or word.startswith("--") else None


def _parser(wanted: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mrf-ppm",
        description="Find the regions of a map that behave alike over time.",
        epilog="Run `mrf-ppm COMMAND --help` for a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        # No abbreviations: a new flag would break the scripts that use them.
        subparser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if name == wanted:  # the others' imports would only slow this one down
            module = import_module(f"{__package__}.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser
