"""An export from start to end: choose the items, check everything, write what is not up to date."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from texloom.algorithms.core.errors import RequestError, TexloomError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.parameters import AUTO
from texloom.algorithms.methods.registry import MODULES
from texloom.exporting.files import Claims, File, plan_files, udim_tiles
from texloom.exporting.manifest import Manifest, sole_use
from texloom.exporting.names import Namer
from texloom.exporting.selection import check_seeds, matching, methods_named, textures_named, worth_keeping
from texloom.exporting.writing import Writer
from texloom.jobfile.export_table import Settings
from texloom.jobfile.packing import check_packs
from texloom.jobfile.tables import within
from texloom.pipeline.executors.machine import usable_cores
from texloom.pipeline.exemplars.finding import check_can_write_in, real_path
from texloom.pipeline.images import check_writable
from texloom.pipeline.store.catalogue import StoredItem, listing
from texloom.pipeline.store.store import Store

if TYPE_CHECKING:  # planning loads Numba, which an export seldom needs
    from texloom.pipeline.jobs.plan import Plan

log = logging.getLogger("texloom")


class Exported(TypedDict):
    """The result of an export, as `--json` prints it. `written` and `up_to_date` count files; the rest count items."""

    folder: str
    written: int
    up_to_date: int
    not_done: int
    left_out: int
    failed: int
    errors: list[str]


def export_store(store: Store, settings: Settings, run: str | None = None, workers: int | None = None) -> Exported:
    """Export the store's items, or those of one run."""
    try:
        items = list(listing(store, run))
        namer = Namer(settings.name, (item.entry["texture"] for item in items), settings.preset)
        wanted = matching(items, settings)
        if made := [item.output for item in items if item.output]:
            check_packs(settings.pack, (name for output in made for name in output.provenance["maps"]))
        kept = worth_keeping([item for item in wanted if item.output], settings)
        return deliver(store, settings, wanted, plan_files(kept, settings, namer), workers)
    except RequestError as error:
        if run is None:
            raise
        raise TexloomError(f"the outputs are in the store, but were not exported: {error}") from None


def deliver(
    store: Store, settings: Settings, wanted: Sequence[StoredItem], files: Sequence[File], workers: int | None
) -> Exported:
    """Write those of `files` that the folder lacks. `wanted` are the items that passed the filters."""
    folder = settings.folder
    if "://" not in store.url and real_path(folder).is_relative_to(real_path(store.url)):
        raise RequestError(f"{folder} is inside the store. Choose a folder outside it.")
    check_can_write_in(folder, "folder")
    folder.mkdir(parents=True, exist_ok=True)
    with sole_use(folder):
        manifest = Manifest(folder)
        stale = [file for file in files if not manifest.is_up_to_date(file.provenance)]
        _check_nothing_is_lost(stale, settings, manifest)
        manifest.sweep()
        writer = Writer(folder, settings.format, manifest, stale)
        try:
            writer.run(workers or usable_cores())
        except BaseException:
            with suppress(OSError):  # the first error is the one to show
                manifest.save(finished=False)
            raise
        manifest.save(finished=True)
    done = sum(item.output is not None for item in wanted)
    result = Exported(
        folder=str(folder),
        written=len(writer.written),
        up_to_date=len(files) - len(stale),
        not_done=len(wanted) - done,
        left_out=done - len({id(file.item) for file in files}),
        failed=len(writer.errors),
        errors=[f"{item}: {error}" for item, error in sorted(writer.errors.items())],
    )
    others = {"skipped as not done": result["not_done"], "left out": result["left_out"], "failed": result["failed"]}
    rest = "".join(f"; {count} item{'s' * (count != 1)} {what}" for what, count in others.items() if count)
    log.info("%s: %d written, %d up to date%s", folder, result["written"], result["up_to_date"], rest)
    return result


def check_settings(settings: Settings | None, plan: "Plan") -> None:
    """Refuse, before any synthesis, a job whose export is bound to be refused."""
    if settings is None:
        return
    job = plan.job
    with within("export"):
        check_can_write_in(settings.folder, "folder")
        textures = textures_named(settings.texture, [source.name for source in job.sources])
        methods = {recipe.name for recipe in job.recipes}
        methods = methods_named(settings.method, methods | set(MODULES if AUTO in methods else ()))
        check_seeds(settings.seed, job.seeds)
        check_packs(settings.pack, (name for planned in plan.textures for name in planned.facts.get("files", ())))
        if settings.best and not job.scores:
            raise RequestError("best needs scores. Remove scores = false, or best.")
        # A lower bound on any output's bytes: the plan knows no more of the maps than their sum.
        channels = 3 if any(planned.bytes_per_pixel == 3 for planned in plan.textures) else 1
        for width, height in {
            size for texture in plan.textures for each in texture.recipes for size, _ in each.canvases
        }:
            _, tile = udim_tiles(Region(0, 0, height, width), settings.udim)[0]
            check_writable(settings.format, (*tile.shape, channels), np.uint8)
        if settings.name and not (
            settings.best or settings.skip_flagged or settings.id or settings.ids
        ):  # else fewer collide
            _check_names(settings, plan, textures, methods)


def _check_names(settings: Settings, plan: "Plan", textures: set[str], methods: set[str]) -> None:
    namer = Namer(settings.name, (source.name for source in plan.job.sources), settings.preset)
    claims, seen = Claims(), set()
    for item in plan.items():
        name, request, facts = item.texture.source.name, item.request, item.texture.facts
        if not request or name not in textures or request.recipe.name not in methods or (name, request.id) in seen:
            continue
        if not settings.seed or item.seed in settings.seed:
            seen.add((name, request.id))
            entry = plan.entry(item)
            suffix = f"_{min(facts['files'])}" if facts["is_material"] else ""
            claims.claim(f"{namer.stem(entry, suffix, facts['is_material'])}.{settings.format}", entry)


def _check_nothing_is_lost(files: Sequence[File], settings: Settings, manifest: Manifest) -> None:
    """A name with an output's id in it is ours. Any other may be the user's own file, such as the exemplar."""
    if settings.name is None or settings.name.has("id"):
        return
    for file in files:
        if os.path.lexists(path := settings.folder / file.path) and not manifest.knows(file.path):
            raise RequestError(
                f"{path} is not from an export, and would be lost. Move it, or choose another folder or name."
            )
