"""From a job file, or the same as a dict, to a checked job. docs/jobs.md lists the keys."""

import json
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import specs, to_bool, to_number
from texloom.algorithms.methods.registry import DEFAULT_METHOD
from texloom.jobfile.export_table import Settings, parse_settings
from texloom.jobfile.tables import axis_of, table_of, text_of, within
from texloom.jobfile.text import read_table
from texloom.pipeline.exemplars.corners import canonical_corners
from texloom.pipeline.exemplars.finding import name_textures, place_of, real_path, typed_path
from texloom.pipeline.exemplars.map_names import is_role
from texloom.pipeline.exemplars.sources import TextureSource
from texloom.pipeline.jobs.inputs import Inputs, is_array, is_path
from texloom.pipeline.jobs.plan import Job
from texloom.pipeline.store.catalogue import THRESHOLDS
from texloom.pipeline.store.records import RunRecord
from texloom.pipeline.store.store import PathLike, store_url
from texloom.pipeline.synthesis.operation import FILL, SYNTH, TILEABLE, Operation
from texloom.pipeline.synthesis.recipe import Recipe, convert, method_name
from texloom.pipeline.synthesis.request import (
    DEFAULT_SIZE,
    DEFAULT_TILE,
    MAX_SEED,
    Percent,
    parse_any_size,
    parse_seed,
    parse_tile,
    parse_whole,
    parse_workers,
    parse_wrap,
)

MAX_ITEMS = 1_000_000
MAX_PIXELS = 10**12
DASHBOARD_PORT = 8787
KEYS = (
    *("store", "textures", "size", "seeds", "wrap", "method", "methods", "tile", "scores", "coordinates"),
    *("operation", "hole", "guides"),
    *("workers", "dashboard", "timeout", "max_items", "max_pixels", "metrics", "cluster", "export"),
    *("name", "restart_workers", "compress", "force"),
)
_TEXTURE_KEYS = ("name", "path", "maps", "mask", "combine", "hole", "labels", "corners")
_CLUSTER_TEXTS = (
    *("memory", "walltime", "queue", "account", "interface", "scheduler_interface", "python", "log_directory"),
)
_CLUSTER_LISTS = ("job_extra_directives", "job_directives_skip", "job_script_prologue")

JobLike = PathLike | Mapping[str, Any]
Value = TypeVar("Value")


@dataclass(frozen=True)
class JobFile:
    """What to make, and where and how to run it."""

    job: Job
    store: str
    names_another_store: bool  # than the one that overrides it
    workers: int | None
    dashboard: int | None
    slurm: dict[str, Any] | None
    metrics: Path | None
    export: Settings | None
    record: RunRecord  # the job as it was given
    name: str
    restart_workers: bool
    force: bool


def read_job(job: JobLike, store: PathLike | None, exported_in: Callable[[Path], set[Path]]) -> JobFile:
    """`store` overrides the job's own. What `exported_in` finds in the job's export folder is no texture."""
    if isinstance(job, Mapping):
        return _parse(job, Path().absolute(), store, None, exported_in)
    if not isinstance(job, str | os.PathLike):
        raise RequestError(f"{job!r} is not a job. Give the path of a job file, or a dict.")
    path = typed_path(os.fspath(job), Path())
    table = read_table(path)
    with within(path):
        return _parse(table, path.absolute().parent, store, str(path.absolute()), exported_in)


