"""Pixels depend on the request alone: not on the entry point, the tile size or the number of workers."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import texloom
from support import commands
from support.commands import load, output_bytes, save, write_job
from support.textures import blobs, bricks
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.algorithms.methods.registry import MODULES
from texloom.cli import saving

sides = st.one_of(st.integers(1, 1300), st.sampled_from([257, 513, 1031]))
# Small cells and few rounds, so that each method is cut up but stays quick.
QUICK = {
    "patch": {},
    "debonet": {},
    "efros-leung": {"window": 5, "cell": 64},
    "wei": {"codewords": 64, "cell": 128},
    "portilla-simoncelli": {"iterations": 1, "cell": 256},
    "heeger-bergen": {"cell": 256},
}


def assert_the_same_everywhere(client, exemplar, size, seed, wrap, tiles, window, method="patch", /, **params):
    text, whole = f"{size[0]}x{size[1]}", texloom.synthesize(exemplar, size, method, seed, wrap, workers=1, **params)
    assert whole.shape == (size[1], size[0], *exemplar.shape[2:])
    lazy = texloom.synthesize_lazy(exemplar, size, tile=tiles[0], method=method, seed=seed, wrap=wrap, **params)
    assert np.array_equal(lazy[window].compute(), whole[window])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        words = ["--size", text, "--seed", seed, "--method", method, "--tile", tiles[1], "--workers", 3]
        words += [f"-p{key}={value}" for key, value in params.items()] + ["--no-wrap"] * (not wrap)
        result = commands.texloom("synth", save(folder / "photos" / "a.png", exemplar), "-o", folder / "b.png", *words)
        assert result.code == 0, result.err
        assert np.array_equal(load(folder / "b.png"), whole)
        job = {"store": folder / "store", "textures": folder / "photos", "size": text, "seeds": [seed], "wrap": wrap}
        texloom.run(job | {"tile": tiles[2], "methods": {"name": method, **params}}, client)
        assert np.array_equal(texloom.open_store(folder / "store")[0].maps["color"].compute(), np.atleast_3d(whole))


@settings(max_examples=12, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    exemplar=st.sampled_from([bricks(), blobs(33, 50), blobs()[..., 0].copy()]),
    size=st.tuples(sides, sides),
    seed=st.integers(0, 2**63 - 1),
    wrap=st.booleans(),
    tiles=st.tuples(st.integers(150, 900), st.integers(150, 900), st.integers(1, 1600)),
    data=st.data(),
)
def test_any_tiling_and_any_entry_point(client, exemplar, size, seed, wrap, tiles, data):
    window = data.draw(st.slices(size[1])), data.draw(st.slices(size[0]))
    assert_the_same_everywhere(client, exemplar, size, seed, wrap, tiles, window)


@pytest.mark.parametrize("method", MODULES)
def test_every_method(client, method):
    window = slice(10, 30), slice(200, 400)
    exemplar = bricks(32, 32, course=8)
    assert_the_same_everywhere(client, exemplar, (541, 37), 3, True, (190, 100, 512), window, method, **QUICK[method])


def test_any_number_of_worker_processes(photos):
    for workers, tile in ((1, 512), (2, 1536)):
        job = write_job(photos, size="1700x600", tile=tile, store=f"{workers}.zarr")
        assert commands.texloom("run", job, "--workers", workers).code == 0
    assert output_bytes(photos / "1.zarr") == output_bytes(photos / "2.zarr")


def test_an_output_too_large_for_memory_goes_through_a_temporary_store(photos, monkeypatch):
    monkeypatch.setattr(saving, "IN_MEMORY_BYTES", 1000)
    exemplar, out = photos / "photos" / "bricks.png", photos / "out" / "large.png"
    assert commands.texloom("synth", exemplar, "-o", out, "--size", "1100x600", "--tile", 512).code == 0
    assert np.array_equal(load(out), texloom.synthesize(exemplar, "1100x600"))
    assert list(out.parent.iterdir()) == [out]


def test_a_slice_of_a_vast_lazy_array_computes_only_its_tiles(monkeypatch):
    regions, region = [], Synthesizer.region
    monkeypatch.setattr(
        Synthesizer, "region", lambda self, part, read: regions.append(part) or region(self, part, read)
    )
    vast = texloom.synthesize_lazy(blobs(), 200_000, tile=500)
    assert (vast.shape, regions) == ((200_000, 200_000, 3), [])
    assert vast[150_010:150_020, 990:1010].compute().std() > 10
    assert sorted(regions) == [(150_000, 500, 150_500, 1000), (150_000, 1000, 150_500, 1500)]
