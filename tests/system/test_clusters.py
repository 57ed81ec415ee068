"""Clusters that texloom did not start, as separate scheduler and worker processes; and Slurm."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import nullcontext

import pytest
from distributed import Client, LocalCluster

import texloom
from support import commands
from support.browser import CHROMIUM, OFFLINE, needs_chromium
from support.commands import write_job
from support.processes import dask_scheduler, dask_worker, free_port, listening_hosts, wait_until
from support.runs import ONE_PHOTO, TILED, assert_as_undisturbed, slow_run, tiles_done
from texloom.pipeline.executors import stream
from texloom.pipeline.store.catalogue import runs
from texloom.pipeline.store.store import Store

pytestmark = pytest.mark.usefixtures("trial")


def test_workers_join_and_leave_and_never_see_the_input_files(photos, client):
    job, slow = write_job(photos, **TILED), os.environ | {"TRIAL_PAUSE": "0.2"}
    with dask_scheduler() as scheduler, slow_run(job, "--scheduler", scheduler.address) as run:
        wait_until(lambda: "waiting for workers" in run.stderr.readline() or run.poll() is not None)
        (photos / "photos").rename(photos / "away")
        with dask_worker(scheduler.address, env=slow):
            wait_until(lambda: tiles_done(photos) >= 2)
        with dask_worker(scheduler.address):
            out, errors = run.communicate(timeout=200)
    assert (run.returncode, json.loads(out)["computed"]) == (0, 1), errors
    (photos / "away").rename(photos / "photos")
    assert_as_undisturbed(job, client)


def test_a_worker_of_another_version_is_refused_and_one_without_the_store_is_set_aside(
    photos, client, monkeypatch, caplog
):
    job = write_job(photos, **TILED)
    stranger = os.environ | {"TRIAL_VERSION": "9.9", "TRIAL_CALLS": str(photos / "calls")}
    with (
        dask_scheduler() as scheduler,
        dask_worker(scheduler.address, env=stranger),
        Client(scheduler.address, set_as_default=False) as watcher,
    ):
        watcher.wait_for_workers(1)
        result = commands.texloom("run", job, "--scheduler", scheduler.address)
        assert result.code == 2
        assert "version 9.9" in result.err
        with dask_worker(scheduler.address), dask_worker(scheduler.address, env=os.environ | {"TRIAL_UNMOUNTED": "1"}):
            watcher.wait_for_workers(3)
            with monkeypatch.context() as patched:
                patched.setattr(stream, "BATCH_TASKS", 1)  # enough tasks to reach every worker
                assert texloom.run(job, watcher)["computed"] == 1
            assert watcher.status == "running"
    assert "is set aside: a worker sees no store" in caplog.text
    assert not (photos / "calls").exists()
    assert_as_undisturbed(job, client)


def test_a_lost_scheduler_ends_the_run_with_a_message(photos, client, monkeypatch):
    job = write_job(photos, **TILED)
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "3s")
    with (
        dask_scheduler() as scheduler,
        dask_worker(scheduler.address, env=os.environ | {"TRIAL_PAUSE": "0.3"}),
        slow_run(job, "--scheduler", scheduler.address) as run,
    ):
        wait_until(lambda: tiles_done(photos))
        scheduler.kill()
        _, errors = run.communicate(timeout=100)
    assert run.returncode == 1
    assert "lost the Dask scheduler" in errors
    assert "Traceback" not in errors
    texloom.run(job, client)
    assert_as_undisturbed(job, client)


def test_a_scheduler_that_is_not_there(photos):
    import dask

    address = f"tcp://127.0.0.1:{free_port()}"
    with dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        result = commands.texloom("run", write_job(photos, **ONE_PHOTO), "--scheduler", address)
    assert result.code == 1
    assert f"cannot use the Dask scheduler at {address}" in result.err


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl for a certificate")
def test_tls_comes_from_the_settings_of_dask(photos):
    pem = photos / "cluster.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", pem, "-out", photos / "ca.pem"], check=True, capture_output=True)
    pem.write_text(pem.read_text() + (photos / "ca.pem").read_text())
    settings = {f"TLS__{role}__CERT": str(pem) for role in ("CLIENT", "SCHEDULER", "WORKER")}
    settings |= {"TLS__CA_FILE": str(photos / "ca.pem"), "REQUIRE_ENCRYPTION": "True"}
    env = os.environ | {f"DASK_DISTRIBUTED__COMM__{key}": value for key, value in settings.items()}
    with dask_scheduler("tls", env=env) as scheduler, dask_worker(scheduler.address, env=env):
        job = write_job(photos, **ONE_PHOTO)
        result = commands.texloom_process("run", job, "--json", "--scheduler", scheduler.address, env=env)
    assert (result.code, result.json["computed"]) == (0, 1), result.err


def test_a_cluster_table_starts_workers_through_sbatch(photos, client, monkeypatch):
    """Slurm's two commands are stand-ins here, which run the submitted script on this machine."""
    tools = photos / "bin"
    tools.mkdir()
    sbatch = f'cat "$1" >> {tools}/submitted; cp "$1" {tools}/$$\n'
    sbatch += f"setsid bash {tools}/$$ > /dev/null 2>&1 &\necho Submitted batch job $!"
    for name, script in (("sbatch", sbatch), ("scancel", 'kill -9 -- "-$1"')):
        (tools / name).write_text(f"#!/bin/bash\n{script}\n")
        (tools / name).chmod(0o755)
    table = '[cluster]\njobs = 1\nqueue = "night"\nwalltime = 08:00:00\njob_script_prologue = "export SECRET=hunter2"'
    job = write_job(photos, tables=table, **TILED)
    monkeypatch.setenv("PATH", f"{tools}{os.pathsep}{os.environ['PATH']}")
    with slow_run(job, pause=0.1) as run:
        wait_until(lambda: tiles_done(photos) or run.poll() is not None)
        assert listening_hosts(run) == {"127.0.0.1"}
        _, errors = run.communicate(timeout=200)
    assert run.returncode == 0, errors
    submitted = (tools / "submitted").read_text()
    assert all(line in submitted for line in ("#SBATCH -p night", "#SBATCH -t 08:00:00", "--host 127.0.0.1"))
    assert not any(b"hunter2" in path.read_bytes() for path in photos.glob("library.zarr/runs/*/zarr.json"))
    assert_as_undisturbed(job, client)


