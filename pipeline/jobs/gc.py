"""What a store holds that nobody needs any more.

Whoever removes it holds a lease that a starting run waits for. So only the runs that are already live matter here.
"""

import logging
from collections.abc import Callable, Collection, Sequence

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.pipeline.jobs.choices import choice_key
from texloom.pipeline.jobs.plan import Plan
from texloom.pipeline.store.buckets import batches
from texloom.pipeline.store.catalogue import StoredRun, runs
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.store import Record, Store, scratch_of

log = logging.getLogger("texloom")

# Removed in this order, so that an interruption leaves nothing that points at what is gone.
_SECTIONS = ("work", "outputs", "analyses", "choices", "textures")
Needs = set[str]  # ids, keys and digests never collide, so one set holds them all


def find_garbage(store: Store, plans: Sequence[Plan], old_versions: bool) -> list[str]:
    """The paths of what no plan needs. With no plans, every finished or catalogued output counts as needed."""
    present = {section: store.names(section) for section in _SECTIONS}
    history = runs(store)
    live = [run for run in history if run.is_live]
    if starting := [run for run in live if "items_digest" not in run.record and not run.is_gc]:
        log.warning("run %s has not yet listed what it needs, so everything is spared. Try later.", starting[0].name)
        return []
    needs = {name for plan in plans for name in _needs_of(store, plan)}
    if not plans:
        needs |= _listed_by(history) | set(present["choices"])
    finished = set()
    for ids in batches(present["outputs"], 500):
        for output in filter(None, store.bucket.each(lambda id: Output.find(store, id), ids)):
            finished.add(output.id)
            _judge_output(needs, output, keep=not plans, old_versions=old_versions)
    busy = _listed_by(live) | {scratch_of(run.name).removeprefix("work/") for run in live}
    busy |= {key for key in present["choices"] if _texture_of(store, f"choices/{key}") in busy}
    needs |= {_texture_of(store, f"analyses/{key}") for key in present["analyses"] if key in needs}
    return [
        f"{section}/{name}"
        for section in _SECTIONS
        for name in present[section]
        if name not in busy and (name not in needs or (section == "work" and name in finished))
    ]


def prune_catalogue(store: Store, removed: Collection[str], plans: Sequence[Plan]) -> None:
    """Forget removed outputs, unfinished items that no plan asks for, and lists that a newer run repeats."""
    asked = {item.request.id for plan in plans for item in plan.items() if item.request}
    failing = {s.source.name for plan in plans for s in plan.textures if any(recipe.error for recipe in s.recipes)}

    def is_gone(entry: Record) -> bool:
        path = f"outputs/{entry['id']}"
        if not plans:
            return path in removed
        return entry["id"] not in asked and not store.has(path) if entry["id"] else entry["texture"] not in failing

    newer = set()
    for run in runs(store):
        listed = run.record.get("items_digest")
        if not run.is_live:
            _prune_run(run, (lambda _: True) if listed in newer else is_gone)
        if listed:
            newer.add(listed)


def _listed_by(some: Sequence[StoredRun]) -> Needs:
    listed = {entry[key] for run in some for entry in run.entries() for key in ("id", "analysis")}
    return listed.union(*(run.record.get("textures", ()) for run in some))


def _needs_of(store: Store, plan: Plan) -> Needs:
    plan.adopt_choices(store)
    for planned, _ in plan.undecided():
        raise RequestError(
            f'"auto" is not decided for {planned.source.name}, so gc cannot tell what it needs. Run its job first.'
        )
    needs = {*plan.job.inputs.images, *(item.request.id for item in plan.items() if item.request)}
    for planned in plan.textures:
        if planned.digest is None:
            raise RequestError(f"{planned.recipes[0].error} Until it can be read, gc cannot tell what it needs.")
        needs.add(planned.digest)
        for recipe in planned.recipes:
            if recipe.chosen:
                needs.add(recipe.chosen.analysis_key(planned.digest))
            if not recipe.asked.is_chosen:
                needs.add(choice_key(planned.digest, recipe.asked))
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


def _prune_run(run: StoredRun, is_gone: Callable[[Record], bool]) -> None:
    for name in run.part_names("items"):
        listed = run.part(name).get("items", [])
        kept = [entry for entry in listed if not is_gone(entry)]
        if not kept:
            run.store.discard(f"{run.path}/{name}")
        elif len(kept) < len(listed):
            run.store.put_record(f"{run.path}/{name}", {"items": kept})
