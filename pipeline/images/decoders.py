"""One decoder for each family of formats, chosen by a file's first bytes. Each checks the size before it decodes."""

import importlib
import io
import struct
import sys
import threading
import warnings
import zlib
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.png import SIGNATURE as PNG_SIGNATURE
from texloom.pipeline.images.values import from_float, full_scale, to_float

_ORIENTATION_TAG, _ICC_TAG = 274, 34675
_LARGEST_PROFILE = 2**24
_STDOUT = threading.Lock()


class Decoded(NamedTuple):
    pixels: np.ndarray  # (h, w) or (h, w, c), as stored
    icc: bytes | None = None
    orientation: int = 1  # as EXIF numbers it


def decode(path: Path) -> Decoded:
    """Raises RequestError with the cause alone, or whatever a library raises on a damaged file."""
    with path.open("rb") as file:
        head = file.read(24)
    if not head:
        raise RequestError("the file is empty. Copy or export it again.")
    if head.startswith(PNG_SIGNATURE):
        return _png(path, *struct.unpack(">II", head[16:]))
    if head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return _tiff(path)
    if head.startswith(b"\x76\x2f\x31\x01"):
        return _exr(path)
    if head.startswith(b"\xff\xd8\xff"):
        return _through_pillow(path, "Jpeg")
    if head.startswith(b"RIFF") and head[8:12] == b"WEBP":
        return _through_pillow(path, "WebP")
    if head.startswith(b"BM"):
        return _through_pillow(path, "Bmp")
    # TGA has no signature, only a header with few legal values.
    if len(head) > 18 and head[1] < 2 and head[2] in (1, 2, 3, 9, 10, 11) and head[16] in (1, 8, 16, 24, 32):
        return _through_pillow(path, "Tga")
    raise RequestError("it is not an image in a known format. Save it as PNG, JPEG, TIFF, EXR, TGA, BMP or WebP.")


def _png(path: Path, width: int, height: int) -> Decoded:
    check_readable(height, width)
    essential: list[bytes | memoryview] = [PNG_SIGNATURE]
    icc, orientation = None, 1
    for kind, chunk in _png_chunks(memoryview(path.read_bytes())):
        if kind in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND"):  # libpng prints warnings about the others
            essential.append(chunk)
        elif kind == b"iCCP":
            with suppress(zlib.error):
                packed = bytes(chunk[8:-4]).partition(b"\0")[2][1:]
                icc = zlib.decompressobj().decompress(packed, _LARGEST_PROFILE)
        elif kind == b"eXIf":
            orientation = _exif_orientation(bytes(chunk[8:-4]))
    return Decoded(imagecodecs.png_decode(b"".join(essential)), icc, orientation)


def _png_chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    start, kind = len(PNG_SIGNATURE), b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(data[start : start + 4])
        if end > len(data):
            raise EOFError("it ends early")
        kind = bytes(data[start + 4 : start + 8])
        yield kind, data[start:end]
        start = end


def _exif_orientation(block: bytes | None) -> int:
    from PIL import Image

    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # broken metadata must not cost the pixels
        exif = Image.Exif()
        exif.load(block or b"")
        return int(exif.get(_ORIENTATION_TAG, 1))
    return 1


