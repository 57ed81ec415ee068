"""The Python calls that take a store, as the commands of the same names do."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from texloom.algorithms.core.parameters import to_bool
from texloom.api.notebook import showing_progress
from texloom.pipeline.executors.machine import usable_cores
from texloom.pipeline.store.store import PathLike, Store, path_text
from texloom.pipeline.synthesis.request import parse_workers

if TYPE_CHECKING:  # each call loads only its own libraries
    from texloom.exporting.folder import Exported
    from texloom.gallery import Report
    from texloom.pipeline.jobs.verify import Verification


def export(store: PathLike, folder: PathLike, *, workers: int | None = None, **settings: Any) -> "Exported":
    """Write a store's outputs as image files, with a manifest. Files that are up to date are left alone.

    Parameters
    ----------
    store, folder : path or str
    workers : int, optional
        How many threads to use.
    **settings
        The keys of a job's [export] table, such as `format`, `preset`, `id` and `best`.

    Returns
    -------
    dict
        What `texloom export --json` prints. Items that fail are counted, not raised.
    """
    from texloom.exporting.folder import export_store
    from texloom.jobfile.export_table import parse_settings

    parsed, threads = parse_settings(settings | {"folder": path_text(folder, "folder")}, Path()), parse_workers(workers)
    with showing_progress():
        return export_store(Store.open(store), parsed, workers=threads)


def verify(store: PathLike, repair: bool = False, *, workers: int | None = None) -> "Verification":
    """Read everything that is finished in a store, and find what is missing or altered.

    Parameters
    ----------
    store : path or str
    repair : bool
        Recompute what is damaged.
    workers : int, optional
        How many threads to use.

    Returns
    -------
    dict
        What `texloom verify --json` prints. The store is sound if `damaged` equals `repaired`.
    """
    from texloom.pipeline.jobs.verify import verify_store

    with showing_progress():
        return verify_store(Store.open(store), to_bool(repair), parse_workers(workers) or usable_cores())


def report(
    store: PathLike, folder: PathLike, *, detail: int | str | None = None, workers: int | None = None
) -> "Report":
    """Write a gallery of a store, as a static site.

    Parameters
    ----------
    store, folder : path or str
    detail : int or str, optional
        The longest side that is kept for zooming, such as 1024 or "32k".
    workers : int, optional
        How many threads to use.

    Returns
    -------
    dict
        The path of the `page`, and the numbers of `items`, of picture files `written` and of `damaged` pictures.
    """
    from texloom.gallery import write_report
    from texloom.gallery.detail import parse_detail

    side, threads = parse_detail(detail), parse_workers(workers)
    with showing_progress():
        return write_report(Store.open(store), path_text(folder, "folder"), side, threads)
