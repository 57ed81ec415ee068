"""What to export, and how: from a job's [export] table, or from the same keys on the command line."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import to_bool
from texloom.jobfile.tables import axis_of, table_of, text_of, within
from texloom.jobfile.template import Template
from texloom.pipeline.exemplars.finding import typed_path
from texloom.pipeline.images import format_of
from texloom.pipeline.synthesis.request import Size, parse_seed, parse_size, parse_whole


@dataclass(frozen=True)
class Settings:
    """The fields are the table's keys. An empty filter lets everything through."""

    folder: Path
    format: str = "png"
    name: Template | None = None
    texture: tuple[str, ...] = ()
    method: tuple[str, ...] = ()
    seed: tuple[int, ...] = ()
    best: int | None = None
    skip_flagged: bool = False
    udim: Size | None = None


def parse_settings(table: Any, base: Path) -> Settings:
    """A relative folder starts at `base`."""
    values: dict[str, Any] = {"folder": base / "export", "format": Settings.format}
    parsers: dict[str, Callable[[Any], Any]] = {
        "folder": lambda value: _folder(text_of(value), base),
        "format": lambda value: format_of(text_of(value)),
        "name": lambda value: Template.parse(text_of(value), values["format"]),
        "texture": lambda value: tuple(map(text_of, axis_of(value))),
        "method": lambda value: tuple(map(text_of, axis_of(value))),
        "seed": lambda value: tuple(map(parse_seed, axis_of(value))),
        "best": lambda value: parse_whole("best", value, 1),
        "skip_flagged": to_bool,
        "udim": _tile_size,
    }
    given = table_of(table, parsers)
    for key, parse in parsers.items():
        if given.get(key) is not None:
            with within(key):
                values[key] = parse(given[key])
    return Settings(**values)


def _folder(text: str, base: Path) -> Path:
    if "://" in text:
        raise RequestError(f"{text}: files are exported to a disk. Name a folder, and copy it from there.")
    return typed_path(text, base).absolute()


def _tile_size(value: Any) -> Size:
    if isinstance(value, bool):
        raise RequestError("give the size of one tile, such as 4096.")
    return parse_size(value)
