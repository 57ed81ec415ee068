"""A packing: which map, or which number, goes into each channel of a file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.jobfile.tables import within
from texloom.pipeline.exemplars.map_names import ROLES, map_name

_CHANNEL = re.compile(r"(1\s*[-\u2013\u2212]\s*)?([^.]+?)(?:\s*\.\s*([rgba]))?", re.IGNORECASE)
_FORMS = (
    'Write a map ("roughness"), its inverse ("1-roughness"), one of its channels ("color.r") or a number from 0 to 1.'
)


class Channel(NamedTuple):
    map: str | None  # None for a constant
    component: int | None = None  # red, green, blue or alpha; None for the whole of a grey map
    inverted: bool = False
    value: float = 0.0

    def __str__(self) -> str:
        if self.map is None:
            return f"{self.value:g}"
        return f"{'1-' * self.inverted}{self.map}{'' if self.component is None else '.' + 'rgba'[self.component]}"

    @property
    def inverse(self) -> "Channel":
        return self._replace(inverted=not self.inverted) if self.map else self._replace(value=1 - self.value)


class Pack(NamedTuple):
    suffix: str  # without its separator
    channels: tuple[Channel, ...]


def parse_packs(value: Any) -> tuple[Pack, ...]:
    """From a table of suffixes, or from the command line's "ORM=ao,roughness,metalness"."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        texts = value if isinstance(value, list) else [value]
        if not all(isinstance(text, str) and "=" in text for text in texts):
            raise RequestError('give a suffix and its channels, like ORM = ["ao", "roughness", "metalness"].')
        pairs = [text.split("=", 1) for text in texts]
    packs: dict[str, Pack] = {}
    for typed, channels in pairs:
        suffix = str(typed).strip().lstrip("_")
        if not re.fullmatch(r"\w[\w-]{0,31}", suffix):
            raise RequestError(f"{typed!r} cannot end a file's name. Use up to 32 letters, digits, '_' and '-'.")
        if suffix.casefold() in packs:
            raise RequestError(f"{suffix} is given twice. Remove one.")
        with within(suffix):
            packs[suffix.casefold()] = Pack(suffix, parse_channels(channels))
    return tuple(packs.values())


def check_packs(packs: Sequence[Pack], maps: Iterable[str]) -> None:
    """Refuse a name that is neither a known kind of map nor one of `maps`, since it is surely mistyped."""
    known = sorted({*ROLES, *maps}) if packs else []
    for pack in packs:
        for channel in pack.channels:
            if channel.map and channel.map not in known:
                raise RequestError(f"pack: {pack.suffix}: {unknown('map', channel.map, known)}")


def parse_channels(value: Any) -> tuple[Channel, ...]:
    if isinstance(value, str):
        value = [word.strip().strip("\"'") for word in re.split("[,;]", value.strip().strip("[]").rstrip(", "))]
    channels = tuple(map(_channel, value if isinstance(value, list | tuple) else [value]))
    if not 1 <= len(channels) <= 4:
        raise RequestError(f"a file has 1 to 4 channels, not {len(channels)}. Give the rest a suffix of their own.")
    if not any(channel.map for channel in channels):
        raise RequestError(f"no channel names a map. {_FORMS}")
    return channels


def _channel(typed: Any) -> Channel:
    text = str(typed).strip()
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", text):
        if not 0 <= float(text) <= 1:
            raise RequestError(f"{text} is out of range. Give a number from 0 (black) to 1 (white).")
        return Channel(None, value=float(text))
    if not isinstance(typed, str) or not (found := _CHANNEL.fullmatch(text)):
        raise RequestError(f"{typed!r} is not a channel. {_FORMS}")
    return Channel(map_name(found[2]), "rgba".index(found[3].lower()) if found[3] else None, bool(found[1]))
