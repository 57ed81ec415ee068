"""What a job costs is said before it is spent."""

import errno
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import texloom
from support import commands
from support.commands import write_job
from support.runs import ONE_PHOTO
from support.textures import blobs
from support.trial_method import Trial
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.cli import saving
from texloom.pipeline.store import buckets


@pytest.mark.usefixtures("trial")
def test_plan_and_run_tell_which_outputs_a_new_version_makes_anew(photos, client, monkeypatch, caplog):
    texloom.run(write_job(photos, size=512, seeds=3, **ONE_PHOTO), client)
    job = write_job(photos, size=512, seeds=5, **ONE_PHOTO)
    assert texloom.plan(job)["upgrades"] == []
    monkeypatch.setattr(Trial, "version", 3)
    planned = texloom.plan(job)
    assert planned == commands.texloom("plan", job, "--json").json
    (upgrade,) = planned["upgrades"]
    assert (upgrade["method"], upgrade["version"], upgrade["items"], planned["to_compute"]) == ("trial", 3, 3, 5)
    assert upgrade["estimated_bytes"] == pytest.approx(planned["estimated_bytes"] * 3 / 5, rel=0.05)
    assert 0 < upgrade["estimated_cpu_seconds"] < planned["estimated_cpu_seconds"]
    notice = "trial is now at version 3, so 3 of the store's outputs are made anew: about 0 s of CPU time and 2.4"
    assert notice in commands.texloom("plan", job).out
    said_by_then, analyse = [], Trial.analyse
    monkeypatch.setattr(Trial, "analyse", lambda *args: said_by_then.append(caplog.text) or analyse(*args))
    assert texloom.run(job, client)["computed"] == 5
    assert notice in said_by_then[0]
    assert texloom.plan(job)["upgrades"] == []


@pytest.mark.parametrize("same_choice", [True, False])
def test_automatic_items_count_before_and_after_their_new_choice(photos, client, monkeypatch, caplog, same_choice):
    table = '[[methods]]\nname = "debonet"\nalpha = "auto"'
    job = write_job(photos, textures="photos/bricks.png", seeds=2, scores=False, tables=table)
    texloom.run(job, client)
    if not same_choice:
        (path,) = photos.glob("library.zarr/choices/*/zarr.json")
        stored = json.loads(path.read_text())
        stored["attributes"]["texloom"]["params"] = {"alpha": 1.75}
        path.write_text(json.dumps(stored))
        texloom.run(job, client)
        commands.texloom("gc", photos / "library.zarr", job, "--delete")
    monkeypatch.setattr(type(get_method("debonet")), "version", 2)
    assert [upgrade["items"] for upgrade in texloom.plan(job)["upgrades"]] == [2]
    texloom.run(job, client)
    assert "debonet is now at version 2, so 2 of" in caplog.text


@pytest.mark.parametrize(("method", "size"), [*((name, 16) for name in MODULES), ("debonet", "1100x300")])
def test_bytes_count_the_texture_the_analysis_and_the_outputs(tmp_path, client, method, size):
    side = 48 if method == "efros-leung" else 96  # its exact search is slow
    grainy = (blobs(side, side) * 0.8 + np.random.default_rng(0).integers(0, 50, (side, side, 3))).astype(np.uint8)
    job = {"store": tmp_path / "s", "textures": [grainy], "size": size, "scores": False}
    job["method"] = {"name": method, **({"iterations": 1} if method == "portilla-simoncelli" else {})}
    planned = texloom.plan(job)
    assert texloom.run(job, client)["computed"] == 1
    stored = sum(path.stat().st_size for path in tmp_path.glob("s/**/*") if path.is_file())
    assert planned["estimated_bytes"] == pytest.approx(stored, rel=0.25)
    assert [texloom.plan(job)[key] for key in ("estimated_bytes", "estimated_cpu_seconds")] == [0, 0]


@pytest.fixture
def small_disk(trial, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=2 * 10**6))


@pytest.mark.usefixtures("small_disk")
def test_only_what_is_left_to_do_must_fit_on_the_disk(photos, client):
    job = write_job(photos, size=512, seeds=3, scores=False, **ONE_PHOTO)
    result = commands.texloom("run", job)
    assert (result.code, (photos / "library.zarr").exists()) == (2, False)
    assert "whose disk has 2 MB free" in result.err
    with pytest.raises(texloom.RequestError, match="--force"):
        texloom.graph(job)
    assert commands.texloom("run", job, "--force", "--scheduler", client.scheduler.address).code == 0
    assert texloom.run(write_job(photos, size=512, seeds=4, scores=False, **ONE_PHOTO), client)["computed"] == 1


@pytest.mark.usefixtures("small_disk")
def test_a_large_synth_is_refused_too_and_promises_nothing_of_its_temporary_store(photos, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(saving, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(buckets, "write_atomically", full)
    words = "synth", photos / "photos/blobs.png", "-o", photos / "out.png", "--method", "trial"
    assert "whose disk has 2 MB free" in commands.texloom(*words).err
    assert commands.texloom(*words, "--force").err.endswith(
        f"{photos}: No space left on device. Free some space and run again.\n"
    )
