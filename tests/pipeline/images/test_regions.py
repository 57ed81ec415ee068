"""Large pictures, read by region. Here anything over 1000 pixels counts as large."""

import numpy as np
import pytest
import tifffile
import zarr

from support.commands import save
from support.textures import blobs
from texloom.algorithms.core.digest import digest_of
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images import formats, read_mask, read_picture, regions
from texloom.pipeline.images.regions import ByRegion

RGB = blobs(600, 70)
DEEP, GREY = RGB.astype(np.uint16) * 251, RGB[..., 0].astype(np.float32)
SPOT = np.hypot(*(np.indices((600, 70)) - np.array([515, 30])[:, None, None])) < 9
WINDOWS = [np.s_[:, :], np.s_[31:530, 17:66], np.s_[599:, 69:], np.s_[3::7, 1::5, 0], np.s_[5:5, :], np.s_[7, 9]]


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(regions, "LARGE_PIXELS", 1000)


def tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def zarr_array(pixels, **options):
    return lambda path: zarr.create_array(path, data=pixels, chunks=(32,) * pixels.ndim, **options)


def npy(path):
    with path.open("wb") as file:
        np.save(file, DEEP)


WRITERS = {
    "tiles": tiff(RGB, tile=(16, 32), compression="zlib", predictor=True),
    "jpeg tiles": tiff(RGB, tile=(16, 32), compression="jpeg"),
    "planes": tiff(DEEP.transpose(2, 0, 1), tile=(16, 16), planarconfig="separate", photometric="rgb", byteorder=">"),
    "strips": tiff(GREY, rowsperstrip=13, compression="lzw"),
    "one strip": tiff(DEEP, byteorder=">"),
    "plain planes": tiff(RGB.transpose(2, 0, 1), planarconfig="separate", photometric="rgb"),
    "bits": tiff(SPOT, tile=(16, 16)),
    "sparse": tiff(iter([RGB[:16, :16, 0], None] * 95), shape=(600, 70), dtype="uint8", tile=(16, 16)),
    "signed": tiff(GREY.astype(np.int16) - 99, tile=(16, 16)),
    "premultiplied": tiff(np.dstack([RGB // 2, RGB[..., 0] // 2 + 128]), tile=(16, 16), extrasamples=[1]),
    "zarr": zarr_array(RGB),
    "zarr 2": zarr_array(GREY, zarr_format=2),
    "zarr planes": zarr_array(DEEP.transpose(2, 0, 1), dimension_names=list("cyx")),
    "npy": npy,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_any_region_is_that_of_the_whole_picture_even_past_the_limit(tmp_path, monkeypatch, kind):
    WRITERS[kind](path := tmp_path / "a")
    whole = read_picture(path, "")
    with monkeypatch.context() as limited:
        limited.setattr(formats.check_readable, "__defaults__", (1000,))
        with pytest.raises(RequestError, match=r"too large: 70x600.*tiled TIFF or a Zarr array"):
            read_picture(path, "")
        opened = read_picture(path, "", by_region=True)
        assert digest_of(0, {"": opened.map.pixels}) == digest_of(0, {"": whole.map.pixels})
    assert isinstance(opened.map.pixels, ByRegion)
    assert (opened.map.space, opened.notes) == (whole.map.space, whole.notes)
    for window in WINDOWS:
        np.testing.assert_array_equal(opened.map.pixels[window], whole.map.pixels[window], strict=True)


def test_no_data_and_nan(tmp_path):
    tiff(np.where(SPOT, -9999, GREY), tile=(16, 16), extratags=[(42113, "s", 0, "-9999")])(tmp_path / "a")
    opened = read_picture(tmp_path / "a", "", by_region=True)
    assert np.array_equal(opened.valid, ~SPOT)
    assert opened.map.pixels[:, :].min() >= 0
    assert f"{SPOT.sum()} pixels hold" in opened.notes[0]
    holed = np.where(SPOT, np.nan, GREY)
    assert np.isfinite(read_picture(holed, "", ignored=SPOT, by_region=True).map.pixels).all()
    with pytest.raises(RequestError, match=r"NaN .* x=30, y=514"):
        read_picture(
            holed, "", ignored=np.add.outer(np.arange(600) * 70, np.arange(70)) != 514 * 70 + 30, by_region=True
        )


def test_damage_is_named_when_it_is_reached(tmp_path):
    WRITERS["tiles"](path := tmp_path / "a.tif")
    with tifffile.TiffFile(path) as file:
        last = file.pages.first.dataoffsets[-1]
    data = path.read_bytes()
    path.write_bytes(data[:last] + bytes(8) + data[last + 8 :])
    pixels = read_picture(path, "", by_region=True).map.pixels
    assert np.array_equal(pixels[:500, :], RGB[:500])
    with pytest.raises(RequestError, match=r"cannot read .*a\.tif: it cannot be decoded"):
        pixels[500:, :]


@pytest.mark.parametrize(
    "painted",
    [
        SPOT,
        SPOT.astype(np.uint8),
        np.dstack([RGB, ~SPOT * np.uint8(255)]),
        np.dstack([0 * SPOT, 255 * SPOT]).astype("u1"),
    ],
)
def test_a_large_mask_is_packed_and_follows_the_same_rules(tmp_path, painted):
    mask = read_mask(save(tmp_path / "m.png", painted), is_hole=True, by_region=True)
    assert isinstance(mask, regions.PackedMask)
    assert np.array_equal(mask[500:520, 27:61], SPOT[500:520, 27:61])
    assert np.array_equal(~mask & SPOT[::-1] | False, ~SPOT & SPOT[::-1])
    assert (mask.any(), mask.all(), (mask | ~mask).all(), (mask & ~mask).any()) == (True, False, True, False)
