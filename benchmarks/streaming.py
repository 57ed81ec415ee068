"""The client's and the scheduler's cost as a job grows. Each item is made a task of its own, and is one pixel."""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from harness import images_in, print_table
from watching import MIB

import texloom
from texloom.pipeline.executors import stream


def own_mib(process: psutil.Process) -> float:
    """Without the libraries' pages, which the system takes back as it pleases."""
    memory = process.memory_info()
    return (memory.rss - getattr(memory, "shared", 0)) / MIB


class Sampler(logging.Handler):
    """Notes each process's memory and CPU time as the count of finished items passes each mark."""

    def __init__(self, processes: list[psutil.Process], marks: list[int]) -> None:
        super().__init__()
        self.processes, self.marks, self.samples = processes, marks, []

    def emit(self, record: logging.LogRecord) -> None:
        done = getattr(record, "progress", {}).get("done", 0)
        if self.marks and done >= self.marks[0] and "Mpx/s" in record.getMessage():
            del self.marks[0]
            self.samples.append((done, [(own_mib(p), sum(p.cpu_times()[:2])) for p in self.processes]))


def address_in(file: Path, scheduler: psutil.Popen) -> str:
    while scheduler.poll() is None:
        with suppress(FileNotFoundError, json.JSONDecodeError):
            return str(json.loads(file.read_text())["address"])
        time.sleep(0.05)
    raise SystemExit("The scheduler ended before it had started to listen.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of images; the first is used")
    parser.add_argument("--scratch", type=Path, help="where the store goes; best in memory, as /dev/shm is")
    parser.add_argument("--tasks", type=int, default=100_000)
    args = parser.parse_args()
    with ExitStack() as stack:

        def start(program: str, *words: str) -> psutil.Popen:
            loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", f"distributed.cli.{program}", *words, *loopback]
            process = stack.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "scheduler.json")
        scheduler = start("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        address = address_in(file, scheduler)
        worker = start("dask_worker", address, "--nthreads", "1", "--no-nanny")
        sampler = Sampler([psutil.Process(), scheduler, worker], [args.tasks * n // 100 for n in (1, 10, 50, 100)])
        logging.getLogger("texloom").addHandler(sampler)
        logging.getLogger("texloom").setLevel(logging.DEBUG)
        stream.BATCH_TASKS = 1
        store = stack.enter_context(tempfile.TemporaryDirectory(dir=args.scratch))
        job = {"store": store, "textures": images_in(args.folder)[0], "size": 1, "seeds": args.tasks + 500}
        texloom.run(job | {"scores": False}, scheduler=address)
    rows = [
        (
            done,
            *(
                value
                for (mib, cpu), (_, then) in zip(now, was, strict=True)
                for value in (mib, (cpu - then) * 1e3 / (done - before))
            ),
        )
        for (before, was), (done, now) in zip(sampler.samples, sampler.samples[1:], strict=False)
    ]
    print_table(
        ("tasks", *(f"{who} {what}" for who in ("client", "scheduler", "worker") for what in ("MiB", "CPU ms a task"))),
        rows,
    )


if __name__ == "__main__":
    main()
