"""What `texloom report` writes, and what it leaves alone."""

import json
import logging
import shutil

import numpy as np
import pytest

import texloom
from support import commands
from support.commands import load, save
from support.materials import relief, write_files
from support.textures import blobs, bricks
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.store import Store

DRAFT = {"name": "patch", "quality": "draft"}


@pytest.fixture(scope="module")
def made(tmp_path_factory, client):
    """Two outputs of three levels, with odd sides, and their source coordinates."""
    folder = tmp_path_factory.mktemp("made")
    job = {"store": folder / "library.zarr", "textures": save(folder / "bricks.png", bricks()), "method": DRAFT}
    texloom.run(job | {"size": "1101x531", "seeds": 2, "coordinates": True, "scores": False}, client=client)
    assert [item.error for item in texloom.open_store(job["store"])] == [None, None]
    return folder / "library.zarr"


@pytest.fixture
def store(made, tmp_path):
    return shutil.copytree(made, tmp_path / "library.zarr")


@pytest.fixture
def site(tmp_path):
    return tmp_path / "site"


def report(store, site, *words, code=0):
    result = commands.texloom("report", store, "-o", site, *words)
    assert result.code == code, result.err
    script = (site / "texloom-files" / "contents.js").read_text("ascii")
    return json.loads(script.partition("=")[2].rstrip(";\n"))


def folder_of(site, owner):
    return site / "texloom-files" / "pictures" / owner["picture"]["folder"]


def pictures(site):
    return {path.relative_to(site): path.stat().st_mtime_ns for path in site.rglob("*.jpg")}


def difference(first, second):
    """JPEG costs a few levels, and a shift by one pixel tens."""
    return np.abs(first.astype(float) - second).mean()


def test_tiles_are_the_chunks_of_every_level(made, site):
    contents = report(made, site)
    item = contents["items"][1]
    output, folder = Output.find(Store.open(str(made)), item["id"]), folder_of(site, item)
    for level, (rows, columns) in enumerate([(2, 3), (1, 2), (1, 1)]):
        tiles = [np.hstack([load(folder / f"0-{level}-{y}-{x}.jpg") for x in range(columns)]) for y in range(rows)]
        assert difference(np.vstack(tiles), output.image("color", level)[:, :]) < 8
    assert load(folder / "0-whole.jpg").shape == (123, 256, 3)
    assert difference(load(folder / "0-close.jpg"), output.image("color")[:256, :256]) < 4
    assert difference(load(folder_of(site, contents["textures"][0]) / "0-whole.jpg"), bricks()) < 4


def test_the_source_map_shows_the_heaviest_source_at_every_level(made, site):
    item = report(made, site)["items"][0]
    index, weight = (image[:, :] for image in Output.find(Store.open(str(made)), item["id"]).coordinates())
    y, x = np.divmod(np.take_along_axis(index, weight.argmax(2)[..., None], 2)[..., 0], 64)
    expected = np.dstack([4 * x, 4 * y])
    assert difference(load(folder_of(site, item) / "1-0-0-1.jpg")[..., :2], expected[:512, 512:1024]) < 5
    assert difference(load(folder_of(site, item) / "1-2-0-0.jpg")[..., :2], expected[::4, ::4]) < 8


def test_a_second_report_writes_only_what_is_missing(made, site):
    report(made, site, "--workers", 2)
    before = pictures(site)
    lost = next(path for path in before if path.name == "0-0-1-1.jpg")
    (site / lost).unlink()
    report(made, site)
    assert [path for path, time in pictures(site).items() if time != before[path]] == [lost]


def test_less_detail_and_fewer_outputs_free_the_disk(store, site):
    gone, kept = report(store, site)["items"]
    shutil.rmtree(store / "outputs" / gone["id"])
    contents = report(store, site, "--detail", 512)
    assert [item["state"] for item in contents["items"]] == ["partial", "done"]
    assert not folder_of(site, gone).exists()
    assert {path.stem for path in folder_of(site, kept).glob("0-*")} == {"0-whole", "0-close", "0-2-0-0"}


def test_damage_marks_its_item_until_it_is_repaired(made, store, site):
    damaged, sound = texloom.open_store(store)
    chunk = f"outputs/{damaged.id}/color/0/c/0/1/1"
    (store / chunk).write_bytes(b"rot" * 9)
    for _ in range(2):
        first, second = report(store, site, code=1)["items"]
        assert chunk in first["damage"]
        assert (second["id"], second["damage"]) == (sound.id, None)
    files = [{path.name for path in folder_of(site, item).iterdir()} for item in (first, second)]
    assert files[1] - files[0] == {"0-0-1-1.jpg"}
    shutil.copy(made / chunk, store / chunk)
    assert report(store, site)["items"][0]["damage"] is None


