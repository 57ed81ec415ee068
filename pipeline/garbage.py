"""What a store holds that nobody needs any more."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from texloom.algorithms.errors import RequestError
from texloom.algorithms.registry import MODULES, get_method
from texloom.pipeline.choices import choice_key
from texloom.pipeline.plan import Plan
from texloom.pipeline.scheduling.flows import batches
from texloom.pipeline.storage.catalogue import Run, runs
from texloom.pipeline.storage.outputs import Output
from texloom.pipeline.storage.store import Record, Store, scratch_of

_SECTIONS = ("outputs", "work", "analyses", "choices", "textures")  # removed in this order: users before the used
_RECHECK_EVERY = 50


@dataclass
class Needs:
    """Ids, keys and digests, which never collide, so one set holds them all."""

    names: set[str] = field(default_factory=set)
    busy_textures: set[str] = field(default_factory=set)  # whatever comes from these is spared
    all_busy: bool = False  # a live run has not yet said what it works on

    def add_live_runs(self, store: Store) -> None:
        self.all_busy = False
        for run in filter(lambda run: run.is_live, runs(store)):
            self.names.add(scratch_of(run.name).removeprefix("work/"))
            if "textures" not in run.record:
                self.all_busy = True
            self.busy_textures.update(run.record.get("textures", ()))
            if run.name not in self.names:
                self.names.update(entry["id"] for entry in run.entries())
                self.names.update(entry["analysis"] for entry in run.entries())
                if "items_digest" in run.record:
                    self.names.add(run.name)  # its list is whole, and need not be read again


def find_garbage(store: Store, plans: Sequence[Plan], old_versions: bool) -> list[str]:
    """The paths of what no plan needs. With no plans, every finished or catalogued output counts as needed."""
    present = {section: store.names(section) for section in _SECTIONS}  # before the runs, so nothing newer is judged
    needs = Needs()
    needs.add_live_runs(store)
    wishes = set()
    for plan in plans:
        _add_plan(needs, store, plan)
    if not plans:
        wishes = {entry[key] for run in runs(store) for entry in run.entries() for key in ("id", "analysis")}
        needs.names.update(present["choices"])
        needs.names.update(digest for run in runs(store) for digest in run.record.get("textures", ()))
    needs.names |= wishes
    finished = set()
    for ids in batches(present["outputs"], 500):
        for output in filter(None, store.bucket.each(lambda id: Output.find(store, id), ids)):
            finished.add(output.id)
            _judge_output(needs, output, keep=not plans, old_versions=old_versions)
    for key in present["analyses"]:
        if key in needs.names:
            needs.names.add((store.sound_record(f"analyses/{key}") or {}).get("texture", ""))
    is_live = any(run.is_live for run in runs(store))
    return [
        f"{section}/{name}"
        for section in _SECTIONS
        for name in present[section]
        if _is_garbage(store, needs, f"{section}/{name}") or (section == "work" and name in finished and not is_live)
    ]


def remove_garbage(store: Store, paths: Sequence[str]) -> Iterator[str]:
    """Remove what is still garbage, since a run may start at any moment, and take it out of the catalogue."""
    needs, removed = Needs(), set()
    try:
        for some in batches(paths, _RECHECK_EVERY):
            needs.add_live_runs(store)
            for path in some:
                if _is_garbage(store, needs, path):
                    store.discard(path)
                    removed.add(path)
                    yield path
    finally:
        ids = {path.removeprefix("outputs/") for path in removed}
        _prune_catalogue(store, lambda entry: entry["id"] in ids)


def forget_unfinished(store: Store, plans: Sequence[Plan]) -> None:
    """Take out of the catalogue the failed and unfinished items that no plan asks for."""
    ids = {item.request.id for plan in plans for item in plan.items() if item.request}
    names = {
        subject.source.name for plan in plans for subject in plan.subjects if any(p.error for p in subject.pairings)
    }

    def is_stale(entry: Record) -> bool:
        if entry["id"] is None:
            return entry["texture"] not in names
        return entry["id"] not in ids and not store.has(f"outputs/{entry['id']}")

    _prune_catalogue(store, is_stale)


def _add_plan(needs: Needs, store: Store, plan: Plan) -> None:
    plan.adopt_choices(store)
    needs.names.update(plan.job.inputs.images)
    for subject in plan.subjects:
        if subject.digest is None:
            raise RequestError(f"{subject.pairings[0].error} Until it can be read, gc cannot tell what it needs.")
        needs.names.add(subject.digest)
        for pairing in subject.pairings:
            if pairing.chosen:
                needs.names.add(pairing.chosen.analysis_key(subject.digest))
            if not pairing.asked.is_chosen:
                needs.names.add(choice_key(subject.digest, pairing.asked))
    needs.names.update(item.request.id for item in plan.items() if item.request)


def _judge_output(needs: Needs, output: Output, keep: bool, old_versions: bool) -> None:
    """An output that this texloom could not make again stays, unless the user says otherwise."""
    request = output.provenance["request"]
    current = get_method(request["method"]).version if request["method"] in MODULES else None
    if current is not None and request["version"] < current and old_versions:
        needs.names -= {output.id, output.provenance["analysis"]["key"]}
    elif keep or request["version"] != current or output.id in needs.names:
        needs.names.update((output.id, output.provenance["analysis"]["key"], request["texture"]))
        needs.names.update(value for value in request["params"].values() if isinstance(value, str))  # pictures


def _is_garbage(store: Store, needs: Needs, path: str) -> bool:
    section, name = path.split("/")
    if name in needs.names or needs.all_busy or name in needs.busy_textures:
        return False
    if not needs.busy_textures or section in ("textures", "outputs", "work"):
        return True
    # A live run may be writing an analysis or a choice that its list does not name yet.
    return (record := store.sound_record(path)) is not None and record.get("texture") not in needs.busy_textures


def _prune_catalogue(store: Store, is_gone: Callable[[Record], bool]) -> None:
    """Also drop the lists that a newer run repeats. The runs' own records stay."""
    newer = set()
    for run in runs(store):
        listed = run.record.get("items_digest")
        if not run.is_live:
            _prune_run(run, (lambda _: True) if listed in newer else is_gone)
        if listed:
            newer.add(listed)


def _prune_run(run: Run, is_gone: Callable[[Record], bool]) -> None:
    for name in run.part_names("items"):
        listed = run.part(name).get("items", [])
        kept = [entry for entry in listed if not is_gone(entry)]
        if not kept:
            run.store.discard(f"{run.path}/{name}")
        elif len(kept) < len(listed):
            run.store.put_record(f"{run.path}/{name}", {"items": kept})
