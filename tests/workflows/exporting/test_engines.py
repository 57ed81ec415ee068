"""Presets and packing, from materials as several vendors lay them out."""

import io
import json
import shutil
import subprocess
from urllib.parse import unquote

import imagecodecs
import MaterialX
import numpy as np
import pytest
from PIL import Image, ImageCms

import texloom as api
from support.commands import texloom
from support.materials import normals_of, relief, write_files
from support.textures import blobs
from texloom.algorithms.filters.relief import depth_of, occlusion_from
from texloom.pipeline.images import read_image, write_image

HILLS = relief(48, 48)
HEIGHT = np.rint(HILLS * 65535).astype(np.uint16)
A, B, C = (blobs(seed=seed)[..., 0] for seed in (1, 2, 3))
WIDE = bytes(imagecodecs.cms_profile("adobergb"))
MATERIALS = {
    "Plain_2K-JPG": {
        "Color.png": blobs(),
        "NormalGL.png": normals_of(HILLS),
        "Displacement.png": HEIGHT,
        "AmbientOcclusion.png": np.dstack([A, A, A]),
        "Roughness.png": B.astype(np.uint16) * 250,
        "Metalness.png": C,
        "Cavity_2k.png": A,
    },
    "packed": {"diff.png": blobs(), "arm.png": np.dstack([A, B, C]), "nor_dx.png": normals_of(HILLS, "normal_dx")},
    "glossy": {"Albedo.png": A, "Gloss.png": B, "Opacity.png": C, "Emissive.png": blobs(seed=4)},
    "bare": {"Color.png": blobs(), "Height.png": HEIGHT},
    "deep": {
        "Color.exr": blobs() / np.float32(255),
        "Height.exr": np.float32(900 * HILLS - 20),
        "NormalGL.exr": normals_of(HILLS) / np.float32(127.5) - 1,
    },
}
GLTF_VALIDATOR = """
const [fs, path, { validateBytes }] = ["fs", "path", "gltf-validator"].map(require);
const read = (file) => new Uint8Array(fs.readFileSync(file));
const beside = (file) => async (uri) => read(path.join(path.dirname(file), decodeURIComponent(uri)));
Promise.all(process.argv.slice(1).map((file) => validateBytes(read(file), { externalResourceFunction: beside(file) })))
  .then((reports) => console.log(JSON.stringify(reports.map((report) => report.issues.messages))));
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("engines")
    for name, files in MATERIALS.items():
        write_files(folder / name, {f"{name}_{end}": pixels for end, pixels in files.items()})
    write_image(folder / "wide 石 & <gamut>.png", blobs(), icc=WIDE)
    job = {"store": folder / "s.zarr", "method": {"name": "patch", "quality": "draft"}, "scores": False}
    textures = [*(folder / name for name in MATERIALS if name != "bare"), folder / "wide 石 & <gamut>.png"]
    api.run(job | {"textures": textures, "size": "64x32", "coordinates": True}, client=client)
    api.run(job | {"textures": folder / "bare", "size": "576x32"}, client=client)
    return folder / "s.zarr"


@pytest.fixture
def export(store, tmp_path):
    """Exports one texture. Gives its files by suffix, its stored maps, and the log."""

    def run(texture, *words):
        result = texloom("export", store, tmp_path, "--texture", texture, *words)
        assert result.code == 0, result.err
        item = next(item for item in api.open_store(store) if item.texture == texture)
        maps = {name: map_.compute(scheduler="synchronous") for name, map_ in item.maps.items()}
        images = [path for path in tmp_path.glob("*/*") if path.suffix in (".png", ".exr")]
        return (
            {path.stem.rpartition(f"{item.id[:8]}_")[2]: read_image(path).pixels for path in images},
            maps,
            result.err,
        )

    return run


def same(got, *channels):
    np.testing.assert_array_equal(got, np.dstack(channels), strict=True)


def flipped(normals):
    return np.dstack([normals[..., 0], 255 - normals[..., 1], normals[..., 2]])


def test_unreal_gets_its_names_exact_channels_and_green_down(export, tmp_path):
    files, maps, _ = export("Plain_2K-JPG", "--preset", "Unreal")
    assert files.keys() == {"BC", "N", "ORM", "H", "Cavity"}
    ao, metal = (maps[name][..., 0] * np.uint16(257) for name in ("ao", "metalness"))
    same(files["ORM"], ao, maps["roughness"], metal)
    same(files["N"], flipped(maps["normal_gl"]))
    same(files["BC"], maps["color"])
    same(files["H"], maps["height"])
    names = sorted(path.name for path in tmp_path.glob("*/*"))
    assert [name[:21] for name in names] == ["M_Plain_patch_quality"] + ["T_Plain_patch_quality"] * 5
    assert "2k" not in "".join(names).lower()
    assert texloom("export", tmp_path / "nothing.zarr", tmp_path, "--preset", "unrael").err.count(
        "Did you mean 'unreal'"
    )


def test_unity_unpacks_a_vendors_packing_and_gets_smoothness(export, tmp_path):
    files, maps, _ = export("packed", "--preset", "unity")
    assert files.keys() == {"BaseMap", "Normal", "MaskMap"}
    ao, rough, metal = maps["arm"].transpose(2, 0, 1)
    same(files["MaskMap"], metal, ao, np.full_like(ao, 255), 255 - rough)
    same(files["Normal"], flipped(maps["normal_dx"]))
    rows = json.loads((tmp_path / "manifest.json").read_text())["files"]
    assert [row["channels"] for row in rows if row["map"] == "maskmap"] == [["arm.b", "arm.r", "1", "1-arm.g"]]


def test_gloss_opacity_and_missing_maps(export):
    files, maps, log = export("glossy", "--preset", "godot")
    assert files.keys() == {"albedo", "orm", "emission"}
    same(files["albedo"], *[maps["color"]] * 3, maps["opacity"])
    same(files["orm"], np.full_like(maps["gloss"], 255), 255 - maps["gloss"], 0 * maps["gloss"])
    assert "ao is 1 in orm: glossy" in log


@pytest.mark.parametrize(
    ("preset", "normal", "packed", "green"), [("unreal", "N", "ORM", -1), ("gltf", "normal", "orm", 1)]
)
def test_derived_maps_agree_with_the_height_across_chunks_and_the_wrap(export, preset, normal, packed, green):
    files, maps, log = export("bare", "--preset", preset)
    heights = maps["height"][..., 0] / np.float32(65535) * depth_of(HEIGHT / np.float32(65535), 48)
    for axis, channel, sign in ((1, 0, -1), (0, 1, green)):
        slope, got = sign * (np.roll(heights, -1, axis) - np.roll(heights, 1, axis)), files[normal][..., channel]
        for part in (np.s_[:], np.s_[[0, -1]], np.s_[:, [0, 511, 512, -1]]):
            assert np.corrcoef(slope[part].ravel(), got[part].ravel())[0, 1] > 0.97
    expected = 255 * occlusion_from(np.pad(heights, 2, mode="wrap"), 2)
    assert np.abs(files[packed][..., 0] - expected).max() < 0.51 < expected.std()
    assert "normals are derived from the height map: bare" in log


def test_floats_come_out_as_the_engine_reads_them(export):
    files, maps, log = export("deep", "--preset", "unreal")
    assert np.abs(files["N"] / 65535 - (maps["normal_gl"] * (1, -1, 1) + 1).clip(0, 2) / 2).max() < 1e-4
    assert np.abs(files["H"] / 65535 - ((maps["height"] + 20) / 900).clip(0, 1)).max() < 1e-4
    assert np.abs(files["BC"] - 255 * (1.055 * maps["color"] ** (1 / 2.4) - 0.055)).mean() < 0.5
    assert "from -20 to 880" in log


def test_a_colour_profile_is_converted_to_srgb(export):
    files, maps, _ = export("wide 石 & <gamut>", "--preset", "gltf")
    expected = np.array(
        ImageCms.profileToProfile(Image.fromarray(maps["color"]), io.BytesIO(WIDE), ImageCms.createProfile("sRGB"))
    )
    assert files.keys() == {"baseColor"}
    assert (
        np.abs(files["baseColor"] - expected.astype(int)).max()
        <= 1
        < np.abs(maps["color"] - expected.astype(int)).max()
    )


def test_a_jobs_own_packing(export):
    files, maps, _ = export("packed", "--pack", "RG=1 - Rough; Color.G", "--pack", "_all=color.b,gloss,0.2,metallic")
    assert files.keys() == {"RG", "all", "diff", "arm", "nor_dx"}  # no other file has the occlusion in `arm`
    smooth, color = 255 - maps["arm"][..., 1], maps["color"]
    same(files["RG"], smooth, color[..., 1], 0 * smooth)
    same(files["all"], color[..., 2], smooth, np.full_like(smooth, 51), maps["arm"][..., 2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pack": {"X": ["rougness"]}}, "X: unknown map 'rougness'. Did you mean 'roughness'"),
        ({"pack": {"X": ["ao", 255]}}, "from 0 .black. to 1"),
        ({"pack": {"X": ["ao"] * 5}}, "1 to 4 channels"),
        ({"pack": {"../X": ["ao"]}}, "cannot end a file's name"),
        ({"pack": {"X": ["color.x"]}}, "is not a channel"),
        ({"preset": "unity", "format": "jpg"}, "MaskMap has four channels"),
        ({"preset": "gltf", "format": "exr"}, "only PNG and JPEG"),
    ],
)
def test_what_cannot_be_packed_is_refused(store, tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        api.export(store, tmp_path, **settings)
    assert not list(tmp_path.iterdir())


def test_a_new_preset_renews_only_what_it_changes(store, tmp_path):
    def written(preset):
        return api.export(store, tmp_path, texture="packed", preset=preset)["written"]

    assert [written(preset) for preset in ("godot", "godot", "gltf")] == [5, 0, 3]


def test_an_applied_map_renews_the_files_that_hold_it(store, export, tmp_path):
    before, _, _ = export("packed", "--preset", "unreal")
    new = write_files(tmp_path, {"new_rough.png": C}) / "new_rough.png"
    assert texloom("apply", store, new, "--texture", "packed", "--preset", "unreal", "-o", tmp_path).code == 0
    texloom("apply", store, new, "--texture", "packed", "-o", tmp_path / "alone")
    (packed,), (alone,) = tmp_path.glob("*/*_ORM.png"), tmp_path.glob("alone/*/*.png")
    same(read_image(packed).pixels, before["ORM"][..., 0], read_image(alone).pixels, before["ORM"][..., 2])


@pytest.mark.parametrize(
    "settings",
    [{"preset": "unreal"}, {"preset": "unity", "format": "dds"}, {"preset": "godot", "format": "exr", "udim": "64x16"}],
)
def test_materialx_is_valid_and_finds_its_maps(store, tmp_path, settings):
    api.export(store, tmp_path, **settings, name="{texture}/{map}/it's {size} & 100%")
    library = MaterialX.createDocument()
    MaterialX.loadLibraries(MaterialX.getDefaultDataLibraryFolders(), MaterialX.getDefaultDataSearchPath(), library)
    paths = list(tmp_path.rglob("*.mtlx"))
    assert len(paths) >= 6
    for path in paths:
        document = MaterialX.createDocument()
        MaterialX.readFromXmlFile(document, str(path))
        document.setDataLibrary(library)
        assert document.validate() == (True, "")
        assert all(node.getNodeDef() for node in document.getNodes())
        files = [node.getInputValue("file") for node in document.getNodes("image")]
        assert files
        assert all((path.parent / file).is_file() for file in files)
        assert "udim" not in settings or "64x16" in path.name


def test_godots_resource_names_each_map(store, tmp_path):
    api.export(store, tmp_path, preset="godot", texture=["bare", "glossy"], name="{texture}")
    text = (tmp_path / "bare" / "bare.tres").read_text()
    assert text.startswith('[gd_resource type="ORMMaterial3D" load_steps=5 format=3]')
    for slot, key, file in (("color", "albedo", "albedo"), ("packed", "orm", "orm"), ("height", "heightmap", "height")):
        assert f'path="bare_{file}.png" id="{slot}"]' in text
        assert f'\n{key}_texture = ExtResource("{slot}")\n' in text
        assert (tmp_path / "bare" / f"bare_{file}.png").is_file()
    assert "transparency" not in text
    assert "transparency = 1" in (tmp_path / "glossy" / "glossy.tres").read_text()


def test_gltf_passes_the_khronos_validator(store, tmp_path):
    api.export(store, tmp_path, preset="gltf", name="{texture} #1")
    paths = sorted(tmp_path.rglob("*.gltf"))
    document = json.loads(paths[1].read_text())
    texture = document["textures"][document["materials"][0]["normalTexture"]["index"]]
    assert unquote(document["images"][texture["source"]]["uri"]) == "bare #1_normal.png"
    if not shutil.which("node") or subprocess.run(["node", "-e", "require('gltf-validator')"], check=False).returncode:
        pytest.skip("no gltf-validator on NODE_PATH")
    reports = json.loads(subprocess.check_output(["node", "-e", GLTF_VALIDATOR, *paths]))
    assert len(reports) == 6
    assert [message for report in reports for message in report if message["severity"] < 2] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_ids_choose_outputs(store, tmp_path, encoding):
    items = [item for item in api.open_store(store) if item.texture in ("bare", "packed", "glossy")]
    (tmp_path / "ids.txt").write_text(f'# mine\r\n{items[0].id.upper()} \r\n\r\n"{items[1].id[:8]}",', encoding)
    assert texloom("export", store, tmp_path, "--ids", tmp_path / "ids.txt", "--id", items[2].id[:6]).code == 0
    rows = json.loads((tmp_path / "manifest.json").read_text())["files"]
    assert {row["id"] for row in rows} == {item.id for item in items}


def test_wrong_ids_are_refused(store, tmp_path):
    (tmp_path / "empty.txt").touch()
    for words, message in (
        (["--id", "0123456789"], "no item has an id that starts with 0123456789"),
        (["--id", "bare"], "'bare' is not an id"),
        (["--ids", tmp_path / "empty.txt"], "no id in it"),
        (["--ids", tmp_path / "absent.txt"], "cannot read the list"),
    ):
        result = texloom("export", store, tmp_path / "out", *words)
        assert (result.code, message in result.err) == (2, True)
