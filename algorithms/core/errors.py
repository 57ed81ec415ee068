"""The errors that users are meant to read. Each message names the thing, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from traceback import format_exception
from typing import NamedTuple

OUT_OF_MEMORY = "out of memory. Try a smaller size or tile, or fewer workers."


class TexloomError(Exception):
    """Base of every error that texloom raises on purpose."""


class RequestError(TexloomError, ValueError):
    """The request or one of its inputs is wrong; trying again will not help."""


class StoreError(TexloomError, OSError):
    """A store or an output file could not be read or written."""


class DamageError(StoreError):
    """Stored data is missing or fails its checksum."""


def is_out_of_memory(error: BaseException) -> bool:
    """Under a limit on address space, loading a library or starting a thread may be what fails."""
    signs = "failed to map segment", "Cannot allocate memory", "can't start new thread"
    return isinstance(error, MemoryError) or (
        isinstance(error, ImportError | OSError | RuntimeError) and any(sign in str(error) for sign in signs)
    )


class Failure(NamedTuple):
    """An error as text, which can travel between processes and be stored."""

    message: str
    traceback: str | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        message = str(error) if isinstance(error, TexloomError) else f"{type(error).__name__}: {error}"
        message = OUT_OF_MEMORY if is_out_of_memory(error) else message
        return cls(message, "".join(format_exception(error)))


def unknown(kind: str, name: object, known: Iterable[str]) -> RequestError:
    """The error for a name that is not one of `known`, with the nearest as a suggestion."""
    known = list(known)
    nearest = get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return RequestError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(known)}.")


def missing_extra(what: str, extra: str) -> RequestError:
    return RequestError(f"{what} needs the package's {extra} extra. Install it with: pip install '.[{extra}]'")
