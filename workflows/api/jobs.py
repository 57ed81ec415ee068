"""The Python calls that take a job."""

import logging
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from texloom.algorithms.core.errors import StoreError, TexloomError
from texloom.algorithms.core.parameters import to_bool
from texloom.api.metrics import check_metrics, write_metrics
from texloom.api.notebook import showing_progress
from texloom.exporting.folder import Exported, check_settings, export_store
from texloom.exporting.manifest import exported_paths
from texloom.jobfile.export_table import Settings
from texloom.jobfile.job import JobFile, JobLike, parse_dashboard, read_job
from texloom.pipeline.executors.cluster import ClusterSpec
from texloom.pipeline.executors.progress import duration
from texloom.pipeline.jobs.estimate import Estimate, PlanSummary
from texloom.pipeline.jobs.plan import Plan
from texloom.pipeline.jobs.room import check_room_for_plan
from texloom.pipeline.jobs.run import Run
from texloom.pipeline.store.records import Counts, RunRecord
from texloom.pipeline.store.run_log import RunLog, open_run
from texloom.pipeline.store.store import PathLike, Store
from texloom.pipeline.synthesis.checks import warn_of_idle_parameters
from texloom.pipeline.synthesis.request import parse_workers

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from distributed import Client
    from distributed.deploy import Cluster

log = logging.getLogger("texloom")


def plan(job: JobLike, *, store: PathLike | None = None) -> PlanSummary:
    """Tell what `run` would do now. Nothing is written.

    Parameters
    ----------
    job, store
        As for `run`.

    Returns
    -------
    dict
        What `texloom plan --json` prints.
    """
    file = load_job(job, store)
    estimate = Estimate(planned := _checked_plan(file).look_at(Store.find(file.store)))
    for items in planned.pages():
        estimate.add(items)
    return estimate.summary()


def run(
    job: JobLike,
    client: "Client | Cluster | None" = None,
    *,
    store: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dashboard: bool | int | None = None,
    restart_workers: bool = False,
    force: bool = False,
) -> Counts:
    """Make what a job asks for and its store lacks.

    Parameters
    ----------
    job : path or dict
        A job file, or its keys.
    client : distributed.Client or cluster, optional
        Where to run; it is left open. By default, on worker processes that last for this call.
    store : path or str, optional
        A folder or an s3:// address, in place of the job's own.
    workers : int, optional
        How many worker processes to start.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    dashboard : bool or int, optional
        Serve Dask's dashboard on 127.0.0.1, at port 8787 or at this one.
    restart_workers : bool
        After a timeout, restart the worker also on a cluster that texloom did not start.
    force : bool
        Start although the store's disk seems too small.

    Returns
    -------
    dict
        The counts of `texloom run --json`. Items that fail are counted, and `open_store` has their causes.

    Raises
    ------
    RequestError
        If the job is wrong or cannot fit on its disk, before any work.
    """
    with showing_progress() as show:
        cluster = ClusterSpec(client, scheduler, restart_workers=to_bool(restart_workers))
        counts, _ = run_job(load_job(job, store), cluster, workers, dashboard, force=to_bool(force))
        show(_outcome(counts), 1)
    return counts


def graph(job: JobLike, *, store: PathLike | None = None) -> "Delayed":
    """Give what a job's store lacks as a Dask graph, to draw, to compute on any scheduler, or to join to other tasks.

    The job's pictures are copied into the store, and its automatic choices are made, by this call.

    Parameters
    ----------
    job, store
        As for `run`.

    Returns
    -------
    dask.delayed.Delayed
        It computes to the counts that `run` returns.
    """
    from texloom.pipeline.jobs.graph import plan_graph

    file = load_job(job, store)
    for_runs = {"timeout": file.job.timeout, "metrics": file.metrics, "cluster": file.slurm, "workers": file.workers}
    for key in (key for key, value in {**for_runs, "dashboard": file.dashboard}.items() if value is not None):
        log.warning("the job's %s applies to `run`, and not to a graph, which your own scheduler computes", key)
    planned, export = _checked_plan(file), partial(_export_all, file.export) if file.export else None
    if not file.force:
        check_room_for_plan(planned, file.store)
    return plan_graph(planned, file.store, file.record | {"textures": planned.digests()}, export)


def load_job(job: JobLike, store: PathLike | None = None) -> JobFile:
    return read_job(job, store, exported_paths)


def run_job(
    file: JobFile,
    given: ClusterSpec,
    workers: object,
    dashboard: object,
    metrics: Path | None = None,
    force: bool = False,
) -> tuple[Counts, bool]:
    """The counts, and whether all went well, any export included. The arguments override the job's keys."""
    count, port = parse_workers(workers), file.dashboard if dashboard is None else parse_dashboard(dashboard)
    spec = replace(given, slurm=None if count else file.slurm, workers=count or file.workers, dashboard=port)
    spec = replace(spec, restart_workers=given.restart_workers or file.restart_workers)
    if metrics := metrics or file.metrics:
        check_metrics(metrics)
    started, run_log, succeeded = time.monotonic(), None, None
    try:
        planned = _checked_plan(file)
        if not (force or file.force):
            check_room_for_plan(planned, file.store)
        with open_run(file.store, **file.record | {"textures": planned.digests()}) as run_log:
            counts = Run(planned, run_log).run(spec)
            log.info("%s, in %s", _outcome(counts), duration(time.monotonic() - started), extra={"counts": counts})
            if counts["failed"]:
                log.info("`texloom status` on %s gives each cause; the next run tries them again", run_log.store.url)
            not_exported = _export(file.export, run_log, spec.workers)["failed"] if file.export else 0
        succeeded = not counts["failed"] and not not_exported
        return counts, succeeded
    finally:
        if metrics:
            with suppress(StoreError) if succeeded is None else nullcontext():  # the first error is the one to show
                record = run_log.record if run_log else RunRecord()
                write_metrics(metrics, file.name, file.store, bool(succeeded), time.monotonic() - started, record)


def _checked_plan(file: JobFile) -> Plan:
    Store.find(file.store)  # refuse a wrong store before reading every picture
    check_settings(file.export, planned := Plan(file.job))
    facts = {texture.source.name: texture.facts for texture in planned.textures}
    file.job.inputs.announce((name, of.get("skipped", ()), of.get("notes", ())) for name, of in facts.items())
    warn_of_idle_parameters(file.job.recipes)
    return planned


def _outcome(counts: Counts) -> str:
    return "{computed} computed, {reused} reused, {failed} failed".format_map(counts)


def _export(settings: Settings, run_log: RunLog, workers: int | None = None) -> Exported:
    run_log.flush(now=True)
    return export_store(run_log.store, settings, run=run_log.name, workers=workers)


def _export_all(settings: Settings, run_log: RunLog) -> None:
    """A worker's log is out of the caller's sight, so a graph raises."""
    if errors := _export(settings, run_log)["errors"]:
        raise TexloomError(f"the outputs are in the store, but {len(errors)} were not exported: {errors[0]}")
