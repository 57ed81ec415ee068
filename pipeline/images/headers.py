"""Following what a file's header says about its pixels, or saying that it is not followed."""

import numpy as np

from texloom.pipeline.images.decoders.decoded import REC_709, Decoded
from texloom.pipeline.images.primaries import conversion
from texloom.pipeline.images.values import color_channels, from_float, has_alpha, to_float

WIDENED = {"int8": np.float32, "int16": np.float32, "int32": np.float64, "uint32": np.float64}  # each without loss


def as_meant(pixels: np.ndarray, header: Decoded, is_color: bool) -> tuple[np.ndarray, list[str]]:
    """(h, w, c) pixels with straight alpha and sRGB's primaries, and what the user should hear of that.

    Each pixel depends on itself alone, so a large picture can pass region by region.
    """
    notes = list(header.notes)
    if wider := WIDENED.get(pixels.dtype.name):
        notes.append(f"its {pixels.dtype.name} values are kept as {np.dtype(wider).name}, and so are the output's.")
        return pixels.astype(wider), notes
    if has_alpha(pixels.shape[2]) and header.premultiplied in ("yes", "if colour" if is_color else "yes"):
        if (pixels[pixels[..., -1] == 0][:, :-1] > 0).any():
            notes.append("some clear pixels give off light, which is lost: the output's alpha hides their colour.")
        pixels = _straight(pixels)
    if not is_color:
        return pixels, notes
    if header.primaries and pixels.shape[2] >= 3 and not np.allclose(header.primaries, REC_709, atol=0.001):
        values, matrix = to_float(pixels), conversion(header.primaries, REC_709).round(6)
        values[..., :3] = sum(values[..., k : k + 1] * matrix[:, k] for k in range(3))  # BLAS differs between CPUs
        pixels = from_float(values, pixels.dtype)
        notes.append("its colours are converted from its own primaries to those of sRGB, which the output has.")
    if header.other_colors:
        taken = "linear" if pixels.dtype.kind == "f" else "sRGB"
        notes.append(f"its header gives {header.other_colors}, which is not kept: its values are taken as {taken}.")
    return pixels, notes


def lacks_data(pixels: np.ndarray, no_data: float) -> np.ndarray:
    """Where every colour channel holds the no-data value, or any holds NaN if that is the value."""
    if np.isnan(no_data):
        return np.isnan(pixels).any(axis=2)
    with np.errstate(over="ignore"):
        value = pixels.dtype.type(no_data) if pixels.dtype.kind == "f" else no_data
    return (pixels[..., : color_channels(pixels.shape[2])] == value).all(axis=2)


def _straight(pixels: np.ndarray) -> np.ndarray:
    values = to_float(pixels)
    with np.errstate(over="ignore", invalid="ignore"):
        np.divide(values[..., :-1], values[..., -1:], out=values[..., :-1], where=values[..., -1:] > 0)
    return np.where(np.isfinite(pixels), from_float(values, pixels.dtype), pixels)
