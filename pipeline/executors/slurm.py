"""Workers as Slurm jobs. dask-jobqueue writes their script; we submit it, since it replaces no job that ends."""

import logging
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError, TexloomError, missing_extra
from texloom.pipeline.executors.local_workers import LOOPBACK, WORKER_ENVIRONMENT

log = logging.getLogger("texloom")

_NAME = "@WORKER_NAME@"
_ASK_SECONDS = 15.0  # between questions to Slurm's controller, which a whole site shares
_FAILED_STARTS = 3  # in a row, for each job
_ANSWER_SECONDS = 120.0
_OWN_HABITS = ("SQUEUE_", "SCANCEL_", "SBATCH_WAIT")  # variables that would hide our jobs, or keep a command waiting


@contextmanager
def slurm_cluster(table: Mapping[str, Any], protocol: str, scheduler: Mapping[str, Any]) -> Iterator["SlurmJobs"]:
    """`table` is a job file's checked [cluster] table. Jobs that end, say at their walltime, are replaced."""
    if not find_spec("dask_jobqueue"):
        raise missing_extra("[cluster]", "slurm")
    if not shutil.which("sbatch"):
        raise RequestError("[cluster] needs Slurm's sbatch, which is not on the PATH. Pass --workers to run locally.")
    from dask_jobqueue import SLURMCluster

    try:
        cluster = SLURMCluster(protocol=protocol, **_options(table, dict(scheduler)))
    except (ValueError, TypeError, RuntimeError, OSError) as error:
        raise RequestError(f"[cluster]: {error.__cause__ or error}") from None
    with cluster:
        jobs = SlurmJobs(cluster, table.get("jobs", 1))
        try:
            jobs.start()
            yield jobs
        finally:
            jobs.stop()


