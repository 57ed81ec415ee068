"""What a run leaves in the store, and what the next one computes."""

import json
import shutil

import numpy as np
import pytest
import zarr
from dask.utils import key_split
from distributed import get_task_stream
from ome_zarr_models.v05.image import Image
from prometheus_client.parser import text_string_to_metric_families

import texloom
from support import commands
from support.commands import output_bytes, save, write_job
from support.runs import ONE_PHOTO, assert_as_undisturbed
from support.textures import blobs, bricks
from support.trial_method import Trial
from texloom.pipeline.executors import cluster, stream
from texloom.pipeline.jobs import worker
from texloom.pipeline.store.store import Store

pytestmark = pytest.mark.usefixtures("trial")


def counts(job, client):
    result = texloom.run(job, client)
    return result["computed"], result["reused"], result["analyses_computed"]


def test_only_what_is_new_is_computed(photos, client):
    def job(seeds, grid):
        return write_job(photos, seeds=seeds, tables=f'[[methods]]\nname = "trial"\n{grid}')

    first = texloom.run(job(2, "shift = [0, 1]"), client)
    assert first == {"total": 8, "computed": 8, "reused": 0, "failed": 0, "analyses_computed": 2, "tiles_computed": 8}
    assert counts(job(2, "shift = [0, 1]"), client=object()) == (0, 8, 0)  # no cluster is even touched
    assert counts(job(2, ""), client) == (0, 4, 0)  # a default, said or not, is one request
    assert counts(job(3, "shift = [0, 1]"), client) == (4, 8, 0)
    assert counts(job(3, "shift = [0, 1, 2]"), client) == (6, 12, 0)
    assert counts(job(1, "gain = [1, 0.5]"), client) == (2, 2, 2)
    save(photos / "photos" / "new.png", blobs(seed=5))
    assert counts(job(1, ""), client) == (1, 2, 1)
    (photos / "photos" / "new.png").rename(photos / "photos" / "renamed.png")
    assert counts(job(1, ""), client) == (0, 3, 0)


def test_one_picture_under_two_names_is_made_once_and_two_of_one_name_stay_apart(photos, client):
    shutil.copy(photos / "photos" / "blobs.png", photos / "photos" / "copy.png")
    save(photos / "more" / "blobs.png", blobs(seed=3))
    job = write_job(photos, textures=["photos", "more", "photos/b*.png"], method="trial")
    assert commands.texloom("plan", job, "--json").json["to_compute"] == 3
    assert counts(job, client) == (3, 1, 3)
    ids = {item.texture: item.id for item in texloom.open_store(photos / "library.zarr")}
    assert ids["copy"] == ids["photos/blobs"] != ids["more/blobs"]


@pytest.mark.filterwarnings("error::UserWarning")
def test_plain_zarr_opens_all_of_it_and_outputs_are_ome_zarr(photos, client):
    texloom.run(write_job(photos, textures="photos/bricks.png", size="1100x530", seeds=[7], coordinates=True), client)
    (item,) = commands.texloom("status", photos / "library.zarr", "--json").json["items"]
    assert (item["texture"], item["method"], item["params"], item["seed"]) == ("bricks", "patch", {}, 7)
    assert (item["size"], item["state"], item["error"]) == ([1100, 530], "done", None)
    root = zarr.open_group(photos / "library.zarr", mode="r")
    arrays = {path: node[...] for path, node in root.members(max_depth=None) if isinstance(node, zarr.Array)}
    assert {path.split("/")[0] for path in arrays} == {"textures", "analyses", "outputs"}
    expected = texloom.synthesize(photos / "photos" / "bricks.png", "1100x530", seed=7)
    assert np.array_equal(arrays[item["maps"]["color"]], expected.transpose(2, 0, 1))
    image = root[f"outputs/{item['id']}/color"]
    assert len(Image.from_zarr(image).ome_attributes.multiscales[0].datasets) == 3
    assert [image[level].shape for level in "012"] == [(3, 530, 1100), (3, 265, 550), (3, 133, 275)]
    provenance = root[f"outputs/{item['id']}"].attrs["texloom"]
    assert provenance["request"]["seed"] == 7
    assert f"analyses/{provenance['analysis']['key']}/{provenance['analysis']['digest']}" in root
    assert item["scores"] == pytest.approx(texloom.score(photos / "photos" / "bricks.png", expected))


def run_all_but_the_last_column(job, client, monkeypatch):
    def write_or_fail(self, block):
        if block.region.right == self._request.size[0]:
            raise MemoryError
        write(self, block)

    write = worker._OutputWriter._write_and_mark
    with monkeypatch.context() as patched:
        patched.setattr(worker._OutputWriter, "_write_and_mark", write_or_fail)
        patched.setattr(stream, "BATCH_SECONDS", 100)  # one batch, so that the other tiles all run
        assert texloom.run(job, client)["failed"] == 1


