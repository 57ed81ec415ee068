"""A plan's tasks as one Dask graph, which any Dask scheduler can compute.

Pixels pass through the store, as in a run. Along the edges goes only a small `_History`, from which the counts come.
"""

import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from texloom.algorithms.core.errors import Failure, RequestError, StoreError
from texloom.pipeline import identity
from texloom.pipeline.executors.batches import Outcome, attempt
from texloom.pipeline.executors.machine import usable_cores
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.tasks import Key, TaskQueue
from texloom.pipeline.executors.threads import run_on_threads
from texloom.pipeline.jobs.estimate import Estimate, warn_of_upgrades
from texloom.pipeline.jobs.plan import Plan
from texloom.pipeline.jobs.preparing import make_choices, store_pictures
from texloom.pipeline.jobs.run import no_counts
from texloom.pipeline.jobs.tasks import Analyse, Check, Commit, Result, Synthesize
from texloom.pipeline.jobs.worker import perform
from texloom.pipeline.store.records import Counts, Entry, RunRecord, TextureFacts
from texloom.pipeline.store.run_log import RunLog, open_run
from texloom.pipeline.store.store import Store


class _History(NamedTuple):
    """Of a task and of all that it needed."""

    run: RunLog
    made: frozenset[Key] = frozenset()
    failure: Failure | None = None


@dataclass
class _Listing:
    """What the first task writes into the run's log."""

    record: RunRecord
    textures: dict[str, TextureFacts]
    pages: list[list[Entry]] = field(default_factory=list)
    failures: set[Failure] = field(default_factory=set)  # of the items that have no id


def plan_graph(plan: Plan, url: str, record: RunRecord, export: Callable[[RunLog], None] | None) -> Delayed:
    """Stores the pictures and makes the automatic choices now, since ids and tasks depend on them."""
    with open_run(url, command="graph", textures=record["textures"]) as preparing:
        store_pictures(plan, store := preparing.store)
        undecided = len(plan.look_at(store).undecided())
        make_choices(plan, store, partial(_on_threads, store), Progress(undecided, undecided, "automatic choices"))
    token = uuid.uuid4().hex
    begin, end = f"begin-{token}", f"{'export' if export else 'finish'}-{token}"
    listing = _Listing(record, {texture.source.name: texture.facts for texture in plan.textures})
    estimate, counts = Estimate(plan), no_counts(plan.item_count)
    nodes: dict[Key, Task] = {}
    last: dict[str, Key] = {}  # each output's last task
    names, numbers = Counter[str](), Counter[str]()  # how many items share each output; tasks so far of each kind
    for items in plan.pages():
        listing.pages.append(list(map(plan.entry, items)))
        for item, need in zip(items, estimate.add(items), strict=True):
            if not item.request or need == "nothing":
                counts["reused" if item.request else "failed"] += 1
                listing.failures.update(filter(None, [item.recipe.failure]))
                continue
            names[item.request.id] += 1
            for task in () if item.request.id in last else plan.tasks(item, need):
                needs = [nodes[key].ref() for key in task.needs if key in nodes] or [TaskRef(begin)]
                nodes[task.key] = Task((f"{task.kind}-{token}", numbers[task.kind]), partial(_perform, task), *needs)
                numbers[task.kind] += 1
                last[item.request.id] = task.key
    warn_of_upgrades(estimate.summary())
    finish = partial(_finish, counts, [(id, key, names[id]) for id, key in last.items()], export)
    graph = {
        begin: Task(begin, partial(_begin, identity(), store, listing)),
        **{node.key: node for node in nodes.values()},
        end: Task(end, finish, *([nodes[key].ref() for key in last.values()] or [TaskRef(begin)])),
    }
    return Delayed(end, HighLevelGraph.from_collections(end, graph))


def _on_threads(store: Store, queue: TaskQueue[Any]) -> Iterator[tuple[Any, Outcome]]:
    ended = run_on_threads(partial(_attempt, store), queue, usable_cores())
    return ((task, outcome) for task, outcome in ended if queue.is_wanted(task))


def _attempt(store: Store, task: Any) -> Outcome:
    if (outcome := attempt(perform, store, task)).state == "cut off":
        raise StoreError(outcome.value.message)
    return outcome


def _begin(version: str, store: Store, listing: _Listing) -> _History:
    _check_worker(version, store)
    run = RunLog(store.url, **listing.record | {"process_space": None})  # no one process lives as long as this run
    with run.leased():
        run.wait_for_gc()
        run.list_textures(listing.textures)
        for page in listing.pages:
            run.list_items(page)
        for failure in listing.failures:
            run.fail(None, failure)
        run.flush(now=True)
        run.end_list()
    return _History(run)


def _perform(task: Any, *needed: _History) -> _History:
    run, made = needed[0].run, frozenset[Key]().union(*(history.made for history in needed))
    if not (failure := next((history.failure for history in needed if history.failure), None)):
        _check_worker(run.record["versions"]["texloom"], run.store)
        with run.leased():
            outcome = _attempt(run.store, task)
        failure = outcome.failure
        if outcome.value is Result.MADE and isinstance(task, Analyse | Synthesize | Check | Commit):
            made |= {task.key}
    return _History(run, made, failure)


def _finish(
    counts: Counts, outputs: list[tuple[str, Key, int]], export: Callable[[RunLog], None] | None, *needed: _History
) -> Counts:
    run, counts = deepcopy(needed[0].run), counts.copy()
    for (id, key, names), history in zip(outputs, needed, strict=False):
        if history.failure:
            run.fail(id, history.failure)
        counts["computed"] += key in history.made
        counts["failed" if history.failure else "reused"] += names - (key in history.made)
    kinds = Counter(key[0] for key in set[Key]().union(*(history.made for history in needed)))
    counts["analyses_computed"], counts["tiles_computed"] = (
        kinds[Analyse.kind],
        kinds[Synthesize.kind] + kinds[Check.kind],
    )
    run.record["counts"] = counts
    with run.closing(), run.leased():
        if export:
            export(run)
    return counts


def _check_worker(version: str, store: Store) -> None:
    if identity() != version:
        raise RequestError(f"a worker has texloom {identity()}, and the graph is of {version}. Install the same one.")
    store.check_visible()
