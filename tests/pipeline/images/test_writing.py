import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from support.textures import blobs
from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.pipeline.images import FORMATS, check_writable, format_of, read_image, write_image, writing

DTYPES = [np.uint8, np.uint16, np.float16, np.float32, np.float64]


def noise(dtype, channels, shape=(530, 21)):
    top = 9 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max + 1
    return (np.random.default_rng(0).random((*shape, channels)) * top).astype(dtype)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("format", ["png", "tiff", "exr", "tga", "webp"])
def test_a_loss_is_announced_exactly_when_there_is_one(tmp_path, format, dtype, channels):
    pixels = noise(dtype, channels)[:, ::-1]
    write_image(tmp_path / "a", pixels, format=format, space="data")
    back = read_image(tmp_path / "a", is_color=False).pixels
    if format == "webp" and channels < 3:
        back = back[..., 2:]
    if format == "exr" and pixels.dtype.kind == "u":
        back = np.rint(back.astype(float) * np.iinfo(dtype).max)
    assert np.array_equal(back, pixels) == (check_writable(format, pixels.shape, dtype) is None)


@pytest.mark.parametrize("format", ["png", "tiff", "tga", "webp"])
def test_another_reader_agrees(tmp_path, format):
    pixels = noise(np.uint8, 4, (1100, 130))
    write_image(tmp_path / f"a.{format}", pixels)
    with Image.open(tmp_path / f"a.{format}") as image:
        np.testing.assert_array_equal(image, pixels)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_streamed_png_of_flat_and_noisy_bands(tmp_path, dtype):
    pixels = noise(dtype, 3, (1101, 40))
    pixels[512:1024] = 7
    write_image(tmp_path / "a.png", pixels)
    np.testing.assert_array_equal(read_image(tmp_path / "a.png").pixels, pixels, strict=True)


def test_a_png_of_repeats_is_about_as_small_as_zlib_makes_it(tmp_path):
    pixels = np.tile(blobs(256, 64), (1, 16, 1))
    write_image(tmp_path / "a.png", pixels)
    Image.fromarray(pixels).save(tmp_path / "b.png", compress_level=1)
    assert (tmp_path / "a.png").stat().st_size < 1.2 * (tmp_path / "b.png").stat().st_size


def test_jpeg_is_close_and_announces_the_lost_alpha(tmp_path):
    pixels = np.dstack([blobs(), blobs()[..., 0]])
    write_image(tmp_path / "a.JPEG", pixels)
    assert np.abs(read_image(tmp_path / "a.JPEG").pixels - blobs().astype(int)).mean() < 2
    assert "alpha" in check_writable("jpg", pixels.shape, np.uint8)


def test_colour_changes_curve_but_alpha_and_data_do_not(tmp_path):
    levels = np.arange(256, dtype=np.uint8).reshape(1, -1, 1).repeat(4, 2)
    write_image(tmp_path / "a.exr", levels)
    linear = read_image(tmp_path / "a.exr").pixels
    np.testing.assert_allclose(linear[0, 128], [0.2159] * 3 + [0.502], atol=1e-3)
    write_image(tmp_path / "a.tga", linear, space="linear")
    np.testing.assert_array_equal(read_image(tmp_path / "a.tga").pixels, levels)
    write_image(tmp_path / "a.tga", linear, space="data")
    assert read_image(tmp_path / "a.tga").pixels[0, 128, 0] == 55


@pytest.mark.parametrize("format", ["png", "tiff", "jpg", "webp"])
def test_profiles_are_carried(tmp_path, format):
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    write_image(tmp_path / f"a.{format}", blobs(), icc=icc)
    with Image.open(tmp_path / f"a.{format}") as image:
        assert image.info["icc_profile"] == icc


def test_a_large_tiff_is_a_tiled_pyramid(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_PLAIN_TIFF_PIXELS", 1000)
    pixels = noise(np.uint16, 3, (1030, 600))
    levels = [pixels, pixels[::2, ::2], pixels[::4, ::4]]
    write_image(tmp_path / "a.tif", pixels, mips=levels[1:])
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tiff.is_bigtiff and tiff.pages.first.is_tiled
        for level, expected in zip(tiff.series[0].levels, levels, strict=True):
            np.testing.assert_array_equal(level.asarray(), expected)


@pytest.mark.parametrize("format", ["png", "tiff", "tga"])
def test_streaming_holds_a_small_part_of_the_image(tmp_path, format):
    image = np.broadcast_to(noise(np.uint8, 1, (1, 1024)), (40000, 1024, 1))
    write_image(tmp_path / "warm", image, format=format)
    tracemalloc.start()
    write_image(tmp_path / "a", image, format=format)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image.size / 4


class Failing:
    shape, dtype = (1100, 8, 3), np.dtype(np.uint8)

    def __getitem__(self, window):
        if window[0].start:
            raise FileNotFoundError("a lost chunk")
        return np.zeros(self.shape, self.dtype)[window]


@pytest.mark.parametrize("format", FORMATS)
def test_a_failure_passes_through_and_leaves_the_old_file(tmp_path, format):
    (tmp_path / "a").write_text("old")
    with pytest.raises(FileNotFoundError, match="a lost chunk"):
        write_image(tmp_path / "a", Failing(), format=format)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_unwritable_path_is_named(tmp_path):
    (tmp_path / "taken.png").mkdir()
    with pytest.raises(StoreError, match=r"taken\.png"):
        write_image(tmp_path / "taken.png", blobs())
    assert len(list(tmp_path.iterdir())) == 1


def test_the_longest_name_and_ordinary_permissions(tmp_path):
    path = tmp_path / "new" / ("n" * 251 + ".png")
    write_image(path, blobs())
    (tmp_path / "plain").touch()
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_format_names():
    assert [format_of(name) for name in ("a.b/C.TIF", "JPEG", ".png", "x.exr")] == ["tiff", "jpg", "png", "exr"]
    with pytest.raises(RequestError, match=r"out\.gif.*Choose from: png"):
        format_of("out.gif")


@pytest.mark.parametrize(
    ("format", "shape"), [("webp", (8, 16384)), ("jpg", (65501, 8)), ("tga", (8, 65536)), ("exr", (2**20, 2**20))]
)
def test_sizes_that_cannot_be_held(format, shape):
    with pytest.raises(RequestError, match="Write TIFF"):
        check_writable(format, (*shape, 3), np.uint8)
    assert check_writable("tiff", (*shape, 3), np.uint8) is None
