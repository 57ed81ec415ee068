"""The command line's log on stderr: a progress line that redraws on a terminal, plain lines elsewhere, or JSON."""

import json
import logging
import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """Users' names may hold control characters, which a terminal would obey."""
    text = str(text).encode(errors="backslashreplace").decode()
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


class _Handler(logging.Handler):
    def __init__(self, as_json: bool, verbose: bool) -> None:
        super().__init__()
        self._as_json, self._verbose = as_json, verbose
        self._redraws = sys.stderr.isatty() and not as_json
        self._drawn = False

    def emit(self, record: logging.LogRecord) -> None:
        if self._redraws and hasattr(record, "progress"):
            self._write(f"\r\x1b[K{record.getMessage()[: shutil.get_terminal_size().columns - 1]}")
            self._drawn = True
        elif record.levelno >= logging.INFO or (self._verbose and not hasattr(record, "progress")):
            self.erase()
            self._write((self._json(record) if self._as_json else self._text(record)) + "\n")

    def erase(self) -> None:
        if self._drawn:
            self._write("\r\x1b[K")
            self._drawn = False

    def _text(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        return printable(f"texloom: {level}{record.getMessage()}")

    def _json(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        facts = {key: getattr(record, key) for key in ("progress", "counts", "item") if hasattr(record, key)}
        return json.dumps({"time": time, "level": record.levelname.lower(), "message": record.getMessage(), **facts})

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe or a full log disk must not end a night's run
            print(text, end="", file=sys.stderr, flush=True)


@contextmanager
def logging_to_stderr(as_json: bool, verbose: bool = False) -> Iterator[None]:
    log, handler = logging.getLogger("texloom"), _Handler(as_json, verbose)
    before = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    log.propagate = False
    try:
        yield
    finally:
        handler.erase()
        log.removeHandler(handler)
        log.setLevel(before[0])
        log.propagate = before[1]


def end_progress() -> None:
    """Clear the progress line before a command prints its result."""
    for handler in logging.getLogger("texloom").handlers:
        if isinstance(handler, _Handler):
            handler.erase()


def place(fault_at: Mapping[str, object]) -> str:
    return "in {map} at x {x}, y {y}".format(**fault_at)
