"""Running a job."""

import logging
import os
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.api.metrics import check_metrics, write_metrics
from texloom.exporting.folder import check_settings, export_store
from texloom.exporting.manifest import exported_paths
from texloom.jobfile.job import JobFile, JobLike, PathLike, read_job
from texloom.pipeline.executors.cluster import ClusterSpec
from texloom.pipeline.executors.progress import duration
from texloom.pipeline.jobs.journal import Journal
from texloom.pipeline.jobs.plan import Plan
from texloom.pipeline.jobs.run import Run
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.request import parse_workers

log = logging.getLogger("texloom")


def load_job(job: JobLike, store: PathLike | None = None) -> JobFile:
    return read_job(job, store, exported_paths)


def run(
    job: JobLike,
    client: Any = None,
    *,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, int]:
    """Make what a job asks for and the store lacks, on `client` if given. Returns the counts of `run --json`.

    A wrong job raises `RequestError` before any work. Items that fail are counted, and `open_store` has their causes.
    """
    counts, _ = run_job(load_job(job, store), client, workers, scheduler)
    return counts


def run_job(
    file: JobFile, client: Any, workers: int | None, scheduler: str | None, metrics: Path | None = None
) -> tuple[dict[str, int], bool]:
    """The counts, and whether all went well, any export included."""
    workers, metrics = parse_workers(workers), metrics or file.metrics
    if isinstance(client, str):
        raise RequestError(f"client {client!r} is not a Dask Client. Pass an address as scheduler=.")
    if metrics:
        check_metrics(metrics)
    spec = ClusterSpec(client, scheduler, None if workers else file.slurm, workers or file.workers)
    started, record = time.monotonic(), dict[str, Any]()
    try:
        Store.find(file.store)  # refuse a wrong store before reading every picture
        plan = Plan(file.job)
        check_settings(file.export, plan)
        textures = [planned.digest for planned in plan.textures if planned.digest] + list(file.job.inputs.images)
        with Journal(file.store, **file.record, thresholds=dict(file.job.thresholds), textures=textures) as journal:
            execution = Run(plan, journal)
            try:
                execution.run(spec)
            finally:
                record = dict(journal.record)
            counts = execution.counts
            message = "%d computed, %d reused, %d failed, in %s"
            elapsed = duration(time.monotonic() - started)
            log.info(message, counts.computed, counts.reused, counts.failed, elapsed, extra={"counts": asdict(counts)})
            if counts.failed:
                log.info("`texloom status` on %s gives each cause; the next run tries them again", journal.store.url)
            exported = _export(file, journal, spec.workers)
    except BaseException:
        if metrics:
            with suppress(StoreError):  # the first error is the one to show
                write_metrics(metrics, file.store, False, time.monotonic() - started, record)
        raise
    succeeded = exported and not counts.failed
    if metrics:
        write_metrics(metrics, file.store, succeeded, time.monotonic() - started, record)
    return asdict(counts), succeeded


def _export(file: JobFile, journal: Journal, workers: int | None) -> bool:
    if file.export is None:
        return True
    journal.flush(now=True)
    return not export_store(journal.store, file.export, run=journal.name, workers=workers).failed
