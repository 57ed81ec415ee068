"""The largest level of a DDS file: through imageio, unless it has more than 8 bits a channel."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np

from texloom.pipeline.images.decoders.decoded import Decoded, first_of, take, to_whole_bytes
from texloom.pipeline.images.decoders.general import through_imageio
from texloom.pipeline.images.formats import check_readable

# By DXGI's number: the type and the count of the channels. Direct3D 9 had other numbers for the same.
_PLAIN = {2: ("<f4", 4), 6: ("<f4", 3), 10: ("<f2", 4), 11: ("<u2", 4), 41: ("<f4", 1), 54: ("<f2", 1), 56: ("<u2", 1)}
_PLAIN |= {61: ("u1", 1)}
_FROM_DIRECT3D_9 = {36: 11, 111: 54, 113: 10, 114: 41, 116: 2}
_BGRA, _BC6H, _BC6H_SIGNED = 87, 95, 96
_HAS_FOUR_CC, _IS_CUBE, _PREMULTIPLIED = 0x4, 0x200, 2


def decode(path: Path) -> Decoded:
    with path.open("rb") as file:
        head = file.read(148)
    height, width, flags, code, bits, *masks, caps = struct.unpack("<12x2I60x3I4I4xI12x", take(head, 0, 128))
    check_readable(height, width)
    start, number, pictures, alpha_mode = 128, _FROM_DIRECT3D_9.get(code), 1, 0
    if code.to_bytes(4, "little") == b"DX10":
        start, (number, pictures, alpha_mode) = 148, struct.unpack("<I8x2I", take(head, 128, 20))
    if number == _BGRA:
        flags, bits, masks = 0, 32, [0xFF0000, 0xFF00, 0xFF, 0xFF000000]

    def stored(dtype: str, channels: int) -> np.ndarray:
        data = take(path.read_bytes(), start, height * width * channels * np.dtype(dtype).itemsize)
        return np.frombuffer(data, dtype).reshape(height, width, channels)

    if number in _PLAIN:
        decoded = Decoded(stored(*_PLAIN[number]))
    elif number in (_BC6H, _BC6H_SIGNED):
        rows, columns = -(-height // 4) * 4, -(-width // 4) * 4
        blocks, kind = take(path.read_bytes(), start, rows * columns), 6 if number == _BC6H else -6
        decoded = Decoded(np.asarray(imagecodecs.bcn_decode(blocks, kind, shape=(rows, columns, 3)))[:height, :width])
    elif not flags & _HAS_FOUR_CC and bits in (16, 32) and (number or max(map(int.bit_count, masks)) > 8):
        decoded = Decoded(_unpacked(stored(f"<u{bits // 8}", 1), masks))
    else:
        decoded = through_imageio(path, "Dds")
    return decoded._replace(
        premultiplied="yes" if alpha_mode & 7 == _PREMULTIPLIED else "no",
        notes=first_of(max(pictures, 1) * (6 if caps & _IS_CUBE else 1), "pictures"),
    )


def _unpacked(words: np.ndarray, masks: list[int]) -> np.ndarray:
    """Each channel from its bits of a word. Two colours are red and green."""
    deepest = 2 ** max(map(int.bit_count, masks)) - 1
    used = masks[:1] if not masks[1] else masks[:3]
    planes = [(words & mask) / (mask or 1) for mask in (*used, *filter(None, masks[3:]))]
    return to_whole_bytes(
        np.rint(np.dstack(planes) * deepest).astype(np.uint16 if deepest > 255 else np.uint8), deepest
    )
