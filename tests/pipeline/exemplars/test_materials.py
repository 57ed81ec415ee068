import numpy as np
import pytest

from support.materials import normals_of, relief, touch_files, write_files
from support.textures import SHARED, blobs, needs_shared
from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.exemplars.materials import load_maps, load_texture, map_suffix, read_map

HILLS = relief()
HEIGHT = np.rint(HILLS * 65535).astype(np.uint16)


def test_maps_keep_their_depth_and_only_colour_is_srgb(tmp_path):
    files = {"a_Color.png": blobs(32, 48), "a_Displacement.png": HEIGHT, "a_Roughness.exr": HILLS.astype(np.float32)}
    loaded = load_texture(write_files(tmp_path, {**files, "a.png": blobs()}))
    assert loaded.is_material and loaded.skipped == ("a.png",)
    for name, map_ in loaded.texture.maps.items():
        np.testing.assert_array_equal(map_.pixels, np.atleast_3d(files[loaded.files[name]]), strict=True)
        assert (map_.role, map_.space) == (name, "srgb" if name == "color" else "data")


def test_a_plain_image_is_colour_whatever_its_name(tmp_path):
    loaded = load_texture(write_files(tmp_path, {"a_normal.png": blobs()}) / "a_normal.png")
    assert list(loaded.texture.maps) == ["color"] and not loaded.is_material


def test_smaller_maps_are_enlarged_at_their_own_depth(tmp_path):
    half = HEIGHT.reshape(16, 2, 24, 2).mean((1, 3)).astype(np.uint16)
    files = {"a_col.png": blobs(32, 48), "a_disp.png": half, "a_metal.png": np.full((4, 4), 7, np.uint8)}
    maps = load_texture(write_files(tmp_path, files)).texture.maps
    np.testing.assert_array_equal(maps["metalness"].pixels, np.full((32, 48, 1), 7, np.uint8), strict=True)
    assert maps["height"].pixels.dtype == np.uint16
    assert np.abs(maps["height"].pixels[..., 0] / 65535 - HILLS).mean() < 0.005


def test_maps_of_other_proportions_are_refused(tmp_path):
    with pytest.raises(RequestError, match=r"a_disp\.png is 32x32.*proportions"):
        load_texture(write_files(tmp_path, {"a_col.png": blobs(32, 48), "a_disp.png": HEIGHT[:, :32]}))


@pytest.mark.parametrize("role", ["normal_gl", "normal_dx"])
def test_an_unnamed_convention_is_measured(tmp_path, role):
    ridges = np.tile(HILLS[:, :1], 48)  # they have no curl in either convention
    files = {"n.png": normals_of(HILLS, role), "ridges.png": normals_of(ridges, role), "h.exr": ridges}
    write_files(tmp_path, files)
    assert read_map(tmp_path / "n.png")[1].role == role
    assert read_map(tmp_path / "ridges.png", "normal")[1].role == "normal"
    loaded = load_maps({"Normal": tmp_path / "ridges.png", "Displacement": tmp_path / "h.exr"})
    assert loaded.texture.maps["normal"].role == role


def test_a_job_names_its_own_maps(tmp_path):
    path = write_files(tmp_path, {"x.png": blobs()}) / "x.png"
    maps = load_maps({"Base Color": path, "Normalised wear": path}).texture.maps
    assert list(maps) == ["color", "normalised_wear"]
    assert maps["normalised_wear"].space == "data" and not maps["normalised_wear"].is_normal
    for names in ({"../x": path}, {"albedo": path, "color": path}, {}):
        with pytest.raises(RequestError):
            load_maps(names)


@pytest.mark.parametrize(("file", "name"), [("a_rough_1k.png", "roughness"), ("Moss Patches.png", "moss_patches")])
def test_a_map_is_named_after_its_file(tmp_path, file, name):
    assert read_map(write_files(tmp_path, {file: blobs()}) / file)[0] == name


@pytest.mark.parametrize(
    ("names", "message"),
    [("a.png b.png", "not a material"), ("a_col.png a_nor.png b_col.png b_nor.png", "maps of a, b")],
)
def test_folders_that_cannot_be_loaded(tmp_path, names, message):
    with pytest.raises(RequestError, match=message):
        load_texture(touch_files(tmp_path, names.split()))


@pytest.mark.parametrize(
    ("files", "suffixes"),
    [
        ({"color": "A_1K-JPG_Color.jpg", "normal_gl": "A_1K-JPG_NormalGL.jpg"}, ["_Color", "_NormalGL"]),
        ({"color": "a_rough_diff_1k.jpg", "ao": "a_rough_ao_1k.png"}, ["_diff_1k", "_ao_1k"]),
        ({"color": "Albedo.png", "height": "scan.png", "wear": "x_Color.png"}, ["_Albedo", "_height", "_wear"]),
    ],
)
def test_suffixes(files, suffixes):
    assert [map_suffix(files, name) for name in files] == suffixes


@needs_shared
def test_real_materials():
    roof, wood, pebbles = (load_texture(path) for path in sorted((SHARED / "corpus/materials").iterdir()))
    assert (len(roof.files), roof.skipped) == (7, ("RoofingTiles014D.png",))
    assert wood.texture.maps["normal"].role == "normal_dx"
    assert len(np.unique(pebbles.texture.maps["height"].pixels)) == 40068
    for path in (SHARED / "corpus/materials").glob("*/*_[Nn]or*"):
        assert read_map(path, "normal")[1].role == ("normal_gl" if "gl" in path.name.lower() else "normal_dx")


def test_an_unknown_map_is_data_and_never_costs_the_material(tmp_path):
    files = {"a_col.png": blobs(32, 48), "a_disp.png": HEIGHT, "a_wear.png": HEIGHT, "a_banner.png": blobs(16, 96)}
    loaded = load_texture(touch_files(write_files(tmp_path, files), ["a_empty.png"]))
    wear = loaded.texture.maps["wear"]
    assert (wear.role, wear.space) == ("data", "data") and np.array_equal(wear.pixels[..., 0], HEIGHT)
    assert loaded.skipped == ("a_banner.png", "a_empty.png") == tuple(note.split()[0] for note in loaded.notes)
