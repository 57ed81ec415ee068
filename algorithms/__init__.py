"""Arrays in, arrays out. Nothing here knows of files, Dask or Zarr."""

from importlib import import_module
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    # The one public module here is reachable after a plain `import texloom`, without loading Numba up front.
    if name == "portilla_simoncelli":
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
