"""Workers and schedulers that freeze, pause or hang. The client is this process, with its patience cut short."""

import logging
import signal
import time
from threading import Event

import dask
import pytest
from distributed import Client, LocalCluster, get_worker
from distributed.core import Status

import texloom
from support import trial_method
from support.commands import write_job
from support.processes import dask_scheduler, dask_worker
from support.runs import ONE_PHOTO, assert_as_undisturbed
from texloom.pipeline.executors import cluster, stream, watch

pytestmark = pytest.mark.usefixtures("trial")
SMALL = ONE_PHOTO | {"seeds": 6, "scores": False}


@pytest.fixture
def traps(tmp_path, monkeypatch, caplog):
    """Sets what befalls the next workers that reach seed 0."""
    (folder := tmp_path / "traps").mkdir()
    monkeypatch.setenv("TRIAL_TRAP", str(folder))
    monkeypatch.setattr(watch, "SILENT_SECONDS", 1.5)
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.2)
    monkeypatch.setattr(stream, "QUIET_SECONDS", 1)
    caplog.set_level(logging.INFO, "texloom")
    return lambda *names: [(folder / name).touch() for name in names]


@pytest.fixture
def two_workers():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_lone_local_worker_that_hangs_and_then_freezes_is_replaced(photos, client, traps, monkeypatch, caplog):
    traps("hang", "stop")
    monkeypatch.setattr(stream, "OVERDUE_SECONDS", 2)
    monkeypatch.setattr(watch, "SILENT_SECONDS", 0.7)
    job = write_job(photos, **SMALL)
    assert texloom.run(job, workers=1)["computed"] == 6
    for message in ("no progress for ", "waiting for the task synthesize ", "is started again", "does not answer"):
        assert message in caplog.text
    assert_as_undisturbed(job, client)


def test_a_lone_worker_that_is_only_slow_is_left_to_finish(photos, traps, monkeypatch, caplog):
    traps("toil")
    monkeypatch.setattr(stream, "OVERDUE_SECONDS", 2)
    monkeypatch.setattr(watch, "SILENT_SECONDS", 60)
    assert texloom.run(write_job(photos, **ONE_PHOTO, scores=False), workers=1)["computed"] == 1
    assert ("no progress for " in caplog.text, "started again" in caplog.text) == (True, False)


def test_frozen_workers_and_a_frozen_scheduler_of_another_cluster(photos, client, traps, monkeypatch, caplog):
    job = write_job(photos, timeout=3, **SMALL)
    with (
        dask_scheduler() as scheduler,
        dask_worker(scheduler.address) as first,
        dask_worker(scheduler.address) as second,
        Client(scheduler.address, set_as_default=False) as theirs,
    ):
        theirs.wait_for_workers(2)
        traps("stop")
        assert texloom.run(job, theirs)["computed"] == 6
        assert "does not answer, so its tasks go elsewhere" in caplog.text
        assert (first.poll(), second.poll()) == (None, None)

        traps("stop")  # the other one too, so that nobody is left
        with pytest.raises(texloom.TexloomError, match=r"no progress .* does not answer.* past the job's timeout"):
            texloom.run(job, theirs, store=photos / "second.zarr")

        monkeypatch.setattr(cluster, "SCHEDULER_SECONDS", 0.5)
        scheduler.send_signal(signal.SIGSTOP)
        with pytest.raises(texloom.TexloomError, match=r"lost the Dask scheduler \(no answer for 0.5 s\)"):
            texloom.run(job, theirs, store=photos / "second.zarr")
        scheduler.send_signal(signal.SIGCONT)
    assert_as_undisturbed(job, client)


def test_a_task_that_freezes_two_workers_times_out_alone(photos, traps):
    traps("stop-1", "stop-2", "stop-3")
    counts = texloom.run(write_job(photos, timeout=2, **SMALL), workers=1)
    assert (counts["computed"], counts["failed"]) == (5, 1)
    assert "silent past the job's timeout of 2 s, twice" in texloom.open_store(photos / "library.zarr")[0].error


def test_what_a_paused_worker_holds_goes_to_another(photos, two_workers, traps, monkeypatch, caplog):
    def pause_one(*_):
        """Every task waits until some worker holds a second one, and has been paused with it."""
        worker, deadline = get_worker(), time.monotonic() + 30
        while not (paused and paused[0].status == Status.paused) and time.monotonic() < deadline:
            if worker.state.ready and not paused:
                paused.append(worker)
            if paused[:1] == [worker]:
                worker.loop.add_callback(setattr, worker, "status", Status.paused)
            time.sleep(0.02)

    paused, synthesize = [], trial_method.Trial.synthesize
    monkeypatch.setattr(trial_method.Trial, "synthesize", lambda *args: pause_one() or synthesize(*args))
    monkeypatch.setattr(stream, "BATCH_TASKS", 1)
    assert texloom.run(write_job(photos, **SMALL), two_workers)["computed"] == 6
    assert "is paused by Dask's memory limit, so its tasks go elsewhere" in caplog.text


@pytest.mark.parametrize("timeout", [None, 0.5])
def test_a_task_that_hangs_on_another_cluster_restarts_no_worker_unasked(
    photos, two_workers, traps, monkeypatch, caplog, timeout
):
    def hang_once(*args):
        if args[5] == 0 and not hung:
            hung.append(True)
            over.wait(60)
        return synthesize(*args)

    hung, over, synthesize, restarted = [], Event(), trial_method.Trial.synthesize, []
    monkeypatch.setattr(trial_method.Trial, "synthesize", hang_once)
    monkeypatch.setattr(stream, "OVERDUE_SECONDS", 1)
    monkeypatch.setattr(two_workers, "restart_workers", lambda workers, **_: restarted.extend(workers))
    job = write_job(photos, **SMALL, **{"timeout": timeout} if timeout else {})
    try:
        assert texloom.run(job, two_workers)["failed"] == bool(timeout)
        assert ("`restart_workers = true` would" if timeout else "is started again") in caplog.text
        assert not restarted
        if timeout:
            hung.clear()
            assert (texloom.run(job, two_workers, restart_workers=True)["failed"], len(restarted)) == (1, 1)
    finally:
        over.set()
