"""The Dask cluster of one run: the caller's, one at an address, local processes, or Slurm jobs."""

import logging
import math
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import wait
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

from texloom.algorithms.core.errors import RequestError, StoreError, TexloomError, missing_extra
from texloom.pipeline import identity
from texloom.pipeline.executors.local_workers import LOOPBACK, LocalWorkers
from texloom.pipeline.executors.machine import worker_count
from texloom.pipeline.executors.submitting import Submitter
from texloom.pipeline.executors.watch import Watch, in_background

log = logging.getLogger("texloom")

# Evaluated on workers, as text: one with another texloom, or none, could not unpickle a function of ours.
_ASK_IDENTITY = "getattr((t := __import__('texloom.pipeline')).pipeline, 'identity', lambda: t.__version__)()"
_LOOK_SECONDS = 1.0
_IDENTIFY_SECONDS = 2.0
SCHEDULER_SECONDS = 60.0  # that the scheduler may take to answer
_ASIDE_SECONDS = 600
_LONGEST_BACKLOG = 64  # batches a thread
_OWN_SCHEDULER = {
    "distributed.scheduler.allowed-failures": 1,  # the stream has its own way to find the guilty task
    "distributed.admin.low-level-log-length": 100,
}
_UNWATCHED = {
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.profile.enabled": False,
}


@dataclass(frozen=True)
class ClusterSpec:
    """The first that is set decides: `client`, `scheduler`, `slurm`; otherwise `workers` local processes."""

    client: Any = None  # a Dask client or cluster
    scheduler: str | None = None
    slurm: Mapping[str, Any] | None = None
    workers: int | None = None
    dashboard: int | None = None  # its port, or 0 for any
    restart_workers: bool = False  # after a timeout, also on a cluster that is not ours

    def __post_init__(self) -> None:
        if isinstance(self.client, str):
            raise RequestError(f"client {self.client!r} is not a Dask Client. Pass an address as scheduler=.")
        if self.dashboard is not None and self.is_ours and not find_spec("bokeh"):
            raise missing_extra("the dashboard", "dashboard")

    @property
    def is_ours(self) -> bool:
        return self.client is None and not self.scheduler


