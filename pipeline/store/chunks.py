"""Zarr v3 arrays, written a whole chunk at a time.

This bypasses the zarr library for what it cannot do: write chunks before an array's metadata, so that no reader can
open an unfinished output; treat a missing chunk as an error instead of as black; and take under a millisecond a call.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

import google_crc32c
import numpy as np
from imagecodecs import blosc_decode, blosc_encode

from texloom.algorithms.core.errors import DamageError
from texloom.algorithms.core.geometry import Region
from texloom.pipeline.images.streaming import CHUNK
from texloom.pipeline.store.buckets import Bucket
from texloom.pipeline.store.paths import METADATA

# A Blosc frame names its own compressor, so any reader takes any of these, whatever the array's metadata suggests.
Codec = Literal["lz4", "zstd"] | None
_RESIDUE = 0x48674BC7  # the CRC-32C of any bytes followed by their own; checking that spares a copy
_HEADER_BYTES, _UNCOMPRESSED = 16, 0x2  # of a Blosc frame, and a flag in its third byte
REPAIR_ADVICE = ". Run `texloom verify --repair` on the store."


def array_json(shape: Sequence[int], chunk_shape: Sequence[int], dtype: np.dtype, **more: Any) -> bytes:
    size = dtype.itemsize
    blosc = {"cname": "lz4", "clevel": 1, "shuffle": "shuffle" if size > 1 else "noshuffle", "typesize": size}
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk_shape)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"b": False, "c": [0, 0]}.get(dtype.kind, 0),
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": {**blosc, "blocksize": 0}},
            {"name": "crc32c"},
        ],
        "attributes": {},
    }
    return json.dumps(metadata | more).encode()


def put_chunk(bucket: Bucket, key: str, block: np.ndarray, chunk_shape: tuple[int, ...], codec: Codec) -> None:
    if block.shape != chunk_shape:
        codec = codec or "lz4"
        block = np.pad(block, [(0, full - got) for full, got in zip(chunk_shape, block.shape, strict=True)])
    put_checked(bucket, key, _bytes_of(block), block.itemsize, codec)


def packed_size(block: np.ndarray, codec: Codec) -> int:
    return len(_packed(_bytes_of(block), block.itemsize, codec))


def _bytes_of(block: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(block, block.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)


def _packed(data: Any, itemsize: int, codec: Codec) -> bytes:
    options: Any = {"compressor": codec or "lz4", "shuffle": int(itemsize > 1), "typesize": itemsize, "numthreads": 1}
    return cast(bytes, blosc_encode(data, int(bool(codec)), **options))


def put_checked(bucket: Bucket, key: str, data: Any, itemsize: int = 1, codec: Codec = "lz4") -> None:
    """Store bytes as Zarr's blosc and crc32c codecs would."""
    packed = _packed(data, itemsize, codec)
    bucket.put(key, packed, google_crc32c.value(packed).to_bytes(4, "little"))


def get_checked(bucket: Bucket, key: str) -> memoryview:
    stored = bucket.get(key)
    if stored is None:
        raise damage(bucket, key, "is missing")
    if len(stored) <= 4 or google_crc32c.value(stored) != _RESIDUE:
        raise damage(bucket, key, "fails its checksum")
    frame = memoryview(stored)[:-4]
    return (
        frame[_HEADER_BYTES:]
        if frame[2:3] and frame[2] & _UNCOMPRESSED
        else memoryview(blosc_decode(cast(bytes, frame), numthreads=1))
    )


def array_layout(bucket: Bucket, path: str) -> tuple[tuple[int, ...], tuple[int, ...], np.dtype]:
    """An array's shape, its chunks' and its type."""
    try:
        metadata = json.loads(bucket.get(f"{path}/{METADATA}") or b"")
        shape, chunk_shape = tuple(metadata["shape"]), tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        dtype, sides = np.dtype(metadata["data_type"]), (*shape, *chunk_shape)
        is_whole = all(type(side) is int and 0 <= side < 2**40 for side in sides) and all(chunk_shape)
        ours = json.loads(array_json(shape, chunk_shape, dtype, attributes=metadata["attributes"]))
        if is_whole and len(shape) == len(chunk_shape) and dtype.kind in "buifc" and metadata == ours:
            return shape, chunk_shape, dtype
    except (ValueError, KeyError, TypeError, SyntaxError):  # NumPy parses the name of a type
        pass
    raise damage(bucket, f"{path}/{METADATA}", "is missing or altered")


def chunk_key(index: Sequence[int], dimensions: int) -> str:
    """Under its array's path. The axes past `index` have one chunk."""
    return "/".join(["c", *map(str, index), *"0" * (dimensions - len(index))])


