import dask.system
import distributed.system
import pytest

import texloom
from support import commands
from support.textures import blobs
from texloom.algorithms.core.errors import Failure
from texloom.pipeline.executors import machine


@pytest.fixture
def container(monkeypatch):
    monkeypatch.setattr(dask.system, "cpu_count", lambda: 8)
    monkeypatch.setattr(distributed.system, "memory_limit", lambda: 5 * 2**30)


@pytest.mark.usefixtures("container")
@pytest.mark.parametrize(
    ("slurm", "cores", "workers"),
    [
        ({}, 8, 5),
        ({"CPUS_PER_TASK": "3", "CPUS_ON_NODE": "6"}, 3, 3),
        ({"CPUS_ON_NODE": "4", "MEM_PER_CPU": "512"}, 4, 2),
        ({"MEM_PER_NODE": "700"}, 8, 1),
        ({"MEM_PER_NODE": "0", "CPUS_PER_TASK": ""}, 8, 5),
    ],
)
def test_workers_fit_the_cores_and_memory_of_the_container_or_slurm_job(monkeypatch, slurm, cores, workers):
    for name, value in slurm.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (machine.usable_cores(), machine.worker_count(None, None)) == (cores, workers)


@pytest.mark.usefixtures("container", "trial")
def test_too_little_memory_is_an_error_of_ours(photos):
    with pytest.raises(texloom.RequestError, match=r"needs 7\.5 GB of memory, more than the 5\.37 GB"):
        texloom.synthesize(blobs(), 50_000, "trial")
    result = commands.texloom("run", commands.write_job(photos, method="trial"), "--workers", 40)
    assert (result.code, "ask for fewer workers" in result.err) == (2, True)
    for error in (MemoryError("std::bad_alloc"), ImportError("fft.so: failed to map segment from shared object")):
        assert Failure.of(error).message.startswith("out of memory. Try")
