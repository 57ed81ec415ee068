"""TIFF through tifffile, since imageio leaves planes, palettes and inks as they are stored."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders.decoded import (
    ORIENTATION_TAG,
    REC_709,
    Decoded,
    Unsupported,
    cmyk_to_rgb,
    first_of,
    to_whole_bytes,
)
from texloom.pipeline.images.formats import check_readable
from texloom.pipeline.images.values import full_scale

SIGNATURE = rb"II[*+]\0|MM\0[*+]"
_CURVE_TAG, _WHITE_TAG, _PRIMARIES_TAG, _ICC_TAG, _GEO_TAG, _NO_DATA_TAG = 301, 318, 319, 34675, 34735, 42113
_UNSPECIFIED, _PREMULTIPLIED = 0, 1


@contextmanager
def first_page(path: Path) -> Iterator[Any]:
    import tifffile

    with path.open("rb") as file, tifffile.TiffFile(file, name="image.tif") as tiff:
        yield tiff.pages.first


def decode(path: Path) -> Decoded:
    with first_page(path) as page:
        check_readable(page.imagelength, page.imagewidth)
        check_page(page)
        try:
            planes = page.asarray(squeeze=False, maxworkers=1)  # (separate, depth, h, w, interleaved)
        except (NotImplementedError, ValueError) as error:
            if "support" not in str(error) or np.max(page.bitspersample) > 8:  # the next decoder gives 8 bits
                raise
            raise Unsupported(error) from error
        return interpret(np.moveaxis(planes[:, 0], 0, 2).reshape(page.imagelength, page.imagewidth, -1), page)


def through_libtiff(path: Path) -> Decoded:
    """Any kind of up to 8 bits, such as Lab or subsampled YCbCr."""
    pixels = imagecodecs.tiff_decode(path.read_bytes(), asrgb=True)
    return Decoded(pixels[..., :3]) if pixels[..., 3].min() == 255 else Decoded(pixels, premultiplied="yes")


def check_page(page: Any) -> None:
    if page.imagedepth > 1:
        raise RequestError("it holds a volume. Save one slice of it.")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > page.parent.filehandle.size:
        raise EOFError
    model = _model(page)
    is_jpeg_color = model == "YCBCR" and page.compression in (6, 7)
    if model not in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE", "SEPARATED") and not is_jpeg_color:
        if np.max(page.bitspersample) > 8 or model not in ("YCBCR", "CIELAB"):
            raise RequestError(f"its colour model is {model}. Save it as grey or RGB.")
        raise Unsupported(f"its colour model is {model}")


def interpret(samples: np.ndarray, page: Any) -> Decoded:
    """Stored (h, w, samples), of the whole page or of any part, as grey or RGB with any alpha."""
    model, tags, icc = _model(page), page.tags, page.tags.valueof(_ICC_TAG)
    kept, label, notes = _channels(page)
    pixels = samples if len(kept) == samples.shape[2] else samples[..., kept]
    if model == "PALETTE":
        pixels = _palette(page.colormap.T)[pixels[..., 0].astype(np.intp)]
    elif pixels.dtype.kind in "bu" and isinstance(page.bitspersample, int):
        pixels = to_whole_bytes(pixels, 2**page.bitspersample - 1)
    if model == "SEPARATED":
        pixels = cmyk_to_rgb(pixels, icc)
    elif model == "MINISWHITE":
        pixels[..., 0] = full_scale(pixels.dtype) - pixels[..., 0]
    no_data = None
    with suppress(TypeError, ValueError):
        no_data = float(tags.valueof(_NO_DATA_TAG).replace(",", ".")) if _NO_DATA_TAG in tags else None
    if _GEO_TAG in tags:
        notes.append("its georeferencing is not carried to the output.")
    return Decoded(
        pixels,
        icc,
        int(tags.valueof(ORIENTATION_TAG, 1)),
        "yes" if label == _PREMULTIPLIED else "no",
        other_colors=None if icc else _other_colors(tags),
        no_data=no_data,
        notes=(*notes, *first_of(sum(not (p.is_reduced or p.is_mask) for p in page.parent.pages), "pages")),
    )


def _model(page: Any) -> str:
    return getattr(page.photometric, "name", str(page.photometric))


def _channels(page: Any) -> tuple[list[int], int | None, list[str]]:
    """The samples to keep, the label of the one that becomes alpha, and what is lost."""
    model, count = _model(page), page.samplesperpixel
    colors = {"SEPARATED": 4, "PALETTE": 1}.get(model, 3 if count >= 3 else 1)  # three grey bands are shown as RGB
    if count < colors:
        raise RequestError(f"it holds {count} inks. Save it as grey, RGB or CMYK.")
    labels = [_UNSPECIFIED] * count + list(page.extrasamples)
    extra = {index: labels[index - count] for index in range(colors, count)}
    alpha = next((index for index, label in extra.items() if label != _UNSPECIFIED), None)
    notes = []
    if model == "PALETTE":
        alpha = None
    elif alpha is None and len(extra) == 1:
        alpha = colors
        notes.append(f"its channel {count} is not labelled as alpha. It is carried along, and outputs label it so.")
    if dropped := [str(index + 1) for index in extra if index != alpha]:
        notes.append(f"of its {count} channels, these are left out: {', '.join(dropped)}. Save them as maps.")
    return [*range(colors), *([] if alpha is None else [alpha])], None if alpha is None else extra[alpha], notes


def _palette(colors: np.ndarray) -> np.ndarray:
    high, low = np.divmod(colors, 256)
    if not high.any() or ((low == 0) | (low == high)).all():  # 8-bit colours, widened in any of the usual ways
        return (high if high.any() else low).astype(np.uint8)
    return colors


def _other_colors(tags: Any) -> str | None:
    said = ["a transfer curve of its own"] * (_CURVE_TAG in tags)
    fractions = np.array([*tags.valueof(_PRIMARIES_TAG, ()), *tags.valueof(_WHITE_TAG, ())], float)
    if len(fractions) == 16 and not np.allclose(fractions[::2] / fractions[1::2].clip(1), REC_709, atol=0.005):
        said.append("other primaries")
    return " and ".join(said) or None
