"""Scoring materials: as folders, dicts of arrays and dicts of Dask arrays."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import texloom
from support import commands
from support.materials import write_files
from support.textures import blobs


@pytest.fixture(scope="module")
def maps():
    """An exemplar, and a copy with a cliff in its height."""
    hills = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(128, 128)), 6, mode="wrap")
    exemplar = {"color": blobs(128, 128), "height": (30000 + 4000 * hills / hills.std()).astype(np.uint16)}
    torn = exemplar["height"].copy()
    torn[70:90, 30:50] += 3000
    return exemplar, exemplar | {"height": torn}


def test_every_map_is_judged_in_whatever_form_it_comes(maps, tmp_path):
    exemplar, output = maps
    found = texloom.score(exemplar, output, locate=True)
    at = found["fault_at"]
    assert found["fault"] > 0.5 and at["map"] == "height" and abs(at["x"] - 40) < 24 and abs(at["y"] - 80) < 24
    lazy = {name: da.from_array(pixels, 64) for name, pixels in output.items()}
    assert texloom.score(exemplar, lazy, locate=True) == found
    for folder, each in zip("ab", maps, strict=True):
        write_files(tmp_path / folder, {f"rock_{name}.png": np.atleast_3d(pixels) for name, pixels in each.items()})
    assert commands.texloom("score", tmp_path / "a", tmp_path / "b", "--json", "--locate").json == found
    assert f"in height at x {at['x']}" in commands.texloom("score", tmp_path / "a", tmp_path / "b").out


def test_a_map_that_one_side_lacks_is_named(maps, caplog):
    exemplar, output = maps
    assert texloom.score(exemplar, output["color"])["fault"] == 0
    assert "lacks them: height" in caplog.text


def test_a_vast_dask_array_is_sampled(maps):
    vast = da.zeros((50_000, 50_000, 3), dtype=np.uint8, chunks=(2048, 2048, 3))
    assert texloom.score(blobs(256, 256), vast)["fault"] > 0.5
