import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import texloom
from support import commands
from support.commands import output_bytes, write_job
from support.processes import wait_until
from support.runs import ONE_PHOTO
from support.trial_method import Trial
from texloom.pipeline.executors.progress import byte_count
from texloom.pipeline.jobs import gc
from texloom.pipeline.store import catalogue, run_log
from texloom.pipeline.store.catalogue import runs
from texloom.pipeline.store.run_log import open_run
from texloom.pipeline.store.store import Store


@pytest.fixture
def store(trial, photos, client):
    texloom.run(write_job(photos, "both.toml", seeds=2, method="trial"), client)
    write_job(photos, **ONE_PHOTO)
    return photos / "library.zarr"


def held(store):
    return [len(list(store.glob(f"{section}/*/"))) for section in ("outputs", "analyses", "textures")]


def test_gc_shows_and_only_with_the_flag_removes_what_the_jobs_do_not_need(store, client):
    job, before = store.parent / "job.toml", output_bytes(store)
    shown = commands.texloom("gc", store, job).out
    assert "bricks, trial, seed 1" in shown
    assert "5 entries" in shown
    assert "Removed 0" in commands.texloom("gc", store, "--delete").out
    assert "Removed 0" in commands.texloom("gc", store, job, store.parent / "both.toml", "--delete").out
    assert output_bytes(store) == before
    assert "Removed 5" in commands.texloom("gc", store, job, "--delete").out
    assert held(store) == [1, 1, 1]
    assert [(item.texture, item.seed, item.state) for item in texloom.open_store(store)] == [("blobs", 0, "done")]
    assert commands.texloom("verify", store).code == 0
    assert texloom.run(store.parent / "both.toml", client)["computed"] == 3
    assert output_bytes(store) == before


def test_older_versions_stay_unless_asked(store, monkeypatch):
    monkeypatch.setattr(Trial, "version", 2)
    commands.texloom("gc", store, store.parent / "job.toml", "--delete")
    assert held(store) == [4, 2, 2]
    commands.texloom("gc", store, store.parent / "job.toml", "--delete", "--old-versions")
    assert held(store) == [0, 0, 1]


def test_a_lease_from_another_machine_protects_until_it_expires(store):
    opened = Store.open(str(store))
    run = f"runs/{opened.names('runs')[0]}"
    for seconds, expected in ((100, [4, 2, 2]), (-1, [1, 1, 1])):
        lease = {"state": "running", "process_space": "elsewhere", "lease_until": time.time() + seconds}
        opened.put_record(run, opened.record(run) | lease)
        commands.texloom("gc", store, store.parent / "job.toml", "--delete")
        assert held(store) == expected


def test_a_picture_that_cannot_be_read_stops_gc(store):
    (store.parent / "photos" / "bricks.png").write_bytes(b"")
    result = commands.texloom("gc", store, store.parent / "both.toml", "--delete")
    assert result.code == 2
    assert held(store) == [4, 2, 2]


def entries(store):
    return [len(list(run.entries())) for run in runs(Store.open(store), "run")]


def test_each_night_takes_over_the_entries_that_it_repeats(store, client):
    (store.parent / "photos" / "broken.png").write_bytes(b"")
    texloom.run(write_job(store.parent, method="trial", seeds=1), client)
    assert entries(store) == [3, 2]
    (store.parent / "photos" / "broken.png").write_bytes((store.parent / "photos" / "blobs.png").read_bytes())
    first = next(reader := catalogue._asked_for(Store.open(store), None))
    for seeds in (2, 3):
        texloom.run(write_job(store.parent, method="trial", seeds=seeds), client)
    assert entries(store) == [9, 0, 0, 0]
    assert len(list(store.glob("runs/*/*/"))) == 2  # the newest one's items and textures
    assert [item.state for item in texloom.open_store(store)] == ["done"] * 9
    assert len({(item.entry["texture"], item.entry["seed"]) for item in (first, *reader)}) == 9


def test_gc_compacts_what_older_releases_left_and_tells_the_bytes(store, client, monkeypatch):
    def runs_bytes():
        return sum(path.stat().st_size for path in store.glob("runs/*-run/**/zarr.json"))

    monkeypatch.setattr(run_log.RunLog, "_trim_earlier_runs", lambda _: None)
    monkeypatch.setattr(gc, "HISTORY", 2)
    for seeds in (2, 2, 3, 3):
        texloom.run(write_job(store.parent, seeds=seeds, **ONE_PHOTO), client)
    items, before, shown = texloom.open_store(store).items, runs_bytes(), commands.texloom("gc", store).out
    assert entries(store) == [3, 3, 2, 2, 4]
    said = commands.texloom("gc", store, "--delete").out
    assert entries(store) == [3, 0, 2]
    assert all(f"0 entries, {byte_count(before - runs_bytes())}" in text for text in (shown, said))
    assert texloom.open_store(store).items == items


def test_a_run_that_starts_during_gc_waits_for_it(store, client):
    with ThreadPoolExecutor(1) as pool:
        with open_run(str(store), command="gc") as lease:
            counts = pool.submit(texloom.run, store.parent / "both.toml", client)
            wait_until(lambda: len(lease.store.names("runs")) == 3)
            assert "Removed 0" in commands.texloom("gc", store, store.parent / "job.toml", "--delete").out
            lease.store.discard(f"outputs/{lease.store.names('outputs')[0]}")
            assert not counts.done()
        assert (counts.result()["computed"], counts.result()["reused"]) == (1, 3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"store": "other.zarr", "size": 20}, "names another store"), ({"method": "auto"}, "not decided")],
)
def test_a_job_that_cannot_say_what_this_store_needs_stops_gc(store, keys, message):
    result = commands.texloom("gc", store, write_job(store.parent, **ONE_PHOTO | keys), "--delete")
    assert result.code == 2
    assert message in result.err
    assert held(store) == [4, 2, 2]


def test_gc_removes_nothing_without_its_lease(store, monkeypatch):
    def refuse(*_):
        raise texloom.StoreError("No space left on device.")

    monkeypatch.setattr(Store, "put_record", refuse)
    result = commands.texloom("gc", store, store.parent / "job.toml", "--delete")
    assert (result.code, held(store)) == (1, [4, 2, 2])
    assert "nothing was removed" in result.err


def test_gc_stops_when_its_lease_runs_out(store, monkeypatch):
    def stall(self, path):
        discard(self, path)
        monkeypatch.setattr(run_log, "time", SimpleNamespace(time=lambda: time.time() + 301, monotonic=time.monotonic))

    discard = Store.discard
    monkeypatch.setattr(Store, "discard", stall)
    result = commands.texloom("gc", store, store.parent / "job.toml", "--delete")
    assert (result.code, held(store)) == (1, [3, 2, 2])
    assert "ran out" in result.err
