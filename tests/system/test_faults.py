"""Faults with real processes. Each test ends by comparing every byte with a run that nothing disturbed."""

import json
import os
import resource
import shutil
import signal
import subprocess

import pytest
import zarr

import texloom
from support import commands
from support.commands import TEXLOOM, texloom_process, write_job
from support.processes import descendants, is_gone, listening_hosts, wait_until
from support.runs import ONE_PHOTO, TILED, assert_as_undisturbed, slow_run, tiles_done

pytestmark = pytest.mark.usefixtures("trial")


def test_killing_the_run_again_and_again_loses_only_running_tiles(photos, client):
    job = write_job(photos, **TILED)
    for goal in (0, 2, 5):
        with slow_run(job, "--workers", 2) as run:
            wait_until(lambda run=run, goal=goal: descendants(run) and tiles_done(photos) >= goal)
            workers = descendants(run)
            run.kill()
            wait_until(lambda workers=workers: all(map(is_gone, workers)), seconds=20)
        status = commands.texloom("status", photos / "library.zarr", "--json").json
        assert [(item["state"], item["maps"]) for item in status["items"]] == [("partial", {})]
        assert status["runs"][0]["state"] == "killed"
        assert texloom.open_store(photos / "library.zarr")[0].maps == {}
        with pytest.raises(FileNotFoundError):
            zarr.open_array(photos / "library.zarr" / "outputs" / status["items"][0]["id"] / "color" / "0", mode="r")
    left = 12 - tiles_done(photos)
    assert 0 < left < 8
    counts = texloom.run(job, client)
    assert (counts["computed"], counts["tiles_computed"], counts["analyses_computed"]) == (1, left, 0)
    assert [path.name for path in (photos / "library.zarr" / "work").iterdir()] == ["zarr.json"]
    assert_as_undisturbed(job, client)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_a_busy_run_and_says_how_to_resume(photos, client, number, monkeypatch):
    job = write_job(photos, **TILED)
    with monkeypatch.context() as patched:
        patched.setenv("TRIAL_CALLS", str(photos / "calls"))
        with slow_run(job, "--workers", 1, pause=600, start_new_session=True) as run:
            wait_until((photos / "calls").exists)
            workers = descendants(run)
            assert listening_hosts(run) == {"127.0.0.1"}
            os.killpg(run.pid, number)  # as a terminal does
            _, errors = run.communicate(timeout=30)
    assert run.returncode == 128 + number
    assert "run the same command again to resume" in errors
    assert "Traceback" not in errors
    assert all(map(is_gone, workers))
    assert commands.texloom("status", photos / "library.zarr", "--json").json["runs"][0]["state"] == "interrupted"
    texloom.run(job, client)
    assert_as_undisturbed(job, client)


def test_a_killed_worker_is_replaced_and_the_run_completes(photos, client):
    job = write_job(photos, textures="photos/blobs.png", size="2000x1500", tile=512, method=["trial", "patch"])
    with slow_run(job, "--workers", 1, pause=0.15) as run:
        wait_until(lambda: tiles_done(photos))
        descendants(run)[0].kill()
        out, errors = run.communicate(timeout=200)
    assert (run.returncode, json.loads(out)["computed"]) == (0, 2), errors
    assert "Traceback" not in errors
    assert_as_undisturbed(job, client)


def test_workers_that_cannot_start_end_the_run_with_a_message(photos, monkeypatch):
    monkeypatch.setenv("TRIAL_STILLBORN", "1")
    result = commands.texloom("run", write_job(photos, **ONE_PHOTO))
    assert result.code == 1
    assert "local workers fail to start (exit code -9)" in result.err