def _through_pillow(path: Path, plugin: str) -> Decoded:
    # The plugin's own class, since Image.open applies a size limit that is global to the process.
    opener = getattr(importlib.import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        image = opener(file)
        check_readable(image.height, image.width)
        if plugin == "Bmp" and image.tile[0].args[0] == "BGRX":
            return Decoded(_bmp_with_fourth_bytes(file, image))
        image.load()
    icc, orientation = image.info.get("icc_profile"), _exif_orientation(image.info.get("exif"))
    if image.mode == "CMYK":
        return Decoded(_cmyk_to_rgb(np.asarray(image), icc), None, orientation)
    if image.mode not in ("1", "L", "LA", "RGB", "RGBA"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    return Decoded(np.array(image.convert("L") if image.mode == "1" else image), icc, orientation)


def _bmp_with_fourth_bytes(file: BinaryIO, image: Any) -> np.ndarray:
    """A plain 32-bit BMP has no alpha by the book, but many programs put it in the spare byte."""
    (tile,) = image.tile
    file.seek(tile.offset)
    stored = np.frombuffer(file.read(4 * image.height * image.width), np.uint8).reshape(image.height, image.width, 4)
    return stored[:: tile.args[2], :, [2, 1, 0, 3] if np.ptp(stored[..., 3]) else [2, 1, 0]]


def _cmyk_to_rgb(inks: np.ndarray, icc: bytes | None) -> np.ndarray:
    """To sRGB through the profile where there is a usable one, else by the plain formula."""
    if icc and inks.dtype == np.uint8:
        from PIL import Image, ImageCms

        with suppress(ImageCms.PyCMSError, OSError):
            image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
            profile = ImageCms.ImageCmsProfile(io.BytesIO(icc))
            return np.array(ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"), outputMode="RGB"))
    paper = 1 - to_float(inks)
    return from_float(paper[..., :3] * paper[..., 3:], inks.dtype)


def _tiff(path: Path) -> Decoded:
    import tifffile

    with path.open("rb") as file, tifffile.TiffFile(file, name="image.tif") as tiff:
        page = tiff.pages.first
        check_readable(page.imagelength, page.imagewidth)
        if page.imagedepth > 1 or page.samplesperpixel > 5:
            raise RequestError("it holds a volume or more than four channels. Save it as grey or RGB, with any alpha.")
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
            raise EOFError("it ends early")
        planes = page.asarray(squeeze=False, maxworkers=1)  # (separate, depth, h, w, interleaved)
        pixels = np.moveaxis(planes[:, 0], 0, 2).reshape(page.imagelength, page.imagewidth, -1)
        icc = page.tags.valueof(_ICC_TAG)
        return Decoded(_interpret_tiff(pixels, page, icc), icc, int(page.tags.valueof(_ORIENTATION_TAG, 1)))


def _interpret_tiff(pixels: np.ndarray, page: Any, icc: bytes | None) -> np.ndarray:
    model = getattr(page.photometric, "name", str(page.photometric))
    if model == "PALETTE":
        palette = page.colormap.T
        high, low = np.divmod(palette, 256)
        if not high.any() or ((low == 0) | (low == high)).all():  # 8-bit colours, widened in any of the usual ways
            palette = (high if high.any() else low).astype(np.uint8)
        return palette[pixels[..., 0].astype(np.intp)]
    if pixels.dtype.kind in "bu" and isinstance(page.bitspersample, int) and page.bitspersample % 8:
        pixels = from_float(pixels / (2**page.bitspersample - 1), np.uint8 if page.bitspersample < 8 else np.uint16)
    if model == "SEPARATED" and pixels.shape[2] >= 4:
        return np.dstack([_cmyk_to_rgb(pixels[..., :4], icc), pixels[..., 4:]])
    if model == "MINISWHITE":
        pixels[..., 0] = full_scale(pixels.dtype) - pixels[..., 0]
    elif model not in ("MINISBLACK", "RGB") and not (model == "YCBCR" and page.compression in (6, 7)):
        raise RequestError(f"its colour model is {model}. Save it as grey or RGB.")
    return pixels


def _exr(path: Path) -> Decoded:
    import OpenEXR

    with OpenEXR.File(str(path), header_only=True) as file:
        (left, top), (right, bottom) = file.header()["dataWindow"]
        check_readable(int(bottom) - int(top) + 1, int(right) - int(left) + 1)
    if _exr_ends_early(path.read_bytes()):
        raise EOFError("it ends early")
    # The library reports other damage by printing, and stdout is kept for results.
    with _STDOUT, redirect_stdout(sys.stderr), OpenEXR.File(str(path), separate_channels=True) as file:
        if not file.parts:
            raise EOFError("its pixels cannot be decoded")
        planes = {name: channel.pixels for name, channel in file.channels().items()}
        return Decoded(np.dstack([planes[name] for name in _exr_picture(list(planes))]))


def _exr_ends_early(data: bytes) -> bool:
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


def _exr_picture(names: list[str]) -> list[str]:
    """The channels of the main layer, or else of the first layer that is a picture."""
    if len(names) == 1:
        return names
    for layer in sorted({name.rpartition(".")[0] for name in names}):
        own = {name.rpartition(".")[2].upper(): name for name in names if name.rpartition(".")[0] == layer}
        for letters in ("RGB", "XYZ", "Y", "V"):
            if set(letters) <= own.keys() and "RY" not in own:
                return [own[letter] for letter in letters + "A" if letter in own]
    raise RequestError(f"its channels ({', '.join(names)}) are neither RGB nor grey. Save it as one of those.")
