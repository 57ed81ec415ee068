"""DDS files, read back by two decoders that share nothing with the encoder: Pillow's and imagecodecs' bcdec."""

import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from support.materials import normals_of, relief
from support.textures import blobs
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.images import check_writable, formats, write_image

GREY = np.rint(255 * relief(48, 64)).astype(np.uint8)[..., None]
OTHER = np.rint(255 * relief(48, 64, seed=1)).astype(np.uint8)[..., None]


def levels_of(path):
    """The DXGI format, and every level."""
    data = path.read_bytes()
    height, width, _, _, count = struct.unpack_from("<5I", data, 12)
    (kind,), at, levels = struct.unpack_from("<I", data, 128), 148, []
    number, channels = {80: (4, 1), 83: (5, 2)}.get(kind, (7, 4))
    for level in range(count):
        rows, columns = max(1, height >> level), max(1, width >> level)
        padded = (rows + -rows % 4, columns + -columns % 4)
        end = at + padded[0] * padded[1] // (2 if kind == 80 else 1)
        pixels = imagecodecs.bcn_decode(data[at:end], number, shape=(*padded, channels)[: 2 + (channels > 1)])
        levels.append(np.atleast_3d(pixels)[:rows, :columns].astype(float))
        at = end
    assert at == len(data)
    return kind, levels


@pytest.mark.parametrize(
    ("role", "pixels", "kind"),
    [
        ("color", GREY // np.uint8([1, 2, 3]), 99),
        ("color", GREY, 99),
        ("color", np.dstack([GREY, GREY, GREY, OTHER]), 99),
        ("arm", np.dstack([GREY, OTHER, 0 * GREY]), 98),
        ("normal_gl", normals_of(relief(48, 64), steepness=4), 83),
        ("height", GREY, 80),
        ("roughness", GREY.repeat(3, 2), 80),
    ],
)
def test_each_kind_of_map_gets_its_compression(tmp_path, role, pixels, kind):
    write_image(tmp_path / "a.dds", pixels, role=role, space="srgb" if role == "color" else "data")
    found, levels = levels_of(tmp_path / "a.dds")
    assert (found, [level.shape[:2] for level in levels[-3:]]) == (kind, [(3, 4), (1, 2), (1, 1)])
    channels = min(pixels.shape[2], levels[0].shape[2])
    with Image.open(tmp_path / "a.dds") as image:
        for decoded in (np.atleast_3d(image), levels[0]):
            assert np.abs(decoded[..., :channels] - pixels[..., :channels].astype(float)).mean() < 2.5


def test_colour_is_averaged_in_linear_light_and_classes_are_not_averaged(tmp_path):
    chequer = np.uint8(255) * (np.indices((16, 16)).sum(0) % 2).astype(np.uint8)[..., None]
    for role, space, mean in (("color", "srgb", 188), ("height", "data", 128), ("id", "data", 0)):
        write_image(tmp_path / "a.dds", chequer, role=role, space=space)
        assert levels_of(tmp_path / "a.dds")[1][2][..., 0] == pytest.approx(mean, abs=1.5)


def test_every_level_tiles_and_keeps_the_mean_at_odd_sizes(tmp_path):
    y, x = np.indices((284, 268)) + 0.5
    waves = np.rint(128 + 50 * np.sin(2 * np.pi * y / 284) + 50 * np.sin(2 * np.pi * x / 268)).astype(np.uint8)
    write_image(tmp_path / "a.dds", waves[..., None], role="height", space="data")
    for level in levels_of(tmp_path / "a.dds")[1][:6]:
        y, x = ((np.arange(side) + 0.5) / side for side in level.shape[:2])
        expected = 128 + 50 * np.sin(2 * np.pi * y)[:, None] + 50 * np.sin(2 * np.pi * x)
        assert np.abs(level[..., 0] - expected).mean() < (2 if len(level) > 30 else 5)
        assert level.mean() == pytest.approx(128, abs=1)


def test_limits_are_named(monkeypatch):
    assert "multiples of 4" in check_writable("dds", (30, 32, 3), np.uint8)
    monkeypatch.setattr(formats, "find_spec", lambda name: None)
    with pytest.raises(RequestError, match=r"pip install '\.\[dds\]'"):
        check_writable("dds", blobs().shape, np.uint8)
