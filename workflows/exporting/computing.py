"""Maps that are computed from an output's own as they are read: converted, packed, or derived from the height."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from texloom.algorithms.core.geometry import Readable, Region
from texloom.algorithms.filters.relief import depth_of, normals_from, occlusion_from
from texloom.exporting.gathering import Computed, with_mips
from texloom.exporting.maps import ExportedMap
from texloom.exporting.neighbours import read_around
from texloom.jobfile.packing import Channel
from texloom.pipeline.exemplars.channels import vector_encoding
from texloom.pipeline.images.maps import Map
from texloom.pipeline.images.values import color_channels, encode_srgb, from_float, full_scale, to_depth, to_float
from texloom.pipeline.store.models import described_map
from texloom.pipeline.store.outputs import Output
from texloom.pipeline.store.records import MapLayout

_VERSION = 1  # raise it when a computed map's pixels change, so that exported files are renewed
_WINDOW = 1024  # of a large exemplar, this much is measured
_REACH, _MOST_REACH = 0.04, 128  # how far away the relief still occludes: a share of the exemplar's width, and pixels
Compute = Callable[[Sequence[Readable], Region], np.ndarray]


class Computer:
    """Makes the computed maps of one output. Nothing is read until a file is written."""

    def __init__(self, output: Output, folder: Path, depths: dict[object, float]) -> None:
        """Mip levels wait in `folder`. `depths` is shared by the outputs of one export."""
        self._output, self._folder, self._depths = output, folder, depths

    def in_srgb(self, map_: ExportedMap) -> ExportedMap:
        """Colour without a profile, which no engine reads."""
        icc, colours = map_.icc, color_channels(map_.layout["channels"])
        if not icc or map_.layout["space"] != "srgb":  # the loss of a float map's profile is announced
            return map_
        plain = replace(map_, layout=_layout(map_, icc=None), recipe=[map_.recipe, "no profile"])
        if not _differs_from_srgb(icc, colours):
            return plain

        def convert(pixels: np.ndarray) -> np.ndarray:
            return np.dstack([_to_srgb(pixels[..., :colours], icc), pixels[..., colours:]])

        return self._converted(plain, "sRGB", convert, channels=map_.layout["channels"] + 3 - colours)

    def in_eight_bits(self, map_: ExportedMap) -> ExportedMap:
        convert = encode_srgb if map_.layout["space"] == "linear" else to_depth
        return self._converted(map_, "8 bits", lambda pixels: convert(pixels, np.uint8), dtype="uint8", space="srgb")

    def as_normals(self, map_: ExportedMap, role: str) -> ExportedMap:
        """In the convention that `role` names, and from 0 to 1. A map of unknown convention counts as OpenGL's."""
        flips, is_float = (map_.layout["role"] == "normal_dx") != (role == "normal_dx"), _is_float(map_)
        if not flips and not is_float:
            return map_

        def convert(pixels: np.ndarray) -> np.ndarray:
            pixels = pixels.copy()
            if is_float and map_.exemplar and vector_encoding(map_.exemplar().pixels).zero == 0:
                pixels[..., :3] = pixels[..., :3] / 2 + 0.5
            if flips:
                pixels[..., 1] = full_scale(pixels.dtype) - pixels[..., 1]
            return pixels

        return replace(self._converted(map_, role, convert, role=role), exemplar=None)

    def rescaled(self, map_: ExportedMap, low: float, high: float) -> ExportedMap:
        return self._converted(
            map_, [low, high], lambda pixels: (to_float(pixels) - low) / (high - low), dtype="float32"
        )

    def packed(self, name: str, channels: Sequence[tuple[Channel, ExportedMap | None]]) -> ExportedMap:
        """Each channel from its map, at the greatest of their depths, so that no value changes."""
        sources = list({id(map_): map_ for _, map_ in channels if map_}.values())
        dtypes = {np.dtype(map_.layout["dtype"]) for map_ in sources}
        dtype = dtypes.pop() if len(dtypes) == 1 else np.result_type(np.uint16, *dtypes)
        first = channels[0][1]
        is_colour = len(channels) >= 3 and all(m is first and c.component == i for i, (c, m) in enumerate(channels[:3]))
        layout = MapLayout(role="packed", space="data", icc=None, channels=len(channels), dtype=dtype.name)
        if first and is_colour and first.layout["space"] != "data":
            dtype = np.dtype(np.uint16) if dtype.kind == "f" and not _is_float(first) else dtype  # floats are linear
            layout = _layout(first, channels=len(channels), dtype=dtype.name)

        def compute(images: Sequence[Readable], part: Region) -> np.ndarray:
            pixels = {id(map_): image[part.slices] for map_, image in zip(sources, images, strict=True)}
            out = np.empty((*part.shape, len(channels)), dtype)
            for place, (channel, map_) in enumerate(channels):
                if map_ is None:
                    out[..., place] = from_float(np.array([channel.value]), dtype)
                    continue
                values = to_depth(channel_of(pixels[id(map_)], channel.component or 0), dtype)
                out[..., place] = full_scale(dtype) - values if channel.inverted else values
            return out

        return self._computed(name, layout, sources, [str(channel) for channel, _ in channels], compute)

    def depth(self, height: ExportedMap, normal: ExportedMap | None) -> float:
        """How many of the output's pixels one unit of the height is. All outputs of an exemplar get the same."""
        made = self._output.provenance
        key = made["request"]["texture"], height.name, *(str(m.applied) for m in (height, normal) if m)
        if key not in self._depths:
            assert height.exemplar is not None
            self._depths[key] = fitted_depth(
                height.exemplar(), normal.exemplar() if normal and normal.exemplar else None
            )
        return self._depths[key] * made["params"].get("rescale", 1.0)

    def derived(
        self,
        name: str,
        height: ExportedMap,
        normal: ExportedMap | None,
        neighbours: Mapping[tuple[int, int], Output],
    ) -> ExportedMap:
        """The normal_gl or ao map. Past the edges the height is that of `neighbours`, so it tiles as they do."""
        output = self._output
        reach = min(round(_REACH * min(output.provenance["exemplar_size"])), _MOST_REACH, *output.region.shape)
        margin = max(reach, 1) if name == "ao" else 1
        others = {step: other for step, other in neighbours.items() if other.id != output.id and not height.applied}

        def compute(images: Sequence[Readable], part: Region) -> np.ndarray:
            beside = {step: images[0] for step, other in neighbours.items() if other.id == output.id}
            beside |= {step: other.image(height.name) for step, other in others.items()}
            around = Region(part.top - margin, part.left - margin, part.bottom + margin, part.right + margin)
            heights = _heights(read_around(lambda *step: beside.get(step), around)) * self.depth(height, normal)
            values = occlusion_from(heights, margin)[..., None] if name == "ao" else normals_from(heights) / 2 + 0.5
            return from_float(values, np.uint8)

        layout = MapLayout(role=name, space="data", icc=None, channels=1 if name == "ao" else 3, dtype="uint8")
        recipe = [name, sorted((step, other.id) for step, other in others.items()), normal and normal.applied]
        return self._computed(name, layout, [height], recipe, compute)

    def _converted(
        self, map_: ExportedMap, how: object, convert: Callable[[np.ndarray], np.ndarray], **changes: Any
    ) -> ExportedMap:
        made = self._computed(
            map_.name, _layout(map_, **changes), [map_], how, lambda images, part: convert(images[0][part.slices])
        )
        return replace(made, suffix=map_.suffix, exemplar=map_.exemplar)

    def _computed(
        self, name: str, layout: MapLayout, sources: Sequence[ExportedMap], how: object, compute: Compute
    ) -> ExportedMap:
        @contextmanager
        def open_levels() -> Iterator[Sequence[Readable]]:
            dtype = np.dtype(layout["dtype"])
            like = described_map(from_float(np.full((1, 1, layout["channels"]), 0.5), dtype), layout)
            with ExitStack() as stack:
                images = [stack.enter_context(source.open_levels())[0] for source in sources]
                image = Computed(self._output.region, like, partial(compute, images))
                yield stack.enter_context(with_mips(image, like, self._output.levels, self._folder))

        brought = [source.applied for source in sources if source.applied]
        files = list(dict.fromkeys(file for each in brought for file in each["files"]))
        applied = {"files": files, "digest": [each["digest"] for each in brought]} if brought else None
        recipe = [_VERSION, how, [[source.name, source.recipe] for source in sources]]
        return ExportedMap(name, "", layout, open_levels, applied=applied, recipe=recipe)


