"""The store's root, its groups, and the groups of named arrays that hold textures and analyses."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import DamageError, RequestError, StoreError
from texloom.pipeline.exemplars.finding import typed_path
from texloom.pipeline.images.regions import is_large
from texloom.pipeline.store import paths
from texloom.pipeline.store.buckets import Bucket, is_address, open_bucket
from texloom.pipeline.store.chunks import array_json, chunk_key, damage, put_chunk, read_array
from texloom.pipeline.store.large_arrays import open_in_squares, put_in_squares
from texloom.pipeline.store.paths import METADATA, SECTIONS
from texloom.pipeline.store.records import Record

FORMAT = 1
_ARRAY_CHUNK_BYTES = 2**24
_CREATE_TRIES = 5
PathLike = str | os.PathLike[str]


def path_text(value: object, what: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise RequestError(f"{what}: {value!r} is not a path. Give a string or a Path.")
    return os.fspath(value)


def store_url(typed: PathLike, base: Path = Path()) -> str:
    """A store's address as people type it."""
    return text if is_address(text := path_text(typed, "store")) else str(typed_path(text, base))


def group_json(record: Mapping[str, Any] | None = None, **attributes: Any) -> bytes:
    """A Zarr group whose attributes hold `record` under our name."""
    if record is not None:
        attributes["texloom"] = record
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


class Store:
    """One Zarr v3 hierarchy; docs/store.md gives the format. It pickles as its address."""

    def __init__(self, bucket: Bucket) -> None:
        self.bucket = bucket
        self.url = bucket.url

    @classmethod
    def find(cls, url: str) -> "Store | None":
        """The store at `url`, or None where one could be created. Anything else that is there is refused."""
        store = cls(open_bucket(url))
        names = store.bucket.children("")
        if not names and not store.bucket.is_file():
            return None
        try:
            root = store.record("")
        except DamageError:
            root = None
        if root is None or not isinstance(root.get("format"), int):
            if set(SECTIONS) <= set(names):
                raise DamageError(f"{store.url}/{METADATA} is lost. Copy it from a new store of the same texloom.")
            raise RequestError(f"{store.url} is not a texloom store, and is left alone. Name a new or empty folder.")
        if root["format"] > FORMAT:
            raise RequestError(
                f"{store.url} has store format {root['format']}, newer than the format {FORMAT} that this texloom "
                "reads. Upgrade texloom."
            )
        return store

    @classmethod
    def open(cls, typed: PathLike) -> "Store":
        if store := cls.find(url := store_url(typed)):
            return store
        raise RequestError(f"there is no store at {url}. Check the path, or make one with `texloom run`.")

    @classmethod
    def for_run(cls, url: str, run: str) -> "Store":
        """Open or create a store for writing. Unfinished files stay in the run's own scratch folder."""
        if cls.find(url) is None:
            open_bucket(url).create(METADATA, group_json({"format": FORMAT}))
        store = cls(open_bucket(url, paths.scratch(run)))
        for section in SECTIONS:
            if not store.has(section):
                store.bucket.put(paths.metadata(section), group_json())
        return store

    def check_visible(self) -> None:
        if not self.has(""):
            raise StoreError(f"a worker sees no store at {self.url}. Put it on a shared disk or at s3://.")

    def has(self, path: str) -> bool:
        return self.bucket.get(paths.metadata(path)) is not None

    def names(self, path: str) -> list[str]:
        return [name for name in self.bucket.children(path) if name != METADATA]

    def record(self, path: str) -> Any:
        """Our attributes of a group, as one of `records`; None if there is no such group."""
        stored = self.bucket.get(paths.metadata(path))
        if stored is None:
            return None
        try:
            return dict(json.loads(stored)["attributes"]["texloom"])
        except (ValueError, KeyError, TypeError):
            raise damage(self.bucket, paths.metadata(path), "is unreadable") from None

    def sound_record(self, path: str) -> Any:
        """As `record`, but an unreadable one counts as absent, to be made again."""
        try:
            return self.record(path)
        except DamageError:
            return None

    def put_record(self, path: str, record: Mapping[str, Any]) -> None:
        self.bucket.put(paths.metadata(path), group_json(record))

    def publish_record(self, path: str, record: Mapping[str, Any]) -> Any:
        """Write a record unless a sound one is there: the first writer wins. Returns the one that stands."""
        for _ in range(_CREATE_TRIES):  # the one that was there may be gone again
            if self.bucket.create(paths.metadata(path), group_json(record)):
                return record
            try:
                if standing := self.record(path):
                    return standing
            except DamageError:
                self.put_record(path, record)
                return record
        raise StoreError(f"{self.url}/{paths.metadata(path)} can be neither created nor read. Remove it and run again.")

    def discard(self, path: str) -> None:
        """Remove a group, its metadata first, so that an interrupted removal leaves nothing that looks whole."""
        self.bucket.remove(paths.metadata(path))
        self.bucket.remove(path)

    def put_arrays(
        self, path: str, arrays: Mapping[str, np.ndarray], record: Record, in_squares: bool = False, digest: str = ""
    ) -> None:
        """A group of named arrays. Its own metadata, with a digest of it all, is written last."""

        def put_array(name: str) -> list[str]:
            array = arrays[name]
            if in_squares:
                return [f"{name}/{key}" for key in put_in_squares(self.bucket, f"{path}/{name}", array)]
            rows = max(1, min(len(array), _ARRAY_CHUNK_BYTES // max(1, array[:1].nbytes)))
            chunk_shape, keys = (rows, *(max(1, side) for side in array.shape[1:])), [f"{name}/{METADATA}"]
            for start in range(0, len(array) if array.size else 0, rows):
                keys.append(f"{name}/{chunk_key([start // rows], array.ndim)}")
                put_chunk(self.bucket, f"{path}/{keys[-1]}", array[start : start + rows], chunk_shape, "lz4")
            self.bucket.put(f"{path}/{keys[0]}", array_json(array.shape, chunk_shape, array.dtype))
            return keys

        written = sorted(key for keys in self.bucket.each(put_array, arrays) for key in keys)
        self.put_record(path, {"record": record, "keys": written, "digest": digest or digest_of(record, arrays)})

    def check_arrays(self, path: str) -> None:
        """Read them all, but hold no large one."""
        self._check_digest(path, self.open_arrays(path)[0], self._group(path))

    def open_arrays(self, path: str) -> tuple[dict[str, np.ndarray], Record]:
        """Large ones are read as they are sliced, and only the chunks that are read are checked."""
        group, arrays = self._group(path), {}
        for name in sorted({key.partition("/")[0] for key in group["keys"]}):
            array = open_in_squares(self.bucket, f"{path}/{name}")
            if array is None or not is_large(array.shape):
                return self.get_arrays(path)
            arrays[name] = array.array
        return arrays, group["record"]

    def _group(self, path: str) -> Record:
        group = self.record(path)
        if group is None or not {"record", "keys", "digest"} <= group.keys():
            raise damage(self.bucket, path, "is missing")
        return group

    def _check_digest(self, path: str, arrays: Mapping[str, np.ndarray], group: Record) -> None:
        if digest_of(group["record"], arrays) != group["digest"]:
            raise damage(self.bucket, path, "does not match its digest")

    def get_arrays(self, path: str) -> tuple[dict[str, np.ndarray], Record]:
        group = self._group(path)
        names = sorted({key.partition("/")[0] for key in group["keys"]})
        arrays = {name: read_array(self.bucket, f"{path}/{name}") for name in names}
        self._check_digest(path, arrays, group)
        return arrays, group["record"]