def test_an_adaptive_cluster_grows_from_nothing_to_its_limit(photos, monkeypatch):
    """Its workers are threads of this process, whose half-second tasks only sleep."""
    monkeypatch.setenv("TRIAL_PAUSE", "0.5")
    job = write_job(photos, size=512, seeds=120, scores=False, **ONE_PHOTO)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **options) as cluster:
        cluster.adapt(minimum=0, maximum=8)
        assert texloom.run(job, cluster)["computed"] == 120
    assert runs(Store.open(photos / "library.zarr"))[0].record["workers"] == 8


@needs_chromium
@pytest.mark.parametrize("is_taken", [False, True])
def test_the_dashboard_is_on_loopback_and_shows_the_tasks_in_a_browser(photos, is_taken):
    from playwright.sync_api import sync_playwright

    job, port = write_job(photos, seeds=500, **TILED), free_port()
    with (
        socket.create_server(("127.0.0.1", port)) if is_taken else nullcontext(),
        slow_run(job, "--workers", 1, "--dashboard", port) as run,
    ):
        lines = iter(run.stderr.readline, "")
        address = next(line for line in lines if "dashboard" in line).split()[-1]
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/status", address)
        assert (f":{port}/" in address) != is_taken
        wait_until(lambda: tiles_done(photos))
        assert listening_hosts(run) == {"127.0.0.1"}
        if not is_taken:
            with sync_playwright() as playwright:
                tab = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE).new_page()
                tab.goto(address)
                names = "[...(window.Bokeh?.documents[0]?.all_models ?? [])].flatMap(m => m.data?.name ?? [])"
                tab.wait_for_function(f"{names}.includes('synthesize')", timeout=120_000)


def test_a_dashboard_that_cannot_be_served_is_refused_before_any_work(photos, monkeypatch):
    job = write_job(photos, dashboard=True, **ONE_PHOTO)
    assert "dashboard: " in commands.texloom("run", job, "--dashboard", "70000").err
    monkeypatch.setitem(sys.modules, "bokeh", None)
    result = commands.texloom("run", job)
    assert (result.code, "pip install '.[dashboard]'" in result.err) == (2, True)
    assert not (photos / "library.zarr").exists()


def test_an_item_that_kills_its_worker_fails_alone_behind_a_long_backlog(photos, client, monkeypatch):
    grid = '[[methods]]\nname = "trial"\nshift = [0, 1, 2, 3, 4, 5]\n[[methods]]\nname = "trial"\nfault = "die"\n'
    job = write_job(
        photos, textures="photos/blobs.png", scores=False, tables=grid + grid.replace("0, 1, 2, 3, 4, 5", "6, 7, 8, 9")
    )
    settings = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0", "TRIAL_FAULTS": "1"}
    monkeypatch.setattr(stream, "BATCH_TASKS", 1)
    with (
        dask_scheduler(env=os.environ | settings) as scheduler,
        dask_worker(scheduler.address, "--nanny", env=os.environ | settings),
    ):
        counts = texloom.run(job, scheduler=scheduler.address)
    assert (counts["computed"], counts["failed"]) == (10, 1)
    assert [item.params for item in texloom.open_store(photos / "library.zarr") if item.error] == [{"fault": "die"}]
    texloom.run(job, client)
    assert_as_undisturbed(job, client)
