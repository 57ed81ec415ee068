"""Workers as Slurm jobs, through dask-jobqueue."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from texloom.algorithms.errors import RequestError
from texloom.pipeline.scheduling.local_workers import LOOPBACK


@contextmanager
def slurm_cluster(table: Mapping[str, Any]) -> Iterator[Any]:
    """`table` is a job file's checked [cluster] table. Jobs that end, say at their walltime, are replaced."""
    if not find_spec("dask_jobqueue"):
        raise RequestError("[cluster] needs the package's slurm extra. Install it with: pip install '.[slurm]'")
    if not shutil.which("sbatch"):
        raise RequestError("[cluster] needs Slurm's sbatch, which is not on the PATH. Pass --workers to run locally.")
    from dask_jobqueue import SLURMCluster

    options = dict(table)
    jobs, interface = options.pop("jobs"), options.get("interface")
    # Only an interface that the user names opens a port to other machines.
    scheduler: dict[str, Any] = {"dashboard_address": f"{LOOPBACK}:0"}
    worker_args = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if not interface:
        scheduler["host"] = LOOPBACK
        worker_args += ["--host", LOOPBACK]
    try:
        cluster = SLURMCluster(
            job_name="texloom",
            processes=options["cores"],
            scheduler_options=scheduler,
            worker_extra_args=worker_args,
            **options,
        )
    except (ValueError, TypeError, RuntimeError) as error:
        raise RequestError(f"[cluster]: {error.__cause__ or error}") from None
    with cluster:
        cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)
        yield cluster
