"""From a file to its stored pixels. Its first bytes choose the decoders, and each checks the size before it decodes."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images.decoders import dds, deep, exr, jpeg_xl, png, pnm, psd, tiff
from texloom.pipeline.images.decoders.decoded import Decoded, Unsupported
from texloom.pipeline.images.decoders.general import bmp_with_fourth_bytes, through_imageio
from texloom.pipeline.images.formats import MAX_READ_PIXELS

Decoder = Callable[[Path], Decoded]


def _imageio(plugin: str) -> Decoder:
    return partial(through_imageio, plugin=plugin)


# A decoder that stands before imageio takes only the files of which imageio would lose bits.
_DECODERS: dict[bytes, tuple[Decoder, ...]] = {
    rb"\x89PNG\r\n\x1a\n": (png.decode,),
    tiff.SIGNATURE: (tiff.decode, tiff.through_libtiff),
    rb"\x76\x2f\x31\x01": (exr.decode,),
    rb"\xff\xd8\xff": (_imageio("Jpeg"), deep.jpeg),
    rb"RIFF....WEBP": (_imageio("WebP"),),
    rb"BM": (bmp_with_fourth_bytes, _imageio("Bmp"), deep.bmp),
    rb"GIF8[79]a": (_imageio("Gif"),),
    rb"P[1-6Ff]\s": (pnm.decode, _imageio("Ppm")),
    rb"DDS ": (dds.decode,),
    rb"8BPS": (psd.decode,),
    rb"#\?(RADIANCE|RGBE)": (deep.radiance,),
    rb"qoif": (_imageio("Qoi"),),
    rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ": (deep.jpeg_2000, _imageio("Jpeg2K")),
    rb"\xff\x0a|\0\0\0\x0cJXL ": (jpeg_xl.decode,),
    rb"....ftyp(....){0,6}avi[fs]": (deep.avif,),
    rb"....ftyp(....){0,6}he[iv][cxms]": (deep.heic,),
    rb"\x93NUMPY": (deep.npy,),
    # TGA has no signature, only a header with few legal values.
    rb".[\0\1][\1\2\3\x09\x0a\x0b].{13}[\1\x08\x0f\x10\x18\x20]..": (_imageio("Tga"),),
}


def decode(path: Path, is_large_mask: bool = False) -> Decoded:
    """Raises RequestError with the cause alone, EOFError for a file that is cut short, or else a decoder's error."""
    with path.open("rb") as file:
        head = file.read(40)
    if not head:
        raise RequestError("the file is empty. Copy or export it again.")
    decoders = next((each for start, each in _DECODERS.items() if re.match(start, head, re.DOTALL)), None)
    if decoders is None:
        raise RequestError("it is not an image in a known format. Save it as PNG, JPEG, TIFF or EXR.")
    if is_large_mask and decoders == (png.decode,):  # what people paint a large picture's holes in
        return png.decode(path, 2 * MAX_READ_PIXELS)
    causes: list[str] = []
    for decoder in decoders:
        try:
            return decoder(path)
        except Unsupported as refusal:
            causes += filter(None, [str(refusal)])
    raise Unsupported(*causes[:1])
