"""Textures and analyses in the store, and each process's cache of the recent ones."""

import base64
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import DamageError
from texloom.algorithms.core.geometry import Region
from texloom.algorithms.core.method import Analysis
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.regions import is_large
from texloom.pipeline.store import paths
from texloom.pipeline.store.records import AnalysisRecord, MapLayout, Record
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.model import Images, Model
from texloom.pipeline.synthesis.recipe import Recipe

CACHE_BYTES = 192 * 2**20
Cached = TypeVar("Cached", Model, Texture)

_MASK, _EXEMPLAR = "usable-pixels", "exemplar-"  # the dash keeps both apart from any map's or analysis array's name
_recent: OrderedDict[str, tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


def map_layout(map_: Map) -> MapLayout:
    icc, pixels = base64.b64encode(map_.icc).decode() if map_.icc else None, map_.pixels
    return MapLayout(role=map_.role, space=map_.space, icc=icc, channels=pixels.shape[2], dtype=pixels.dtype.name)


def described_map(pixels: np.ndarray, record: MapLayout) -> Map:
    return Map(pixels, record["role"], record["space"], base64.b64decode(record["icc"]) if record["icc"] else None)


def put_texture(store: Store, texture: Texture) -> None:
    store.put_arrays(paths.texture(texture.digest), *_flatten(texture), in_squares=is_large(texture.shape))


def has_texture(store: Store, digest: str) -> bool:
    return store.sound_record(paths.texture(digest)) is not None


def get_texture(store: Store, digest: str, by_region: bool = False) -> Texture:
    """With `by_region`, a large one is read as it is sliced."""
    if not by_region:
        return _cached(f"texture {digest}", lambda: _texture_from(*store.get_arrays(paths.texture(digest))))
    return _cached(f"opened {digest} {store.url}", lambda: _texture_from(*store.open_arrays(paths.texture(digest))))


def get_source(store: Store, digest: str, recipe: Recipe) -> Texture:
    """The texture of a request. Only `fill` can do without holding it."""
    return get_texture(store, digest, by_region=bool(recipe.task.hole))


def get_images(store: Store, recipe: Recipe) -> Images:
    whole = {digest for name, digest in recipe.images.items() if name not in ("guide", "hole")}
    return {each: get_texture(store, each, each not in whole) for each in recipe.images.values()}


def published_digest(store: Store, key: str) -> str | None:
    """The digest of the analysis that stands for a key."""
    return (store.sound_record(paths.analysis(key)) or {}).get("digest")


def publish_model(store: Store, texture: str, recipe: Recipe) -> str:
    """Analyse and store. Linear algebra differs between CPUs, so the first writer wins; returns the winner's digest."""
    key = recipe.analysis_key(texture)
    digest, _ = _analyse_into(store, texture, recipe)
    version = recipe.method.version
    record = AnalysisRecord(digest=digest, texture=texture, method=recipe.name, version=version, params=recipe.analysed)
    return str(store.publish_record(paths.analysis(key), record)["digest"])


def get_model(store: Store, texture: str, recipe: Recipe, digest: str) -> Model:
    """The analysis with this digest. A lost or damaged one is made again, if it comes out the same."""

    def load() -> Model:
        try:
            return Model(*read_analysis(store, key, digest), recipe)
        except DamageError:
            again, model = _analyse_into(store, texture, recipe)
            if again != digest:
                raise
            return model

    key = recipe.analysis_key(texture)
    return _cached(f"model {key} {digest}", load)


def read_analysis(store: Store, key: str, digest: str) -> tuple[Texture, Analysis]:
    """The prepared texture and the method's arrays."""
    arrays, record = store.get_arrays(paths.analysis(key, digest))
    maps = {name.removeprefix(_EXEMPLAR): arrays.pop(name) for name in list(arrays) if name.startswith(_EXEMPLAR)}
    return _texture_from(maps, record), arrays


def _analyse_into(store: Store, texture: str, recipe: Recipe) -> tuple[str, Model]:
    model = Model.analyse(get_source(store, texture, recipe), recipe, get_images(store, recipe))
    maps, record = _flatten(model.texture)
    arrays = {**model.analysis, **{_EXEMPLAR + name: array for name, array in maps.items()}}
    key, digest = recipe.analysis_key(texture), digest_of(record, arrays)
    store.put_arrays(paths.analysis(key, digest), arrays, record, digest=digest)
    return digest, _cached(f"model {key} {digest}", lambda: model)


def _flatten(texture: Texture) -> tuple[dict[str, np.ndarray], Record]:
    arrays = {name: map_.pixels for name, map_ in texture.maps.items()}
    if texture.mask is not None:
        arrays[_MASK] = texture.mask
    maps = {name: {"role": m.role, "space": m.space, "icc": map_layout(m)["icc"]} for name, m in texture.maps.items()}
    return arrays, {"maps": maps, "parts": [[int(edge) for edge in part] for part in texture.parts]}


def _texture_from(arrays: Mapping[str, np.ndarray], record: Record) -> Texture:
    maps = {name: described_map(arrays[name], described) for name, described in record["maps"].items()}
    return Texture(maps, arrays.get(_MASK), tuple(Region(*part) for part in record["parts"]))


def _held_bytes(pixels: np.ndarray) -> int:
    return pixels.nbytes if isinstance(pixels, np.ndarray) else 2**16


def _cached(key: str, load: Callable[[], Cached]) -> Cached:
    with _lock:
        if key in _recent:
            _recent.move_to_end(key)
            return cast(Cached, _recent[key][0])
    value = load()
    size = value.nbytes if isinstance(value, Model) else sum(_held_bytes(m.pixels) for m in value.maps.values())
    with _lock:
        _recent[key] = value, size
        # The two newest always stay: a task may need a model and a start image, whatever their size.
        while len(_recent) > 2 and sum(size for _, size in _recent.values()) > CACHE_BYTES:
            _recent.popitem(last=False)
    return value
