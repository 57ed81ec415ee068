"""An output or an exemplar as files that a browser can show. catalogue.js names the files in the same way."""

import base64
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from imagecodecs import jpeg8_encode, webp_encode
from PIL import Image

from texloom.algorithms.core.errors import DamageError
from texloom.algorithms.core.geometry import Region
from texloom.gallery.layers import Chunk, Layer, Layers
from texloom.gallery.site import Site
from texloom.gallery.surface import PLANES
from texloom.pipeline.executors.progress import Progress
from texloom.pipeline.executors.threads import map_on_threads
from texloom.pipeline.images.values import to_channels
from texloom.pipeline.store.chunks import CHUNK
from texloom.pipeline.store.outputs import Output, at_level, level_count
from texloom.pipeline.store.records import Record

THUMBNAIL = 256
_WHOLE, _CLOSE = "whole", "close"
_QUALITY = 90


@dataclass
class Picture:
    """Each layer has a thumbnail. A larger picture adds a corner at full size, and a tile for each chunk kept."""

    folder: str  # changes whenever the pixels do
    region: Region
    layers: list[Layer]
    finest: int = 0  # the first level with tiles; `levels` for none
    damage: str | None = None

    @property
    def levels(self) -> int:
        return level_count(*self.region.shape)

    @property
    def is_small(self) -> bool:
        return max(self.region.shape) <= THUMBNAIL

    @property
    def is_reduced(self) -> bool:
        return self.finest > 0 and not self.is_small

    @property
    def weight(self) -> int:
        return sum(layer.weight for layer in self.layers)

    @property
    def files(self) -> list[str]:
        return [self.file(index, cut) for index in range(len(self.layers)) for cut, _ in self.cuts()]

    @property
    def record(self) -> Record:
        return {
            "folder": self.folder,
            "size": self.region.shape[::-1],
            "levels": self.levels,
            "finest": self.levels if self.is_small else self.finest,
            "layers": [
                {"name": layer.name, "note": layer.note, "type": layer.type, "isClear": layer.has_alpha}
                for layer in self.layers
            ],
        }

    def file(self, layer: int, cut: str) -> str:
        return f"{layer}-{cut}.{self.layers[layer].type}"

    def cuts(self) -> Iterator[tuple[str, Chunk]]:
        """The name of each file of a layer, and the chunk that it is made from."""
        yield _WHOLE, Chunk(self.levels - 1, at_level(self.region, self.levels - 1))
        if not self.is_small:
            yield _CLOSE, Chunk(0, next(self.region.split(CHUNK)))
            for level in range(self.finest, self.levels):
                for part in at_level(self.region, level).split(CHUNK):
                    yield f"{level}-{part.top // CHUNK}-{part.left // CHUNK}", Chunk(level, part)


def write_pictures(site: Site, pictures: Sequence[Picture], threads: int) -> int:
    """Write the files that are missing, and return their number. Damage is noted on its picture."""
    parts = [(picture, *part) for picture in pictures for part in _missing(site, picture)]
    progress, written = Progress(sum(chunk.region.area for *_, chunks in parts for chunk in chunks)), 0
    for (*_, chunks), count in map_on_threads(lambda part: _write(site, *part), parts, threads):
        written, pixels = written + count, sum(chunk.region.area for chunk in chunks)
        progress.advance(pixels, pixels)
    return written


def thumbnails(output: Output) -> Iterator[tuple[str, str, bytes]]:
    """Each map's name, and the type and bytes of a small picture of it. Only the last mip level is read."""
    top, drawn = Chunk(output.levels - 1, at_level(output.region, output.levels - 1)), list[np.ndarray]()
    for layer in Layers(output.store).maps_of(output):
        layer.draw([top], lambda _, pixels: drawn.append(pixels))
        yield layer.name, "webp" if layer.has_alpha else "jpeg", _encode(_cut(drawn.pop(), _WHOLE), layer.has_alpha)


def _missing(site: Site, picture: Picture) -> Iterator[tuple[int, dict[Chunk, list[str]]]]:
    """Each layer's number, with chunks to draw together and the files that each gives."""
    present = site.pictures_in(picture.folder)
    for index, layer in enumerate(picture.layers):
        missing = defaultdict(list)
        for cut, chunk in picture.cuts():
            if picture.file(index, cut) not in present:
                missing[chunk].append(cut)
        for batch in [{chunk: cuts} for chunk, cuts in missing.items()] if layer.has_mips else [missing]:
            if batch:
                yield index, batch


def _write(site: Site, picture: Picture, index: int, missing: dict[Chunk, list[str]]) -> int:
    layer, written = picture.layers[index], 0

    def keep(chunk: Chunk, pixels: np.ndarray) -> None:
        nonlocal written
        for cut in missing.get(chunk, ()):
            site.put_picture(picture.folder, picture.file(index, cut), _file(pixels, cut, layer))
            written += 1

    try:
        layer.draw(list(missing), keep)
    except DamageError as error:
        picture.damage = picture.damage or str(error)
    return written


def _file(pixels: np.ndarray, cut: str, layer: Layer) -> bytes:
    """A page on the disk may show an image file but not read its pixels, so those that it lights come as a script."""
    if not layer.surface:
        return _encode(_cut(pixels, cut), layer.has_alpha)
    planes = [pixels[..., channels] for channels in PLANES]
    planes[0] = planes[0][..., : 3 + layer.has_alpha]
    addresses = []
    for plane in planes:
        data = base64.b64encode(_encode(_cut(plane, cut), is_clear := plane.shape[2] == 4)).decode()
        addresses.append(f"data:image/{'webp' if is_clear else 'jpeg'};base64,{data}")
    return f"document.currentScript.tile = {json.dumps({'depth': layer.surface.depth, 'planes': addresses})};".encode()


def _cut(pixels: np.ndarray, cut: str) -> np.ndarray:
    if cut == _CLOSE:
        return pixels[:THUMBNAIL, :THUMBNAIL]
    if cut != _WHOLE or max(pixels.shape[:2]) <= THUMBNAIL:
        return pixels
    image = Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
    image.thumbnail((THUMBNAIL, THUMBNAIL), Image.Resampling.HAMMING)
    return np.atleast_3d(np.asarray(image))


def _encode(pixels: np.ndarray, has_alpha: bool) -> bytes:
    pixels = pixels.copy()  # the encoders check the strides even of axes of length one
    if has_alpha:
        return bytes(webp_encode(to_channels(pixels, 4), _QUALITY, lossless=False, method=0))
    # Colour keeps its full resolution: a normal map is nothing else.
    return bytes(jpeg8_encode(pixels, _QUALITY, subsampling="444"))
