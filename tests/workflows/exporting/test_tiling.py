"""Exported sets and trims, and a flat folder taken to Unreal by one command."""

import json

import numpy as np
import pytest

import texloom as api
from support.commands import texloom
from support.materials import normals_of, relief, write_files
from support.textures import blobs
from texloom.algorithms.filters.relief import depth_of, normals_from, occlusion_from
from texloom.pipeline.images import read_image

HILLS = relief(64, 64)
HEIGHT = np.rint(HILLS * 65535).astype(np.uint16)
REACH = 3  # of occlusion, for this exemplar


@pytest.fixture
def exported(tmp_path, client):
    """Gives each seed's maps, and its edges in the manifest."""

    def run(edges="own", **job):
        rock = write_files(tmp_path / "rock", {"rock_Color.png": blobs(64, 64), "rock_Height.png": HEIGHT})
        job |= {"store": tmp_path / "s.zarr", "textures": rock, "method": {"quality": "draft", "edges": edges}}
        api.run(job | {"size": 128, "scores": False}, client=client)
        api.export(job["store"], tmp_path / "out", preset="gltf")
        tiles = {}
        for row in json.loads((tmp_path / "out" / "manifest.json").read_text())["files"]:
            tile, path = tiles.setdefault(row["seed"], {"edges": row["edges"]}), tmp_path / "out" / row["file"]
            tile[row["map"] if path.suffix == ".png" else path.suffix] = (
                read_image(path).pixels if path.suffix == ".png" else path.read_text()
            )
        return tiles

    return run


def errors_of(tile, around):
    """How far the derived normals and occlusion are from those of the heights with `REACH` pixels around them."""
    heights = around / np.float32(65535) * depth_of(HEIGHT / np.float32(65535), 64)
    normals = normals_from(heights)[REACH - 1 : 1 - REACH, REACH - 1 : 1 - REACH]
    return max(
        np.abs(tile["normal_gl"] - 127.5 * (normals + 1)).max(),
        np.abs(tile["orm"][..., 0] - 255 * occlusion_from(heights, REACH)).max(),
    )


@pytest.mark.parametrize(("wrap", "modes"), [("x", ("symmetric", "wrap")), ("y", ("wrap", "symmetric"))])
def test_a_trims_derived_maps_and_material_wrap_along_one_axis(exported, wrap, modes):
    tile = exported(wrap=wrap)[0]
    around = np.pad(tile["height"][..., 0], [(REACH, REACH), (0, 0)], modes[0])
    assert errors_of(tile, np.pad(around, [(0, 0), (REACH, REACH)], modes[1])) < 0.51
    sampler = json.loads(tile[".gltf"])["samplers"][0]
    assert [sampler[key] == 10497 for key in ("wrapT", "wrapS")] == [mode == "wrap" for mode in modes]


def test_wang_tiles_laid_by_the_manifest_have_the_derived_maps_of_the_mosaic(exported):
    tiles = exported("wang", seeds=16)
    assert tiles[6]["edges"] == {"top": 0, "right": 1, "bottom": 1, "left": 0}

    def beside(tile, side, facing):
        return [other for other in tiles.values() if other["edges"][facing] == tile["edges"][side]][-1]

    for tile in tiles.values():
        top, bottom = beside(tile, "top", "bottom"), beside(tile, "bottom", "top")
        left, right = beside(tile, "left", "right"), beside(tile, "right", "left")
        rows = [[tile, top, tile], [left, tile, right], [tile, bottom, tile]]
        mosaic = np.block([[each["height"][..., 0] for each in row] for row in rows])
        assert errors_of(tile, mosaic[128 - REACH : 256 + REACH, 128 - REACH : 256 + REACH]) < 0.51


def test_one_command_takes_a_flat_folder_to_unreal(tmp_path):
    files = {"Rock_1K-JPG_Color.jpg": blobs(64, 64), "Rock_1K-JPG_NormalGL.jpg": normals_of(HILLS)}
    files |= {"Rock_1K-JPG_Displacement.png": HEIGHT, "soil_diff_2k.png": blobs(), "soil_arm_2k.png": blobs(seed=1)}
    write_files(tmp_path / "flat", files)
    job = 'store = "s.zarr"\ntextures = "flat"\nsize = "same"\nseeds = 4\nscores = false\n[export]\npreset = "unreal"'
    (tmp_path / "job.toml").write_text(job)
    assert texloom("run", tmp_path / "job.toml", "--workers", 1).code == 0
    items = list(api.open_store(tmp_path / "s.zarr"))
    assert sorted(item.size for item in items) == [(48, 48)] * 4 + [(64, 64)] * 4
    for item in items:
        own = {p.stem.split("_")[-1]: read_image(p).pixels for p in tmp_path.glob(f"export/*{item.id[:8]}/T_*.png")}
        if "arm" in item.maps:
            assert np.array_equal(own["ORM"], item.maps["arm"].compute())
        else:
            down = np.gradient(own["H"][..., 0].astype(float), axis=0)
            assert np.corrcoef(-down.ravel(), own["N"][..., 1].ravel())[0, 1] > 0.8