def _parse(
    given: Mapping[str, Any],
    base: Path,
    store: PathLike | None,
    file: str | None,
    exported_in: Callable[[Path], set[Path]],
) -> JobFile:
    table, inputs = table_of(given, KEYS), Inputs(base)

    def value(key: str, parse: Callable[[Any], Value], default: Any = None) -> Value:
        with within(key):
            return default if table.get(key) is None else parse(table[key])

    def axis(key: str, parse: Callable[[Any], Value], default: Value) -> list[Value]:
        return value(key, lambda values: list(dict.fromkeys(map(parse, axis_of(values)))), [default])

    if "method" in table and "methods" in table:
        raise RequestError("both method and methods are set. Keep one.")
    methods_key = "method" if "method" in table else "methods"
    grids = value(methods_key, lambda tables: _grids(tables, inputs), [(DEFAULT_METHOD, {})])
    operation = value("operation", specs(Operation)["operation"].convert, SYNTH)
    guides = value("guides", lambda entries: _guides(entries, inputs), [])
    task = {"operation": [operation]} if operation != SYNTH else {}
    grids = [(method, grid | task | ({"guide": guides} if guides else {})) for method, grid in grids]
    sizes = axis(
        "size", parse_any_size, Percent(100) if operation in (FILL, TILEABLE) else (DEFAULT_SIZE, DEFAULT_SIZE)
    )
    wraps = axis("wrap", parse_wrap, operation != FILL)
    seeds: Sequence[int] = value("seeds", _seeds, range(1))
    scores, thresholds = value("scores", _scores, (True, {}))
    if table.get("textures") is None:
        raise RequestError('textures is missing. Name the pictures, as in textures = ["photos/*.png"].')
    export = value("export", lambda export: parse_settings(export, base))
    # A nightly job that drew on its own exports would grow without end.
    exported = exported_in(export.folder) if export else set()
    sources = value("textures", lambda entries: _sources(entries, inputs, exported))
    hole = value("hole", lambda given: _image(given, inputs))
    sources = [source if source.hole is not None else replace(source, hole=hole) for source in sources]
    _check_pictures(sources, operation, bool(guides))
    if store is None and table.get("store") is None:
        raise RequestError('store is missing. Name one, as in store = "library.zarr", or pass --store.')

    each_size = len(sources) * len(seeds) * len(wraps) * sum(math.prod(map(len, grid.values())) for _, grid in grids)
    most_items, most_pixels = (
        value(key, lambda number: to_number(number, 1, whole=True), default)
        for key, default in (("max_items", MAX_ITEMS), ("max_pixels", MAX_PIXELS))
    )
    pixels = sum(math.prod(size) for size in sizes if not isinstance(size, Percent))  # the plan counts the rest
    for noun, count, limit in (
        ("items", each_size * len(sizes), most_items),
        ("pixels", each_size * pixels, most_pixels),
    ):
        if count > limit:
            raise RequestError(
                f"the job has {count} {noun}, over the limit of {limit}. If that is meant, raise max_{noun}."
            )
    coordinates = value("coordinates", to_bool, False)
    if coordinates and (operation != SYNTH or (guides and any(source.parts[1:] for source in sources))):
        made = "a painted blend" if operation == SYNTH else operation
        raise RequestError(f"coordinates cannot describe {made}, which does more than copy. Leave one of them out.")
    with within(methods_key):
        recipes = _recipes(grids)
    job = Job(
        inputs, sources, recipes, sizes, seeds, wraps,
        tile=value("tile", parse_tile, DEFAULT_TILE),
        scores=scores,
        coordinates=coordinates,
        timeout=value("timeout", lambda seconds: to_number(seconds, 0.001)),
        max_pixels=most_pixels,
        codec="zstd" if value("compress", to_bool, False) else None,
    )  # fmt: skip
    # The [cluster] table stays out of the record, since its shell lines may hold credentials.
    recorded = json.loads(
        json.dumps({key: entry for key, entry in table.items() if key != "cluster"}, default=inputs.shown)
    )
    own_store = value("store", lambda text: store_url(text_of(text), base))
    store = own_store if store is None else store_url(store)
    return JobFile(
        job,
        store,
        own_store is not None and os.path.realpath(own_store) != os.path.realpath(store),
        value("workers", parse_workers),
        value("dashboard", parse_dashboard),
        value("cluster", lambda cluster: _cluster(cluster, base)),
        value("metrics", lambda text: typed_path(text_of(text), base)),
        export,
        {"job_file": file, "job": recorded, "thresholds": thresholds},
        value("name", text_of, Path(file).stem if file else "job"),
        value("restart_workers", to_bool, False),
        value("force", to_bool, False),
    )


