"""`tileable`, `fill`, `extend` and guides as jobs, and through `apply`."""

import numpy as np
import pytest

import texloom as library
from support.commands import load, save, texloom, write_job
from support.textures import blobs

Y, X = np.indices((540, 600))
PHOTOGRAPH, HOLE = blobs(540, 600), np.hypot(Y - 500, X - 505) < 30  # across the corner of four tiles


@pytest.mark.parametrize(
    ("keys", "call"),
    [
        ({"operation": "tileable"}, lambda: library.tileable(PHOTOGRAPH)),
        ({"operation": "tileable", "wrap": "y"}, lambda: library.tileable(PHOTOGRAPH, wrap="y")),
        ({"operation": "fill", "hole": "hole.png"}, lambda: library.fill(PHOTOGRAPH, HOLE)),
        ({"operation": "extend", "size": "200%"}, lambda: library.extend(PHOTOGRAPH, (1200, 1080))),
    ],
)
def test_a_tiled_job_gives_the_pixels_of_the_call_and_resumes(tmp_path, keys, call):
    save(tmp_path / "photos/a.png", PHOTOGRAPH)
    save(tmp_path / "hole.png", HOLE)
    tables = "[export]\nfolder = 'out'\n[scores]\nmin_novelty = 1\nmin_similarity = 1"
    job = write_job(tmp_path, tables=tables, **{"size": "same", "tile": 512, "workers": 1} | keys)
    assert texloom("run", job, "--json").json["computed"] == 1
    (exported,) = (tmp_path / "out").rglob("*.png")
    np.testing.assert_array_equal(load(exported), call())
    assert texloom("run", job, "--json").json["reused"] == 1
    assert texloom("gc", tmp_path / "library.zarr", job, "--delete").code == 0
    assert texloom("verify", tmp_path / "library.zarr", "--json").json["damaged"] == 0
    (item,) = texloom("status", tmp_path / "library.zarr", "--json").json["items"]
    assert item["scores"]["similarity"] > 0.8
    assert item["scores"]["novelty"] < 1
    assert item["flags"] == ["similarity"] * (item["scores"]["similarity"] < 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"operation": "fill"}, "fill needs a hole"),
        ({"hole": "photos/a.png"}, 'Set operation = "fill"'),
        ({"operation": "tileable", "size": 512}, 'Set size = "same"'),
        ({"operation": "tilable"}, "tileable"),
        ({"operation": "tileable", "size": "same", "coordinates": True}, "coordinates"),
        ({"wrap": "z"}, "wrap"),
    ],
)
def test_a_job_that_cannot_be_met_names_the_conflict(tmp_path, keys, message):
    save(tmp_path / "photos/a.png", blobs())
    result = texloom("run", write_job(tmp_path, **keys))
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize("case", ["labels", "wang", "shared", "trim"])
def test_apply_gives_the_bytes_of_export(tmp_path, case):
    kinds = (X[:160, :160] > 80).astype(np.uint8)
    photograph = save(tmp_path / "photos/a.png", blobs(160, 160) // 2 + 100 * kinds[..., None])
    save(tmp_path / "labels.png", 255 * kinds)
    save(tmp_path / "guide.png", 255 * kinds.T)
    tables = {
        "labels": 'guides = "guide.png"\n[[textures]]\npath = "photos/a.png"\nlabels = "labels.png"',
        "trim": 'textures = "photos/a.png"\nwrap = "x"',
    }.get(case, f'textures = "photos/a.png"\n[[methods]]\nname = "patch"\nedges = "{case}"')
    keys = 'store = "library.zarr"\nsize = "600x160"\nseeds = [5]\ncoordinates = true\nworkers = 1\n'
    (tmp_path / "job.toml").write_text(keys + tables)
    assert texloom("run", tmp_path / "job.toml").code == 0
    texloom("export", tmp_path / "library.zarr", tmp_path / "exported")
    texloom("apply", tmp_path / "library.zarr", photograph, "-o", tmp_path / "applied")
    (exported,), (applied,) = ((tmp_path / folder).rglob("*.png") for folder in ("exported", "applied"))
    np.testing.assert_array_equal(load(applied), load(exported))
