"""Grow a square texture with Resynthesizer from PyPI: python run_resynthesizer.py EXEMPLAR OUTPUT SIZE

The package's own function only heals a hole. Its library's `imageSynth2` takes the target and the source as separate
selections, so the whole sheet can be grown from the exemplar in its corner, as GIMP's "Render texture" does.
"""

import ctypes
import sys

from PIL import Image
from resynthesizer import resynthesizer as binding


def grow(exemplar: Image.Image, size: int) -> Image.Image:
    sheet = Image.new("RGB", (max(size, exemplar.width), max(size, exemplar.height)))
    sheet.paste(exemplar)
    target, source = Image.new("L", sheet.size), Image.new("L", sheet.size)
    target.paste(255, (0, 0, size, size))
    source.paste(255, (0, 0, *exemplar.size))
    parameters = binding.getDefaultParams()
    parameters.matchContextType = 0  # nothing around the target needs matching
    buffers = [binding.pil_image_to_image_buffer(image) for image in (sheet, target, source)]
    no_progress = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p)(lambda *_: None)
    settings = (binding.T_RGB, ctypes.byref(parameters), no_progress, None, ctypes.byref(ctypes.c_int(0)))
    if code := binding.resynthesizer_lib.imageSynth2(*map(ctypes.byref, buffers), *settings):
        raise SystemExit(f"Resynthesizer failed with code {code}")
    return binding.image_buffer_to_pil_image(buffers[0], "RGB").crop((0, 0, size, size))


if __name__ == "__main__":
    source, target, side = sys.argv[1:]
    grow(Image.open(source), int(side)).save(target)
