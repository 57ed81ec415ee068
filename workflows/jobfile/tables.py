"""Checking the keys and values of a job's tables."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from texloom.algorithms.core.errors import RequestError, unknown
from texloom.algorithms.core.parameters import canonical_name


@contextmanager
def within(place: object) -> Iterator[None]:
    """Say where a fault lies, unless its message already begins with that."""
    try:
        yield
    except RequestError as error:
        if not str(place) or str(error).startswith((f"{place}:", f"{place} ")):
            raise
        raise RequestError(f"{place}: {error}") from None


def table_of(value: Any, known: Collection[str] | None = None) -> dict[str, Any]:
    """A table with its keys in canonical form, and all of them `known`."""
    if not isinstance(value, Mapping):
        raise RequestError(f"{value!r} is not a table. Write its keys under a [heading], or inside {{ }}.")
    table = {}
    for typed, entry in value.items():
        key = canonical_name(str(typed)).replace("-", "_")
        if known is not None and key not in known:
            raise unknown("key", typed, known)
        if key in table:
            raise RequestError(f"key {key} is set twice. Remove one.")
        table[key] = entry
    return table


def axis_of(value: Any) -> list[Any]:
    """A list's values, or a single value as a list of one."""
    values = list(value) if isinstance(value, list | range) or getattr(value, "ndim", 0) == 1 else [value]
    if not values:
        raise RequestError("the list is empty, so there is nothing to make. Give at least one value.")
    if any(isinstance(each, list) for each in values):
        raise RequestError('a list inside a list is not understood. Write a compound value as text, such as "5x11".')
    return values


def text_of(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise RequestError(f"{value!r} is not a name or a path. Write one in quotes.")
    return str(value)
