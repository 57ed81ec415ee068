"""JPEG XL through libjxl. Its binding tells neither size, depth nor colours, so the header is read here."""

from pathlib import Path

import imagecodecs

from texloom.pipeline.images.decoders.decoded import Decoded, other_coding, to_whole_bytes
from texloom.pipeline.images.formats import check_readable

_Choice = tuple[int, int]  # an offset, and the count of the bits that are added to it
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_ALPHA, _SPOT, _CFA, _GREY, _XYB, _CUSTOM = 0, 2, 5, 1, 2, 2


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._left = int.from_bytes(data, "little")

    def take(self, count: int = 1) -> int:
        value, self._left = self._left & (1 << count) - 1, self._left >> count
        return value

    def choose(self, *choices: _Choice) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def enum(self) -> int:
        return self.choose((0, 0), (1, 0), (2, 4), (18, 6))

    def size(self, small: tuple[_Choice, ...] = (), large: tuple[_Choice, ...] = _SIDE) -> tuple[int, int]:
        def side() -> int:
            return 8 * (self.choose(*small) if small else 1 + self.take(5)) if in_eights else self.choose(*large)

        in_eights = self.take()
        height, ratio = side(), self.take(3)
        return height, height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()

    def depth(self) -> int:
        if not self.take():
            return self.choose((8, 0), (10, 0), (12, 0), (1, 6))
        bits = self.choose((32, 0), (16, 0), (24, 0), (1, 6))
        self.take(4)  # of a float's exponent
        return bits


def decode(path: Path) -> Decoded:
    data = path.read_bytes()
    header = _Bits(_codestream(data)[2:4096])
    check_readable(*header.size())
    depth, is_premultiplied, colors = (8, False, None) if header.take() else _metadata(header)
    pixels = imagecodecs.jpegxl_decode(data, index=0, numthreads=1)  # upright
    if pixels.dtype.kind == "u":
        pixels = to_whole_bytes(pixels, 2**depth - 1)
    elif colors == other_coding(1, 8):
        colors = None  # floats are taken as linear
    else:
        colors = colors or "the sRGB curve"
    return Decoded(pixels, premultiplied="yes" if is_premultiplied else "no", other_colors=colors)


def _codestream(data: bytes) -> bytes:
    at = 0
    while not data.startswith(b"\xff\x0a", at):
        length, kind = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8]
        if kind in (b"jxlc", b"jxlp"):
            at += 8 + 8 * (length == 1) + 4 * (kind == b"jxlp")
        elif length < 8:
            raise EOFError
        else:
            at += length
    return data[at : at + 4096]


def _metadata(bits: _Bits) -> tuple[int, bool, str | None]:
    """The depth, whether alpha is multiplied in, and the colours if they are not sRGB."""
    if bits.take():
        bits.take(3)  # the orientation
        if bits.take():
            bits.size()
        if bits.take():  # a preview
            bits.size(((16, 0), (32, 0), (1, 5), (33, 9)), ((1, 6), (65, 8), (321, 10), (1345, 12)))
        if bits.take():  # an animation
            for counts in ((0, 0, 10, 30), (0, 0, 8, 10), (0, 3, 16, 32)):
                bits.take(counts[bits.take(2)])
            bits.take()
    depth, _ = bits.depth(), bits.take()
    multiplied = [_is_premultiplied_alpha(bits) for _ in range(bits.choose((0, 0), (1, 0), (2, 4), (1, 12)))]
    bits.take()  # whether it is coded in XYB
    return depth, any(multiplied), None if bits.take() else _colors(bits)


def _is_premultiplied_alpha(bits: _Bits) -> bool:
    """Reads the description of one extra channel."""
    if bits.take():
        return False
    kind, _, _ = bits.enum(), bits.depth(), bits.choose((0, 0), (3, 0), (4, 0), (1, 3))
    bits.take(8 * bits.choose((0, 0), (0, 4), (16, 5), (48, 10)))  # its name
    bits.take(64 if kind == _SPOT else (0, 2, 4, 8)[bits.take(2)] if kind == _CFA else 0)
    return kind == _ALPHA and bool(bits.take())


def _colors(bits: _Bits) -> str | None:
    has_profile, space = bits.take(), bits.enum()
    if has_profile or space == _XYB or (white := bits.enum()) == _CUSTOM:
        return "a colour profile"
    if (primaries := 1 if space == _GREY else bits.enum()) == _CUSTOM:
        return "other primaries"
    if bits.take():
        return f"a gamma of {10**7 / max(bits.take(24), 1):.2g}"
    return other_coding(12 if (primaries, white) == (11, 1) else primaries, bits.enum())
