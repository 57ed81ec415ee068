"""The cores and the memory that this process may use: those of its container or Slurm job, not of the host."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.executors.progress import byte_count

_LEAST_BYTES = 256 * 2**20  # a process with its libraries, and a small tile
_USUAL_BYTES = 2**30


def usable_cores() -> int:
    if "dask" in sys.modules or _has_cpu_quota():  # importing Dask would slow a small `synth` by a tenth
        from dask.system import cpu_count

        cores = cpu_count()
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE") or cores)


def usable_memory() -> int:
    """In bytes. Dask sees only the outermost control group, and so not a Slurm job's."""
    from distributed.system import memory_limit

    mebibytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE")
    return min(limit := memory_limit(), mebibytes * 2**20 or limit)


def check_memory(needed: int, what: str, remedy: str) -> None:
    if needed > _LEAST_BYTES // 4 and needed > (usable := usable_memory()):
        raise RequestError(
            f"{what} needs {byte_count(needed)} of memory, more than the {byte_count(usable)} that this machine, "
            f"container or Slurm job has. {remedy}"
        )


def worker_count(asked: int | None, most_useful: int | None) -> int:
    """How many worker processes to start beside this one."""
    count = asked or max(1, min(usable_cores(), usable_memory() // _USUAL_BYTES, most_useful or sys.maxsize))
    remedy = "Give it more" + ", or ask for fewer workers" * (count > 1)
    check_memory((count + 1) * _LEAST_BYTES, f"a run with {count} worker{'s' * (count > 1)}", f"{remedy}.")
    return count


def _slurm(name: str) -> int:
    return int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0


def _has_cpu_quota() -> bool:
    with suppress(OSError):
        groups, own = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup").read_text().strip().rpartition(":/")[2]
        files = [*(groups / own).glob("cpu.max"), *groups.glob("cpu*/cpu.cfs_quota_us")]
        return any(file.read_text()[:1].isdigit() for file in files)
    return False
