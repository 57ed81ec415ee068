"""Libraries of seamless textures from small photographs. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texloom import algorithms
from texloom.algorithms.core.errors import DamageError, RequestError, StoreError, TexloomError
from texloom.pipeline import VERSION as __version__

if TYPE_CHECKING:
    from texloom.api.jobs import run
    from texloom.api.library import Item, Library, open_store
    from texloom.api.synthesis import extend, fill, score, synthesize, synthesize_lazy

__all__ = [
    "DamageError",
    "Item",
    "Library",
    "RequestError",
    "StoreError",
    "TexloomError",
    "__version__",
    "algorithms",
    "extend",
    "fill",
    "open_store",
    "run",
    "score",
    "synthesize",
    "synthesize_lazy",
]

_HOMES = {"Item": "library", "Library": "library", "open_store": "library", "run": "jobs"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `texloom --help` needs neither NumPy, Numba nor Dask.
    if name in __all__:
        return getattr(import_module(f"texloom.api.{_HOMES.get(name, 'synthesis')}"), name)
    raise AttributeError(f"module 'texloom' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