@pytest.mark.parametrize(("cell", "first", "second"), [(0, 512, 1024), (0, 1024, 512), (300, 512, 1536)])
def test_a_run_resumes_one_that_used_another_tile_size(photos, client, monkeypatch, cell, first, second):
    def job(tile):
        table = f'[[methods]]\nname = "trial"\ncell = {cell}'
        return write_job(photos, textures="photos/blobs.png", size="2100x1030", tile=tile, tables=table)

    run_all_but_the_last_column(job(first), client, monkeypatch)
    assert texloom.run(job(second), client)["tiles_computed"] == -(-1030 // second)
    assert_as_undisturbed(job(4096), client)


@pytest.mark.parametrize(("level", "tiles"), [(0, 2), (1, 1)])
def test_a_resumed_run_does_not_trust_chunks_that_were_lost_meanwhile(photos, client, monkeypatch, level, tiles):
    job = write_job(photos, size="2100x600", tile=1024, scores=False, **ONE_PHOTO)
    run_all_but_the_last_column(job, client, monkeypatch)
    assert "No damage in 0 outputs" in commands.texloom("verify", photos / "library.zarr").out
    (chunk,) = photos.glob(f"library.zarr/outputs/*/color/{level}/c/0/0/1")
    chunk.write_bytes(b"")
    assert texloom.run(job, client)["tiles_computed"] == tiles  # a lost mip level needs no synthesis
    assert_as_undisturbed(job, client)


def test_a_run_without_coordinates_leaves_the_work_of_one_with_them(photos, client, monkeypatch):
    settings = {"textures": "photos/blobs.png", "size": "1100x40", "tile": 512}
    job = write_job(photos, "with.toml", coordinates=True, scores=False, **settings)
    run_all_but_the_last_column(job, client, monkeypatch)
    texloom.run(write_job(photos, **settings), client)
    assert texloom.run(job, client)["tiles_computed"] == 1
    assert texloom.open_store(photos / "library.zarr")[0].scores


def test_a_job_never_draws_on_its_own_exports_or_gallery(photos, client):
    job = write_job(photos, textures=".", method="trial", tables='[export]\nfolder = "photos/out"')
    assert counts(job, client) == (2, 0, 2)
    assert commands.texloom("report", photos / "library.zarr", "-o", photos / "gallery").code == 0
    assert counts(job, client) == (0, 2, 0)


def test_scores_and_coordinates_can_be_added_later_and_thresholds_flag(photos, client):
    def item():
        (only,) = texloom.open_store(photos / "library.zarr")
        return only

    texloom.run(write_job(photos, textures="photos/blobs.png", scores=False), client)
    assert item().scores is None
    job = write_job(photos, textures="photos/blobs.png", tables="[scores]\nmin_similarity = 1\nmax_seam = 99")
    assert counts(job, client) == (0, 1, 0)
    assert item().flags == ["similarity"]
    assert "Flagged" in commands.texloom("status", photos / "library.zarr").out
    job = write_job(photos, textures="photos/blobs.png", coordinates=True)
    assert counts(job, client) == (1, 0, 0)
    assert item().flags == []
    assert_as_undisturbed(job, client)


def test_older_scores_flag_no_fault_rank_last_and_are_renewed(photos, client, tmp_path):
    store = photos / "library.zarr"
    job = write_job(photos, textures="photos/blobs.png", seeds=2, tables="[scores]\nmax_fault = 0")
    texloom.run(job, client)
    old, new = texloom.open_store(store)
    record = {key: value for key, value in old.provenance.items() if key not in ("scores_version", "fault_at")}
    older = {"similarity": 1.0, "novelty": 1.0, "seam": 0.0}
    Store.open(store).put_record(old._output.path, record | {"scores": older})

    stale = texloom.open_store(store)[0]
    assert (stale.scores, stale.fault_at, stale.flags) == (older, None, [])
    assert "older scores" in commands.texloom("export", store, tmp_path / "best", "--best", 1).err
    (row,) = json.loads((tmp_path / "best" / "manifest.json").read_text())["files"]
    assert (row["id"], row["fault"], row["fault_at"]) == (new.id, new.scores["fault"], new.fault_at)
    assert counts(job, client) == (0, 2, 0)
    assert texloom.open_store(store)[0] == old


def test_a_fault_is_flagged_with_its_place(photos, client):
    save(photos / "wall.png", bricks(96, 96))
    texloom.run(
        write_job(photos, textures="wall.png", size=128, method="heeger-bergen", tables="[scores]\nmax_fault = 0.5"),
        client,
    )
    (item,) = texloom.open_store(photos / "library.zarr")
    assert item.flags == ["fault"] and item.fault_at["map"] == "color"
    assert "in color at x {x}, y {y}".format(**item.fault_at) in commands.texloom("status", photos / "library.zarr").out


def test_a_method_that_computes_its_pixels_stores_no_coordinates(photos, client):
    job = write_job(photos, coordinates=True, **ONE_PHOTO)
    assert [counts(job, client), counts(job, client)] == [(1, 0, 1), (0, 1, 0)]
    assert commands.texloom("verify", photos / "library.zarr").code == 0


def test_an_unreadable_picture_fails_only_its_own_items_until_it_is_mended(photos, client):
    whole = (photos / "photos" / "bricks.png").read_bytes()
    (photos / "photos" / "bricks.png").write_bytes(whole[:500])
    job = write_job(photos, seeds=2, method="trial")
    assert texloom.run(job, client).items() >= {"total": 4, "computed": 2, "failed": 2}.items()
    failed = [item for item in texloom.open_store(photos / "library.zarr") if item.state == "failed"]
    assert [(item.id, "bricks.png" in item.error) for item in failed] == [(None, True)] * 2
    assert commands.texloom("run", job).code == 1
    (photos / "photos" / "bricks.png").write_bytes(whole)
    assert counts(job, client) == (2, 2, 1)
    assert [item.state for item in texloom.open_store(photos / "library.zarr")] == ["done"] * 4


def test_a_new_version_of_a_method_makes_new_outputs_and_keeps_the_old(photos, client, monkeypatch):
    job = write_job(photos, **ONE_PHOTO)
    texloom.run(job, client)
    monkeypatch.setattr(Trial, "version", 2)
    assert counts(job, client) == (1, 0, 1)
    items = texloom.open_store(photos / "library.zarr")
    assert [item.provenance["request"]["version"] for item in items] == [2, 1]
    assert items[1].maps["color"].compute().shape == (64, 64, 3)


def test_plan_tells_what_a_run_would_do_and_writes_nothing(photos, client):
    job = write_job(photos, size=[64, 1024], tile=512, method="trial")
    before = commands.texloom("plan", job, "--json").json
    assert not (photos / "library.zarr").exists()
    done = texloom.run(job, client)
    assert (before["to_compute"], before["tiles"], before["analyses_to_compute"]) == (4, done["tiles_computed"], 2)
    stored = sum(map(len, output_bytes(photos / "library.zarr").values()))
    assert before["estimated_bytes"] == pytest.approx(stored, rel=0.1)
    assert "4 items: 0 to compute in 0 tiles, 4 already there" in commands.texloom("plan", job).out


def test_small_outputs_share_tasks_and_few_tasks_exist_at_once(photos, client, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_TASKS", 10)
    monkeypatch.setattr(cluster, "_LONGEST_BACKLOG", 3)
    in_flight, submit = [], stream.Stream._submit
    monkeypatch.setattr(stream.Stream, "_submit", lambda d, t: (submit(d, t), in_flight.append(len(d._running))))
    assert counts(write_job(photos, size=16, seeds=120, scores=False, **ONE_PHOTO), client) == (120, 0, 1)
    assert (len(in_flight), max(in_flight)) == (1 + 12, 3 * 2)


def test_a_run_leaves_a_record_json_logs_and_metrics(photos, client):
    job = write_job(photos, store='a "b".zarr', metrics="out/texloom.prom", **ONE_PHOTO)
    texloom.run(job, client)
    result = commands.texloom("run", job, "--log-format", "json")
    assert [json.loads(line) for line in result.err.splitlines()][-1]["counts"]["reused"] == 1
    newest, first = commands.texloom("status", photos / 'a "b".zarr', "--json").json["runs"]
    assert (newest["state"], first["counts"]["computed"], first["job_file"]) == ("finished", 1, str(job))
    assert first["timings"]["seconds"] > 0
    assert first["versions"]["texloom"].startswith(texloom.__version__)

    def samples():
        families = text_string_to_metric_families((photos / "out" / "texloom.prom").read_text())
        return {(s.name, s.labels.get("outcome")): s for family in families for s in family.samples}

    assert samples()["texloom_run_items", "reused"].value == samples()["texloom_run_success", None].value == 1
    assert samples()["texloom_run_success", None].labels == {"job_name": "job", "store": str(photos / 'a "b".zarr')}
    texloom.run(write_job(photos, "b.toml", NAME='"B"', store="s", metrics="out/texloom.prom", **ONE_PHOTO), client)
    assert {sample.labels["job_name"] for sample in samples().values()} == {'"B"'}
    (photos / "photos" / "blobs.png").write_bytes(b"")
    assert commands.texloom("run", job).code == 2
    assert samples()["texloom_run_success", None].value == 0


def test_a_dict_is_a_job(photos, client, monkeypatch):
    monkeypatch.chdir(photos)
    job = {
        "store": photos / "s",
        "textures": [photos / "photos"],
        "size": (40, 30),
        "seeds": range(2, 4),
        "wrap": False,
    }
    texloom.run(job | {"methods": [{"name": "trial", "shift": np.arange(2)}]}, client)
    items = texloom.open_store("s")
    assert len(items) == 8
    assert {(item.size, item.wrap, item.maps["color"].shape) for item in items} == {((40, 30), False, (30, 40, 3))}


def test_a_failure_keeps_its_traceback_for_whoever_asks(photos, client, monkeypatch):
    (photos / "photos" / "bricks.png").write_bytes(b"")
    job, store = (
        write_job(photos, seeds=3, tables='[[methods]]\nname = "trial"\nfault = "raise"'),
        photos / "library.zarr",
    )
    monkeypatch.setenv("TRIAL_FAULTS", "1")
    assert "Traceback" not in commands.texloom("run", job, "--scheduler", client.scheduler.address).err
    raised = 'raise ZeroDivisionError("as asked")'
    assert commands.texloom("run", job, "--scheduler", client.scheduler.address, "--verbose").err.count(raised) == 1
    items = texloom.open_store(store)
    assert [(raised in item.traceback, "images/reading.py" in item.traceback) for item in items] == [
        (True, False)
    ] * 3 + [(False, True)] * 3
    assert raised not in commands.texloom("status", store).out
    assert commands.texloom("status", store, "--verbose").out.count(raised) == 1
    assert "in open" in commands.texloom("status", photos / "nothing", "--verbose").err


@pytest.mark.parametrize("lookahead", [1, 2000])
def test_a_failed_analysis_fails_just_its_own_items(photos, client, monkeypatch, lookahead):
    analyse = Trial.analyse
    monkeypatch.setattr(
        Trial, "analyse", lambda self, exemplar, params: analyse(self, exemplar, params) if params.gain else 1 / 0
    )
    monkeypatch.setattr(stream, "LOOKAHEAD", lookahead)
    monkeypatch.setattr(stream, "BATCH_TASKS", 1)
    job = write_job(photos, size="600x8", tile=512, seeds=4, tables='[[methods]]\nname = "trial"\ngain = [0, 1]')
    assert texloom.run(job, client).items() >= {"computed": 8, "failed": 8, "analyses_computed": 2}.items()
    outcomes = {(item.params["gain"], item.error) for item in texloom.open_store(photos / "library.zarr")}
    assert outcomes == {(0, "ZeroDivisionError: division by zero"), (1, None)}


def test_a_failed_pilot_fails_just_its_own_items(photos, client, monkeypatch):
    monkeypatch.setattr("texloom.pipeline.jobs.auto.trials.measure", lambda *_: 1 / 0)
    job = write_job(photos, tables='[[methods]]\nname = "debonet"\nalpha = "auto"\n[[methods]]\nname = "trial"')
    assert texloom.run(job, client).items() >= {"computed": 2, "failed": 2}.items()
    assert ["in survey" in (item.traceback or "") for item in texloom.open_store(photos / "library.zarr")] == [
        True,
        False,
    ] * 2


def test_a_cluster_serves_as_well_as_a_client_and_shows_each_kind_of_task(photos, client):
    job = write_job(photos, size="1100x600", tile=512, tables='[[methods]]\nname = "trial"\ncell = 600')
    with get_task_stream(client) as seen:
        assert texloom.run(job, client.cluster)["computed"] == 2
    assert {key_split(task["key"]) for task in seen.data} == {"analyse", "cell", "synthesize", "mips", "commit"}
    assert client.submit(abs, -1).result() == 1
    with pytest.raises(texloom.RequestError, match="neither a Dask Client nor"):
        texloom.run(write_job(photos, **ONE_PHOTO), object())


def test_a_compressed_store_has_the_same_ids_and_pixels_for_plain_zarr(photos, client):
    sizes, arrays = [], []
    for store, compress in (("plain", False), ("small", True)):
        texloom.run(write_job(photos, store=store, compress=compress, size=1024, scores=False, **ONE_PHOTO), client)
        (item,) = texloom.open_store(photos / store)
        sizes.append(sum(path.stat().st_size for path in photos.glob(f"{store}/outputs/*/color/*/c/0/*/*")))
        arrays.append((item.id, zarr.open_array(photos / store, path=f"outputs/{item.id}/color/0")[:].tobytes()))
    assert arrays[0] == arrays[1]
    assert sizes[1] < 0.9 * sizes[0]
    assert texloom.verify(photos / "small")["damaged"] == 0
    assert texloom.run(photos / "job.toml", client, store=photos / "plain")["reused"] == 1
