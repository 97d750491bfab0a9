"""The `kdgp` command."""

import argparse
import codecs
import importlib
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

_COMMANDS = (
    "map", "plan", "swarm", "simulate", "fit", "site", "deploy", "doctor", "watch", "save",
    "record", "explore", "experiments",
)  # fmt: skip
_INTERRUPTED = 130
# What loading a library and starting a thread say when there is no memory for them.
_NO_MEMORY = "failed to map segment", "can't start new thread"
_IN_ASCII = {"×": "x", "°": " deg", "µ": "u", "²": "2", "³": "3"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # As from Python 3.14 on. Before, a value such as -3,4 passes for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        if message.endswith("expected one argument"):
            message += ", joined by = if it begins with a minus"
        self.exit(2, f"error: {message}; see `{self.prog} --help`\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. Exit with 0 on success, 2 on bad input and 1 if the run failed."""
    # Before NumPy loads: the matrices are small, and threads only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    codecs.register_error("kdgp_spell", _spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="kdgp_spell")
    handlers = {
        number: signal.signal(number, _interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        return _run(argv)
    except KeyboardInterrupt:
        handlers.clear()  # further signals stay ignored until the process has ended
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    except (MemoryError, ImportError, RuntimeError) as error:
        if not (isinstance(error, MemoryError) or any(w in str(error) for w in _NO_MEMORY)):
            raise
        return _fail(
            1, "out of memory; free some, lower grid_cells, or take part of a log with --where"
        )
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _run(argv: Sequence[str] | None) -> int:
    from kdgp_core.errors import InputError
    from kdgp_tools.runs.supervisor import SwarmError

    arguments, unknown = _parser().parse_known_args(argv)
    if unknown:  # the command's own help has its options
        arguments.refuse(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        return _fail(2, str(error))
    except (SwarmError, OSError) as error:
        return _fail(1, str(error))
    except ModuleNotFoundError as error:
        if error.name != "rclpy" and not str(error.name).endswith("_msgs"):
            raise
        return _fail(
            2,
            f"this needs ROS 2 and {error.name} is missing; "
            "source ROS 2 and a colcon install of kdgp (`kdgp map` and `kdgp simulate` need none)",
        )


def _parser() -> argparse.ArgumentParser:
    from kdgp_core import __version__

    parser = _Parser(prog="kdgp", description="Map a field with a swarm of sensors.")
    parser.add_argument("--version", action="version", version=f"kdgp {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f"kdgp_tools.commands.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run, refuse=command.error)
    return parser


def _fail(status: int, message: str) -> int:
    print("error:", *message.splitlines(), file=sys.stderr)
    return status


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Stand in for a letter that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _IN_ASCII.get(letter) or ascii(letter)[1:-1], error.start + 1


def _interrupt(*_: object) -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # a second Ctrl-C must not break the clean-up
    raise KeyboardInterrupt


if __name__ == "__main__":
    sys.exit(main())