def test_outputs_are_shown_without_their_exemplar(store, site, monkeypatch):
    monkeypatch.setattr("texloom.pipeline.store.models._recent", {})
    shutil.rmtree(store / "textures")
    contents = report(store, site, "--detail", 256, code=1)
    assert "is missing" in contents["textures"][0]["damage"]
    assert all((folder_of(site, item) / "0-whole.jpg").exists() and not item["damage"] for item in contents["items"])


def test_deep_and_transparent_maps_are_shown(tmp_path, site, client):
    opacity = np.rint(255 * relief(48, 48)).astype(np.uint8)
    sliver = (30000 + 200 * relief(48, 48)).astype(np.uint16)
    rock = write_files(tmp_path / "Rock", {"Rock_Color.png": np.dstack([blobs(), opacity]), "Rock_Height.png": sliver})
    texloom.run({"store": tmp_path / "s.zarr", "textures": rock, "size": 64, "method": DRAFT}, client=client)
    contents = report(tmp_path / "s.zarr", site)
    assert np.array_equal(load(folder_of(site, contents["textures"][0]) / "0-whole.webp")[..., 3], opacity)
    assert np.ptp(load(folder_of(site, contents["items"][0]) / "1-whole.jpg")) > 150


def test_an_edited_exemplar_keeps_its_own_outputs(tmp_path, site, client):
    job = {"store": tmp_path / "s.zarr", "textures": tmp_path / "a.png", "size": 32, "method": DRAFT, "scores": False}
    for pixels in (blobs(), bricks()):
        save(tmp_path / "a.png", pixels)
        texloom.run(job, client=client)
    contents = report(tmp_path / "s.zarr", site)
    facts = [(texture["name"], texture["earlier"], texture["picture"]["size"]) for texture in contents["textures"]]
    assert facts == [("a", False, [64, 64]), ("a", True, [48, 48])]
    assert [item["texture"] for item in contents["items"]] == [0, 1]


def test_a_method_that_copies_nothing_has_no_source_map(tmp_path, site, client):
    job = {"store": tmp_path / "s.zarr", "textures": save(tmp_path / "a.png", blobs()), "size": 64, "scores": False}
    texloom.run(job | {"method": "debonet", "coordinates": True}, client=client)
    (item,) = report(tmp_path / "s.zarr", site)["items"]
    assert [layer["name"] for layer in item["picture"]["layers"]] == ["color"]


def test_other_files_in_the_folder_are_left_alone(made, site):
    notes = save(site / "pictures" / "mine.png", blobs())
    (site / "index.html").write_text("<h1>My portfolio</h1>")
    refused = commands.texloom("report", made, "-o", site)
    assert (refused.code, "is not a texloom gallery" in refused.err) == (2, True)
    assert (site / "index.html").read_text() == "<h1>My portfolio</h1>"
    assert not (site / "texloom-files").exists()
    (site / "index.html").unlink()
    report(made, site, "--detail", 256)
    assert notes.exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "library.zarr/gallery"], "inside the store"),
        (["-o", "taken/site"], "taken: Not a directory"),
        (["-o", "s3://bucket/site"], "written to a disk"),
        (["-o", ""], "Name a folder"),
        (["-o", "site", "--detail", "lots"], "--detail 'lots'"),
        (["-o", "site", "--detail", "12"], "from 256"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    Store.for_run("library.zarr", "run")
    (tmp_path / "taken").touch()
    before = set(tmp_path.rglob("*"))
    result = commands.texloom("report", "library.zarr", *words)
    assert (result.code, message in result.err) == (2, True), result.err
    assert set(tmp_path.rglob("*")) == before


def test_a_store_at_s3_gives_the_same_gallery(made, tmp_path, monkeypatch, caplog):
    import boto3
    from moto.server import ThreadedMotoServer

    caplog.set_level(logging.ERROR, "werkzeug")
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        for name, value in (("ACCESS_KEY_ID", "dummy"), ("SECRET_ACCESS_KEY", "dummy"), ("REGION", "us-east-1")):
            monkeypatch.setenv(f"AWS_{name}", value)
        boto3.client("s3", region_name="us-east-1").create_bucket(Bucket="gallery")
        local, remote = Store.open(str(made)), Store.for_run("s3://gallery/library.zarr", "run")
        for key, _ in local.bucket.walk(""):
            remote.bucket.put(key, local.bucket.get(key))
        from_s3 = report(remote.url, tmp_path / "s3", "--detail", 512)
    finally:
        server.stop()
    assert from_s3["items"] == report(made, tmp_path / "disk", "--detail", 512)["items"]
    files = [{p: (tmp_path / name / p).read_bytes() for p in pictures(tmp_path / name)} for name in ("s3", "disk")]
    assert files[0] == files[1] != {}
