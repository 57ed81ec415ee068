"""What a new version of a method costs is said before it is spent."""

import json

import pytest

import texloom
from support import commands
from support.commands import write_job
from support.runs import ONE_PHOTO
from support.trial_method import Trial
from texloom.algorithms.methods.registry import get_method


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
    assert upgrade["estimated_bytes"] == planned["estimated_bytes"] * 3 / 5
    assert 0 < upgrade["estimated_cpu_seconds"] < planned["estimated_cpu_seconds"]
    notice = "trial is now at version 3, so 3 of the store's outputs are made anew: about 1 s of CPU time and 3.15 MB"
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
