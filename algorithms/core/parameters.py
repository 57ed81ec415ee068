"""Parameters are frozen dataclasses of `param` fields. Validation, the CLI's help and the docs' tables read them."""

import dataclasses
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from texloom.algorithms.core.errors import RequestError, unknown

AUTO = "auto"
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Spec:
    """What one parameter means and accepts. Its type is that of its default, unless `parse` is given."""

    default: Any
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None  # typed value -> one canonical JSON scalar; raises ValueError
    analysis: bool = False  # the analysis depends on it, so it is part of the analysis's key
    image: bool = False  # users give a picture; the field holds its digest, or "" for none
    auto: bool = False  # users may give "auto"; a method only ever sees the value chosen

    @property
    def accepts(self) -> str:
        """The allowed values in a few words; empty where only the help can say."""
        if self.image:
            text = "an image file"
        elif self.choices:
            text = ", ".join(self.choices)
        elif isinstance(self.default, bool):
            text = "true, false"
        else:
            text = "" if self.low is None or self.high is None else f"{_plain(self.low)} to {_plain(self.high)}"
        return ", ".join(filter(None, (text, AUTO if self.auto else "")))

    def convert(self, value: Any) -> Any:
        """The canonical form of a value from a job file, a command line or a call."""
        value = value.item() if hasattr(value, "item") and getattr(value, "ndim", 1) == 0 else value
        if self.auto and isinstance(value, str) and canonical_name(value) == AUTO:
            return AUTO
        if self.parse:
            return self.parse(value)
        if self.choices:
            for choice in self.choices:
                if canonical_name(str(value)) == canonical_name(choice):
                    return choice
            raise unknown("value", value, self.choices)
        if isinstance(self.default, bool):
            return to_bool(value)
        return to_number(value, self.low, self.high, whole=isinstance(self.default, int))


def param(default: Any, help: str, **details: Any) -> Any:
    """A dataclass field that users can set; `details` are the other fields of `Spec`."""
    return dataclasses.field(default=default, metadata={"spec": Spec(default, help, **details)})


def specs(params: Any) -> dict[str, Spec]:
    """The specs of a parameter dataclass or of an instance, by name."""
    return {field.name: field.metadata["spec"] for field in dataclasses.fields(params)}


def canonical_name(name: str) -> str:
    """`Efros_Leung`, `efros leung` and `efros-leung` are one name."""
    return "-".join(name.lower().replace("_", " ").replace("-", " ").split())


def to_bool(value: Any) -> bool:
    try:
        return _TRUTHS[str(value).strip().lower()]
    except KeyError:
        raise RequestError(f"{value!r} is neither true nor false.") from None


def to_number(value: Any, low: float | None = None, high: float | None = None, *, whole: bool = False) -> Any:
    """A finite float, or an int if `whole`, within [low, high]. Text is accepted, as a command line gives it."""
    kind = "a whole number" if whole else "a number"
    number = _from_text(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Real):
        raise RequestError(f"{value!r} is not {kind}.")
    if not isinstance(number, int) and (not math.isfinite(number) or (whole and number != math.floor(number))):
        raise RequestError(f"{value!r} is not {kind}.")
    bottom, top = -1e300 if low is None else low, 1e300 if high is None else high
    if number < bottom or not number <= top:
        limits = [f"{word} {_plain(limit)}" for word, limit in (("from", low), ("up to", high)) if limit is not None]
        raise RequestError(f"{value!r} is out of range. Give {' '.join([kind, *limits])}.")
    return math.floor(number) if whole else float(number) + 0.0  # adding zero turns -0.0 into 0.0


def _from_text(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return None


def _plain(number: float) -> str:
    return str(number) if isinstance(number, int) else f"{number:g}"
