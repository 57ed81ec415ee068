"""Each format, written by another library or from its specification, reads with every bit."""

import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from support.textures import blobs
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.materials import read_map
from texloom.pipeline.images import read_image, read_picture
from texloom.pipeline.images.formats import heic_plugin

RGB = blobs(20, 28)
RGBA = np.dstack([RGB, RGB[::-1, :, 0]])
DEEP = np.random.default_rng(0).integers(0, 65536, (20, 28, 3), dtype=np.uint16)
TWELVE = DEEP >> 4
WIDENED = np.rint(TWELVE / 4095 * 65535).astype(np.uint16)
FLOATS = RGB.astype(np.float32) // 2 + 128  # RGBE holds these exactly


def psd(pixels, packed=False, layers=b""):
    planes = np.moveaxis(pixels, 2, 0).astype(pixels.dtype.newbyteorder(">"))
    rows = [row.tobytes() for plane in planes for row in plane]
    if packed:
        rows = list(map(imagecodecs.packbits_encode, rows))
        rows.insert(0, np.array(list(map(len, rows)), ">u2").tobytes())
    head = struct.pack(">4sH6xHIIHH8xI", b"8BPS", 1, *planes.shape, 8 * pixels.itemsize, 3, len(layers))
    return head + layers + struct.pack(">H", packed) + b"".join(rows)


def dds(data, number=None, masks=(0, 0, 0, 0)):
    layout = (4, b"DX10", 0) if number else (0x40, b"", 32)
    head = struct.pack("<4s4I56xII4sI4I20x", b"DDS ", 124, 0x1007, 20, 28, 32, *layout, *masks)
    return head + (struct.pack("<5I", number, 3, 0, 1, 0) if number else b"") + data.tobytes()


FILES = {
    "ppm 16": (b"P6 # a comment\n28 20\n65535\n" + DEEP.astype(">u2").tobytes(), DEEP),
    "pgm 12 as text": (b"P2\r\n28 20\r\n4095\r\n" + " ".join(map(str, TWELVE[..., 0].flat)).encode(), WIDENED[..., :1]),
    "pfm": (b"PF\n28 20\n-1.0\n" + FLOATS[::-1].astype("<f4").tobytes(), FLOATS),
    "psd 8": (psd(RGBA, packed=True), RGBA),
    "psd 16": (psd(DEEP), DEEP),
    "psd 32": (psd(FLOATS, packed=True), FLOATS),
    "dds 16": (dds(DEEP[..., 0], 56), DEEP[..., :1]),
    "dds bgra": (dds(RGBA[..., [2, 1, 0, 3]], 87), RGBA),
    "dds 16 by masks": (dds(DEEP[..., :2], masks=(0xFFFF, 0xFFFF0000, 0, 0)), DEEP * np.uint16([1, 1, 0])),
    "hdr": (imagecodecs.rgbe_encode(FLOATS), FLOATS),
    "hdr upwards": (imagecodecs.rgbe_encode(FLOATS[::-1].copy()).replace(b"-Y", b"+Y", 1), FLOATS),
    "jp2 16": (imagecodecs.jpeg2k_encode(DEEP), DEEP),
    "j2k 12": (imagecodecs.jpeg2k_encode(TWELVE, bitspersample=12, codecformat="j2k"), WIDENED),
    "jxl 8": (imagecodecs.jpegxl_encode(RGBA, lossless=True, effort=1), RGBA),
    "jxl 12": (
        imagecodecs.jpegxl_encode(TWELVE, lossless=True, effort=1, bitspersample=12, usecontainer=True),
        WIDENED,
    ),
    "avif 8": (imagecodecs.avif_encode(RGB, speed=10), RGB),
    "avif 12": (imagecodecs.avif_encode(TWELVE, bitspersample=12, speed=10), WIDENED),
    "jpeg 12": (imagecodecs.jpeg8_encode(TWELVE, lossless=True, bitspersample=12), WIDENED),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_bit_is_read(tmp_path, kind):
    data, expected = FILES[kind]
    (tmp_path / "a").write_bytes(data)
    picture = read_picture(tmp_path / "a", "")
    np.testing.assert_array_equal(picture.map.pixels, expected, strict=True)
    assert not picture.notes or kind == "jxl 12"  # which this encoder labels as linear
    (tmp_path / "a").write_bytes(data[: len(data) // 2])
    with pytest.raises(RequestError, match="cannot read"):
        read_image(tmp_path / "a")


@pytest.mark.parametrize(
    ("format", "pixels"),
    [("GIF", RGB[..., 0] & 0xF0), ("PPM", RGB), ("PPM", RGB[..., 0]), ("DDS", RGBA), ("QOI", RGBA), ("JPEG2000", RGBA)],
)
def test_what_imageio_reads(tmp_path, format, pixels):
    Image.fromarray(pixels).save(tmp_path / "a.zip", format)
    read = read_image(tmp_path / "a.zip").pixels
    assert read.dtype == np.uint8 and (read == np.atleast_3d(pixels)).all()


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", DEEP)
    np.testing.assert_array_equal(read_image(tmp_path / "a.npy").pixels, DEEP, strict=True)
    np.save(tmp_path / "b.npy", np.array([[{}]]))
    with pytest.raises(RequestError, match=r"b\.npy"):
        read_image(tmp_path / "b.npy")


def test_a_psd_with_clear_layers_is_freed_of_its_white(tmp_path):
    over_white = np.full((2, 2, 4), (255, 204, 204, 51), np.uint8)
    (tmp_path / "a").write_bytes(psd(over_white, layers=struct.pack(">Ih", 2, -1)))
    assert read_image(tmp_path / "a").pixels[0, 0].tolist() == [255, 0, 0, 51]


def test_a_normal_map_of_two_channels_gets_its_third(tmp_path):
    Image.new("RGB", (8, 8), (204, 128, 230)).save(tmp_path / "a_normal.dds", pixel_format="BC5")
    assert np.abs(read_map(tmp_path / "a_normal.dds")[1].pixels - np.array([204, 128, 230])).max() <= 1


def test_a_file_that_one_decoder_refuses_goes_to_the_next(tmp_path):
    words = np.full((4, 4), 0xF84C, "<u2").tobytes()
    info = struct.pack("<IiiHHII16x4I", 56, 4, 4, 1, 16, 3, len(words), 0xF00, 0xF0, 0xF, 0xF000)
    (tmp_path / "4444.bmp").write_bytes(struct.pack("<2sI4xI", b"BM", 70 + len(words), 70) + info + words)
    assert read_image(tmp_path / "4444.bmp").pixels[0, 0].tolist() == [0x88, 0x44, 0xCC, 0xFF]
    inks = np.array(Image.fromarray(RGB).convert("YCbCr"))
    tifffile.imwrite(tmp_path / "a.tif", inks, photometric="ycbcr", subsampling=(1, 1))
    assert np.abs(read_image(tmp_path / "a.tif").pixels - RGB.astype(int)).max() <= 3


def test_heic_is_read_or_names_its_plugin(tmp_path):
    if heic_plugin() == "pillow_heif":
        pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(RGB)).save(
            tmp_path / "a", quality=-1, chroma=444
        )
        assert np.abs(read_image(tmp_path / "a").pixels - RGB.astype(int)).max() <= 3
    elif not heic_plugin():
        (tmp_path / "a").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
        with pytest.raises(RequestError, match="pi-heif"):
            read_image(tmp_path / "a")