def _image(value: Any, inputs: Inputs) -> Any:
    return value if is_array(value) else inputs.locate(text_of(value), must_exist=True)


def _guides(entries: Any, inputs: Inputs) -> list[str]:
    """Their digests."""
    found = (each if is_array(each) else inputs.find_images(text_of(each)) for each in axis_of(entries))
    pictures = (picture for each in found for picture in (each if isinstance(each, list) else [each]))
    return list(dict.fromkeys(inputs.image_digest(picture, by_region=True) for picture in pictures))


def _check_pictures(sources: Sequence[TextureSource], operation: str, is_guided: bool) -> None:
    for source in sources:
        if operation == FILL and source.hole is None:
            raise RequestError(f'fill needs a hole, and {source.name} has none. Add hole = "mask.png" to its table.')
        if operation != FILL and source.hole is not None:
            raise RequestError(f'{source.name} has a hole, which {operation} would ignore. Set operation = "fill".')
        if operation == FILL and source.corners:
            raise RequestError(f"{source.name} has corners, but fill keeps a picture as it is. Leave them out.")
        if source.labels is not None and not is_guided:
            raise RequestError(f'{source.name} has labels, but the job has no guide. Add guides = ["layout.png"].')


def _seeds(value: Any) -> Sequence[int]:
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        return list(dict.fromkeys(map(parse_seed, axis_of(list(value)))))
    return range(parse_whole("seeds", value, 1, MAX_SEED))


def _scores(value: Any) -> tuple[bool, dict[str, float]]:
    if not isinstance(value, Mapping):
        return to_bool(value), {}
    thresholds = {}
    for key, limit in table_of(value, THRESHOLDS).items():
        with within(key):
            thresholds[key] = to_number(limit, 0, 1 if key.startswith("min") else None)
    return True, thresholds


def _grids(tables: Any, inputs: Inputs) -> list[tuple[str, dict[str, list[Any]]]]:
    """Each method, with the values that each of its parameters takes."""
    grids = []
    for entry in axis_of(tables):
        table = table_of(entry) if isinstance(entry, Mapping) else {"name": entry}
        if misplaced := [key for key in table if key in KEYS and key != "name"]:
            advice = "Write name instead." if misplaced[0] == "method" else "Move it above the first [[methods]] line."
            raise RequestError(f"{misplaced[0]} is a key of the whole job, not of one method. {advice}")
        for method in map(method_name, axis_of(table.pop("name", DEFAULT_METHOD))):
            grid = {}
            for key, values in table.items():
                with within(key if isinstance(values, list) else ""):
                    values = axis_of(values)
                converted = [convert(method, key, value, inputs.image_digest) for value in values]
                grid[converted[0][0]] = list(dict.fromkeys(value for _, value in converted))
            grids.append((method, grid))
    return grids


def _recipes(grids: list[tuple[str, dict[str, list[Any]]]]) -> list[Recipe]:
    recipes: dict[str, Recipe] = {}
    for method, grid in grids:
        for values in product(*grid.values()):
            recipe = Recipe(method, dict(zip(grid, values, strict=True)))
            recipe.check_together()
            recipes.setdefault(repr((method, recipe.changed)), recipe)
    return list(recipes.values())


