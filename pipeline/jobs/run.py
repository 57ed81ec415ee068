"""The client's side of a run: prepare the store, list the items, then stream the tasks of what is missing."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import get_args

from texloom.algorithms.core.errors import Failure
from texloom.pipeline.executors.batches import Outcome
from texloom.pipeline.executors.cluster import Cluster, ClusterSpec
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.stream import BATCH_SECONDS, Stream
from texloom.pipeline.executors.tasks import TaskQueue
from texloom.pipeline.jobs.estimate import Estimate, warn_of_upgrades
from texloom.pipeline.jobs.plan import Need, Plan, PlannedItem
from texloom.pipeline.jobs.preparing import make_choices, store_pictures
from texloom.pipeline.jobs.tasks import Analyse, BlockTask, Mips, OutputTask, Result
from texloom.pipeline.jobs.worker import perform
from texloom.pipeline.store.records import Counts
from texloom.pipeline.store.run_log import RunLog
from texloom.pipeline.synthesis.request import Request

log = logging.getLogger("texloom")

_NEEDS: tuple[Need, ...] = get_args(Need)
_FAILURES_LOGGED = 20


def no_counts(total: int) -> Counts:
    return Counts(total=total, computed=0, reused=0, failed=0, analyses_computed=0, tiles_computed=0)


@dataclass
class _Underway:
    item: PlannedItem
    request: Request
    need: Need
    effort: float  # what is left of it
    names: int = 1  # how many items share this output


class Run:
    def __init__(self, plan: Plan, run_log: RunLog) -> None:
        self.counts = no_counts(plan.item_count)
        self._plan, self._log, self._estimate = plan, run_log, Estimate(plan)
        self._progress = Progress(0)
        self._needs = bytearray()  # one byte an item is all that grows with the job
        self._underway: dict[str, _Underway] = {}
        self._failed_analyses: dict[str, Failure] = {}
        self._errors_logged: set[str] = set()
        self._worker_seconds, self._pixels = 0.0, 0

    def run(self, spec: ClusterSpec) -> Counts:
        plan, store, started = self._plan, self._log.store, time.monotonic()
        with Cluster(spec, preload=perform.__module__) as cluster:
            stream = Stream(cluster, store.check_visible, partial(perform, store), plan.job.timeout, self._tick)
            try:
                self._log.list_textures({texture.source.name: texture.facts for texture in plan.textures})
                store_pictures(plan, store)
                undecided = len(plan.look_at(store).undecided())
                self._progress = Progress(undecided, undecided, "automatic choices")
                make_choices(plan, store, stream.run, self._progress)
                cluster.most_useful = self._list_items()
                stream.seconds_left = lambda: self._progress.effort - self._progress.effort_done
                for task, outcome in stream.run(TaskQueue(self._tasks(), self._is_wanted)):
                    self._worker_seconds += outcome.seconds
                    self._analysed(task, outcome) if isinstance(task, Analyse) else self._advance(task, outcome)
            finally:
                self._log.record = self._log.record | {
                    "counts": self.counts,
                    "timings": {"seconds": time.monotonic() - started, "worker_seconds": self._worker_seconds},
                    "tasks": stream.batches,
                    "workers": cluster.most_workers,
                    "pixels": self._pixels,
                }
        return self.counts

    def _list_items(self) -> int:
        """Catalogue the items and see what each needs. Returns how many workers could be kept busy."""
        total, seconds, to_do = self.counts["total"], 0.0, 0
        progress = Progress(total, total, "items planned")
        for items in self._plan.pages():
            self._log.list_items(list(map(self._plan.entry, items)))  # before looking, so that gc spares what we find
            for item, need in zip(items, self._estimate.add(items), strict=True):
                if failure := item.recipe.failure:
                    self._fail(item, failure, failure.message, 1)
                elif need == "nothing":
                    self.counts["reused"] += 1
                else:
                    seconds, to_do = seconds + self._estimate.seconds(item, need), to_do + 1
                self._needs.append(0 if failure else _NEEDS.index(need))
            progress.advance(len(items), count=len(items))
        self._log.end_list()
        warn_of_upgrades(summary := self._estimate.summary())
        log.info("%d items: %d already there, %d to make", total, self.counts["reused"], to_do)
        self._progress = Progress(seconds, to_do, "items")
        return min(self._estimate.most_parallel, summary["analyses_to_compute"] + int(seconds / BATCH_SECONDS) or 1)

    def _tasks(self) -> Iterator[Analyse | OutputTask]:
        for item, code in zip(self._plan.items(), self._needs, strict=True) if any(self._needs) else ():
            if not code or not (request := item.request):
                continue
            effort = self._estimate.seconds(item, _NEEDS[code])
            if request.id in self._underway:  # the same pixels under another name
                self._underway[request.id].names += 1
                self._progress.effort -= effort
                continue
            self._underway[request.id] = underway = _Underway(item, request, _NEEDS[code], effort)
            if failure := self._failed_analyses.get(request.analysis_key):
                self._end(underway, failure)
            for task in self._plan.tasks(item, underway.need):
                if not self._is_wanted(task):
                    break
                yield task

    def _is_wanted(self, task: Analyse | OutputTask) -> bool:
        """An item ends at its first failure, and its other tasks with it."""
        if isinstance(task, Analyse):
            return True
        underway = self._underway.get(task.target.request.id)
        return underway is not None and underway.request is task.target.request

    def _analysed(self, task: Analyse, outcome: Outcome) -> None:
        self.counts["analyses_computed"] += outcome.value is Result.MADE
        if failure := outcome.failure:
            self._failed_analyses[key := task.request.analysis_key] = failure
            for underway in [each for each in self._underway.values() if each.request.analysis_key == key]:
                self._end(underway, failure)

    def _advance(self, task: OutputTask, outcome: Outcome) -> None:
        underway = self._underway[task.target.request.id]
        if outcome.failure:
            self._end(underway, outcome.failure)
            return
        # A last task that finds its output done may be the rerun of one whose worker died just after it.
        is_made = outcome.value is Result.MADE or (task.is_last and not underway.item.texture.is_repeat)
        pixels = task.block.region.area if is_made and isinstance(task, BlockTask) and not isinstance(task, Mips) else 0
        credit = min(task.seconds, underway.effort)
        underway.effort -= credit
        self.counts["tiles_computed"] += bool(pixels)
        self._pixels += pixels
        self._progress.advance(credit, pixels)
        if task.is_last:
            is_computed = is_made and underway.need == "pixels"
            self.counts["computed"] += is_computed
            self.counts["reused"] += underway.names - is_computed
            self._end(underway)

    def _end(self, underway: _Underway, failure: Failure | None = None) -> None:
        del self._underway[underway.request.id]
        self._progress.effort -= underway.effort
        self._progress.advance(count=underway.names)
        if failure:
            label = f"{underway.item.texture.source.name}, {underway.request.recipe.name}"
            self._fail(underway.item, failure, f"{label}: {failure.message}", underway.names)

    def _fail(self, item: PlannedItem, failure: Failure, line: str, names: int) -> None:
        self.counts["failed"] += names
        self._log.fail(item.request.id if item.request else None, failure)
        if line not in self._errors_logged and len(self._errors_logged) < _FAILURES_LOGGED:
            self._errors_logged.add(line)
            extra = {"item": {"texture": item.texture.source.name, "seed": item.seed}}
            log.error("%s", line, extra=extra)
            if failure.traceback:
                log.debug("%s", failure.traceback.rstrip(), extra=extra)

    def _tick(self) -> None:
        self._log.flush()
        self._progress.advance()
