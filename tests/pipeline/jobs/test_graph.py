"""A job as a Dask collection."""

from collections import Counter

import dask
import pytest
from dask.utils import key_split

import texloom
from support import commands
from support.commands import output_bytes, write_job
from support.runs import ONE_PHOTO, assert_as_undisturbed
from support.trial_method import Trial
from texloom.pipeline.store.catalogue import runs
from texloom.pipeline.store.store import Store

pytestmark = pytest.mark.usefixtures("trial")
WINDOWS_AND_CELLS = '[[methods]]\nname = "trial"\ncell = [0, 600]'


def kinds(graph):
    return Counter(map(key_split, graph.dask))


@pytest.mark.parametrize("scheduler", ["synchronous", "threads", "processes", "distributed"])
def test_any_scheduler_gives_the_counts_and_bytes_of_a_run(photos, client, scheduler):
    (photos / "photos" / "copy.png").write_bytes((photos / "photos" / "blobs.png").read_bytes())
    (photos / "photos" / "broken.png").write_bytes(b"")
    job = write_job(photos, size=[40, "1100x200"], tile=512, scores=scheduler != "processes", tables=WINDOWS_AND_CELLS)
    graph = texloom.graph(job)
    assert dask.is_dask_collection(graph)
    assert len(texloom.open_store(photos / "library.zarr")) == 0
    counts = graph.compute(scheduler=client if scheduler == "distributed" else scheduler, num_workers=2)
    assert counts == texloom.run(job, client, store=photos / "run.zarr")
    assert (counts["computed"], counts["reused"], counts["failed"]) == (8, 4, 4)
    assert output_bytes(photos / "library.zarr") == output_bytes(photos / "run.zarr")
    assert texloom.open_store(photos / "library.zarr").items == texloom.open_store(photos / "run.zarr").items
    newest = commands.texloom("status", photos / "library.zarr", "--json").json["runs"][0]
    assert (newest["command"], newest["state"], newest["counts"]) == ("run", "finished", counts)
    assert [path.name for path in (photos / "library.zarr" / "work").iterdir()] == ["zarr.json"]


def test_one_analysis_feeds_its_seeds_and_tiles_and_only_what_is_missing_is_there(photos):
    job = write_job(photos, size="1024x512", tile=512, seeds=3, **ONE_PHOTO)
    graph = texloom.graph(job)
    assert kinds(graph) == {"begin": 1, "analyse": 1, "synthesize": 6, "mips": 3, "commit": 3, "finish": 1}
    needs = {(key_split(key), *map(key_split, task.dependencies)) for key, task in graph.dask.items()}
    assert needs >= {("synthesize", "analyse"), ("mips", "synthesize", "synthesize"), ("commit", "mips")}
    assert [graph.compute()[key] for key in ("computed", "reused")] == [3, 3]  # it may be computed again
    assert kinds(texloom.graph(job)) == {"begin": 1, "finish": 1}
    assert texloom.graph(job).compute()["reused"] == 3
    grown = texloom.graph(write_job(photos, size="1024x512", tile=512, seeds=4, **ONE_PHOTO))
    assert kinds(grown) == {"begin": 1, "synthesize": 2, "mips": 1, "commit": 1, "finish": 1}


def test_it_joins_other_tasks_and_graphs_and_exports(photos):
    first = texloom.graph(write_job(photos, tables='[export]\nfolder = "out"', **ONE_PHOTO))
    second = texloom.graph(write_job(photos, store="second.zarr", **ONE_PHOTO))
    seen = dask.delayed(lambda a, b: (a["computed"], b["computed"], len(list(photos.glob("out/*.png")))))(first, second)
    assert seen.compute() == (1, 1, 1)


def test_an_item_fails_alone_and_a_later_graph_resumes(photos, client, monkeypatch):
    def fail_at_the_right(self, analysis, params, canvas, region, *rest):
        assert region.right < 1100 or not params.shift, "at the right"
        return synthesize(self, analysis, params, canvas, region, *rest)

    job = write_job(
        photos,
        textures="photos/blobs.png",
        size="1100x40",
        tile=512,
        tables='[[methods]]\nname = "trial"\nshift = [0, 1]',
    )
    synthesize = Trial.synthesize
    with monkeypatch.context() as patched:
        patched.setattr(Trial, "synthesize", fail_at_the_right)
        assert texloom.graph(job).compute().items() >= {"computed": 1, "failed": 1}.items()
    graph = texloom.graph(job)
    failed = texloom.open_store(photos / "library.zarr")[1]  # making a graph forgets no failure
    assert (failed.state, "in fail_at_the_right" in failed.traceback) == ("failed", True)
    assert (kinds(graph)["check"], kinds(graph)["synthesize"]) == (3, 1)
    assert graph.compute().items() >= {"computed": 1, "reused": 1, "tiles_computed": 1}.items()
    assert_as_undisturbed(job, client)


def test_gc_spares_a_graph_before_and_while_it_is_computed(photos, monkeypatch):
    def collect(*args):
        assert [run.is_live for run in runs(Store.open(store), "run")] == [True]
        assert "Removed 0" in commands.texloom("gc", store, other, "--delete").out
        return synthesize(*args)

    store, synthesize = photos / "library.zarr", Trial.synthesize
    other = write_job(photos, "other.toml", textures="photos/bricks.png", method="trial")
    graph = texloom.graph(write_job(photos, size="1024x8", tile=512, **ONE_PHOTO))
    assert "Removed 0" in commands.texloom("gc", store, "--delete").out
    monkeypatch.setattr(Trial, "synthesize", collect)
    assert graph.compute(scheduler="synchronous")["computed"] == 1


def test_auto_is_decided_as_a_run_decides_it_and_a_runs_own_keys_are_named(photos, client, caplog):
    job = write_job(
        photos, textures="photos/bricks.png", timeout=60, tables='[[methods]]\nname = "debonet"\nalpha = "auto"'
    )
    assert texloom.graph(job).compute()["computed"] == 1
    assert "the job's timeout applies to `run`" in caplog.text
    assert_as_undisturbed(job, client)


def test_a_worker_with_another_texloom_is_refused(photos, monkeypatch):
    graph = texloom.graph(write_job(photos, **ONE_PHOTO))
    monkeypatch.setattr("texloom.pipeline.jobs.graph.identity", lambda: "9.9")
    with pytest.raises(texloom.RequestError, match=r"a worker has texloom 9\.9"):
        graph.compute()
