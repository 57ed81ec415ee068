import io
import struct
import zlib

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

from support.textures import blobs
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images import map_from_array, read_image, read_mask, write_image

RGB = blobs(20, 28)
RGBA = np.dstack([RGB, RGB[::-1, :, 0]])
DEEP = np.random.default_rng(0).integers(0, 65536, (20, 28, 4), dtype=np.uint16)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def assert_reads_as(path, expected):
    pixels = read_image(path).pixels
    np.testing.assert_array_equal(pixels, np.atleast_3d(expected), strict=True)
    assert pixels.flags.c_contiguous


@pytest.mark.parametrize("format", ["PNG", "TIFF", "TGA", "BMP", "WEBP"])
@pytest.mark.parametrize("pixels", [RGB, RGBA], ids=["rgb", "rgba"])
def test_the_content_decides_the_format(tmp_path, format, pixels):
    path = tmp_path / "żółć 石 [1].JPG"
    Image.fromarray(pixels).save(path, format, lossless=True, exact=True)
    assert_reads_as(path, pixels)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "TGA", "BMP"])
def test_one_bit_grey_and_palette_files_become_uint8(tmp_path, format):
    path, bits = tmp_path / "a", RGB[..., 0] > 128
    Image.fromarray(bits).save(path, format)
    assert_reads_as(path, bits * np.uint8(255))
    Image.fromarray(RGB[..., 0]).save(path, format)
    assert_reads_as(path, RGB[..., 0])
    palette = Image.fromarray(RGB).quantize(13)
    palette.save(path, format)
    assert_reads_as(path, np.array(palette.convert("RGB")))


@pytest.mark.parametrize("mode", ["P", "L", "RGB"])
def test_png_transparency_becomes_alpha(tmp_path, mode):
    image = Image.fromarray(RGB).convert(mode)
    image.save(tmp_path / "a.png", transparency=image.getpixel((0, 0)))
    with Image.open(tmp_path / "a.png") as saved:
        assert_reads_as(tmp_path / "a.png", np.array(saved.convert("LA" if mode == "L" else "RGBA")))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png_keeps_every_bit(tmp_path, channels):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(DEEP[..., :channels].copy()))
    assert_reads_as(tmp_path / "a.png", DEEP[..., :channels])


@pytest.mark.parametrize("pixels", [DEEP[..., :3], DEEP[..., :3].astype(np.float32) / 99], ids=["uint16", "float"])
@pytest.mark.parametrize(
    "layout",
    [{"compression": "lzw", "predictor": True}, {"byteorder": ">"}, {"tile": (16, 16)}, {"planarconfig": "separate"}],
)
def test_tiff_layouts(tmp_path, pixels, layout):
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in layout else pixels
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", **layout)
    assert_reads_as(tmp_path / "a.tif", pixels)


def test_tiff_in_which_zero_is_white(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DEEP[..., 0], photometric="miniswhite")
    assert_reads_as(tmp_path / "a.tif", 65535 - DEEP[..., 0])


@pytest.mark.parametrize("names", [["R", "G", "B"], ["Z"], ["Y", "A"], ["main.R", "main.G", "main.B", "main.A"]])
def test_exr_keeps_values_above_one(tmp_path, names):
    pixels = (DEEP[..., : len(names)] / 99).astype(np.float16)
    OpenEXR.File({}, {name: pixels[..., i].copy() for i, name in enumerate(names)}).write(str(tmp_path / "é.exr"))
    np.testing.assert_array_equal(read_image(tmp_path / "é.exr", is_color=False).pixels, pixels, strict=True)
    assert read_image(tmp_path / "é.exr").space == "linear"


