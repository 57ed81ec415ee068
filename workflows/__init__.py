"""Libraries of seamless textures from small photographs. The names in `__all__` are the public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texloom import algorithms
from texloom.algorithms.core.errors import DamageError, RequestError, StoreError, TexloomError
from texloom.pipeline import VERSION as __version__

if TYPE_CHECKING:
    from texloom.api.jobs import graph, plan, run
    from texloom.api.library import Item, Library, open_store
    from texloom.api.scoring import score
    from texloom.api.stores import export, report, verify
    from texloom.api.synthesis import extend, fill, synthesize, synthesize_lazy, tileable

__all__ = [
    "DamageError",
    "Item",
    "Library",
    "RequestError",
    "StoreError",
    "TexloomError",
    "__version__",
    "algorithms",
    "export",
    "extend",
    "fill",
    "graph",
    "open_store",
    "plan",
    "report",
    "run",
    "score",
    "synthesize",
    "synthesize_lazy",
    "tileable",
    "verify",
]

_HOMES = {
    "library": ("Item", "Library", "open_store"),
    "jobs": ("graph", "plan", "run"),
    "stores": ("export", "report", "verify"),
    "scoring": ("score",),
    "synthesis": ("extend", "fill", "synthesize", "synthesize_lazy", "tileable"),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `texloom --help` needs neither NumPy, Numba nor Dask.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"texloom.api.{home}"), name)
    raise AttributeError(f"module 'texloom' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
