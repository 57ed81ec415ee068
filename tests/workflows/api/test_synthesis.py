"""The Python calls, and the commands that write what they give."""

import numpy as np
import pytest

import texloom
from support import commands
from support.commands import load, save
from support.textures import blobs, bricks
from texloom.algorithms.methods.registry import MODULES, get_method

FILLERS = {"patch": {}, "efros-leung": {"window": 7}, "portilla-simoncelli": {"iterations": 3}}


@pytest.mark.parametrize(("dtype", "top"), [("u1", 255), ("u2", 65535), ("f2", 1), ("f4", 40), ("f8", 1)])
@pytest.mark.parametrize("channels", [(), (1,), (3,), (4,)])
def test_the_result_has_the_exemplars_type_channels_and_range(dtype, top, channels):
    values = np.dstack([blobs(), blobs(seed=1)])[..., : sum(channels) or 1].reshape(48, 48, *channels)
    exemplar = (values * (top / 255)).astype(dtype)
    before = exemplar.copy()
    made = texloom.synthesize(exemplar, "61x23")
    assert (made.shape, made.dtype) == ((23, 61, *channels), exemplar.dtype)
    assert exemplar.min() <= made.min() < made.max() <= exemplar.max()
    assert np.array_equal(exemplar, before)


@pytest.mark.parametrize("method", MODULES)
def test_flat_and_two_colour_exemplars_are_valid(method):
    flat = np.full((16, 16, 3), (9, 200, 77), np.uint8)
    assert (texloom.synthesize(flat, "21x17", method) == flat[0, 0]).all()
    checks = (np.indices((16, 16)) // 4).sum(0).astype(np.uint8) % 2 * 255
    assert texloom.synthesize(checks, 32, method).std() > 50


def test_a_mask_and_several_exemplars_decide_what_is_drawn_on():
    red, blue = (blobs(seed=seed) // 4 + np.uint8(tint) for seed, tint in enumerate(((180, 0, 0), (0, 0, 180))))
    both = texloom.synthesize([red, blue], 384)
    assert 0.1 < (both[..., 0] > both[..., 2]).mean() < 0.9
    left = np.tile(np.arange(96) < 48, (48, 1))
    assert texloom.synthesize(np.hstack([red, blue]), 128, mask=left)[..., 2].max() < 64


def test_a_materials_maps_come_back_aligned_under_their_own_names(tmp_path):
    color = bricks()
    save(tmp_path / "Wall" / "Wall_Color.png", color)
    save(tmp_path / "Wall" / "Wall_Displacement.png", color[..., 1].astype(np.uint16) * 257)
    assert commands.texloom("synth", tmp_path / "Wall", "-o", tmp_path / "out", "--size", "90x70").code == 0
    made, height = load(tmp_path / "out" / "Wall_Color.png"), load(tmp_path / "out" / "Wall_Displacement.png")
    assert height.dtype == np.uint16
    assert np.abs(height / 257 - made[..., 1]).max() <= 1.01  # rounded once as blended, and once as mended
    assert np.array_equal(texloom.synthesize(tmp_path / "Wall", "90x70")["height"], height)
    for words, message in (
        (["-o", tmp_path / "out", "--method", "wei"], "cannot keep a material's maps aligned"),
        (["-o", tmp_path / "out.png"], "go into a folder"),
        (["-o", tmp_path / "Wall"], "one of the inputs"),
    ):
        result = commands.texloom("synth", tmp_path / "Wall", *words)
        assert result.code == 2
        assert message in result.err


def test_these_are_the_methods_that_fill():
    assert {name for name in MODULES if get_method(name).fills} == FILLERS.keys()


@pytest.mark.parametrize("method", FILLERS)
def test_fill_keeps_known_pixels_and_ignores_what_is_under_the_mask(method):
    image, hole = bricks(), np.zeros((64, 64), bool)
    hole[20:36, 25:41] = hole[:6, :9] = True
    painted = np.where(hole[..., None], np.uint8((0, 255, 0)), image)
    filled = texloom.fill(painted, hole, method, **FILLERS[method])
    assert np.array_equal(filled[~hole], image[~hole])
    assert np.array_equal(filled, texloom.fill(image, hole, method, **FILLERS[method]))
    assert np.abs(filled[hole].mean(0) - image[hole].mean(0)).max() < 30


@pytest.mark.parametrize("method", FILLERS)
def test_extend_keeps_the_image_centred(method):
    image = bricks(40, 48)
    made = texloom.extend(image, "71x60", method, **FILLERS[method])
    assert made.shape == (60, 71, 3)
    assert np.array_equal(made[10:50, 11:59], image)
    assert abs(made[:10].mean() - image.mean()) < 25


def test_fill_and_extend_as_commands(tmp_path):
    image, hole = save(tmp_path / "a.png", bricks()), np.zeros((64, 64), bool)
    hole[30:40, 30:40] = True
    mask, out = save(tmp_path / "mask.png", hole), tmp_path / "out.png"
    assert commands.texloom("fill", image, "--mask", mask, "-o", out, "--seed", 2).code == 0
    assert np.array_equal(load(out), texloom.fill(bricks(), hole, seed=2))
    assert commands.texloom("extend", image, "--size", "100x80", "-o", out).code == 0
    assert np.array_equal(load(out), texloom.extend(image, (100, 80)))


def test_an_empty_mask_returns_the_image():
    assert np.array_equal(texloom.fill(bricks(), np.zeros((64, 64), np.uint8)), bricks())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: texloom.fill(bricks(), np.ones((64, 64), bool)), "nothing to sample"),
        (lambda: texloom.fill(bricks(), np.ones((64, 32), bool)), "mask is 32x64, but the image is 64x64"),
        (lambda: texloom.fill(bricks(), np.eye(64, dtype=bool), "wei"), "wei cannot fill"),
        (lambda: texloom.fill(bricks(), np.eye(64, dtype=bool), flips=True), "parameter flips"),
        (lambda: texloom.extend(bricks(), "100x50"), "smaller than the image"),
        (lambda: texloom.synthesize(bricks(), 2**20), "synthesize_lazy"),
        (lambda: texloom.synthesize(bricks(), 64, mask=np.zeros((64, 64), bool)), "nothing to sample"),
        (lambda: texloom.synthesize(bricks(), 64, seed=-1), "seed"),
        (lambda: texloom.synthesize(bricks()[:8], 64), "too small"),
        (lambda: texloom.synthesize(None, 64), "the exemplar"),
        (lambda: texloom.synthesize(bricks(), 64, qualty="best"), "Did you mean 'quality'"),
    ],
)
def test_wrong_requests_raise(call, message):
    with pytest.raises(texloom.RequestError, match=message):
        call()


