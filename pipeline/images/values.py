"""Conversions of pixel values: depth, transfer curve and channels. Images are (h, w, 1 to 4), alpha last."""

import numpy as np
from numpy.typing import DTypeLike

LUMA = (0.2126, 0.7152, 0.0722)


def full_scale(dtype: DTypeLike) -> int:
    """The value of white."""
    return 1 if np.dtype(dtype).kind == "f" else 256 ** np.dtype(dtype).itemsize - 1


def has_alpha(channels: int) -> bool:
    return channels in (2, 4)


def color_channels(channels: int) -> int:
    return channels - has_alpha(channels)


def to_float(pixels: np.ndarray) -> np.ndarray:
    """A new array in which white is 1: float32, unless the pixels are float64."""
    values = pixels.astype(np.promote_types(pixels.dtype, np.float32))
    if pixels.dtype.kind != "f":
        values /= full_scale(pixels.dtype)
    return values


def from_float(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """The inverse of `to_float`, rounded, and clipped to what `dtype` holds."""
    if np.dtype(dtype).kind == "f":
        most = float(np.finfo(f"f{min(np.dtype(dtype).itemsize, values.itemsize)}").max)
        return np.clip(values, -most, most).astype(dtype, order="C", copy=False)
    scaled = np.clip(values, 0, 1, dtype=np.promote_types(values.dtype, np.float32))
    scaled *= full_scale(dtype)
    scaled += 0.5
    return scaled.astype(dtype, order="C")


def to_depth(pixels: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    return pixels if pixels.dtype == dtype else from_float(to_float(pixels), dtype)


def srgb_to_linear(values: np.ndarray) -> np.ndarray:
    return np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(values: np.ndarray) -> np.ndarray:
    values = np.clip(values, 0, 1)
    return np.where(values <= 0.0031308, values * 12.92, 1.055 * values ** (1 / 2.4) - 0.055)


def decode_srgb(pixels: np.ndarray) -> np.ndarray:
    """Integer sRGB pixels as linear float32. Alpha is only scaled."""
    levels = np.linspace(0, 1, full_scale(pixels.dtype) + 1)
    values = srgb_to_linear(levels).astype(np.float32)[pixels]
    if has_alpha(pixels.shape[2]):
        values[..., -1] = to_float(pixels[..., -1])
    return values


def encode_srgb(pixels: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Linear float pixels as integer sRGB. Alpha is only scaled."""
    values, colors = to_float(pixels), color_channels(pixels.shape[2])
    values[..., :colors] = linear_to_srgb(values[..., :colors])
    return from_float(values, dtype)


def premultiplied(pixels: np.ndarray) -> np.ndarray:
    """Float pixels with any alpha multiplied into their colour."""
    if not has_alpha(pixels.shape[2]):
        return pixels
    return np.dstack([pixels[..., :-1] * pixels[..., -1:], pixels[..., -1:]])


def to_channels(pixels: np.ndarray, channels: int) -> np.ndarray:
    """Grey from colour or the reverse; alpha is dropped, or added as opaque."""
    if pixels.shape[2] == channels:
        return pixels
    have, want = color_channels(pixels.shape[2]), color_channels(channels)
    out = np.empty((*pixels.shape[:2], channels), pixels.dtype)
    if have > want:
        grey = sum(weight * to_float(pixels[..., channel]) for channel, weight in enumerate(LUMA))
        out[..., 0] = from_float(np.asarray(grey), pixels.dtype)
    else:
        out[..., :want] = pixels[..., :have]
    if has_alpha(channels):
        out[..., -1] = pixels[..., -1] if has_alpha(pixels.shape[2]) else full_scale(pixels.dtype)
    return out


def fitting_profile(icc: bytes | None, channels: int) -> bytes | None:
    """The ICC profile, unless its header says that it describes other pixels than these."""
    unfit = (b"CMYK", b"Lab ", b"GRAY" if channels >= 3 else b"RGB ")
    return bytes(icc) if icc and icc[16:20] not in unfit else None
