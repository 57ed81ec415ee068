"""What a decoder gives, and the conversions that several of them need."""

import io
import warnings
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from texloom.pipeline.images.values import from_float, to_float

ORIENTATION_TAG = 274
Chromaticities = tuple[float, ...]  # x and y of red, green, blue and white
REC_709: Chromaticities = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)


class Unsupported(Exception):
    """A decoder passes a file on to the next."""


class Decoded(NamedTuple):
    pixels: np.ndarray  # (h, w) or (h, w, c), as stored
    icc: bytes | None = None
    orientation: int = 1  # as EXIF numbers it
    premultiplied: Literal["no", "yes", "if colour"] = "no"
    primaries: Chromaticities | None = None  # of linear floats
    other_colors: str | None = None  # what the header says in place of sRGB, where that is not followed
    no_data: float | None = None
    notes: tuple[str, ...] = ()  # what else is lost; each continues "the file's name: "


def exif_orientation(block: bytes | None) -> int:
    from PIL import Image

    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # broken metadata must not cost the pixels
        exif = Image.Exif()
        exif.load(block or b"")
        return int(exif.get(ORIENTATION_TAG, 1))
    return 1


def cmyk_to_rgb(inks: np.ndarray, icc: bytes | None) -> np.ndarray:
    """To sRGB through the profile where there is a usable one, else by the plain formula. Any alpha stays."""
    if inks.shape[2] > 4:
        return np.dstack([cmyk_to_rgb(inks[..., :4], icc), inks[..., 4:]])
    if icc and inks.dtype == np.uint8:
        from PIL import Image, ImageCms

        with suppress(ImageCms.PyCMSError, OSError):
            image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
            profile = ImageCms.ImageCmsProfile(io.BytesIO(icc))
            return np.array(ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"), outputMode="RGB"))
    paper = 1 - to_float(inks)
    return from_float(paper[..., :3] * paper[..., 3:], inks.dtype)


def to_whole_bytes(pixels: np.ndarray, white: int) -> np.ndarray:
    """Unsigned values that run up to `white`, over the whole range of 8 or 16 bits. Deeper ones keep their values."""
    if white in (255, 65535) or white > 65535:
        return pixels
    return from_float(pixels / white, np.uint8 if white < 255 else np.uint16)


def other_coding(primaries: int, curve: int) -> str | None:
    """What the code points of ITU-T H.273 name, unless it is sRGB or is not specified."""
    named_primaries = {9: "Rec. 2020", 11: "DCI-P3", 12: "Display P3"}.get(primaries, f"type {primaries}")
    named_curve = {1: "Rec. 709", 8: "linear", 16: "PQ", 18: "HLG"}.get(curve, f"type {curve}")
    said = [f"{named_primaries} primaries"] * (primaries not in (1, 2))
    return " and ".join(said + [f"a {named_curve} transfer curve"] * (curve not in (2, 13))) or None


def first_of(count: int, what: str) -> tuple[str, ...]:
    return (f"only the first of its {count} {what} is read.",) if count > 1 else ()


def take(data: bytes, start: int, length: int) -> bytes:
    if start + length > len(data):
        raise EOFError
    return data[start : start + length]
