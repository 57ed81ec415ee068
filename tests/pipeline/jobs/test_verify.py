import shutil

import pytest

import texloom
from support import commands
from support.commands import output_bytes, write_job
from support.trial_method import Trial
from texloom.pipeline.store import models

HARMS = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "altered": lambda path: path.write_bytes(path.read_bytes()[:40] + b"\xa5\x5a" + path.read_bytes()[42:]),
}


@pytest.fixture(params=[0, 400], ids=["windows", "cells"])
def store(request, trial, photos, client):
    table = f'[[methods]]\nname = "trial"\ncell = {request.param}'
    texloom.run(write_job(photos, textures="photos/blobs.png", size="1100x600", tables=table), client)
    models._recent.clear()  # as in a new process
    return photos / "library.zarr"


def only(store, pattern):
    (path,) = store.glob(pattern)
    return path


def stamps(store):
    return {path: path.stat().st_mtime_ns for path in store.glob("outputs/*/*/*/c/*/*/*")}


@pytest.mark.parametrize(("harm", "level"), [("missing", 0), ("empty", 2), ("truncated", 1), ("altered", 0)])
def test_a_damaged_chunk_is_named_never_read_as_black_and_alone_recomputed(store, harm, level):
    sound, chunk = output_bytes(store), only(store, f"outputs/*/color/{level}/c/0/0/{1 if level < 2 else 0}")
    assert commands.texloom("verify", store).code == 0
    before = stamps(store)
    HARMS[harm](chunk)
    result = commands.texloom("verify", store)
    assert result.code == 1
    assert chunk.relative_to(store).as_posix() in result.out
    with pytest.raises(texloom.DamageError, match="verify --repair"):
        texloom.open_store(store)[0].mips()[level].compute()
    assert commands.texloom("verify", store, "--repair").code == 0
    assert output_bytes(store) == sound
    assert [path for path, stamp in stamps(store).items() if stamp != before[path]] == [chunk]


@pytest.mark.parametrize(
    ("pattern", "harm"),
    [
        ("outputs/*/zarr.json", "empty"),
        ("outputs/*/color/1/zarr.json", "missing"),
        ("analyses/*/*/pixels/c/0/0/0", "altered"),
        ("analyses/*/*/pixels/zarr.json", "truncated"),
        ("textures/*/color/c/0/0/0", "missing"),
    ],
)
def test_everything_else_is_repaired_too(store, pattern, harm):
    sound = output_bytes(store)
    HARMS[harm](only(store, pattern))
    HARMS["missing"](only(store, "outputs/*/color/0/c/0/1/2"))
    assert commands.texloom("verify", store).code == 1
    assert commands.texloom("verify", store, "--repair").code == 0
    assert commands.texloom("verify", store).code == 0
    assert output_bytes(store) == sound


def test_repair_refuses_an_older_version_by_name(store, monkeypatch):
    only(store, "outputs/*/color/0/c/0/0/0").unlink()
    monkeypatch.setattr(Trial, "version", 2)
    result = commands.texloom("verify", store, "--repair")
    assert result.code == 1
    assert "made by version 1 of trial" in result.out


def test_an_analysis_that_comes_out_differently_remakes_the_whole_output(store, monkeypatch):
    shutil.rmtree(only(store, "analyses/*/"))
    only(store, "outputs/*/color/0/c/0/0/0").unlink()
    monkeypatch.setattr(Trial, "analyse", lambda _, exemplar, params: {"pixels": exemplar.pixels / 2})
    assert commands.texloom("verify", store, "--repair").code == 0
    assert texloom.open_store(store)[0].maps["color"].max().compute() <= 128


def test_a_run_heals_a_damaged_analysis_by_itself(store, client):
    HARMS["altered"](only(store, "analyses/*/*/pixels/c/0/0/0"))
    assert texloom.run(write_job(store.parent, textures="photos/blobs.png", method="trial"), client)["computed"] == 1
    assert commands.texloom("verify", store).code == 0
