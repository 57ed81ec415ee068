"""The `texloom` command. Each subcommand is a module of `commands`, which loads its libraries only when it runs."""

import argparse
import gc
import logging
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from types import FrameType
from typing import NoReturn

from texloom.algorithms.core.errors import OUT_OF_MEMORY, RequestError, TexloomError, is_out_of_memory, unknown
from texloom.cli.console import logging_to_stderr
from texloom.pipeline import VERSION

COMMANDS = {
    "synth": "make one texture from an exemplar",
    "tileable": "make an image tile, and leave most of it in place",
    "fill": "fill the holes that a mask marks",
    "extend": "grow an image outwards",
    "run": "run a job: textures x seeds x parameters, into a store",
    "plan": "show what a job would compute",
    "status": "show a store's items",
    "export": "write a store's outputs as image files",
    "apply": "put a new map through outputs' stored source coordinates",
    "report": "write a gallery of a store",
    "verify": "check a store for damage, and repair it",
    "gc": "show or remove what a store no longer needs",
    "score": "score an output against its exemplar",
    "methods": "list the methods and their parameters",
}

log = logging.getLogger("texloom")


class _Stopped(KeyboardInterrupt):
    """SIGINT or SIGTERM, with the signal's number."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RequestError(f"{message}. See `{self.prog} --help`.")


def build_parser(command: str | None = None) -> argparse.ArgumentParser:
    """Only `command` gets its arguments, so that one command's imports never slow another."""
    epilog = "Exit codes: 0 done; 1 items failed, or damage was found; 2 the request is wrong and nothing ran."
    description = "Turn small photographs of textures into libraries of new, seamless ones."
    parser = _Parser(prog="texloom", description=description, epilog=epilog, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"texloom {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sub = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
        if name == command:
            module = import_module(f"texloom.cli.commands.{name}")
            module.declare(sub)
            sub.add_argument("--log-format", choices=("text", "json"), default="text", help="of the lines on stderr")
            sub.add_argument("--verbose", action="store_true", help="also show the traceback of each failure")
            sub.set_defaults(main=module.main)
    return parser


def execute(words: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    with logging_to_stderr(
        as_json="--log-format=json" in " ".join(words).replace("format json", "format=json"),
        verbose="--verbose" in words,
    ):
        try:
            command = words[0] if words and not words[0].startswith("-") else None
            if command is not None and command not in COMMANDS:
                raise unknown("command", command, COMMANDS)
            args = build_parser(command).parse_args(words)
            code = int(args.main(args) or 0)
            sys.stdout.flush()
            return code
        except TexloomError as error:
            log.error("%s", error)
            log.debug("%s", traceback.format_exc().rstrip())
            return 2 if isinstance(error, RequestError) else 1
        except (MemoryError, ImportError, RuntimeError) as error:
            if not is_out_of_memory(error):
                raise
            log.error(OUT_OF_MEMORY)
            return 1
        except BrokenPipeError:  # as when the output goes to `head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            log.error("%s", error)
            return 1
        except KeyboardInterrupt as stop:
            resumable = words[0] in ("run", "export")
            log.warning("stopped. %s", "Finished work is kept: run the same command again to resume." * resumable)
            return 128 + (stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)


def main() -> NoReturn:
    def stop(number: int, _: FrameType | None) -> None:
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, signal.SIG_DFL)  # a second one ends the process at once, which is safe too
        raise _Stopped(number)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our own threads use the cores, and idle BLAS threads spin
    gc.set_threshold(50_000)  # importing Numba or Dask otherwise spends a fifth of its time collecting
    code = execute(sys.argv[1:])
    if code > 128:  # threads inside a kernel would hold up a normal exit
        os._exit(code)
    gc.freeze()
    sys.exit(code)
