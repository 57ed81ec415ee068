"""Job files as people type and save them."""

import codecs

import numpy as np
import pytest

import texloom
from support.commands import save
from support.textures import blobs
from texloom.api.jobs import load_job
from texloom.jobfile.text import read_table
from texloom.pipeline.jobs.plan import Plan

CLEAN = """\
store = "library.zarr"  # où
textures = ["photos/*.png"]
size = ["4096x1024"]
seeds = [0, 1]
wrap = true

[[methods]]
name = "efros-leung"
epsilon = [0.25]
"""


def ids(folder, data):
    (folder / "job.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    file = load_job(folder / "job.toml")
    return file.store, [item.request.id for item in Plan(file.job).items()]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.replace("\n", ending).encode() for ending in ("\r\n", "\r")),
        *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.rstrip().encode(),
    ],
)
def test_however_it_is_saved(photos, saved):
    assert ids(photos, saved) == ids(photos, CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(('["photos/*.png"]', typed) for typed in (r'"photos\*.png"', r'"photos\\*.png"', r"'photos\*.png'")),
        *(
            ('["photos/*.png"]', typed)
            for typed in ('"photos"', '"photos/"', '"photos\\"', '"~/photos"', "photos/*.png")
        ),
        ('["photos/*.png"]', r'["photos\blobs.png", ".\photos\bricks.png"]  # "both"'),
        ('["photos/*.png"]', '[{ path = "photos" }, "photos/blobs.png"]'),
        *(
            ('["4096x1024"]', typed)
            for typed in ('"4K x 1k"', '"4096 \u00d7 1024 px"', "4096 x 1024", "[4kx1k, 4096X1024]")
        ),
        *(("[0, 1]", typed) for typed in ("2", '"2"', "2.0", "[0, 1, 1]")),
        *(("true", typed) for typed in ("True", '"yes"', "1")),
        *(
            ('"efros-leung"', typed)
            for typed in ('"Efros_Leung"', '"EfrosLeung"', "\u201cefros leung\u201d", "efros-leung")
        ),
        *(("[0.25]", typed) for typed in ("0.25", '"0.25"', ".25", "[0.25, 0.250]")),
        ("[[methods]]", "[methods]"),
        ("[[methods]]", "[[Method]]"),
        ("size =", "Size\u00a0="),
    ],
)
def test_however_it_is_typed(photos, monkeypatch, clean, typed):
    monkeypatch.setenv("HOME", str(photos))
    assert ids(photos, CLEAN.replace(clean, typed)) == ids(photos, CLEAN)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"C:\Users\tom\new\"', "C:\\Users\\tom\\new\\"),
        (r'"caf\u00e9\\x"', "caf\u00e9\\x"),
        (r'"say \"hi\" # twice"', 'say "hi" # twice'),
        (r'"echo \"hi\""', 'echo "hi"'),
        (r'["a\", "b\"]', ["a\\", "b\\"]),
    ],
)
def test_backslashes(tmp_path, typed, meant):
    (tmp_path / "job.toml").write_text(f"key = {typed}\n")
    assert read_table(tmp_path / "job.toml") == {"key": meant}


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("seeds", "seed", "unknown key 'seed'. Did you mean 'seeds'?"),
        ("[0, 1]", "0", "seeds: 0 is out of range"),
        ("[0, 1]", "[]", "seeds: the list is empty"),
        ("[0, 1]", "[0, 1", "line 5"),
        ("[0, 1]", "10_000_000_000", "20000000000 items, over the limit of 1000000. If that is meant, raise max_items"),
        ("[0, 1]", "200_000", "pixels, over the limit of 1000000000000. If that is meant, raise max_pixels"),
        ('["4096x1024"]', "0", "size 0 is out of range"),
        ('["4096x1024"]', "1.024", "size 1.024 is not understood"),
        ('["4096x1024"]', "[[64, 32]]", "size: a list inside a list"),
        ('["4096x1024"]', "true", "size True is not understood"),
        ("[0.25]", "0,25", "line 9"),
        ("[0.25]", "[0.25, -1]", "parameter epsilon: -1 is out of range"),
        ("epsilon", "epsilom", "Did you mean 'epsilon'?"),
        ("epsilon", "seeds", "Move it above"),
        ("efros-leung", "efros", "Did you mean 'efros-leung'?"),
        ("*.png", "*.jpg", "'photos/\\*.jpg' in .* matches no image"),
        ("*.png", "gone.png", "gone.png"),
        ("wrap = true", "wrap = true\nwrap = false", "line 6: This key is set twice"),
        ("wrap = true", "tile = 0", "tile 0 is out of range"),
        ("wrap = true", "timeout = -1", "timeout: -1 is out of range"),
        ("wrap = true", "scores = { min_seam = 1 }", "Did you mean 'max_seam'?"),
        ("wrap = true", "cluster = { job = 1 }", "Did you mean 'jobs'?"),
        ("wrap = true", 'method = "wei"', "both method and methods"),
        ('store = "library.zarr"', "", "store is missing"),
        ('textures = ["photos/*.png"]', "", "textures is missing"),
        ('["photos/*.png"]', "5", "textures: 5 is not a name or a path"),
        ('["photos/*.png"]', '{ name = "x", path = "photos" }', "combine = true"),
    ],
)
def test_a_fault_is_named(photos, clean, typed, message):
    with pytest.raises(texloom.RequestError, match=rf"job\.toml.*{message}"):
        ids(photos, CLEAN.replace(clean, typed))


def test_the_limits_can_be_raised(photos):
    job = {"store": "s", "textures": photos / "photos", "seeds": 10**9, "max_items": 2e9, "max_pixels": 1e18}
    assert Plan(load_job(job).job).item_count == 2 * 10**9


def test_tables_name_maps_masks_and_exemplars_to_combine(photos):
    save(photos / "bumps.png", blobs(seed=1)[..., 0].copy())
    save(photos / "mask.png", np.tile(np.arange(48) < 30, (48, 1)))
    (photos / "job.toml").write_text("""
        store = "s"
        textures = [
            { name = "named", maps = { color = "photos/blobs.png", Height = "bumps.png" } },
            { name = "masked", path = "photos/blobs.png", mask = "mask.png" },
            { name = "both", path = "photos/*.png", combine = true },
        ]
    """)
    textures = {source.name: source.load().texture for source in load_job(photos / "job.toml").job.sources}
    assert list(textures["named"].maps) == ["color", "height"]
    assert textures["masked"].mask.sum() == 48 * 30
    assert len(textures["both"].parts) == 2
