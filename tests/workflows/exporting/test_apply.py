import json

import numpy as np
import pytest

import texloom as api
from support.commands import load, save, texloom, write_job
from support.materials import material, normals_of, relief, write_files
from support.textures import blobs
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.images import read_image, writing

GRID = """
[[methods]]
name = "patch"
flips = true
turns = true
rescale = 0.75
[[methods]]
name = "patch"
rescale = 0.75
even_light = 0.5
alpha_mask = true
"""


def write_material(folder, height, width, seed, convention):
    """With a cut-out, a normal map whose name hides its convention, and a map of half the size."""
    maps = material(height, width, seed).maps
    alpha = np.where(np.arange(width) < 6, 0, 255).astype(np.uint8) * np.ones((height, 1), np.uint8)
    pixels = {
        "Color": np.dstack([maps["color"].pixels, alpha]),
        "Normal": maps[convention].pixels,
        "Height": maps["height"].pixels,
        "Roughness": blobs(height // 2, width // 2, seed)[..., 0],
    }
    write_files(folder, {f"rusty_metal_{end}.png": each for end, each in pixels.items()})


@pytest.fixture(scope="module")
def home(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("apply")
    write_material(folder / "one", 48, 64, 0, "normal_dx")
    write_material(folder / "two", 56, 40, 1, "normal_gl")
    save(folder / "plain.png", blobs())
    both = '{ name = "both", path = ["one", "two"], combine = true }'
    (folder / "job.toml").write_text(
        f'store = "library.zarr"\ntextures = ["one", {both}]\nsize = 96\ncoordinates = true\nscores = false\n{GRID}'
    )
    assert api.run(folder / "job.toml", client=client)["failed"] == 0
    api.run(write_job(folder, textures="plain.png", size="1100x40", coordinates=True, scores=False), client=client)
    api.run(write_job(folder, textures="two", scores=False), client=client)
    return folder


def apply(home, out, *words):
    return texloom("apply", home / "library.zarr", *words, "-o", out)


def contents(folder):
    rows = json.loads((folder / "manifest.json").read_text())["files"]
    return {row["file"]: (folder / row["file"]).read_bytes() for row in rows}


@pytest.mark.parametrize(
    ("texture", "patterns", "format", "count"),
    [("one", ["one/*"], "png", 8), ("both", ["one/*", "two/*"], "png", 8), ("plain", ["plain.png"], "tiff", 1)],
)
def test_a_textures_own_maps_give_the_exported_bytes(home, tmp_path, monkeypatch, texture, patterns, format, count):
    monkeypatch.setattr(writing, "_PLAIN_TIFF_PIXELS", 0)  # so that a TIFF holds its mip levels too
    maps = [path for pattern in patterns for path in home.glob(pattern)]
    words = ["--texture", texture, "--format", format]
    assert apply(home, tmp_path / "applied", *maps, *words).code == 0
    texloom("export", home / "library.zarr", tmp_path / "exported", *words)
    assert len(contents(tmp_path / "applied")) == count
    assert contents(tmp_path / "applied") == contents(tmp_path / "exported")


def test_an_added_map_lines_up_and_joins_the_exported_material(home, tmp_path):
    height = read_image(home / "one/rusty_metal_Height.png").pixels
    write_files(tmp_path, {"painted.png": 65535 - height.repeat(2, 0).repeat(2, 1)})
    texloom("export", home / "library.zarr", tmp_path / "out", "--texture", "one")
    assert apply(home, tmp_path / "out", tmp_path / "painted.png", "--texture", "one", "--role", "AO").code == 0
    (folder,) = (tmp_path / "out").glob("*flips*")
    maps = load_texture(folder).texture.maps
    assert np.abs(65535.0 - maps["ao"].pixels - maps["height"].pixels).mean() < 200


def test_an_added_normal_map_turns_in_its_own_convention(home, tmp_path):
    save(tmp_path / "new.png", normals_of(relief(48, 64), "normal_gl"))
    texloom("export", home / "library.zarr", tmp_path / "out", "--texture", "one")
    apply(home, tmp_path / "out", tmp_path / "new.png", "--texture", "one", "--role", "normal_gl")
    (folder,) = (tmp_path / "out").glob("*flips*")
    gl, dx = (load(folder / name).astype(int) for name in map(load_texture(folder).files.get, ("normal_gl", "normal")))
    assert np.abs(gl - np.dstack([dx[..., 0], 255 - dx[..., 1], dx[..., 2]])).max() <= 2


def test_only_a_repainted_map_is_applied_again(home, tmp_path):
    written = []
    for seed in (1, 1, 2):
        words = [save(tmp_path / "wet.png", blobs(seed=seed)), "--texture", "plain", "--json"]
        result = apply(home, tmp_path / "out", *words)
        assert "taken as a data map, 'wet'" in result.err
        written.append(result.json["written"])
    assert written == [1, 0, 1]
    assert [name[-8:] for name in contents(tmp_path / "out")] == ["_wet.png"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["plain.png"], "Name it with --texture"),
        (["plain.png", "--texture", "two"], "Set coordinates = true"),
        (["plain.png", "--texture", "one"], "the exemplar's proportions"),
        (["one/rusty_metal_Height.png", "--texture", "both"], "one for each exemplar"),
        (["plain.png", "plain.png", "--texture", "plain"], "a --role of its own"),
        (["plain.png", "--texture", "plain", "--role", "a", "--role", "b"], "one --role for each"),
        (["plain.png", "--texture", "plain", "--role", "../x"], "cannot name a map"),
        (["absent.png", "--texture", "plain"], "absent.png"),
        (["one", "--texture", "one"], "folder"),
    ],
)
def test_a_wrong_request_gets_its_remedy(home, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(home)
    result = apply(home, tmp_path / "out", *words)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err


def test_a_map_is_never_written_over_by_its_own_result(home, tmp_path):
    texloom("export", home / "library.zarr", tmp_path, "--texture", "plain", "--name", "wall")
    save(tmp_path / "wall.png", blobs(seed=5))
    result = apply(home, tmp_path, tmp_path / "wall.png", "--texture", "plain", "--name", "wall", "--role", "color")
    assert result.code == 2
    np.testing.assert_array_equal(load(tmp_path / "wall.png"), blobs(seed=5))
