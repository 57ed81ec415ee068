"""What a store holds that nobody needs any more.

Whoever removes it holds a lease that a starting run waits for. So only the runs that are already live matter here.
"""

import logging
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.jobs.choices import choice_key
from texloom.pipeline.jobs.plan import Plan
from texloom.pipeline.store import paths
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.catalogue import GC, StoredRun, runs
from texloom.pipeline.store.compacting import Listed, trim
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import Entry
from texloom.pipeline.store.run_log import RunLog, open_run
from texloom.pipeline.store.store import Store

log = logging.getLogger("texloom")

HISTORY = 100  # ended runs of each command whose records stay, although newer runs list all their items
# Removed in this order, so that an interruption leaves nothing that points at what is gone.
_SECTIONS = (paths.WORK, paths.OUTPUTS, paths.ANALYSES, paths.CHOICES, paths.TEXTURES)
Needs = set[str]  # ids, keys and digests never collide, so one set holds them all


class Garbage(NamedTuple):
    path: str
    bytes: int
    entry: Entry | None  # of an output that some run listed


def collect_garbage(store: Store, plans: Sequence[Plan], old_versions: bool, delete: bool) -> Iterator[Garbage]:
    """What no plan needs, each just after it is removed. With no plans, every finished or listed output is needed."""
    with ExitStack() as stack:
        try:
            lease = stack.enter_context(open_run(store.url, command=GC)) if delete else None
        except StoreError as error:
            raise StoreError(f"nothing was removed, since gc could not write its lease of a few kB: {error}") from error
        garbage = dict.fromkeys(_find_garbage(store, plans, old_versions))
        for entry in (entry for run in reversed(runs(store)) for entry in run.entries()) if garbage else ():
            if entry["id"] and paths.output(entry["id"]) in garbage:
                garbage[paths.output(entry["id"])] = entry
        for path, listed in garbage.items():
            size = _bytes_under(store, path)
            if lease:
                lease.check_lease()
                store.discard(path)
                size -= _bytes_under(store, path)  # NFS keeps a file that is open
            yield Garbage(path, size, listed)
        if freed := _compact_catalogue(store, garbage, plans, lease):
            yield Garbage(paths.RUNS, freed, None)


def _bytes_under(store: Store, path: str) -> int:
    return sum(size for _, size in store.bucket.walk(path))


def _find_garbage(store: Store, plans: Sequence[Plan], old_versions: bool) -> list[str]:
    present = {section: store.names(section) for section in _SECTIONS}
    history = runs(store)
    live = [run for run in history if run.is_live]
    if starting := [run for run in live if "items_digest" not in run.record and not run.is_gc]:
        log.warning("run %s has not yet listed what it needs, so everything is spared. Try later.", starting[0].name)
        return []
    needs = {name for plan in plans for name in _needs_of(plan.look_at(store))}
    if not plans:
        needs |= _listed_by(history) | set(present[paths.CHOICES])
    finished = set()
    for ids in batches(present[paths.OUTPUTS], 500):
        for output in filter(None, store.bucket.each(lambda id: Output.find(store, id), ids)):
            finished.add(output.id)
            _judge_output(needs, output, keep=not plans, old_versions=old_versions)
    busy = _listed_by(live) | {paths.SCRATCH + run.name for run in live}
    busy |= {key for key in present[paths.CHOICES] if _texture_of(store, paths.choice(key)) in busy}
    needs |= {_texture_of(store, paths.analysis(key)) for key in present[paths.ANALYSES] if key in needs}
    return [
        paths.join(section, name)
        for section in _SECTIONS
        for name in present[section]
        if name not in busy and (name not in needs or (section == paths.WORK and name in finished))
    ]


def _compact_catalogue(store: Store, removed: Collection[str], plans: Sequence[Plan], lease: RunLog | None) -> int:
    """Forget removed outputs, unfinished items that no plan asks for, repeats and old runs. Returns the bytes."""
    asked = {item.request.id for plan in plans for item in plan.items() if item.request}
    failing = {t.source.name for plan in plans for t in plan.textures if any(recipe.failure for recipe in t.recipes)}

    def is_gone(entry: Entry) -> bool:
        if not entry["id"]:
            return bool(plans) and entry["texture"] not in failing
        path = paths.output(entry["id"])
        return entry["id"] not in asked and (path in removed or not store.has(path)) if plans else path in removed

    def keep(entries: list[Entry]) -> list[Entry]:
        unrepeated = newer.lacking(entries)
        newer.add(unrepeated)
        return [entry for entry in unrepeated if not is_gone(entry)]

    def may_write() -> bool:
        if lease:
            lease.check_lease()
        return bool(lease)

    newer, freed, history = Listed(), 0, Counter[str]()
    for run in runs(store):
        if run.is_live:
            newer.add(list(run.entries()))
            continue
        history[command := run.record.get("command", "")] += 1
        count, trimmed = trim(run, keep, may_write)
        freed += trimmed
        if not count and history[command] > HISTORY:
            freed += len(store.bucket.get(paths.metadata(paths.run(run.name))) or b"")
            if may_write():
                store.discard(paths.run(run.name))
    return freed


def _listed_by(some: Sequence[StoredRun]) -> Needs:
    listed = {name for run in some for entry in run.entries() for name in (entry["id"], entry["analysis"]) if name}
    return listed.union(*(run.record.get("textures", ()) for run in some))


def _needs_of(plan: Plan) -> Needs:
    for texture, _ in plan.undecided():
        raise RequestError(
            f'"auto" is not decided for {texture.source.name}, so gc cannot tell what it needs. Run its job first.'
        )
    needs = {*plan.digests(), *(item.request.id for item in plan.items() if item.request)}
    for texture in plan.textures:
        for recipe in texture.recipes:
            if recipe.failure and not texture.digest:
                raise RequestError(f"{recipe.failure.message} Until it can be read, gc cannot tell what it needs.")
            if recipe.chosen:
                needs.add(recipe.chosen.analysis_key(texture.digest))
            if not recipe.asked.is_chosen:
                needs.add(choice_key(texture.digest, recipe.asked))
    return needs


def _judge_output(needs: Needs, output: Output, keep: bool, old_versions: bool) -> None:
    """An output that this texloom could not make again stays, unless the user says otherwise."""
    request = output.provenance["request"]
    current = get_method(request["method"]).version if request["method"] in MODULES else None
    if current is not None and request["version"] < current and old_versions:
        needs -= {output.id, output.provenance["analysis"]["key"]}
    elif keep or request["version"] != current or output.id in needs:
        needs.update((output.id, output.provenance["analysis"]["key"], request["texture"]))
        needs.update(value for value in request["params"].values() if isinstance(value, str))  # pictures


def _texture_of(store: Store, path: str) -> str:
    return str((store.sound_record(path) or {}).get("texture", ""))
