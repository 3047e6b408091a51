"""The `squic` command.

A command is a module with `SUMMARY`, `add_arguments(parser)` and `run(arguments)`. It reports a failure by
raising `ValueError`, `MemoryError` or `OSError`, which `main` turns into one line.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from squic._base.messages import Vocabulary, speaking
from squic._base.version import __version__
from squic.cli import console

__all__ = ["main"]

COMMANDS = [
    "network",
    "fit",
    "joint",
    "compare",
    "forecast",
    "backtest",
]

# Flags whose option the library knows by another name.
_OPTIONS = {"threads": "n_jobs", "jobs": "n_jobs", "samples": "n_samples", "order": "p", "latent": "mu"}

_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    console.tolerate_any_text()
    try:
        arguments = _parser().parse_args(argv)
        with speaking(arguments.vocabulary), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            arguments.run(arguments)
        sys.stdout.flush()
    except SystemExit as stop:  # argparse has said why
        return int(stop.code or 0)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        console.error("interrupted")
        return _INTERRUPTED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        console.error(console.describe(error))
        return _FAILED
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        console.error(f"{message} (see {self.prog} --help)")
        raise SystemExit(_MISUSED)


def _parser() -> argparse.ArgumentParser:
    # Without abbreviations, a new flag cannot break an old script.
    parser = _Parser(prog="squic", description="Sparse networks from a file of data.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"squic {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"squic.cli.{name}")
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, vocabulary=_vocabulary(command))
    return parser


def _vocabulary(command: argparse.ArgumentParser) -> Vocabulary:
    """A command advises its own flags, and nothing else."""
    flags = (action for action in command._actions if action.option_strings)
    return {_OPTIONS.get(flag.dest, flag.dest): flag.option_strings[-1] for flag in flags}
