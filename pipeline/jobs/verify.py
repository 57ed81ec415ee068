"""Finding damage in a store, and recomputing just what is damaged."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import TypedDict

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import DamageError, RequestError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.methods.registry import get_method
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.threads import map_on_threads
from texloom.pipeline.jobs.tasks import Target, output_tasks
from texloom.pipeline.jobs.worker import make_on_threads
from texloom.pipeline.store import paths
from texloom.pipeline.store.blocks import Coverage
from texloom.pipeline.store.chunks import CHUNK, REPAIR_ADVICE, ChunkedImage
from texloom.pipeline.store.models import get_model, publish_model, put_texture, read_analysis
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.paths import ANALYSES, OUTPUTS, RUNS, TEXTURES
from texloom.pipeline.store.records import AnalysisRecord
from texloom.pipeline.store.run_log import open_run
from texloom.pipeline.store.store import Store
from texloom.pipeline.store.work import WorkFolder
from texloom.pipeline.synthesis.recipe import Recipe
from texloom.pipeline.synthesis.request import DEFAULT_TILE, Request, RequestRecord

_SECTIONS = (TEXTURES, ANALYSES, OUTPUTS, RUNS)  # the order of repair: each may need the ones before it


class Verification(TypedDict):
    checked: int  # outputs
    damaged: int  # outputs, analyses, textures and runs' records
    repaired: int
    faults: dict[str, list[str]]  # for each damaged path in the store, what is wrong in it
    errors: dict[str, str]  # for each that could not be repaired, why


@dataclass
class Damage:
    """What is wrong in one texture, analysis, output or run."""

    section: str
    name: str
    faults: list[str] = field(default_factory=list)
    chunks: list[tuple[int, Region]] = field(default_factory=list)  # of an output, each with its level

    @property
    def path(self) -> str:
        return paths.join(self.section, self.name)


def verify_store(store: Store, repair: bool, threads: int) -> Verification:
    """Read everything that is finished, and perhaps recompute what is damaged."""
    checked, found = _find_damage(store, threads)
    errors = {}
    if repair and found:
        with open_run(store.url, command="repair") as run:
            for damage in found:
                try:
                    _repair(run.store, damage, threads)
                except (RequestError, DamageError) as error:
                    errors[damage.path] = str(error)
    faults, repaired = {damage.path: sorted(damage.faults) for damage in found}, (len(found) - len(errors)) * repair
    return Verification(checked=checked, damaged=len(found), repaired=repaired, faults=faults, errors=errors)


def _find_damage(store: Store, threads: int) -> tuple[int, list[Damage]]:
    names = {section: set(store.names(section)) for section in _SECTIONS}
    analyses = store.bucket.each(lambda key: store.sound_record(paths.analysis(key)) or {}, names[ANALYSES])
    # What has no metadata is unfinished, which is no damage. But a texture that was analysed was once whole.
    for section in (TEXTURES, OUTPUTS):
        groups = {name: paths.join(section, name) for name in names[section]}
        names[section] = set(compress(groups, store.bucket.each(store.has, groups.values())))
    names[TEXTURES] |= {record["texture"] for record in analyses if "texture" in record}
    count, found = sum(map(len, names.values())), []
    progress = Progress(count, count, "checked")
    everything = (Damage(section, name) for section in _SECTIONS for name in names[section])
    for damage, _ in map_on_threads(partial(_check, store), everything, threads):
        found += [damage] if damage.faults else []
        progress.advance(1, count=1)
    return len(names[OUTPUTS]), sorted(found, key=lambda damage: (_SECTIONS.index(damage.section), damage.name))


def _repair(store: Store, damage: Damage, threads: int) -> None:
    """Raises an error that says what to do where the store does not hold enough to repair from."""
    if damage.section == TEXTURES:
        _repair_texture(store, damage)
    elif damage.section == ANALYSES:
        _repair_analysis(store, damage)
    elif damage.section == OUTPUTS:
        _repair_output(store, damage, threads)
    else:
        for part in _unreadable_parts(store, damage.name):
            store.put_record(part, {})
        raise RequestError("a part of this run's record is lost. Run its job again to list its items anew.")


def _check(store: Store, damage: Damage) -> None:
    try:
        if damage.section == RUNS:
            damage.faults += [f"{paths.metadata(part)} is unreadable" for part in _unreadable_parts(store, damage.name)]
        elif damage.section == OUTPUTS:
            _check_output(store, damage)
        elif damage.section == ANALYSES:
            if (record := store.record(damage.path)) is not None:
                read_analysis(store, damage.name, record.get("digest", "?"))
        else:
            store.check_arrays(damage.path)
    except DamageError as error:
        damage.faults.append(error.args[0].removesuffix(REPAIR_ADVICE))


def _unreadable_parts(store: Store, run: str) -> Iterator[str]:
    for part in (paths.run(run), *(paths.run(run, name) for name in store.names(paths.run(run)))):
        if store.has(part) and store.sound_record(part) is None:
            yield part


def _check_output(store: Store, damage: Damage) -> None:
    if store.record(damage.path) is None:
        return  # removed meanwhile
    if not (output := _sound_output(store, damage.name)):
        damage.faults.append(f"{paths.metadata(damage.path)} does not describe this output")
        return
    for key, expected in output.metadata().items():
        try:
            intact = json.loads(store.bucket.get(key) or b"") == json.loads(expected)
        except ValueError:
            intact = False
        if not intact:
            damage.faults.append(f"{key} is missing or altered")

    def check_chunk(level: int, image: ChunkedImage, chunk: Region) -> None:
        try:
            image.planes(chunk)
        except DamageError as error:
            damage.faults.append(error.args[0].removesuffix(REPAIR_ADVICE))
            damage.chunks.append((level, chunk))

    for level, image in output.images():
        store.bucket.each(partial(check_chunk, level, image), image.region.split(CHUNK))


def _sound_output(store: Store, id: str) -> Output | None:
    output = Output.find(store, id)
    try:
        return output if output and digest_of(output.provenance["request"]) == id and output.metadata() else None
    except (KeyError, TypeError, ValueError):
        return None


def _repair_texture(store: Store, damage: Damage) -> None:
    for key in store.names(ANALYSES):  # an analysis holds a copy, unless the texture was prepared for it
        record = store.sound_record(paths.analysis(key)) or {}
        if record.get("texture") == damage.name:
            try:
                texture, _ = read_analysis(store, key, record["digest"])
            except DamageError:
                continue
            if texture.digest == damage.name:
                put_texture(store, texture)
                return
    store.discard(damage.path)
    raise RequestError("the store has no other copy of this texture. Run its job again to store it anew.")


def _repair_analysis(store: Store, damage: Damage) -> None:
    record = store.sound_record(damage.path)
    store.discard(damage.path)  # whoever needs it makes it again
    if record and record.get("version") == _version_of(record):
        publish_model(store, record["texture"], Recipe(record["method"], record["params"]))


def _repair_output(store: Store, damage: Damage, threads: int) -> None:
    output = _sound_output(store, damage.name)
    record = output.provenance["request"] if output else _request_in_maps(store, damage)
    if record["version"] != _version_of(record):
        raise RequestError(
            f"it was made by version {record['version']} of {record['method']}, which this texloom does not have. "
            "Repair it with the texloom that made it, or run the job again for a new output."
        )
    request = Request.from_record(record)
    if output and (not damage.chunks or _has_its_analysis(store, request, output)):
        digest, coordinates = output.provenance["analysis"]["digest"], bool(output.coordinates())
        if damage.chunks:
            target = Target(request, analysis=digest, coordinates=coordinates, repairing=True)
            make_on_threads(store, output_tasks(target, CHUNK, Coverage.all_but(output.region, damage.chunks)), threads)
            WorkFolder(store, request.id, digest, coordinates).clear()
        output.commit()
        return
    # Chunks from another analysis would not join the old ones, so all of them are made again.
    digest = publish_model(store, request.texture, request.recipe)
    target = Target(request, analysis=digest, scores=True, coordinates=bool(output and output.coordinates()))
    store.discard(damage.path)
    make_on_threads(store, output_tasks(target, DEFAULT_TILE), threads)


def _has_its_analysis(store: Store, request: Request, output: Output) -> bool:
    try:
        get_model(store, request.texture, request.recipe, output.provenance["analysis"]["digest"])
    except DamageError:
        return False
    return True


def _request_in_maps(store: Store, damage: Damage) -> RequestRecord:
    for name in store.names(damage.path):
        request = (store.sound_record(paths.output(damage.name, name)) or {}).get("request")
        if request and digest_of(request) == damage.name:
            return request
    store.discard(damage.path)
    raise RequestError("nothing says what this output was. Run its job again to make it anew.")


def _version_of(record: AnalysisRecord | RequestRecord) -> int | None:
    try:
        return get_method(record.get("method")).version
    except RequestError:
        return None