def test_tiled_exr(tmp_path):
    tiles, pixels = OpenEXR.TileDescription(), DEEP[..., :3].astype(np.float32)
    tiles.xSize = tiles.ySize = 8
    OpenEXR.File({"type": OpenEXR.tiledimage, "tiles": tiles}, {"RGB": pixels}).write(str(tmp_path / "a.exr"))
    assert_reads_as(tmp_path / "a.exr", pixels)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_exif_rotation(tmp_path, format, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(RGB).save(tmp_path / "a", format, exif=exif, progressive=True)
    with Image.open(tmp_path / "a") as image:
        assert_reads_as(tmp_path / "a", np.array(ImageOps.exif_transpose(image)))


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk_becomes_rgb_and_loses_its_profile(tmp_path, format):
    inks = Image.frombytes("CMYK", (28, 20), RGBA.tobytes())
    inks.save(tmp_path / "a", format, icc_profile=SRGB[:16] + b"CMYK" + SRGB[20:])
    with Image.open(tmp_path / "a") as image:
        assert_reads_as(tmp_path / "a", np.array(image.convert("RGB")))
    assert read_image(tmp_path / "a").icc is None


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP"])
def test_profiles_are_read(tmp_path, format):
    Image.fromarray(RGB).save(tmp_path / "a", format, icc_profile=SRGB)
    assert read_image(tmp_path / "a").icc == SRGB


@pytest.mark.parametrize("suffix", ["png", "jpg", "tiff", "exr", "tga", "webp", "bmp"])
@pytest.mark.parametrize("share", [0, 0.001, 0.01, 0.5, 0.95])
def test_a_truncated_file_is_named_and_nothing_is_printed(tmp_path, capfd, caplog, suffix, share):
    path = tmp_path / f"cut.{suffix}"
    Image.fromarray(blobs()).save(path) if suffix == "bmp" else write_image(path, blobs())
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(RequestError, match=rf"cut\.{suffix}"):
        read_image(path)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_what_is_not_a_picture(tmp_path):
    (tmp_path / "page.png").write_text("<html>Not found, though long enough for a header</html>")
    write_image(tmp_path / "nan.exr", np.full((4, 4, 3), np.nan, np.float32))
    tifffile.imwrite(tmp_path / "inf.tif", np.full((4, 4), np.inf, np.float32))
    for name, cause in (("page.png", "not an image"), ("gone.png", "no such"), (".", "folder"), ("inf.tif", "NaN")):
        with pytest.raises(RequestError, match=cause):
            read_image(tmp_path / name)
    with pytest.raises(RequestError, match=r"nan\.exr holds NaN"):
        read_image(tmp_path / "nan.exr")


def claiming_30000_pixels_a_side(format, scratch):
    if format == "EXR":
        write_image(scratch, RGB, format="exr")
        return scratch.read_bytes().replace(struct.pack("<4i", 0, 0, 27, 19), struct.pack("<4i", 0, 0, 29999, 29999))
    Image.fromarray(RGB).save(buffer := io.BytesIO(), format)
    data = buffer.getvalue()
    if format == "PNG":
        header = b"IHDR" + struct.pack(">II", 30000, 30000) + data[24:29]
        return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
    if format == "TIFF":
        for tag, side in ((256, 28), (257, 20), (278, 20)):
            data = data.replace(struct.pack("<HHII", tag, 4, 1, side), struct.pack("<HHII", tag, 4, 1, 30000))
        return data
    layout, size = {"JPEG": (">HH", (20, 28)), "BMP": ("<II", (28, 20)), "TGA": ("<HH", (28, 20))}[format]
    return data.replace(struct.pack(layout, *size), struct.pack(layout, 30000, 30000), 1)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "BMP", "TGA", "EXR"])
def test_a_huge_image_is_refused_from_its_header(tmp_path, format):
    (tmp_path / "a").write_bytes(claiming_30000_pixels_a_side(format, tmp_path / "b"))
    with pytest.raises(RequestError, match="too large: 30000x30000"):
        read_image(tmp_path / "a")


def test_the_caller_may_change_its_array_afterwards():
    assert not np.shares_memory(map_from_array(RGB, "x").pixels, RGB)


def test_arrays_of_any_layout():
    map_ = map_from_array(np.asfortranarray(DEEP.astype(">u2"))[::-1], "x")
    np.testing.assert_array_equal(map_.pixels, DEEP[::-1], strict=True)
    assert map_.pixels.flags.c_contiguous
    assert map_from_array(np.zeros((4, 5)), "x").pixels.shape == (4, 5, 1)


@pytest.mark.parametrize(
    "array",
    [RGB.astype(int), RGB > 9, np.zeros(5), np.zeros((3, 9, 9)), np.zeros((0, 4)), [[1], [1, 2]], [[np.inf]], None],
)
def test_wrong_arrays_are_named(array):
    with pytest.raises(RequestError, match="the exemplar"):
        map_from_array(array, "the exemplar")


HOLE = np.pad(np.ones((6, 9), bool), ((3, 11), (5, 14)))
WHITE, SOLID = HOLE * np.uint8(255), np.full(HOLE.shape, 255, np.uint8)
MASKS = {
    "bool": HOLE,
    "0 and 1": HOLE.astype(int),
    "0 and 255 in int64": HOLE * 255,
    "float": HOLE * 0.9,
    "16 bits": HOLE * np.uint16(60000) + np.uint16(300),
    "noisy RGB": np.dstack([np.where(HOLE, 250, 4).astype(np.uint8)] * 3),
    "opaque RGBA": np.dstack([WHITE, WHITE, WHITE, SOLID]),
    "white strokes on clear white": np.dstack([SOLID, WHITE]),
    "black strokes on clear black": np.dstack([~SOLID] * 3 + [WHITE]),
    "red strokes on clear": np.dstack([WHITE, ~SOLID, ~SOLID, WHITE]),
    "white and black paint on clear": np.dstack([WHITE | ~np.roll(WHITE, 2, 0), WHITE | np.roll(WHITE, 2, 0)]),
    "a photograph with a hole erased": np.dstack([RGB, ~WHITE]),
}


@pytest.mark.parametrize("kind", MASKS)
def test_masks_as_people_make_them(tmp_path, kind):
    np.testing.assert_array_equal(read_mask(MASKS[kind]), HOLE, strict=True)
    if MASKS[kind].dtype.kind == "u":
        write_image(tmp_path / "mask.png", np.atleast_3d(MASKS[kind]))
        np.testing.assert_array_equal(read_mask(tmp_path / "mask.png"), HOLE)


def test_a_nearly_black_mask_is_empty():
    assert not read_mask(HOLE * np.uint8(3)).any()
