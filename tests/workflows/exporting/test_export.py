import csv
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import texloom as api
from support.commands import load, save, texloom, write_job
from support.materials import material, write_files
from support.textures import blobs, bricks
from texloom.algorithms.scores import merit
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.images import FORMATS, read_image, writing

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
SUFFIXES = {"color": "_diff_1k", "normal_gl": "_nor_gl_1k", "height": "_disp_1k"}


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    """Three seeds of two pictures and a material, and of a picture that cannot be read."""
    folder = tmp_path_factory.mktemp("export")
    save(folder / "=sum(1).png", blobs())
    Image.fromarray(bricks()).save(folder / "Bricks.png", icc_profile=ICC)
    (folder / "broken.png").write_bytes(b"not a picture")
    write_files(folder / "rock", {f"rock{end}.png": material().maps[name].pixels for name, end in SUFFIXES.items()})
    api.run(write_job(folder, textures=["*.png", "rock"], size="96x64", seeds=3), client=client)
    return folder / "library.zarr"


def rows(folder):
    return json.loads((folder / "manifest.json").read_text())["files"]


def files(folder):
    found = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    return sorted(found - {"manifest.json", "manifest.csv"})


def stored(store, row):
    item = next(item for item in api.open_store(store) if item.id == row["id"])
    return item.maps[row["map"]].compute(scheduler="synchronous")


def test_every_map_arrives_with_its_pixels_profile_and_provenance(store, tmp_path):
    result = texloom("export", store, tmp_path, "--json")
    assert (result.code, result.json["written"], result.json["not_done"]) == (0, 15, 3)
    assert "3 items skipped as not done" in result.err
    assert files(tmp_path) == [row["file"] for row in rows(tmp_path)]
    for row in rows(tmp_path):
        image = read_image(tmp_path / row["file"])
        np.testing.assert_array_equal(image.pixels, stored(store, row), strict=True)
        if row["texture"] == "Bricks":
            assert row["file"] == f"Bricks_patch_96x64_seed{row['seed']}_{row['id'][:8]}.png"
            assert (image.icc, row["exemplar"]) == (ICC, [str(store.parent / "Bricks.png")])


def test_an_exported_material_is_a_material_again(store, tmp_path):
    texloom("export", store, tmp_path, "--texture", "rock", "--seed", 0)
    (folder,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert load_texture(folder).files == {name: f"{folder.name}{end}.png" for name, end in SUFFIXES.items()}


@pytest.mark.parametrize("format", [format for format in FORMATS if format != "dds"])
def test_each_format_holds_the_picture_and_announces_a_loss_once(store, tmp_path, format):
    result = texloom("export", store, tmp_path, "--format", format, "--texture", "rock")
    assert (result.code, len(files(tmp_path))) == (0, 9)
    assert result.err.count("reduces the depth") == (format in ("tga", "jpg", "webp"))
    for row in rows(tmp_path)[:2]:
        got, want = read_image(tmp_path / row["file"]).pixels, stored(store, row)
        got, want = got / (1 if format == "exr" else np.iinfo(got.dtype).max), want / np.iinfo(want.dtype).max
        if format == "exr" and row["map"] == "color":  # colour becomes linear light, and data does not
            want = ((want + 0.055) / 1.055) ** 2.4
        assert np.abs(got - want).mean() < (0.02 if format == "jpg" else 0.002)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--texture", "b*", "--seed", 0, "--seed", 2], {("Bricks", 0), ("Bricks", 2)}),
        (["--texture", "=sum(1)", "--texture", "ROCK", "--seed", 1], {("=sum(1)", 1), ("rock", 1)}),
        (["--method", "Patch", "--texture", "rock"], {("rock", 0), ("rock", 1), ("rock", 2)}),
    ],
)
def test_filters(store, tmp_path, words, expected):
    assert texloom("export", store, tmp_path, *words).code == 0
    assert {(row["texture"], row["seed"]) for row in rows(tmp_path)} == expected


def test_best_keeps_the_highest_merit_of_each_texture(store, tmp_path):
    assert texloom("export", store, tmp_path, "--best", 2, "--json").json["left_out"] == 3
    kept = {row["id"] for row in rows(tmp_path)}
    for name in ("Bricks", "=sum(1)", "rock"):
        ranked = sorted((i for i in api.open_store(store) if i.texture == name), key=lambda i: merit(i.scores))
        assert [item.id in kept for item in ranked] == [False, True, True]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--texture", "briks"], "Did you mean 'Bricks'"),
        (["--method", "pach"], "Did you mean 'patch'"),
        (["--seed", 7], "The nearest is 2"),
        (["--format", "gif"], "unknown image format"),
        (["--best", 0], "best"),
        (["--name", "{texture}"], "Add {seed} to the template"),
        (["--name", "../{id}"], "would leave"),
        (["--name", "manifest.json/{id}"], "both a file and a folder"),
        (["--name", "x" * 250 + "{id}"], "too long"),
        (["--udim", 8], "12 columns"),
        (["--udim", 40], "Try 48x32"),
    ],
)
def test_a_wrong_request_writes_nothing(store, tmp_path, words, message):
    result = texloom("export", store, tmp_path / "out", *words)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err