def _sources(entries: Any, inputs: Inputs, exported: set[Path]) -> list[TextureSource]:
    found: dict[Any, TextureSource] = {}
    for entry in axis_of(list(entries) if isinstance(entries, tuple) else entries):
        for source in _entry_sources(_texture_table(entry), inputs):
            paths = tuple(os.path.normpath(path) for path in source.paths)
            others = [
                each if is_path(each) else id(each)
                for each in (*source.maps.values(), source.mask, source.hole, source.labels)
            ]
            key = source.name, paths, source.corners, *source.maps, *others
            found.setdefault(key if paths or source.maps else source, source)
    sources = [source for source in found.values() if not (source.paths and real_path(source.paths[0]) in exported)]
    if not sources:
        raise RequestError("these are all files that the job itself exports. Export to another folder.")
    names = iter(name_textures([source.parts[0] for source in sources if source.paths and not source.name]))
    named: dict[str, TextureSource] = {}
    for source in sources:
        # An array is named by its pixels, so that it keeps its name from one job to the next.
        name = source.name or (next(names) if source.paths else f"array-{source.load().texture.digest[:8]}")
        if name in named and (source.name or source.paths):
            raise RequestError(f"two textures are named {name!r}. Give each table a name of its own.")
        named[name] = replace(source, name=name)
    return list(named.values())


def _texture_table(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        return {"path": entry}
    if not table_of(entry).keys() & _TEXTURE_KEYS:
        if any(is_role(key) for key in entry):
            return {"maps": entry}
        if entry and all(map(is_array, entry.values())):
            raise RequestError(
                f"a dict of arrays is one material, but none of {', '.join(map(repr, entry))} names a kind of map. "
                'Write {"maps": {...}} for a material, or a list of {"name": ..., "path": array} for several textures.'
            )
    return table_of(entry, _TEXTURE_KEYS)


def _entry_sources(table: dict[str, Any], inputs: Inputs) -> list[TextureSource]:
    """Sources without a name get one later."""

    if ("path" in table) == ("maps" in table):
        raise RequestError("a texture's table needs either path or maps, and not both.")
    name = text_of(table["name"]) if "name" in table else ""
    own: dict[str, Any] = {key: _image(table[key], inputs) for key in ("mask", "hole", "labels") if key in table}
    if "corners" in table:
        with within("corners"):
            own["corners"] = canonical_corners(table["corners"])
    if "maps" in table:
        maps = {key: _image(value, inputs) for key, value in table_of(table["maps"]).items()}
        if not maps:
            raise RequestError('maps is empty. Name them, as in maps = { color = "a.png", height = "b.png" }.')
        return [TextureSource(name or next((path.stem for path in maps.values() if is_path(path)), ""), (maps,), **own)]
    found = (
        part for each in axis_of(table["path"]) for part in ([each] if is_array(each) else inputs.find(text_of(each)))
    )
    parts = list({part if is_path(part) else id(part): part for part in found}.values())
    if len(parts) > 1 and to_bool(table.get("combine", False)):
        default = "" if is_array(parts[0]) else f"{place_of(parts[0]).stem}+{len(parts) - 1}"
        return [TextureSource(name or default, tuple(parts), **own)]
    if len(parts) > 1 and name:
        raise RequestError(f"{name!r} would name {len(parts)} textures. Set combine = true to draw on them together.")
    return [TextureSource(name, (part,), **own) for part in parts]


def parse_dashboard(value: Any) -> int | None:
    """The dashboard's port, from true, false or a number."""
    if value is None or isinstance(value, bool) or str(value).lower() in ("true", "false"):
        return DASHBOARD_PORT if value is not None and to_bool(value) else None
    return parse_whole("dashboard", value, 0, 65535)


def _cluster(value: Any, base: Path) -> dict[str, Any]:
    table = table_of(value, ("jobs", "cores", *_CLUSTER_TEXTS, *_CLUSTER_LISTS))
    for key, entry in table.items():
        with within(key):
            if key in _CLUSTER_LISTS:
                table[key] = list(map(text_of, axis_of(entry)))
            elif key in _CLUSTER_TEXTS:
                table[key] = str(entry) if key == "walltime" else text_of(entry)  # TOML reads 01:00:00 as a time
            else:
                table[key] = parse_whole(key, entry, 1, 100_000)
    if "log_directory" in table:
        table["log_directory"] = str(typed_path(table["log_directory"], base))
    return table
