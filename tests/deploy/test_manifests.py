"""The files of deploy/, checked by their own tools and by running the commands in them."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
import yaml
from distributed.cli import dask_scheduler, dask_worker

from support import commands
from support.processes import free_port, is_listening, listening_hosts, started, wait_until
from texloom.api.jobs import load_job

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())
MANIFESTS = [DEPLOY / "kubernetes" / name for name in KUSTOMIZATION["resources"]]
OBJECTS = {
    (each["kind"], each["metadata"]["name"]): each
    for path in MANIFESTS
    for each in yaml.safe_load_all(path.read_text())
}
NIGHTLY = OBJECTS["CronJob", "nightly"]["spec"]
PODS = {
    "scheduler": OBJECTS["Deployment", "scheduler"]["spec"]["template"],
    "worker": OBJECTS["Deployment", "workers"]["spec"]["template"],
    "run": NIGHTLY["jobTemplate"]["spec"]["template"],
}
CONTAINERS = {name: pod["spec"]["containers"][0] for name, pod in PODS.items()}
UNIT = (DEPLOY / "systemd/texloom@.service").read_text()


def check(tool, *words):
    found = shutil.which(tool, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if not found:
        pytest.skip(f"needs {tool}")
    done = subprocess.run([found, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def dask_options(words):
    assert words[0] == "dask"
    return {"scheduler": dask_scheduler, "worker": dask_worker}[words[1]].main.make_context(words[1], words[2:]).params


@pytest.mark.parametrize(
    "command",
    [
        ("shellcheck", DEPLOY / "entrypoint.sh", DEPLOY / "texloom.sbatch"),
        ("hadolint", DEPLOY / "Dockerfile"),
        ("docker-compose", "--file", DEPLOY / "compose.yaml", "--profile", "run", "config", "--quiet"),
    ],
    ids=lambda command: command[0],
)
def test_a_linter_has_nothing_to_say(command):
    assert check(*command) == ""


def test_the_kubernetes_schema_accepts_every_object():
    assert check("kubernetes-validate", "--strict", *MANIFESTS).count("passed for resource") == len(OBJECTS)


def test_systemd_accepts_the_units(tmp_path):
    (tmp_path / "texloom@.service").write_text(UNIT.replace("/opt/texloom/bin/texloom", sys.executable))
    shutil.copy(DEPLOY / "systemd/texloom@.timer", tmp_path)
    assert "texloom@" not in check("systemd-analyze", "verify", *tmp_path.iterdir())  # a wrong key is only a warning


def test_what_the_kubernetes_schema_lets_through():
    assert (NIGHTLY["concurrencyPolicy"], PODS["run"]["spec"]["restartPolicy"]) == ("Forbid", "Never")
    rules = NIGHTLY["jobTemplate"]["spec"]["podFailurePolicy"]["rules"]
    final = [rule["onExitCodes"] for rule in rules if rule["action"] == "FailJob"]
    assert final == [{"containerName": CONTAINERS["run"]["name"], "operator": "In", "values": [2]}]
    for container in CONTAINERS.values():
        assert "command" not in container, "it would skip the entry point"
        assert re.fullmatch(r"\d+[MG]i", container["resources"]["limits"]["memory"])
        assert re.fullmatch(r"\d+m?", container["resources"]["requests"]["cpu"])


def test_the_network_policy_covers_every_pod_and_opens_just_the_ports_of_dask():
    policy = OBJECTS["NetworkPolicy", "only-texloom"]["spec"]
    (rule,) = policy["ingress"]
    assert rule["from"] == [{"podSelector": policy["podSelector"]}]
    for pod in PODS.values():
        assert policy["podSelector"]["matchLabels"].items() <= pod["metadata"]["labels"].items()
    scheduler, worker = (dask_options(CONTAINERS[name]["args"]) for name in ("scheduler", "worker"))
    used = {scheduler["port"], worker["worker_port"], worker["nanny_port"]}
    assert {str(port["port"]) for port in rule["ports"]} == used


def test_compose_publishes_only_s3_and_only_on_loopback():
    assert [port for service in SERVICES.values() for port in service.get("ports", ())] == ["127.0.0.1:8333:8333"]
    scheduler, worker = (dask_options(shlex.split(SERVICES[name]["command"])) for name in ("scheduler", "worker"))
    assert worker["scheduler"] == f"tcp://scheduler:{scheduler['port']}"
    assert worker["scheduler"] in SERVICES["run"]["command"]


@pytest.mark.parametrize("name", ["job.toml", "kubernetes/job.toml"])
def test_a_sample_job_is_valid(photos, name):
    (photos / "job.toml").write_text((DEPLOY / name).read_text().replace("s3://your-bucket/", ""))
    assert load_job(photos / "job.toml").store == str(photos / "library.zarr")


@pytest.mark.usefixtures("trial")
def test_the_commands_run_for_real(photos, monkeypatch):
    """Kubernetes's cluster serves its own run, then Compose's and systemd's. Only addresses and paths are changed."""
    ports = {port: free_port() for port in range(8786, 8791)}
    job = commands.write_job(photos, "nightly.toml", method="trial", scores=False)
    changes = {"/job/job.toml": str(job), "s3://textures/": "compose-", "%i": job.stem}

    def here(words):
        text = re.sub(r"(?:(?<=//)scheduler)?:(?=87)", "127.0.0.1:", "\n".join(words))
        text = re.sub(r"\b87\d\d\b", lambda port: str(ports[int(port[0])]), text)
        for old, new in changes.items():
            text = text.replace(old, new)
        return text.split("\n")[1:]

    def serve(name):
        words = [sys.executable, "-m", "dask", *here(CONTAINERS[name]["args"]), "--host", "127.0.0.1"]
        return started(*words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    monkeypatch.chdir(photos)
    unit = [*shlex.split(re.search("^ExecStart=(.*)", UNIT, re.MULTILINE)[1]), "--scheduler", "tcp://scheduler:8786"]
    with serve("scheduler") as scheduler, serve("worker") as worker:
        for name in ("scheduler", "worker"):
            probe = CONTAINERS[name]["livenessProbe"]["httpGet"]
            wait_until(lambda probe=probe: is_listening(ports[probe["port"]]))
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://127.0.0.1:{ports[probe['port']]}{probe['path']}") as answer:
                assert answer.status == 200
        runs = [CONTAINERS["run"]["args"], shlex.split(SERVICES["run"]["command"]), unit]
        results = [commands.texloom(*here(words)) for words in runs]
        assert listening_hosts(scheduler) | listening_hosts(worker) == {"127.0.0.1"}
    assert [(result.code, result.json["computed"]) for result in results] == [(0, 2), (0, 2), (0, 0)]
    assert json.loads(results[2].err.splitlines()[-1])["counts"]["reused"] == 2
    assert re.search(r"^texloom_run_success\S+ 1$", (photos / "metrics/nightly.prom").read_text(), re.MULTILINE)
