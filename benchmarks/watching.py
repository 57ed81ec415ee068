"""Run a command, and watch the time and memory of it and its child processes."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

MIB = 2**20


@dataclass
class Watched:
    seconds: float
    client_mib: float
    worker_mib: float
    out: str


def peak_mib(process: psutil.Process) -> float:
    """The most memory that a process has held so far, where the system keeps count; else what it holds now."""
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) / 1024
    return process.memory_info().rss / MIB


def watch_texloom(*words: object) -> Watched:
    start, client, worker = time.perf_counter(), 0.0, 0.0
    with psutil.Popen(
        [sys.executable, "-m", "texloom", *map(str, words)], stdout=subprocess.PIPE, text=True
    ) as process:
        while True:
            with suppress(psutil.NoSuchProcess):
                client = max(client, peak_mib(process))
                worker = max([worker, *map(peak_mib, process.children())])
            with suppress(subprocess.TimeoutExpired):
                out, _ = process.communicate(timeout=0.25)
                break
        if process.returncode:
            raise SystemExit(f"texloom {words[0]} failed")
    return Watched(time.perf_counter() - start, client, worker, out)


def watch_job(folder: Path, workers: int, tables: str = "", **keys: Any) -> Watched:
    """Run a job into folder/library.zarr."""
    return watch_texloom("run", write_job(folder, tables, **keys), "--workers", workers, "--json")


def write_job(folder: Path, tables: str = "", **keys: Any) -> Path:
    lines = [f"{key} = {_toml(value)}" for key, value in {"store": "library.zarr", **keys}.items()]
    (folder / "job.toml").write_text("\n".join([*lines, tables]))
    return folder / "job.toml"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, default=str)
