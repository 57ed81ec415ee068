"""The gallery's commands, split into words by a real shell, make the same pixels again."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import texloom
from support import commands
from support.commands import save
from support.materials import relief, write_files
from support.textures import blobs, bricks
from texloom.gallery.remake import remake
from texloom.pipeline.images import read_image
from texloom.pipeline.store.catalogue import listing
from texloom.pipeline.store.store import Store

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="no bash")
ODD = """it's "$HOME" `x` & 100% #1 石!"""


@pytest.fixture
def make(tmp_path, monkeypatch, client):
    """Runs a job of one item, and moves to another folder. Gives the item's `remake` and its maps."""

    def run(**job):
        texloom.run({"store": "library.zarr", "size": "80x48", "scores": False} | job, client=client)
        (listed,) = listing(Store.open("library.zarr"))
        (tmp_path / "elsewhere").mkdir()
        monkeypatch.chdir(tmp_path / "elsewhere")
        return remake(listed), {name: listed.output.image(name)[:, :] for name in listed.output.provenance["maps"]}

    monkeypatch.chdir(tmp_path)
    return run


def calls_of(command):
    script = f"texloom() {{ printf '%s\\0' \"$@\" END; }}; {command}"
    printed = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout.decode()
    return [call.split("\0") for call in printed.split("\0END\0")[:-1]]


def run_synth(remade):
    (words,) = calls_of(remade["command"])
    result = commands.texloom(*words)
    assert result.code == 0, result.err
    return Path(words[-1])


@pytest.mark.parametrize("name", [ODD, "-two\nlines\r'"])
def test_an_image_with_a_mask_and_parameters(make, name):
    save(Path("photos", f"{name}.png"), bricks())
    mask = save(f"{ODD} mask.png", np.uint8(255) * (np.indices((64, 64))[0] < 48))
    method = {"name": "patch", "quality": "draft", "lattice": False, "even_light": 0.25}
    remade, maps = make(textures={"path": "photos", "mask": mask}, method=method, seeds=[2**63 - 1], wrap=False)
    assert remade["command"].isprintable()
    assert np.array_equal(read_image(run_synth(remade)).pixels, maps["color"])


def test_several_exemplars_and_an_automatic_choice(make):
    paths = [save(f"{seed}.png", blobs(seed=seed)) for seed in range(2)]
    method = {"name": "patch", "quality": "draft", "feature_size": "auto"}
    remade, maps = make(textures={"path": paths, "combine": True}, method=method)
    assert "auto" not in remade["command"].partition("--method")[2]
    assert np.array_equal(read_image(run_synth(remade)).pixels, maps["color"])


@pytest.mark.parametrize("corners", ["4,2 60,6 58,61 2,57", "auto"])
def test_corners(make, corners):
    method = {"quality": "draft", "corners": corners}
    remade, maps = make(textures=save("wall.png", bricks()), method=method, operation="tileable", size="same")
    assert np.array_equal(read_image(run_synth(remade)).pixels, maps["color"])


def test_a_float_image_keeps_its_depth(make):
    write_files(Path(), {"sky.tiff": blobs() / np.float32(40)})
    remade, maps = make(textures="sky.tiff", method={"name": "debonet", "alpha": 0.1})
    assert np.array_equal(read_image(run_synth(remade)).pixels, maps["color"])


def test_a_material(make):
    height = (65535 * relief(48, 48)).astype(np.uint16)
    remade, maps = make(textures=write_files(Path("Rock"), {"Rock_Color.jpg": blobs(), "Rock_Height.png": height}))
    folder = run_synth(remade)
    assert np.array_equal(read_image(folder / "Rock_Color.png").pixels, maps["color"])
    assert np.array_equal(read_image(folder / "Rock_Height.png").pixels, maps["height"])


LEFT = np.uint8(255) * (np.indices((64, 64))[1] < 40)
HOLE = np.pad(np.full((12, 12), 255, np.uint8), 26)


@pytest.mark.parametrize(
    ("key", "job", "pictures"),
    [
        ("path", {"operation": "tileable", "size": "same", "wrap": "x"}, {}),
        ("path", {"operation": "tileable", "size": "same"}, {"mask": LEFT}),
        ("path", {"operation": "extend", "size": "150%", "wrap": False}, {}),
        ("path", {"operation": "fill", "size": "same", "wrap": True}, {"hole": HOLE, "mask": LEFT}),
        ("maps", {"operation": "fill", "size": "same"}, {"hole": HOLE}),
        ("path", {"guides": "guide [1].png"}, {"labels": LEFT}),
        ("maps", {"guides": "guide [1].png", "wrap": "y"}, {"labels": LEFT}),
    ],
)
def test_operations_and_their_pictures(make, client, job, pictures, key):
    save("guide [1].png", LEFT.T)
    wall, named = save("wall.png", bricks()), {name: save(f"{name} #1.png", p) for name, p in pictures.items()}
    texture = {key: wall if key == "path" else {"color": wall}} | named
    remade, maps = make(textures=texture, method={"quality": "draft"}, **job)
    if "job" in remade:
        Path(remade["file"]).write_text(remade["job"], "utf-8")
        texloom.run(remade["file"], client=client)
        pixels = texloom.open_store(calls_of(remade["command"])[1][1])[0].maps["color"].compute()
    else:
        pixels = read_image(run_synth(remade)).pixels
    assert np.array_equal(pixels, maps["color"])


def test_named_maps_get_a_job_file(make, client):
    files = {"color": save(f"{ODD}.png", blobs()), "wetness": save("b.png", blobs(seed=1)[..., 0])}
    remade, maps = make(textures={"name": 'a\\new "one", ]', "maps": files}, method={"quality": "draft"}, seeds=[7])
    run, export = calls_of(remade["command"])
    assert run == ["run", remade["file"]]
    Path(remade["file"]).write_text(remade["job"], "utf-8")
    texloom.run(remade["file"], client=client)
    assert texloom.open_store(export[1])[0].texture == 'a\\new "one", ]'
    assert commands.texloom(*export).code == 0
    exported = [read_image(path).pixels.tobytes() for path in Path(export[2]).rglob("*.png")]
    assert sorted(exported) == sorted(pixels.tobytes() for pixels in maps.values())