def test_items_that_raise_hang_or_kill_their_worker_fail_alone_and_are_tried_again(photos, client):
    grid = '[[methods]]\nname = "trial"\nfault = ["none", "raise", "hang", "die"]\n'
    grid += '[[methods]]\nname = "trial"\nshift = [1, 2]'
    job = write_job(photos, textures="photos/blobs.png", timeout=4, scores=False, tables=grid)
    result = texloom_process("run", job, "--json", "--workers", 2, env=os.environ | {"TRIAL_FAULTS": "1"})
    assert (result.code, result.json["computed"], result.json["failed"]) == (1, 3, 3), result.err
    assert "Traceback" not in result.err
    errors = {item.params.get("fault"): item.error for item in texloom.open_store(photos / "library.zarr")}
    assert errors["raise"] == "ZeroDivisionError: as asked"
    assert "timeout of 4 s" in errors["hang"]
    stacks = {item.params.get("fault"): item.traceback for item in texloom.open_store(photos / "library.zarr")}
    assert ("time.sleep(600)" in stacks["hang"], stacks["die"]) == (True, None)
    assert "worker died" in errors["die"]
    assert "as asked" in commands.texloom("status", photos / "library.zarr").out
    counts = texloom.run(job, client)
    assert (counts["computed"], counts["reused"], counts["failed"]) == (3, 3, 0)
    assert {(item.state, item.error) for item in texloom.open_store(photos / "library.zarr")} == {("done", None)}
    assert_as_undisturbed(job, client)


def test_two_runs_at_once_both_end_well_and_gc_spares_them(photos, client):
    grid = '[[methods]]\nname = "trial"\ncell = [0, 400]'
    jobs = [write_job(photos, f"{tile}.toml", grid, size=[100, "1300x700"], tile=tile) for tile in (512, 1024)]
    other = write_job(photos, "other.toml", size=17, **ONE_PHOTO)
    with slow_run(jobs[0], "--workers", 1, pause=0.1) as first, slow_run(jobs[1], "--workers", 1, pause=0.1) as second:
        wait_until(lambda: tiles_done(photos))
        assert "Removed 0 entries" in commands.texloom("gc", photos / "library.zarr", other, "--delete").out
        for run in (first, second):
            out, errors = run.communicate(timeout=200)
            counts = json.loads(out)
            assert (run.returncode, counts["computed"] + counts["reused"]) == (0, 8), errors
    assert commands.texloom("verify", photos / "library.zarr").code == 0
    assert_as_undisturbed(jobs[0], client)


def test_a_write_that_the_system_refuses_stops_the_run_and_loses_nothing(photos, client):
    texloom.run(write_job(photos, **ONE_PHOTO), client)
    job = write_job(photos, size=[64, 600], **ONE_PHOTO)
    small_files = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))  # noqa: E731
    result = texloom_process("run", job, preexec_fn=small_files)
    assert result.code == 1
    assert "cannot write to the store" in result.err
    assert "Traceback" not in result.err
    assert texloom.run(job, client)["reused"] == 1
    assert_as_undisturbed(job, client)


def can_mount():
    command = ["unshare", "--mount", "--map-root-user", "mount", "-t", "tmpfs", "none", "/mnt"]
    return shutil.which("unshare") and subprocess.run(command, capture_output=True).returncode == 0


def test_a_full_and_then_read_only_disk(photos, client):
    if not can_mount():
        pytest.skip("cannot mount a small disk here")
    job = write_job(photos, size=512, seeds=6, **ONE_PHOTO)
    (photos / "disk").mkdir()
    script = """
        mount -t tmpfs -o size=3m none disk
        "$@" 2> full; echo $?
        mount -o remount,ro disk
        "$@" 2> read-only; echo $?
        cp -r disk/library.zarr .
    """
    run = [*TEXLOOM, "run", job, "--store", "disk/library.zarr", "--workers", "1", "--force"]
    command = ["unshare", "--mount", "--map-root-user", "sh", "-c", script, "sh", *run]
    assert subprocess.run(command, cwd=photos, capture_output=True, text=True, timeout=200).stdout.split() == ["1", "1"]
    for name, cause in (("full", "No space left on device. Free some"), ("read-only", "Read-only file system")):
        assert cause in (photos / name).read_text()
        assert "Traceback" not in (photos / name).read_text()
    assert 0 < texloom.run(job, client)["reused"] < 6
    assert_as_undisturbed(job, client)


def test_a_script_needs_no_main_guard_and_its_own_pipeline_module_shadows_nothing(photos):
    write_job(photos, **ONE_PHOTO)
    for name in ("pipeline", "algorithms"):
        (photos / f"{name}.py").write_text("raise SystemExit('shadowed')")
    (photos / "script.py").write_text("import texloom\nprint(texloom.run('job.toml')['computed'])")
    done = subprocess.run([TEXLOOM[0], "script.py"], cwd=photos, capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("1\n", "")
