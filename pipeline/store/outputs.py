"""One output in the store: its images, and the metadata that is written only when all of them are whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texloom.algorithms.core.geometry import Region
from texloom.pipeline.store import paths
from texloom.pipeline.store.chunks import CHUNK, ChunkedImage, Codec
from texloom.pipeline.store.paths import COORDINATES
from texloom.pipeline.store.records import Provenance
from texloom.pipeline.store.store import Store, group_json

_AXES = [{"name": "c", "type": "channel"}, {"name": "y", "type": "space"}, {"name": "x", "type": "space"}]


def level_count(height: int, width: int) -> int:
    """Levels stop at the first that fits one chunk."""
    return 1 + ((max(height, width) - 1) // CHUNK).bit_length()


def at_level(region: Region, level: int) -> Region:
    return Region(*(-(-edge >> level) for edge in region))


@dataclass(frozen=True)
class Output:
    store: Store
    id: str
    provenance: Provenance
    codec: Codec = None  # for the chunks that are written through this

    @classmethod
    def find(cls, store: Store, id: str) -> "Output | None":
        """The finished output with this id."""
        provenance = store.sound_record(paths.output(id))
        return cls(store, id, provenance) if provenance and {"request", "maps"} <= provenance.keys() else None

    @property
    def path(self) -> str:
        return paths.output(self.id)

    @property
    def region(self) -> Region:
        width, height = self.provenance["request"]["size"]
        return Region(0, 0, height, width)

    @property
    def levels(self) -> int:
        return level_count(*self.region.shape)

    @property
    def scores_version(self) -> int:
        """0 if it has no scores."""
        return self.provenance.get("scores_version", 1) if self.provenance.get("scores") else 0

    def image(self, name: str, level: int = 0) -> ChunkedImage:
        layout = self.provenance["maps"][name]
        shape = (*at_level(self.region, level).shape, layout["channels"])
        path = paths.output(self.id, name, level)
        return ChunkedImage(self.store.bucket, path, shape, np.dtype(layout["dtype"]), self.codec)

    def mips(self, name: str) -> list[ChunkedImage]:
        """Every level of one map, full size first."""
        return [self.image(name, level) for level in range(self.levels)]

    def coordinates(self) -> tuple[ChunkedImage, ...]:
        """(index, weight) as `PixelSources` takes them; empty where they were not stored."""
        if not (taps := self.provenance.get("taps")):
            return ()
        shape, codec = (*self.region.shape, taps), self.codec or "lz4"
        return tuple(
            ChunkedImage(self.store.bucket, paths.output(self.id, COORDINATES, name), shape, dtype, codec)
            for name, dtype in (("index", np.dtype(np.int32)), ("weight", np.dtype(np.uint8)))
        )

    def images(self) -> list[tuple[int, ChunkedImage]]:
        """Every array, with its level."""
        maps = [level for name in self.provenance["maps"] for level in enumerate(self.mips(name))]
        return maps + [(0, image) for image in self.coordinates()]

    def metadata(self) -> dict[str, bytes]:
        """The metadata of every array and group below the output's own, by key."""
        files = {image.path: image.metadata() for _, image in self.images()}
        for name, layout in self.provenance["maps"].items():
            record = {"id": self.id, "request": self.provenance["request"], "map": layout}
            files[paths.output(self.id, name)] = group_json(record, ome=self._ome(name))
        if self.coordinates():
            files[paths.output(self.id, COORDINATES)] = group_json()
        return {paths.metadata(path): data for path, data in files.items()}

    def commit(self) -> None:
        """The output's own group is written last: it is the mark that the output is done."""
        self.store.bucket.each(lambda file: self.store.bucket.put(*file), self.metadata().items())
        self.store.put_record(self.path, self.provenance)

    def _ome(self, name: str) -> dict[str, Any]:
        datasets = [
            {
                "path": str(level),
                "coordinateTransformations": [
                    {"type": "scale", "scale": [1, 2**level, 2**level]},
                    {"type": "translation", "translation": [0, (2**level - 1) / 2, (2**level - 1) / 2]},
                ],
            }
            for level in range(self.levels)
        ]
        return {"version": "0.5", "multiscales": [{"name": name, "axes": _AXES, "datasets": datasets}]}