class Cluster:
    """Starts at the first task, and stops only what it started."""

    def __init__(self, spec: ClusterSpec, preload: str) -> None:
        self._spec, self._preload = spec, preload
        self._stack = ExitStack()
        self._client: Any = None
        self._submitter: Submitter | None = None
        self._local: LocalWorkers | None = None
        self._check_own_workers: Callable[[Collection[str]], None] = lambda _: None
        self._identities: dict[str, str] = {}
        self.accepted: dict[str, int] = {}  # the threads of each worker that we accept
        self._set_aside: dict[str, tuple[float, str]] = {}
        self._has_worked = False
        self._looked, self.looks, self.watch = 0.0, 0, Watch()
        self._said_waiting = False
        self.most_useful: int | None = None  # more local workers than this would have nothing to do
        self.most_workers = 0
        self.threads = 1
        self._backlog_seconds = 0.0

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def is_local(self) -> bool:
        return self._local is not None

    def window(self, batch_seconds: float) -> int:
        """How many batches the scheduler should hold, if each takes this long."""
        backlog = math.ceil(self._backlog_seconds / batch_seconds) if batch_seconds else 0
        return self.threads * min(max(backlog, 2), _LONGEST_BACKLOG)

    def submit(
        self, kind: str, function: Callable[..., Any], *args: Any, avoid: Collection[str]
    ) -> tuple[Any, list[str]]:
        """A future, and the workers that it may run on: none if on any, as when all are to be avoided."""
        if self._submitter is None:
            self._client = self._start() if self._spec.is_ours else self._join()
            if self._spec.dashboard is not None:
                log.info("Dask's dashboard is at %s", self._client.dashboard_link)
            self.tend(now=True)
            self._submitter = self._stack.enter_context(closing(Submitter(self._client)))
        is_choosy = avoid or len(self.accepted) < len(self._identities)
        allowed = [address for address in self.accepted if address not in avoid] if is_choosy else []
        with self._reaching():  # strictly, since Dask would let an idle worker steal the task, frozen or not
            return self._submitter.submit(kind, function, *args, workers=allowed or None), allowed

    def tend(self, now: bool = False) -> None:
        """Notice workers that came, went or fell silent, and refuse those with another texloom."""
        pause = _LOOK_SECONDS * max(1, len(self.accepted) / 200) if self.accepted else 0
        if not now and time.monotonic() - self._looked < pause:
            return
        described = self._ask(partial(self._client.sync, self._client.scheduler.identity, n_workers=-1))["workers"]
        self.watch.update(described, self._local.is_computing if self._local else lambda _: False)
        threads = {address: worker.threads for address, worker in self.watch.workers.items()}
        self._check_own_workers(threads)
        with self._reaching():  # local workers too: texloom may be upgraded under a long run, and one then replaced
            self._identify([at for at in threads if at not in self._identities and self.watch.workers[at].silent < 2])
        self._identities = {address: found for address, found in self._identities.items() if address in threads}
        self.accepted = {address: threads[address] for address in self._identities if not self._objection(address)}
        if threads and len(self._identities) == len(threads) and not self.accepted:
            address = next(iter(self._identities))
            kind = StoreError if address in self._set_aside else TexloomError if self._has_worked else RequestError
            raise kind(self._objection(address))
        self._has_worked |= bool(self.accepted)
        if not threads and not self._local and not self._said_waiting:
            log.info("waiting for workers to join")
        self._said_waiting = not threads
        self.most_workers = max(self.most_workers, len(self.accepted))
        self.threads = max(sum(self.accepted.values()), self._local.count if self._local else 1)
        self._looked, self.looks = time.monotonic(), self.looks + 1

    def held_by(self, workers: Collection[str]) -> dict[str, Collection[Any]]:
        """The keys of the tasks that the scheduler has given to each of some workers."""
        held = self._ask(self._client.processing) if workers else {}  # of all, since one of these may have left
        return {address: held[address] for address in workers if address in held}

    def set_aside(self, address: str, cause: str) -> None:
        """Avoid for a while a worker that cannot use the store, as when one node loses a mount."""
        if self._local:
            raise StoreError(cause)
        is_news = not self._objection(address)
        self._set_aside[address] = time.monotonic(), cause
        self.tend(now=True)
        if is_news:
            log.warning("worker %s is set aside: %s", address, cause)

    def restart(self, address: str) -> None:
        """End the thread of a task that timed out, where that harms nobody else or is asked for."""

        def restart() -> None:
            try:
                self._client.restart_workers([address], timeout=60)
            except Exception as error:
                log.warning("worker %s keeps an overdue task running, and could not be restarted: %s", address, error)

        if self._local:
            self._local.kill(address)
        elif self._spec.is_ours or self._spec.restart_workers:
            self._ask(restart, 2 * SCHEDULER_SECONDS)
        else:
            log.warning(
                "worker %s keeps a task running that timed out. `restart_workers = true` would restart it, and lose "
                "whatever else it holds",
                address,
            )

    def replace(self, address: str) -> None:
        """End a stuck worker if it is a process of ours. Any other is only avoided."""
        if self._local:
            self._local.kill(address)

    def _ask(self, call: Callable[[], Any], seconds: float = 0) -> Any:
        """A question to the scheduler, which may be frozen too."""
        with self._reaching():
            answer, asked, seconds = in_background(call), self.watch.now(), seconds or SCHEDULER_SECONDS
            while not wait([answer], 0.5).done:
                if self.watch.now() - asked > seconds:
                    raise OSError(f"no answer for {seconds:g} s")
            return answer.result()

    def _objection(self, address: str) -> str | None:
        if (found := self._identities.get(address, identity())) != identity():
            return (
                f"worker {address} is refused: it has texloom version {found}, and this run has {identity()}. "
                "Install the same version on every worker."
            )
        since, cause = self._set_aside.get(address, (None, None))
        return cause if since is not None and time.monotonic() - since < _ASIDE_SECONDS else None

    def _identify(self, addresses: list[str]) -> None:
        if not addresses:
            return
        try:
            ask = partial(self._client.run, eval, _ASK_IDENTITY, {}, workers=addresses, on_error="return")
            answers = in_background(ask).result(_IDENTIFY_SECONDS)
        except (OSError, KeyError):  # one left or froze meanwhile; the next look asks again
            return
        for address, answer in answers.items():
            if not isinstance(answer, OSError):
                self._identities[address] = answer if isinstance(answer, str) else "none"
                if answer != identity():
                    log.warning("%s", self._objection(address))

    def _join(self) -> Any:
        import dask
        from distributed import Client
        from distributed.utils import silence_logging_cmgr

        # An adaptive cluster asks for a thread for each such span of waiting work, so twice that makes it double.
        self._backlog_seconds = 2 * dask.utils.parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
        given, address = self._spec.client, self._spec.scheduler
        if isinstance(given, Client):
            return given
        if given is None:
            self._stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
        elif not (address := getattr(given, "scheduler_address", None)):
            raise RequestError(f"client {given!r} is neither a Dask Client nor a running cluster. Pass one of those.")
        try:
            return self._stack.enter_context(Client(address if given is None else given, set_as_default=False))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise (TexloomError if isinstance(error, OSError) else RequestError)(  # it may only be restarting
                f"cannot use the Dask scheduler at {address}: {error}. Check the address, that the scheduler is "
                "running, and Dask's TLS settings."
            ) from None

    def _start(self) -> Any:
        spec, enter = self._spec, self._stack.enter_context
        if spec.slurm is None:
            self._local = enter(LocalWorkers(self._preload))  # the first loads its libraries while we load ours
            self._local.grow_to(worker_count(spec.workers, self.most_useful))
            self._check_own_workers = self._local.check
        import dask
        from distributed import Client, LocalCluster, Security
        from distributed.utils import silence_logging_cmgr

        enter(silence_logging_cmgr(logging.CRITICAL))  # we report each failure ourselves, once and with its remedy
        enter(dask.config.set(_OWN_SCHEDULER | (_UNWATCHED if spec.dashboard is None else {})))
        security = Security()
        protocol = "tls" if security.require_encryption else "tcp"
        http = {"dashboard": spec.dashboard is not None, "dashboard_address": f"{LOOPBACK}:{spec.dashboard or 0}"}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Port .* is already in use")  # we give the address that it got
            if spec.slurm is not None:
                from texloom.pipeline.executors.slurm import slurm_cluster

                jobs = enter(slurm_cluster(spec.slurm, protocol, http))
                self._check_own_workers = jobs.check
                return enter(Client(jobs.cluster, set_as_default=False))
            options: Any = {"security": security, "protocol": protocol, "silence_logs": logging.CRITICAL}
            scheduler = enter(LocalCluster(n_workers=0, host=LOOPBACK, scheduler_kwargs=http, **options))
        assert self._local is not None
        client = enter(Client(scheduler, set_as_default=False))
        self._local.join(scheduler.scheduler_address, dask.config.serialize(dask.config.config))
        self._stack.callback(self._local.stop)  # first, so that closing waits for no running task
        return client

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise OSError(f"the client is {self._client.status}")
            yield
        except TexloomError:
            raise
        except Exception as error:
            if not isinstance(error, OSError) and self._client.status == "running":
                raise
            if self._client is not self._spec.client:
                with suppress(Exception):
                    self._client.close(timeout=1)
            raise TexloomError(f"lost the Dask scheduler ({error}). Run again to resume.") from None