def fitted_depth(height: Map, normal: Map | None) -> float:
    """How many pixels one unit of an exemplar's height is."""
    tilts = None
    if normal:
        zero, unit = vector_encoding(normal.pixels)
        x, z = ((normal.pixels[:_WINDOW, :_WINDOW, at].astype(np.float32) - zero) / unit for at in (0, 2))
        tilts = x / np.maximum(z, 0.2)
    return depth_of(_heights(height.pixels[:_WINDOW, :_WINDOW]), min(height.pixels.shape[:2]), tilts)


def _layout(map_: ExportedMap, **changes: Any) -> MapLayout:
    return {**map_.layout, **changes}  # type: ignore[typeddict-item]


def _is_float(map_: ExportedMap) -> bool:
    return map_.layout["dtype"].startswith("float")


def _heights(pixels: np.ndarray) -> np.ndarray:
    return np.nan_to_num(to_float(pixels[..., 0]).astype(np.float32, copy=False), copy=False)


def channel_of(pixels: np.ndarray, index: int) -> np.ndarray:
    """Red, green, blue or alpha. Grey is all three colours, and a missing alpha is opaque."""
    colours = color_channels(pixels.shape[2])
    if index < 3:
        return pixels[..., min(index, colours - 1)]
    return pixels[..., -1] if colours < pixels.shape[2] else np.full_like(pixels[..., 0], full_scale(pixels.dtype))


def _to_srgb(pixels: np.ndarray, icc: bytes) -> np.ndarray:
    is_grey = pixels.shape[2] == 1
    return imagecodecs.cms_transform(
        np.ascontiguousarray(pixels[..., 0] if is_grey else pixels),
        icc,
        imagecodecs.cms_profile("srgb"),
        colorspace="gray" if is_grey else "rgb",
        outcolorspace="rgb",
        intent=1,  # relative colorimetric
    )


@cache
def _differs_from_srgb(icc: bytes, colours: int) -> bool:
    """Many profiles are sRGB under another name, and converting would only add rounding."""
    probe = np.stack(np.meshgrid(*[np.arange(0, 256, 51, dtype=np.uint8)] * colours), -1).reshape(6, -1, colours)
    try:
        return bool(np.abs(_to_srgb(probe, icc).astype(int) - probe).max() > 1)
    except (imagecodecs.CmsError, ValueError):  # a profile that cannot be used says nothing
        return False