def _options(table: Mapping[str, Any], http: dict[str, Any]) -> dict[str, Any]:
    """The job's table comes first, then the user's jobqueue.yaml, then our defaults."""
    import dask

    def setting(key: str, default: Any = None) -> Any:
        return table[key] if key in table else dask.config.get(f"jobqueue.slurm.{key}", None) or default

    options = {key: value for key, value in table.items() if key not in ("jobs", "scheduler_interface")}
    if folder := options.pop("log_directory", None):  # dask-jobqueue would not quote it
        Path(folder).mkdir(parents=True, exist_ok=True)
        output = f'--output="{folder.replace("%", "%%")}/texloom-%j.log"'
        options["job_extra_directives"] = [output, *setting("job_extra_directives", ())]
    scheduler, cores = dict(setting("scheduler_options", {})), int(setting("cores", 1))
    if interface := table.get("scheduler_interface"):
        scheduler = {key: value for key, value in scheduler.items() if key != "host"} | {"interface": interface}
    # Dask holds no pixels that it could spill, so its memory limit would only pause a worker, perhaps for ever.
    worker_args = ["--name", _NAME, "--memory-limit", "0", "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    their_args = list(setting("worker_extra_args", ()))
    if not (setting("interface") or scheduler.get("interface") or scheduler.get("host")):
        scheduler["host"] = LOOPBACK  # only a network that the user names is open to other machines
        if not re.search("--(host|interface|listen-address)", " ".join(map(str, their_args))):
            worker_args += ["--host", LOOPBACK]
    exports = [f"export {name}={value}" for name, value in WORKER_ENVIRONMENT.items()]
    return options | {
        "job_name": "texloom" if setting("name") == "dask-worker" else None,
        "python": setting("python", shlex.quote(sys.executable)),
        "cores": cores,
        "processes": cores,
        "memory": setting("memory", f"{2 * cores}GiB"),
        "job_script_prologue": [*exports, *setting("job_script_prologue", ())],
        "silence_logs": logging.CRITICAL,
        "scheduler_options": scheduler | http,
        "worker_extra_args": [*their_args, *worker_args],
    }


@dataclass
class _Slot:
    """One of the jobs asked for, through all its submissions."""

    name: str = ""
    job: str | None = None
    joined: bool = False
    failed_starts: int = 0


class SlurmJobs:
    """Keeps `count` jobs in Slurm's queue."""

    def __init__(self, cluster: Any, count: int) -> None:
        self.cluster, self._script = cluster, cluster.job_script()
        self._slots = [_Slot() for _ in range(count)]
        self._submissions = 0
        self._cause = ""
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep, daemon=True)
        self._failure: str | None = None

    def start(self) -> None:
        try:
            self._submit(self._slots[0])
        except OSError as error:
            raise RequestError(f"[cluster]: Slurm refuses the job ({error}). Check the table's keys.") from None
        self._keeper.start()

    def check(self, connected: Collection[str]) -> None:
        if self._failure:
            raise TexloomError(self._failure)

    def stop(self) -> None:
        self._stopping.set()
        if self._keeper.is_alive():
            self._keeper.join()
        if jobs := [slot.job for slot in self._slots if slot.job]:
            with suppress(OSError):  # workers also end by themselves once the scheduler is gone
                _call("scancel", *jobs)

    def _keep(self) -> None:
        self._fill()
        asked = time.monotonic()
        while not self._stopping.wait(min(_ASK_SECONDS, 0.5)):
            connected = {str(worker.name).partition("-")[0] for worker in [*self.cluster.scheduler.workers.values()]}
            for slot in self._slots:
                slot.joined |= slot.name in connected
            if time.monotonic() - asked < _ASK_SECONDS:
                continue
            with suppress(OSError):  # the controller is busy or restarting, which running jobs outlive
                self._drop_ended([slot for slot in self._slots if slot.job and slot.name not in connected])
                self._fill()
            asked = time.monotonic()
            if all(slot.failed_starts >= _FAILED_STARTS for slot in self._slots):
                self._failure = (
                    f"Slurm workers fail to start ({self._cause}). See their logs, and check python and interface in "
                    "[cluster]: without an interface, only workers on this machine can connect."
                )
                return

    def _drop_ended(self, silent: list[_Slot]) -> None:
        if not silent:
            return
        queued = _call("squeue", "--me", "--all", "--noheader", "--format=%i").split()
        for slot in silent:
            if slot.job not in queued:
                if slot.joined:
                    log.info("Slurm job %s has ended; submitting another", slot.job)
                    slot.failed_starts = 0
                else:
                    self._failed(slot, f"job {slot.job} ended before any of its workers connected")
                slot.job = None

    def _fill(self) -> None:
        for slot in self._slots:
            if not slot.job and slot.failed_starts < _FAILED_STARTS and not self._stopping.is_set():
                try:
                    self._submit(slot)
                except OSError as error:
                    self._failed(slot, str(error))

    def _failed(self, slot: _Slot, cause: str) -> None:
        slot.failed_starts, self._cause = slot.failed_starts + 1, cause
        log.warning("Slurm: %s", cause)

    def _submit(self, slot: _Slot) -> None:
        self._submissions += 1
        slot.name, slot.joined = f"job{self._submissions}", False
        with tempfile.NamedTemporaryFile("w", suffix=".sh") as script:
            script.write(self._script.replace(_NAME, slot.name))
            script.flush()
            answer = _call("sbatch", script.name)
        if not (found := re.search(r"^(?:Submitted batch job )?(\d+)", answer, re.MULTILINE)):
            raise OSError(f"sbatch gave no job id: {answer!r}")
        slot.job = found[1]


def _call(*command: str) -> str:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_OWN_HABITS)}
    options: Any = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "errors": "replace"}
    try:
        done = subprocess.run(command, env=environment, timeout=_ANSWER_SECONDS, **options)
    except subprocess.TimeoutExpired:
        raise OSError(f"{command[0]} gave no answer for {_ANSWER_SECONDS:g} s") from None
    if done.returncode:
        raise OSError("; ".join(done.stderr.strip().splitlines()) or f"{command[0]} exited with {done.returncode}")
    return str(done.stdout)