@pytest.mark.parametrize(
    ("name", "text"), [("Bricks.png", "a photograph"), ("manifest.json", '{"name": "app"}'), ("manifest.csv", "a,b")]
)
def test_the_users_own_files_are_never_written_over(store, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    result = texloom("export", store, tmp_path, "--seed", 0, "--name", "{texture}")
    assert (result.code, [path.read_text() for path in tmp_path.iterdir()]) == (2, [text])
    assert "would be lost" in result.err


def test_places_that_cannot_take_an_export_are_refused(store):
    for place in (store / "outputs", store.parent / "Bricks.png" / "out", "s3://bucket/out"):
        assert texloom("export", store, place).code == 2


def test_udim_tiles_count_from_the_bottom_left(store, tmp_path):
    texloom("export", store, tmp_path, "--texture", "Bricks", "--seed", 0, "--udim", 32, "--name", "wall")
    numbers = [[1011, 1012, 1013], [1001, 1002, 1003]]
    whole = np.vstack([np.hstack([load(tmp_path / f"wall.{number}.png") for number in row]) for row in numbers])
    np.testing.assert_array_equal(whole, stored(store, rows(tmp_path)[0]))


def test_only_what_changed_is_written_again(store, tmp_path):
    out = tmp_path / "out"
    texloom("export", store, out)
    before = {name: (out / name).read_bytes() for name in files(out)}
    deleted, cut, altered, *intact = (out / name for name in before)
    times = [path.stat().st_mtime_ns for path in intact]
    deleted.unlink()
    cut.write_bytes(cut.read_bytes()[:100])
    altered.write_bytes(altered.read_bytes()[::-1])
    result = texloom("export", store, out, "--json").json
    assert (result["written"], result["up_to_date"]) == (3, 12)
    assert {name: (out / name).read_bytes() for name in files(out)} == before
    assert [path.stat().st_mtime_ns for path in intact] == times
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copy)  # which loses the times
    assert texloom("export", store, copy, "--json").json["written"] == 0


def test_a_name_that_now_stands_for_another_output_is_written_again(store, tmp_path):
    for seed in (0, 1):
        assert texloom("export", store, tmp_path, "--texture", "Bricks", "--seed", seed, "--name", "wall").code == 0
        (row,) = rows(tmp_path)
        assert row["seed"] == seed
        np.testing.assert_array_equal(load(tmp_path / "wall.png"), stored(store, row))


