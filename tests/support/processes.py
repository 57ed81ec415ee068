"""Real processes for tests, all on loopback, and each ended by its own id."""

import itertools
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


@contextmanager
def started(*command, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            yield process
        finally:
            for each in [*descendants(process), process]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
    except psutil.NoSuchProcess:
        return []


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


# Below the ports that the system hands out, and apart for each test process: a port that is free now must stay so
# until its server has started.
_PORTS = itertools.count(20_000 + 500 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]))


def free_port():
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", port := next(_PORTS))):
            return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def listening_hosts(process):
    family = [psutil.Process(process.pid), *descendants(process)]
    return {c.laddr.ip for each in family for c in each.net_connections() if c.status == psutil.CONN_LISTEN}


_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask_scheduler(protocol="tcp", **options):
    port = free_port()
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", port, "--protocol", protocol]
    with started(*command, *_LOOPBACK, **_QUIET, **options) as process:
        wait_until(lambda: is_listening(port))
        process.address = f"{protocol}://127.0.0.1:{port}"
        yield process


def dask_worker(address, nanny="--no-nanny", **options):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", 1, nanny]
    return started(*command, *_LOOPBACK, **_QUIET, **options)


@contextmanager
def jupyter_kernel(folder):
    """Jupyter's own choice of ports is among those that any connection may take while the kernel starts."""
    from jupyter_client import KernelManager

    ports = {f"{channel}_port": free_port() for channel in ("shell", "iopub", "stdin", "hb", "control")}
    manager = KernelManager(kernel_name="python", ip="127.0.0.1", cache_ports=False, **ports)
    with ExitStack() as stack:
        manager.start_kernel(cwd=str(folder))
        stack.callback(manager.shutdown_kernel, now=True)
        kernel = manager.client()
        kernel.start_channels()
        stack.callback(kernel.stop_channels)
        kernel.wait_for_ready(timeout=60)
        assert {name: getattr(kernel, name) for name in ports} == ports
        yield kernel
