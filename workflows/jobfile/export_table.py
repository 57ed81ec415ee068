"""What to export, and how: from a job's [export] table, or from the same keys on the command line."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import to_bool
from texloom.jobfile.packing import Pack, parse_packs
from texloom.jobfile.presets import Preset, parse_preset
from texloom.jobfile.tables import axis_of, table_of, text_of, within
from texloom.jobfile.template import Template
from texloom.jobfile.text import read_text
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
    id: tuple[str, ...] = ()  # the starts of ids
    ids: tuple[str, ...] = ()  # the same, from a file
    preset: Preset | None = None
    pack: tuple[Pack, ...] = ()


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
        "id": lambda value: _ids(" ".join(map(str, axis_of(value)))),
        "ids": lambda value: _ids_in(typed_path(text_of(value), base)),
        "preset": lambda value: parse_preset(value, values["format"]),
        "pack": parse_packs,
    }
    given = table_of(table, parsers)
    for key, parse in parsers.items():
        if given.get(key) is not None:
            with within(key):
                values[key] = parse(given[key])
    settings = Settings(**values)
    packs = [*settings.pack, *([settings.preset.pack] if settings.preset else [])]
    if settings.format == "jpg" and (wide := [pack.suffix for pack in packs if len(pack.channels) == 4]):
        raise RequestError(f"{wide[0]} has four channels, and JPEG only three. Choose another format.")
    return settings


def _ids(text: str) -> tuple[str, ...]:
    """One to a line or in a list, with or without quotes, comments, or a column's heading."""
    words = re.findall(r"[^\s,;\"'\[\]\u2018-\u201e\u200b\ufeff\x1a]+", re.sub(r"#[^\r\n]*", "", text).lower())
    words = words[1:] if words[:1] in (["id"], ["ids"]) else words
    if wrong := [word for word in words if not re.fullmatch("[0-9a-f]+", word)]:
        raise RequestError(f"{wrong[0][:80]!r} is not an id. Give its first characters or all, like 47a26363.")
    if not words:
        raise RequestError("there is no id in it, so there is nothing to export. Give at least one.")
    return tuple(words)


def _ids_in(path: Path) -> tuple[str, ...]:
    text = read_text(path, "the list")
    with within(path):
        return _ids(text)


def _folder(text: str, base: Path) -> Path:
    if "://" in text:
        raise RequestError(f"{text}: files are exported to a disk. Name a folder, and copy it from there.")
    return typed_path(text, base).absolute()


def _tile_size(value: Any) -> Size:
    if isinstance(value, bool):
        raise RequestError("give the size of one tile, such as 4096.")
    return parse_size(value)
