"""The batch script and a [cluster] table, with stand-ins for Slurm's commands."""

import os
import re
import signal
import subprocess
from pathlib import Path

import dask
import dask_jobqueue  # noqa: F401 (it adds its defaults to Dask's settings)
import pytest
from distributed import Worker

from support import commands
from support.processes import started, wait_until
from texloom.pipeline.executors import slurm

SCRIPT = Path(__file__).parents[2] / "deploy/texloom.sbatch"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a shell line on the PATH under a command's name. The queue is the file `queue`, one job a line."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setattr(slurm, "_ASK_SECONDS", 0.05)

    def stand_in(name, line):
        (tmp_path / name).write_text(f"#!/bin/bash\n{line}\n")
        (tmp_path / name).chmod(0o755)

    (tmp_path / "ids").touch()
    stand_in("sbatch", 'n=$(($(wc -l < ids) + 1)); cp "$1" $n.sh; echo $n >> queue; echo $n | tee -a ids')
    stand_in("squeue", "cat queue")
    stand_in("scancel", 'echo "$@" > cancelled')
    stand_in("scontrol", 'echo "$@"')
    return stand_in


@pytest.mark.parametrize(("code", "restarts", "again"), [(0, 0, 0), (1, 0, 1), (1, 3, 0), (2, 0, 0), (137, 0, 1)])
def test_the_script_asks_for_another_turn_when_that_can_help(stand_in, monkeypatch, code, restarts, again):
    stand_in("texloom", f'printf "%s|" "$@" >&2; exit {code}')
    monkeypatch.setenv("SLURM_RESTART_COUNT", str(restarts))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "5")
    done = subprocess.run(["bash", SCRIPT, "my job.toml"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (code, "requeue 7\n" * again)
    assert done.stderr.startswith("run|--workers|5|--json|my job.toml|")


def test_the_script_stops_the_run_before_the_time_limit(stand_in, tmp_path):
    stand_in("texloom", "trap 'sleep 0.2; echo stopped; exit 143' TERM; touch running; while :; do sleep 0.05; done")
    with started("bash", SCRIPT, "job.toml") as script:
        wait_until((tmp_path / "running").exists)
        script.send_signal(signal.SIGUSR1)
        out, _ = script.communicate(timeout=60)
    assert (script.returncode, out) == (143, "stopped\nrequeue 7\n")


@pytest.mark.usefixtures("trial")
def test_a_job_that_slurm_refuses_is_a_wrong_request(stand_in, photos):
    stand_in("sbatch", "echo invalid partition specified: nope >&2; exit 1")
    result = commands.texloom("run", commands.write_job(photos, method="trial", tables='[cluster]\nqueue = "nope"'))
    assert result.code == 2
    assert "invalid partition specified: nope" in result.err


@pytest.mark.usefixtures("trial")
def test_workers_that_never_start_end_the_run(stand_in, photos):
    stand_in("squeue", "true")
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        result = commands.texloom("run", commands.write_job(photos, method="trial", tables="[cluster]\njobs = 2"))
    assert result.code == 1
    assert "Slurm workers fail to start" in result.err
    assert len((photos / "ids").read_text().split()) == 6


def test_only_a_job_that_has_ended_is_replaced(stand_in, tmp_path, caplog):
    async def visit(address):
        async with Worker(address, name="job1-0", host="127.0.0.1", dashboard_address="127.0.0.1:0") as worker:
            await worker.loop.run_in_executor(None, asked_about_the_other)

    def asked_about_the_other():
        for _ in range(2):  # the second question surely follows a look at who is connected
            (tmp_path / "asked").unlink(missing_ok=True)
            wait_until((tmp_path / "asked").exists)

    stand_in("squeue", "touch asked; cat queue")
    table = {"jobs": 2, "cores": 2, "memory": "4GiB", "log_directory": "my logs"}
    with slurm.slurm_cluster(table, "tcp", {"dashboard_address": "127.0.0.1:0"}) as jobs:
        jobs.cluster.sync(visit, jobs.cluster.scheduler_address)
        (tmp_path / "next").write_text("2\n")
        (tmp_path / "next").replace(tmp_path / "queue")
        wait_until((tmp_path / "3.sh").exists)
    assert (tmp_path / "cancelled").read_text() == "3 2\n"
    assert "before any of its workers connected" not in caplog.text
    script = (tmp_path / "3.sh").read_text()
    assert "--name job3" in script
    assert '#SBATCH --output="my logs/texloom-%j.log"' in script


SITE = {
    "interface": "ib0",
    "scheduler-options": {"interface": "lo", "dashboard_address": ":8787"},
    "name": "mine",
    "cores": 3,
    "memory": "5GiB",
    "python": "/site/python",
    "job-script-prologue": ["module load python"],
    "job-extra-directives": ["--qos=night"],
    "worker-extra-args": ["--lifetime", "1h"],
}


@pytest.mark.parametrize(
    ("site", "table", "present", "absent"),
    [
        ({}, {}, ["-J texloom", "--cpus-per-task=1", "--mem=2G", "--host 127.0.0.1"], "--interface"),
        ({"interface": "lo"}, {"job_directives_skip": ["--mem"]}, ["--interface lo"], "--host|--mem="),
        ({}, {"interface": "ib0", "scheduler_interface": "lo"}, ["--interface ib0"], "--host"),
        (
            SITE,
            {"log_directory": "logs"},
            ["-J mine", "--nworkers 3", "--mem=5G", "/site/python", "module load", "--qos=night", "--lifetime 1h"],
            "--host",
        ),
        (SITE, {"cores": 2, "job_script_prologue": ["true"]}, ["--nworkers 2", "--interface ib0"], "module load"),
    ],
)
def test_the_table_comes_before_the_users_settings_and_those_before_ours(stand_in, site, table, present, absent):
    with (
        dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}),
        slurm.slurm_cluster(table, "tcp", {"dashboard_address": "127.0.0.1:0"}) as jobs,
    ):
        assert jobs.cluster.scheduler_address.startswith("tcp://127.0.0.1:")
    script = Path("1.sh").read_text()
    assert [text for text in present if text not in script] == []
    assert not re.search(absent, script)


def test_slurms_commands_ignore_the_users_filters_and_have_a_deadline(stand_in, monkeypatch):
    stand_in("squeue", 'echo "$SQUEUE_STATES$SCANCEL_PARTITION$SBATCH_ACCOUNT"; exec sleep $1')
    for name in ("SQUEUE_STATES", "SCANCEL_PARTITION", "SBATCH_ACCOUNT"):
        monkeypatch.setenv(name, name)
    assert slurm._call("squeue", "0") == "SBATCH_ACCOUNT\n"
    monkeypatch.setattr(slurm, "_ANSWER_SECONDS", 0.1)
    with pytest.raises(OSError, match="squeue gave no answer"):
        slurm._call("squeue", "600")
