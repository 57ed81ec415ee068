import dask
import numpy as np
import pytest

import texloom
from support.textures import blobs
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.pipeline.jobs import tasks

pytestmark = pytest.mark.usefixtures("trial")


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **more: calls.append(args) or function(*args, **more))
    return calls


def test_the_largest_array_of_cells_makes_only_the_tasks_of_a_slice(monkeypatch):
    described, cells = counted(monkeypatch, tasks.MakeCell, "__init__"), counted(monkeypatch, Synthesizer, "cell")
    vast = texloom.synthesize_lazy(blobs(), 2**20, tile=128, method="trial", cell=64)
    corner = vast[2**19 : 2**19 + 9, :9]
    assert (vast.shape, described) == ((2**20, 2**20, 3), [])
    assert (corner.astype(int) + 1).compute().std() > 10
    assert 4 <= len(cells) == len(described) <= 24


def test_tiles_share_their_cells_on_any_scheduler_with_or_without_optimisation(monkeypatch, client):
    whole = texloom.synthesize(blobs(), 200, "trial", cell=50)
    cells = counted(monkeypatch, Synthesizer, "cell")
    lazy = texloom.synthesize_lazy(blobs(), 200, tile=30, method="trial", cell=50)
    assert len(lazy.dask) == len(dict(lazy.dask)) == 1 + 16 + 49
    for options in ({}, {"optimize_graph": False}, {"scheduler": client}):
        cells.clear()
        top, bottom = dask.compute(lazy[:100], lazy[100:], **options)
        assert np.array_equal(np.vstack([top, bottom]), whole)
        assert len(cells) == 16


def test_a_grey_array_is_as_lazy_as_any_other(client):
    grey = blobs()[..., 0]
    vast = texloom.synthesize_lazy(grey, 2**20, tile=128, method="trial", cell=64)
    assert (vast.shape, len(vast.dask.layers)) == ((2**20, 2**20), 1)
    assert vast[:9, :9].compute(scheduler=client).shape == (9, 9)
    small = texloom.synthesize_lazy(grey, 70, tile=32, method="trial")
    assert np.array_equal(small.compute(optimize_graph=False), texloom.synthesize(grey, 70, "trial"))
