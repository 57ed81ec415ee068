"""PGM and PPM of more than 8 bits, which imageio reduces, and PFM."""

import re
from pathlib import Path

import numpy as np

from texloom.pipeline.images.decoders.decoded import Decoded, Unsupported, take, to_whole_bytes
from texloom.pipeline.images.formats import check_readable

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_HEADER = re.compile(rb"P([2356Ff])" + _GAP + rb"(\d+)" + _GAP + rb"(\d+)" + _GAP + rb"(-?[\d.]+)\s")


def decode(path: Path) -> Decoded:
    with path.open("rb") as file:
        header = _HEADER.match(file.read(2**16))
    if not header or (header[1].isdigit() and int(header[4]) < 256):
        raise Unsupported
    kind, width, height, white = header[1], int(header[2]), int(header[3]), float(header[4])
    check_readable(height, width)
    shape, data = (height, width, 3 if kind in b"36F" else 1), path.read_bytes()[header.end() :]
    count = shape[0] * shape[1] * shape[2]
    if kind in b"Ff":  # the sign tells the byte order, and rows run upwards
        return Decoded(np.frombuffer(take(data, 0, 4 * count), "<f4" if white < 0 else ">f4").reshape(shape)[::-1])
    if kind in b"56":
        values = np.frombuffer(take(data, 0, 2 * count), ">u2")
    elif len(values := np.array(re.sub(rb"#.*", b"", data).split()[:count]).astype(np.uint16)) < count:
        raise EOFError
    return Decoded(to_whole_bytes(values.reshape(shape), int(white)))