def get_chunk(bucket: Bucket, key: str, chunk_shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    if len(data := get_checked(bucket, key)) != math.prod(chunk_shape) * dtype.itemsize:
        raise damage(bucket, key, "has the wrong size")
    return np.frombuffer(data, dtype.newbyteorder("<")).reshape(chunk_shape)


def read_array(bucket: Bucket, path: str) -> np.ndarray:
    shape, chunk_shape, dtype = array_layout(bucket, path)
    counts = [-(-side // step) for side, step in zip(shape, chunk_shape, strict=True)]

    def get(index: Sequence[int]) -> np.ndarray:
        return get_chunk(bucket, f"{path}/{chunk_key(index, len(shape))}", chunk_shape, dtype)

    # The last chunk shows that the shape is no larger than what was stored, before memory is asked for.
    last = {index: get(index)} if min(index := tuple(count - 1 for count in counts), default=0) >= 0 else {}
    out = np.empty(shape, dtype)

    def read_chunk(index: tuple[int, ...]) -> None:
        part = out[tuple(slice(k * step, (k + 1) * step) for k, step in zip(index, chunk_shape, strict=True))]
        part[...] = (last[index] if index in last else get(index))[tuple(map(slice, part.shape))]

    bucket.each(read_chunk, np.ndindex(*counts) if last else ())
    return out


def damage(bucket: Bucket, key: str, fault: str) -> DamageError:
    return DamageError(f"{key} in {bucket.url} {fault}{REPAIR_ADVICE}")


@dataclass(frozen=True)
class ChunkedImage:
    """Stored as (c, y, x), as OME-Zarr asks; read as (h, w, c)."""

    bucket: Bucket
    path: str
    shape: tuple[int, int, int]
    dtype: np.dtype
    codec: Codec = None  # for writing; LZ4 shrinks photographs by only a tenth, so by default only padded chunks get it

    @property
    def region(self) -> Region:
        return Region(0, 0, *self.shape[:2])

    @property
    def chunk_shape(self) -> tuple[int, int, int]:
        return self.shape[2], min(CHUNK, self.shape[0]), min(CHUNK, self.shape[1])

    def key(self, chunk: Region) -> str:
        return f"{self.path}/c/0/{chunk.top // CHUNK}/{chunk.left // CHUNK}"

    def metadata(self) -> bytes:
        return array_json((self.shape[2], *self.shape[:2]), self.chunk_shape, self.dtype, dimension_names=list("cyx"))

    def write_chunk(self, chunk: Region, planes: np.ndarray) -> None:
        """Write the (c, h, w) planes of exactly one chunk."""
        if chunk != self._whole_chunk(chunk) or planes.shape[1:] != chunk.shape:
            raise ValueError(f"{chunk} is not a chunk of {self.path}")
        put_chunk(self.bucket, self.key(chunk), planes.astype(self.dtype, copy=False), self.chunk_shape, self.codec)

    def planes(self, region: Region) -> np.ndarray:
        """Any region, as (c, h, w)."""
        return self._read_into(np.empty((self.shape[2], *region.shape), self.dtype), region)

    def _read_into(self, out: np.ndarray, region: Region) -> np.ndarray:
        def read_chunk(part: Region) -> None:
            chunk = get_chunk(self.bucket, self.key(part), self.chunk_shape, self.dtype)
            # Plane by plane, since one copy into interleaved pixels is far slower.
            for plane, stored in zip(out, chunk, strict=True):
                plane[part.within(region)] = stored[part.within(self._whole_chunk(part))]

        self.bucket.each(read_chunk, region.split(CHUNK) if region.area else ())
        return out

    def __getitem__(self, window: tuple[slice, slice], /) -> np.ndarray:
        rows, columns = (range(length)[part] for part, length in zip(window, self.shape[:2], strict=True))
        if rows.step < 0 or columns.step < 0:
            raise IndexError("a stored image is read forwards")
        region = Region(rows.start, columns.start, max(rows.start, rows.stop), max(columns.start, columns.stop))
        pixels = np.empty((*region.shape, self.shape[2]), self.dtype)
        self._read_into(pixels.transpose(2, 0, 1), region)
        return np.ascontiguousarray(pixels[:: rows.step, :: columns.step])

    def _whole_chunk(self, part: Region) -> Region:
        top, left = part.top // CHUNK * CHUNK, part.left // CHUNK * CHUNK
        return Region(top, left, min(top + CHUNK, self.shape[0]), min(left + CHUNK, self.shape[1]))
