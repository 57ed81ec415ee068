"""A picture to fill and a guide pass through a job by region. Here over 100,000 pixels count as large."""

import numpy as np
import pytest
import tifffile
import zarr

import texloom as api
from support.commands import load, save, texloom, write_job
from support.textures import blobs
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.images import regions
from texloom.pipeline.store import models
from texloom.pipeline.store.store import Store
from texloom.pipeline.synthesis.holes import holes_of

PICTURE = blobs(32, 4400)
HOLE = np.zeros((32, 4400), bool)
HOLE[10:14, 510:515] = HOLE[20:23, 4300:4304] = True


@pytest.fixture
def never_whole(monkeypatch):
    def refuse(self, *_, **__):
        raise AssertionError(f"all {self.shape} pixels were asked for")

    def get_small_arrays(store, path, get=Store.get_arrays):
        arrays, record = get(store, path)
        assert not path.startswith("textures") or not any(regions.is_large(each.shape) for each in arrays.values())
        return arrays, record

    def start():
        monkeypatch.setattr(regions, "LARGE_PIXELS", 100_000)
        monkeypatch.setattr(regions.ByRegion, "__array__", refuse)
        monkeypatch.setattr(models, "_recent", type(models._recent)())
        monkeypatch.setattr(Store, "get_arrays", get_small_arrays)

    return start


def test_fill_by_region_gives_the_id_and_pixels_of_fill_in_memory(tmp_path, never_whole):
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, tile=(16, 256))
    zarr.create_array(tmp_path / "b.zarr", data=PICTURE, chunks=(32, 500, 3))
    save(tmp_path / "hole.png", HOLE)
    keys = {"operation": "fill", "hole": "hole.png", "size": "same", "method": "efros-leung", "scores": False}
    job = write_job(tmp_path, textures=["a.tif", "*b.zarr"], **keys)
    expected = api.fill(PICTURE, HOLE, "efros-leung")
    digest = load_texture(PICTURE).texture.digest
    assert np.array_equal(expected[~HOLE], PICTURE[~HOLE]) and (expected[HOLE] != PICTURE[HOLE]).mean() > 0.8

    never_whole()
    api.graph(job).compute(scheduler="threads")
    store = tmp_path / "library.zarr"
    first, second = api.open_store(store)
    assert (first.texture, second.texture, first.id) == ("a", "b", second.id)
    assert np.array_equal(first.maps["color"].compute(), expected)
    stored = zarr.open_array(store / "textures" / digest / "color", mode="r")
    assert stored.chunks == (512, 512, 3) and np.array_equal(stored, PICTURE)
    assert texloom("report", store, "-o", tmp_path / "site").code == 0
    words = "--mask", tmp_path / "hole.png", "--method=efros-leung", "-o", tmp_path / "o.png"
    assert texloom("fill", tmp_path / "b.zarr", *words).code == 0
    assert np.array_equal(load(tmp_path / "o.png"), expected)

    assert api.verify(store)["damaged"] == 0
    (store / "textures" / digest / "color/c/0/3/0").write_bytes(b"lost")
    assert "color/c/0/3/0" in "".join(texloom("verify", store)[1:])


def test_a_large_mask_without_a_hole_is_announced(tmp_path, never_whole, caplog):
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, tile=(16, 256))
    save(tmp_path / "hole.png", HOLE & False)
    never_whole()
    api.plan(write_job(tmp_path, textures="a.tif", operation="fill", hole="hole.png", size="same"))
    assert "marks no hole" in caplog.text


@pytest.mark.parametrize(("width", "side"), [(10, 1024), (500, 1024), (1000, 1536), (2000, 3264)])
def test_a_window_grows_with_its_hole_and_surrounds_it(width, side):
    mask = np.zeros((20, 9000), np.uint8)
    mask[5:9, 3072 : 3072 + width] = 1
    texture = load_texture(mask).texture
    ((window, bounds, _),) = holes_of(texture, texture)
    assert window.shape == (20, side)
    assert window.left + 64 <= bounds.left <= 3072 < 3072 + width <= bounds.right <= window.right - 64


def test_a_guide_by_region_gives_the_pixels_of_one_in_memory(tmp_path, never_whole):
    exemplar, guide = blobs(64, 64), np.tile(np.linspace(0, 255, 700).astype(np.uint8), (600, 1))
    expected = api.synthesize(exemplar, 96, guide=guide)
    zarr.create_array(tmp_path / "guides/g.zarr", data=guide, chunks=(100, 100))
    save(tmp_path / "photos/a.png", exemplar)

    never_whole()
    assert np.array_equal(api.synthesize_lazy(exemplar, 96, guide=tmp_path / "guides/g.zarr").compute(), expected)
    keys = {"size": 96, "guides": "guides/*.zarr", "scores": False}
    api.graph(write_job(tmp_path, **keys)).compute(scheduler="threads")
    assert np.array_equal(api.open_store(tmp_path / "library.zarr")[0].maps["color"].compute(), expected)
    assert texloom("report", tmp_path / "library.zarr", "-o", tmp_path / "site").code == 0