def test_pictures_as_parameters_work_alike_in_calls_and_jobs(tmp_path, client):
    ramp = np.tile(np.linspace(0, 255, 20).astype(np.uint8), (20, 1))
    save(tmp_path / "ramp.png", ramp), save(tmp_path / "blobs.png", blobs()), save(tmp_path / "a.png", bricks())
    method = {"name": "portilla-simoncelli", "iterations": 2, "init": "ramp.png", "mix": "blobs.png"}
    job = commands.write_job(
        tmp_path, textures="a.png", tables="[[methods]]\n" + "\n".join(f"{k} = {v!r}" for k, v in method.items())
    )
    texloom.run(job, client)
    (item,) = texloom.open_store(tmp_path / "library.zarr")
    expected = texloom.synthesize(bricks(), 64, "portilla-simoncelli", iterations=2, init=ramp, mix=blobs())
    assert np.array_equal(item.maps["color"].compute(), expected)
    assert not np.array_equal(
        expected, texloom.synthesize(bricks(), 64, "portilla-simoncelli", iterations=2, mix=blobs())
    )
    assert item.params["init"] == str(tmp_path / "ramp.png")
    assert item.provenance["notes"]


def test_score_takes_files_arrays_and_dask_arrays(tmp_path):
    exemplar, made = save(tmp_path / "a.png", blobs()), texloom.synthesize(blobs(), 100)
    scores = commands.texloom("score", exemplar, save(tmp_path / "b.png", made), "--json").json
    assert list(scores) == ["similarity", "novelty", "seam", "fault"]
    assert scores == texloom.score(blobs(), made) == texloom.score(exemplar, texloom.synthesize_lazy(blobs(), 100))
