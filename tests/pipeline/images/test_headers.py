"""What a header says about the pixels is followed, or its loss is announced."""

import struct

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from support.textures import blobs
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.sources import TextureSource
from texloom.pipeline.images import read_image, read_picture, write_image
from texloom.pipeline.images.formats import lost_profile
from texloom.pipeline.images.maps import Map

RGB = blobs(20, 28)
GAP = np.pad(np.ones((4, 5), bool), ((3, 13), (6, 17)))
ACES_CG = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)


def flat(*values, dtype=np.float32):
    return np.full((4, 4, len(values)), values, dtype)


def exr(path, channels, **header):
    OpenEXR.File(header, channels).write(str(path))
    return path


def test_premultiplied_tiff(tmp_path):
    tifffile.imwrite(tmp_path / "a", flat(48, 40, 12, 51, dtype=np.uint8), photometric="rgb", extrasamples=[1])
    assert read_image(tmp_path / "a").pixels[0, 0].tolist() == [240, 200, 60, 51]


def test_exr_colour_is_premultiplied_and_data_is_not(tmp_path):
    write_image(tmp_path / "clear.exr", flat(255, 255, 255, 0, dtype=np.uint8))
    assert not OpenEXR.File(str(tmp_path / "clear.exr")).channels()["RGBA"].pixels.any()
    for space, stored in (("linear", [0.25, 0.5, 1, 0.25]), ("data", [1, 2, 4, 0.25])):
        write_image(tmp_path / "a.exr", flat(1, 2, 4, 0.25), space=space)
        assert OpenEXR.File(str(tmp_path / "a.exr")).channels()["RGBA"].pixels[0, 0].tolist() == stored
        assert read_image(tmp_path / "a.exr", space != "data").pixels[0, 0].tolist() == [1, 2, 4, 0.25]


def test_exr_primaries_are_converted(tmp_path):
    path = exr(tmp_path / "a.exr", {"RGB": flat(1, 0, 0)}, chromaticities=ACES_CG)
    np.testing.assert_allclose(read_image(path).pixels[0, 0], [1.70505, -0.13026, -0.024], atol=1e-3)
    assert read_image(path, is_color=False).pixels[0, 0].tolist() == [1, 0, 0]


def test_exr_of_luminance_and_chroma(tmp_path):
    luminance = 0.2126 * 0.8 + 0.7152 * 0.4 + 0.0722 * 0.1
    planes = {"Y": luminance, "RY": 0.8 / luminance - 1, "BY": 0.1 / luminance - 1}
    path = exr(tmp_path / "a.exr", {name: flat(value)[..., 0] for name, value in planes.items()})
    np.testing.assert_allclose(read_image(path).pixels, flat(0.8, 0.4, 0.1), atol=1e-3)


def png_with(path, kind, data):
    info = PngImagePlugin.PngInfo()
    info.add(kind, data)
    Image.fromarray(RGB).save(path, "PNG", pnginfo=info)


LOSSES = {
    "gamma of 1,": lambda path: png_with(path, b"gAMA", struct.pack(">I", 100_000)),
    "other primaries": lambda path: png_with(path, b"cHRM", struct.pack(">8I", *[30_000] * 8)),
    "Rec. 2020 primaries and a PQ": lambda path: png_with(path, b"cICP", bytes([9, 16, 0, 1])),
    "Display P3": lambda path: path.write_bytes(imagecodecs.avif_encode(RGB, primaries=12, speed=10)),
    "linear transfer": lambda path: path.write_bytes(imagecodecs.jpegxl_encode(RGB.astype(np.uint16), effort=1)),
    "channel 4 is not labelled as alpha": lambda path: tifffile.imwrite(
        path, flat(1, 2, 3, 4), photometric="rgb", extrasamples=[0]
    ),
    "left out: 4, 6": lambda path: tifffile.imwrite(
        path, flat(*range(6)), photometric="rgb", planarconfig="contig", extrasamples=[0, 2, 0]
    ),
    "first of its 5 pages": lambda path: tifffile.imwrite(path, np.ones((5, 8, 8), np.uint8)),
    "first of its 2 frames": lambda path: Image.fromarray(RGB).save(
        path, "GIF", append_images=[Image.fromarray(~RGB)], save_all=True
    ),
    "left out: Z": lambda path: exr(path, {"RGB": flat(1, 2, 3), "Z": flat(1)[..., 0]}),
    "give off light": lambda path: exr(path, {"RGBA": flat(1, 2, 3, 0)}),
    "display window (10x10 at 0,0)": lambda path: exr(
        path, {"RGB": flat(1, 2, 3)}, displayWindow=(np.int32([0, 0]), np.int32([9, 9]))
    ),
}


@pytest.mark.parametrize("said", LOSSES)
def test_losses_are_announced(tmp_path, said):
    LOSSES[said](tmp_path / "a")
    (note,) = read_picture(tmp_path / "a", "").notes
    assert note.startswith("a: ") and said in note


def test_the_loss_of_a_profile_in_writing_is_announced():
    losing = [name for name in ("png", "jpg", "tiff", "tga", "exr") if lost_profile(name, Map(RGB, icc=b"Adobe"))]
    assert losing == ["tga", "exr"] and not lost_profile("exr", Map(RGB, icc=b"an sRGB profile"))


@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.int32, np.uint32])
def test_integers_keep_their_values(tmp_path, dtype):
    values = np.array([[np.iinfo(dtype).min, 0, 7, np.iinfo(dtype).max]], dtype)
    tifffile.imwrite(tmp_path / "a.tif", values)
    for source in (tmp_path / "a.tif", values):
        map_ = read_picture(source, "the array").map
        assert map_.space == "data" and map_.pixels[..., 0].tolist() == values.tolist()


@pytest.mark.parametrize(
    ("dtype", "text"), [(np.int16, "-9999"), (np.float32, "-3.40282346639e+38"), (np.float32, "nan"), (np.uint16, "0")]
)
def test_no_data_is_a_mask(tmp_path, dtype, text):
    heights = np.where(GAP, float(text), RGB[..., 0] + 1000.0).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", heights, extratags=[(42113, "s", 0, text)])
    for part in (tmp_path / "a.tif", {"color": RGB, "height": tmp_path / "a.tif"}):
        texture = TextureSource("", (part,), ~GAP[::-1]).load().texture
        pixels = texture.maps[max(texture.maps)].pixels[..., 0]
        assert np.array_equal(texture.mask, ~(GAP | GAP[::-1])) and np.array_equal(pixels[~GAP], heights[~GAP])
        assert pixels.min() >= 1000


def test_nan_does_no_harm_under_a_mask_or_in_a_hole():
    heights = np.where(GAP, np.nan, RGB[..., 0])
    for loaded in (TextureSource("", (heights,), ~GAP).load(), TextureSource("", (heights,), hole=GAP).load()):
        assert np.isfinite(loaded.texture.maps["color"].pixels).all()
    with pytest.raises(RequestError, match=r"NaN .* x=6, y=3"):
        TextureSource("", (heights,), hole=np.roll(GAP, 1, 0)).load()
