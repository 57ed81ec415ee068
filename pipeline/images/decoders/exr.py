"""EXR through OpenEXR, since imageio has no reader for it that needs no download."""

import sys
import threading
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders.decoded import REC_709, Chromaticities, Decoded, first_of
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.primaries import to_xyz
from texloom.pipeline.images.values import from_float

_STDOUT = threading.Lock()
_PICTURES = (("R", "G", "B"), ("X", "Y", "Z"), ("Y", "RY", "BY"), ("Y",), ("V",))


def decode(path: Path) -> Decoded:
    import OpenEXR

    with OpenEXR.File(str(path), header_only=True) as file:
        (left, top), (right, bottom) = file.header()["dataWindow"]
        shape = int(bottom) - int(top) + 1, int(right) - int(left) + 1
        check_readable(*shape)
    if _ends_early(path.read_bytes()):
        raise EOFError
    # The library reports other damage by printing, and stdout is kept for results.
    with _STDOUT, redirect_stdout(sys.stderr), OpenEXR.File(str(path), separate_channels=True) as file:
        if not file.parts:
            raise ValueError("its pixels cannot be decoded")
        header, channels = file.header(), file.channels()
        primaries, names = tuple(header.get("chromaticities", REC_709)), _picture(list(channels))
        pixels = np.dstack([_at_full_size(channels[name].pixels, shape) for name in names])
        notes = [*_lost_geometry(header), *first_of(len(file.parts), "parts")]
        if others := [name for name in channels if name not in names]:
            notes.append(f"these channels are left out: {', '.join(others)}. Save them as maps.")
    if any(name.upper().endswith("RY") for name in names[1:]):
        pixels[..., :3] = from_float(_from_chroma(pixels.astype(np.float32), primaries), pixels.dtype)
    return Decoded(pixels, premultiplied="if colour", primaries=primaries, notes=tuple(notes))


def _at_full_size(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A subsampled channel has its samples on every nth pixel from the first."""
    if plane.shape == shape:
        return plane
    from scipy import ndimage

    steps = [have / want for have, want in zip(plane.shape, shape, strict=True)]
    return ndimage.affine_transform(plane.astype(np.float32), np.diag(steps), 0, shape, order=1, mode="nearest").astype(
        plane.dtype
    )


def _from_chroma(pixels: np.ndarray, primaries: Chromaticities) -> np.ndarray:
    """RY is (R - Y) / Y, and BY likewise."""
    weights, luminance = to_xyz(primaries)[1], pixels[..., 0]
    red, blue = (pixels[..., 1] + 1) * luminance, (pixels[..., 2] + 1) * luminance
    return np.dstack([red, (luminance - weights[0] * red - weights[2] * blue) / weights[1], blue])


def _lost_geometry(header: Mapping[str, Any]) -> list[str]:
    notes = []
    if not np.array_equal(header["dataWindow"], header["displayWindow"]):
        data, display = (
            f"{right - left + 1}x{bottom - top + 1} at {left},{top}"
            for (left, top), (right, bottom) in (header["dataWindow"], header["displayWindow"])
        )
        notes.append(f"its data window ({data}) is read, and its display window ({display}) is not kept.")
    if (ratio := header.get("pixelAspectRatio", 1)) != 1:
        notes.append(f"its pixel aspect ratio of {ratio:g} is not kept: its pixels are taken as square.")
    return notes


def _ends_early(data: bytes) -> bool:
    """Whether the last chunk in the table of a flat, single-part file is cut short."""
    tiled, deep_or_multipart = data[5] & 0x02, data[5] & 0x18
    if deep_or_multipart:
        return False
    at = 8
    while data[at]:  # an attribute: name, type, size and value
        at = data.index(0, data.index(0, at) + 1) + 1
        at += 4 + int.from_bytes(data[at : at + 4], "little")
    first, last = len(data), 0
    for entry in range(at + 1, len(data), 8):
        if entry >= first:  # the table ends where the chunks begin
            break
        offset = int.from_bytes(data[entry : entry + 8], "little")
        first, last = min(first, offset), max(last, offset)
    pixels_at = last + (20 if tiled else 8)
    return pixels_at + int.from_bytes(data[pixels_at - 4 : pixels_at], "little") > len(data)


def _picture(names: list[str]) -> list[str]:
    """The channels of the main layer, or else of the first layer that is a picture."""
    if len(names) == 1:
        return names
    for layer in sorted({name.rpartition(".")[0] for name in names}):
        own = {name.rpartition(".")[2].upper(): name for name in names if name.rpartition(".")[0] == layer}
        for letters in _PICTURES:
            if set(letters) <= own.keys():
                return [own[letter] for letter in (*letters, "A") if letter in own]
    raise RequestError(f"its channels ({', '.join(names)}) are neither RGB nor grey. Save it as one of those.")
