"""Arrays, Zarr arrays and dicts of maps give what the same pixels give from files."""

import dask.array as da
import numpy as np
import pytest
import zarr

import texloom
from support import commands
from support.materials import normals_of, relief, write_files
from support.textures import blobs

MAPS = {
    "Albedo": blobs(),
    "height": np.rint(relief(48, 48) * 65535).astype(np.uint16),
    "normal": normals_of(relief(48, 48)),
}


def planar(pixels):
    return zarr.create_array({}, data=np.atleast_3d(pixels).transpose(2, 0, 1), dimension_names=["c", "y", "x"])


@pytest.fixture
def folder(tmp_path):
    return write_files(tmp_path / "Rock", {f"Rock_{name}.png": pixels for name, pixels in MAPS.items()})


def test_synthesize_gives_a_dict_of_maps_back_under_its_own_keys(folder):
    expected = texloom.synthesize(folder, 40)
    given = MAPS | {"Albedo": zarr.array(MAPS["Albedo"]), "normal": folder / "Rock_normal.png"}
    for made in (texloom.synthesize(given, 40), texloom.synthesize_lazy(given, 40)):
        assert list(made) == list(MAPS)
        for name, stored in zip(MAPS, ("color", "height", "normal"), strict=True):
            np.testing.assert_array_equal(np.asarray(made[name]), expected[stored], strict=True)
    assert np.array_equal(texloom.synthesize(planar(blobs()), 40), texloom.synthesize(blobs(), 40))
    assert texloom.synthesize([MAPS, MAPS], 40)["Albedo"].shape == (40, 40, 3)


def test_a_job_gives_arrays_the_ids_of_their_files(folder, client, tmp_path):
    def items(textures):
        store = tmp_path / str(len(list(tmp_path.iterdir())))
        assert texloom.run({"store": store, "textures": textures, "size": 32, "scores": False}, client)["failed"] == 0
        return texloom.open_store(store)

    (picture,), (material,) = items(folder / "Rock_Albedo.png"), items(folder)
    arrays = items(
        [blobs(), zarr.array(blobs()), planar(blobs()), da.from_array(blobs()), {"name": "a", "path": blobs()}]
    )
    assert [(item.id, item.texture[:6]) for item in arrays] == [(picture.id, "array-"), (picture.id, "a")]
    assert items(blobs())[0] == arrays[0]
    dicts = items([MAPS, {"name": "rock", "maps": MAPS | {"height": planar(MAPS["height"])}}])
    assert [item.id for item in dicts] == [material.id] * 2
    assert texloom.export(dicts.url, tmp_path / "out", texture="rock", name="{texture}_{map}")["written"] == 3
    assert np.array_equal(commands.load(tmp_path / "out" / "rock_color.png"), material.maps["color"].compute())
    assert texloom.report(dicts.url, tmp_path / "site")["items"] == 2
    others = items([{"path": blobs(), "mask": np.tri(48, k=20)}, {"path": [blobs(), blobs(seed=1)], "combine": True}])
    assert len({picture.id, *(item.id for item in others)}) == 3


@pytest.mark.parametrize(
    ("textures", "message"),
    [
        ({"bricks": blobs(), "grass": blobs()}, "none of 'bricks', 'grass' names a kind of map"),
        ({"color": blobs(), "albedo": blobs()}, "both given as the color map"),
        ({"color": blobs(), "height": blobs(20, 90)}, "cannot show the same surface"),
        ({"color": blobs(), "height": 3}, "3 is not a name or a path"),
        ({"name": "a", "path": blobs().astype(np.int64)}, "pixels of type int64"),
        (np.zeros((3, 48, 48), np.uint8), r"shape \(3, 48, 48\)"),
        (zarr.zeros((100_000, 100_000), dtype="uint8"), "too large: 100000x100000"),
    ],
)
def test_a_wrong_array_is_named(tmp_path, textures, message):
    with pytest.raises(texloom.RequestError, match=message):
        texloom.plan({"store": tmp_path / "s", "textures": textures})