def test_manifests_merge_drop_what_is_gone_and_hold_no_formula(store, tmp_path):
    texloom("export", store, tmp_path, "--texture", "=*")
    (tmp_path / files(tmp_path)[0]).unlink()
    texloom("export", store, tmp_path, "--texture", "Bricks", "--seed", 0, "--format", "tga")
    with (tmp_path / "manifest.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["file"] for row in table] == files(tmp_path)
    assert [row["texture"] for row in table] == ["Bricks", "'=sum(1)", "'=sum(1)"]
    assert [row["texture"] for row in rows(tmp_path)] == ["Bricks", "=sum(1)", "=sum(1)"]


def test_a_damaged_chunk_fails_its_item_alone_and_leaves_no_file(store, tmp_path):
    copy, out = shutil.copytree(store, tmp_path / "copy.zarr"), tmp_path / "out"
    victim = next(item.id for item in api.open_store(copy) if item.texture == "rock")
    chunk = copy / "outputs" / victim / "normal_gl/0/c/0/0/0"  # the last map, so that the others get written first
    chunk.write_bytes(chunk.read_bytes()[::-1])
    result = texloom("export", copy, out, "--json", "--workers", 1)
    assert (result.code, result.json["failed"], result.json["written"]) == (1, 1, 12)
    assert "verify --repair" in result.err
    assert not list(out.rglob(f"*{victim[:8]}*"))
    assert files(out) == [row["file"] for row in rows(out)]


def test_a_full_disk_stops_the_export_early(store, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(writing, "_encode", fail)
        patch.setattr("texloom.exporting.writing._FAILURES_IN_A_ROW", 3)
        result = texloom("export", store, tmp_path, "--workers", 1)
    assert (result.code, rows(tmp_path)) == (1, [])
    assert "after 3 failures in a row" in result.err
    assert texloom("export", store, tmp_path, "--json").json["written"] == len(files(tmp_path)) == 15


_KILLED_AT_THE_FOURTH_FILE = """
import os, signal, sys
from texloom.cli import execute
count, replace = iter(range(99)), os.replace
os.replace = lambda *paths: os.kill(os.getpid(), signal.SIGKILL) if next(count) == 3 else replace(*paths)
execute(sys.argv[1:])
"""


def test_a_killed_export_resumes_and_clears_its_drafts(store, tmp_path):
    words = ["export", str(store), str(tmp_path), "--workers", "1", "--name", "{texture}/{seed}"]
    assert subprocess.run([sys.executable, "-c", _KILLED_AT_THE_FOURTH_FILE, *words]).returncode == -signal.SIGKILL
    assert (len(list(tmp_path.rglob("*.png"))), len(list(tmp_path.rglob(".*.partial")))) == (3, 1)
    result = texloom(*words, "--json").json
    assert (result["up_to_date"], result["written"]) == (3, 12)
    assert files(tmp_path) == [row["file"] for row in rows(tmp_path)]


def test_a_job_exports_its_own_items_and_the_newest_version_keeps_the_name(photos, client):
    table = '[export]\nfolder = "out"\nname = "{texture}"\ntexture = "bricks"'
    job = write_job(photos, tables=table)
    api.run(job, client=client)
    first = load(photos / "out/bricks.png")
    save(photos / "photos/bricks.png", bricks(course=8))
    api.run(job, client=client)
    second = load(photos / "out/bricks.png")
    assert files(photos / "out") == ["bricks.png"]
    assert not np.array_equal(first, second)
    assert texloom("export", photos / "library.zarr", photos / "all", "--name", "{texture}").code == 0
    np.testing.assert_array_equal(load(photos / "all/bricks.png"), second)


def test_flagged_items_can_be_left_out(store, tmp_path, client):
    copy = shutil.copytree(store, tmp_path / "copy.zarr")
    worst, *others = sorted((i.scores["similarity"], i.id) for i in api.open_store(copy) if i.texture == "Bricks")
    job = {"store": copy, "textures": store.parent / "Bricks.png", "size": "96x64", "seeds": 3}
    export = {"folder": tmp_path / "out", "skip_flagged": True}
    api.run(job | {"scores": {"min_similarity": worst[0] + 1e-6}, "export": export}, client=client)
    assert {row["id"] for row in rows(tmp_path / "out")} == {id for _, id in others}


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        ({"size": "20000x64"}, 'format = "webp"', "WebP holds at most"),
        ({"size": 1024}, "udim = 64", "16 columns"),
        ({"seeds": 2}, 'name = "{texture}"', "Add {seed}"),
        ({"scores": False}, "best = 1", "best needs scores"),
        ({}, 'texture = "brick"', "Did you mean 'bricks'"),
        ({}, 'method = "wei"', "no item has the method"),
        ({}, "seed = 4", "no item has seed 4"),
        ({}, 'fromat = "png"', "Did you mean 'format'"),
    ],
)
def test_a_job_whose_export_cannot_work_is_refused_before_synthesis(photos, keys, table, message):
    result = texloom("run", write_job(photos, tables=f"[export]\n{table}", **keys))
    assert (result.code, (photos / "library.zarr").exists()) == (2, False)
    assert message in result.err


def test_wide_outputs_get_a_pyramid_or_a_refusal(photos, client, monkeypatch):
    api.run(write_job(photos, textures="photos/blobs.png", size=["16400x16", 64], scores=False), client=client)
    store, out = photos / "library.zarr", photos / "out"
    assert "WebP holds at most" in texloom("export", store, out, "--format", "webp").err
    assert "best needs scores" in texloom("export", store, out, "--best", 1).err
    assert not out.exists()
    monkeypatch.setattr(writing, "_PLAIN_TIFF_PIXELS", 64 * 64)
    texloom("export", store, out, "--format", "tiff", "--name", "{width}")
    with tifffile.TiffFile(out / "16400.tiff") as tiff:
        levels = [tiff.pages[0].asarray(), *(page.asarray() for page in tiff.pages[0].pages)]
        assert tiff.is_bigtiff
    for level, mip in zip(levels, api.open_store(store)[0].mips(), strict=True):
        np.testing.assert_array_equal(level, mip.compute(scheduler="synchronous"))


def test_a_relative_folder_starts_where_the_command_runs(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texloom("export", store, "out", "--texture", "rock", "--seed", 1, "--name", r"T_{texture}\{seed}_{map}.png")
    assert files(Path("out")) == sorted(f"T_rock/1{end}.png" for end in SUFFIXES.values())
