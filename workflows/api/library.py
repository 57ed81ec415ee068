"""Reading a store from Python."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from importlib import import_module
from typing import TYPE_CHECKING, Any

from texloom.algorithms.core.errors import RequestError, missing_extra
from texloom.api import notebook
from texloom.pipeline.store.catalogue import State, listing
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import Provenance
from texloom.pipeline.store.store import PathLike, Store

if TYPE_CHECKING:
    import dask.array as da
    import pandas as pd
    import xarray as xr

_COLUMNS = ("id", "texture", "method", "seed", "width", "height", "wrap", "state", "error", "flags", "auto")


@dataclass(frozen=True)
class Item:
    """One output that a job asked for. The fields are those of `texloom status --json`."""

    id: str | None
    texture: str
    method: str
    params: dict[str, Any]
    auto: list[str]
    seed: int
    size: tuple[int, int]
    wrap: bool | str
    state: State
    error: str | None
    traceback: str | None = field(repr=False)
    scores: dict[str, float] | None
    fault_at: dict[str, Any] | None
    flags: list[str]
    _output: Output | None = field(repr=False, compare=False)

    @property
    def provenance(self) -> Provenance | None:
        """How the output was made; None unless the item is done."""
        return self._output.provenance if self._output else None

    @property
    def maps(self) -> "dict[str, da.Array]":
        """Each map as an (h, w, c) Dask array; empty unless the item is done. Damaged chunks raise `DamageError`."""
        return {name: self.mips(name)[0] for name in self._output.provenance["maps"]} if self._output else {}

    def mips(self, name: str = "color") -> "list[da.Array]":
        """Give every level of one map.

        Parameters
        ----------
        name : str
            One of the keys of `maps`.

        Returns
        -------
        list of dask.array.Array
            Each (h, w, c), full size first.
        """
        from texloom.pipeline.jobs.lazy import stored_map

        if not self._output or name not in self._output.provenance["maps"]:
            raise KeyError(f"this {self.state} item has no map {name!r}")
        return list(map(stored_map, self._output.mips(name)))

    def to_xarray(self) -> "xr.Dataset":
        """Give the item's maps as a lazy dataset. It needs the `xarray` extra.

        Returns
        -------
        xarray.Dataset
            A variable of (y, x, NAME_channel) for each map, with its role and colour space as attributes.
        """
        xarray = _extra("xarray", "to_xarray")
        if not self._output:
            raise RequestError(f"this item is {self.state}, so it has no maps. Run its job again.")
        variables = {}
        for name, layout in self._output.provenance["maps"].items():
            meaning = {"role": layout["role"], "space": layout["space"]}
            variables[name] = ("y", "x", f"{name}_channel"), self.mips(name)[0], meaning
        facts = {"id": self.id, "texture": self.texture, "method": self.method, "seed": self.seed}
        return xarray.Dataset(variables, attrs=facts | (self.scores or {}))

    def _facts(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "_output"}

    def _repr_html_(self) -> str:
        return notebook.item_html(self._facts(), self._output)


@dataclass(frozen=True)
class Library:
    """A store's items at the moment that it was opened. It is also a sequence of them."""

    url: str
    items: list[Item] = field(repr=False)

    def __iter__(self) -> Iterator[Item]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int) -> Item:
        return self.items[index]

    def to_dataframe(self) -> "pd.DataFrame":
        """Give the items as a table. It needs the `pandas` extra.

        Returns
        -------
        pandas.DataFrame
            A row for each item, under its index here, and a column for each field, score and parameter. A finished
            item has the values of the parameters that the job left at their defaults too.
        """
        pandas, rows = _extra("pandas", "to_dataframe"), []
        for item in self:
            facts = item._facts() | {"width": item.size[0], "height": item.size[1]}
            params = (item.provenance["params"] if item.provenance else {}) | item.params
            rows.append({key: facts[key] for key in _COLUMNS} | (item.scores or {}) | params)
        return pandas.DataFrame(rows, columns=None if rows else _COLUMNS)

    def _repr_html_(self) -> str:
        shown = [(item._facts(), item._output) for item in self.items[: notebook.ROWS]]
        return notebook.library_html(self.url, [item.state for item in self], shown)


def open_store(url: PathLike) -> Library:
    """Open a store for reading.

    Parameters
    ----------
    url : path or str
        A folder, or an s3:// address.

    Returns
    -------
    Library
    """
    store, items = Store.open(url), []
    for stored in listing(store):
        summary: dict[str, Any] = stored.summary | {"size": tuple(stored.entry["size"])}
        del summary["maps"]
        items.append(Item(**summary, _output=stored.output))
    return Library(store.url, items)


def _extra(name: str, call: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise missing_extra(call, name) from None
