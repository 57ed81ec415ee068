"""Dask workers as plain child processes, which is also the program that they run.

Dask's own nannies import the caller's main script again, take Ctrl-C for themselves and wait for running tasks. These
need no `if __name__` guard, stop at once, and end by themselves when their parent is killed.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from texloom.algorithms.core.errors import TexloomError

LOOPBACK = "127.0.0.1"
_FAILED_STARTS = 5  # in a row, for each worker
_ABSENT_SECONDS = 10
WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # Tiles are allocated and freed again and again; reusing their memory spares the kernel zeroing it each time.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
}


@dataclass
class _Child:
    process: subprocess.Popen[bytes]
    address: str | None = None
    absent: float = 0.0  # seconds
    cpu_seconds: float = 0.0

    def is_computing(self) -> bool:
        """Whether it has used the CPU, or is waiting for a disk, since this was last asked."""
        import psutil

        with suppress(psutil.Error):
            process = psutil.Process(self.process.pid)
            before, self.cpu_seconds = self.cpu_seconds, sum(process.cpu_times())
            return self.cpu_seconds > before or process.status() == psutil.STATUS_DISK_SLEEP
        return False


class LocalWorkers:
    """Keeps one-thread workers alive, at first one. Each first imports the module `preload`."""

    def __init__(self, preload: str) -> None:
        self.count, self._preload = 0, preload
        self._children: list[_Child] = []
        self._keepers: list[threading.Thread] = []
        self._orders = b""
        self._has_orders, self._lock = threading.Event(), threading.Lock()
        self._stopping, self._checked = False, time.monotonic()
        self._failure: str | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="texloom-workers-", ignore_cleanup_errors=True)

    def __enter__(self) -> "LocalWorkers":
        self.grow_to(1)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def grow_to(self, count: int) -> None:
        while self.count < count:
            self.count += 1
            self._keepers.append(keeper := threading.Thread(target=self._keep_one, daemon=True))
            keeper.start()

    def join(self, scheduler: str, dask_config: str) -> None:
        self._orders = json.dumps([scheduler, dask_config, self._folder.name]).encode() + b"\n"
        self._has_orders.set()

    def check(self, connected: Collection[str]) -> None:
        """Replace workers that hang in starting, or that the scheduler has given up on. Raise if none can start."""
        if self._failure:
            raise TexloomError(self._failure)
        for child in list(self._children):
            # One that is still starting shows its life by using the CPU.
            if child.address in connected or (child.address is None and child.is_computing()):
                child.absent = 0
            elif (absent := child.absent + min(time.monotonic() - self._checked, 2)) > _ABSENT_SECONDS:
                child.process.kill()
            else:
                child.absent = absent
        self._checked = time.monotonic()

    def is_computing(self, address: str) -> bool:
        return any(child.address == address and child.is_computing() for child in list(self._children))

    def kill(self, address: str) -> None:
        for child in list(self._children):
            if child.address == address:
                child.process.kill()

    def stop(self) -> None:
        """Killing is safe: every write to the store is atomic."""
        with self._lock:
            self._stopping = True
            for child in self._children:
                child.process.kill()
        self._has_orders.set()
        for keeper in self._keepers:
            keeper.join(5)
        self._folder.cleanup()

    def _keep_one(self) -> None:
        failed_starts, cause = 0, ""
        while failed_starts < _FAILED_STARTS:
            try:
                child = self._run_one()
            except OSError as error:
                failed_starts, cause = failed_starts + 1, str(error)
                continue
            if child is None:
                return
            failed_starts = 0 if child.address else failed_starts + 1
            cause = f"exit code {child.process.returncode}"
        self._failure = f"local workers fail to start ({cause}). Check the installation and the free memory."

    def _run_one(self) -> _Child | None:
        with self._lock:
            if self._stopping:
                return None
            command = [sys.executable, "-P", "-m", __spec__.name, self._preload]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = subprocess.Popen(command, env=os.environ | WORKER_ENVIRONMENT, start_new_session=True, **pipes)  # type: ignore[call-overload]
            child = _Child(process)
            self._children.append(child)
        with suppress(BrokenPipeError), process:
            self._has_orders.wait()
            process.stdin.write(self._orders)
            process.stdin.flush()
            for line in process.stdout:
                if line.startswith(b"address "):
                    child.address = line.split()[1].decode()
            process.wait()
        with self._lock:
            self._children.remove(child)
        return child


def _serve() -> None:
    import asyncio
    import gc
    import logging
    import shutil

    orders: list[str] = []
    has_orders = threading.Event()

    def follow_parent() -> None:
        if line := sys.stdin.buffer.readline():
            orders.extend(json.loads(line))
            has_orders.set()
            sys.stdin.buffer.read()  # returns when the parent is gone, however it went
            shutil.rmtree(orders[2], ignore_errors=True)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    gc.set_threshold(50_000)  # or importing spends a fifth of its time collecting
    import dask
    from distributed import Worker

    import_module(sys.argv[1])  # now, while the scheduler starts

    has_orders.wait()
    scheduler, config, folder = orders
    dask.config.update(dask.config.config, dask.config.deserialize(config))
    logging.disable(logging.CRITICAL)  # the client reports every failure, once
    gc.freeze()

    async def work() -> None:
        options = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "local_directory": str(Path(folder))}
        async with Worker(scheduler, nthreads=1, memory_limit=0, **options) as worker:  # type: ignore[arg-type]
            print("\naddress", worker.address, flush=True)
            await worker.finished()
            os._exit(0)  # without waiting for a running task

    asyncio.run(work())


if __name__ == "__main__":
    _serve()
