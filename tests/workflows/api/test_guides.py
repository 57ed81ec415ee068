"""Painting by numbers, blends and transfer."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import texloom
from support.commands import save
from support.textures import blobs, grain, hills, planks
from texloom import RequestError

Y, X = np.indices((192, 192))
RED, GREEN, BLUE = PAINTS = np.array([(255, 51, 31), (0, 200, 0), (0, 0, 255)], np.uint8)
KINDS = np.digitize(X + 8 * np.sin(Y / 9), (64, 128))
LANDSCAPE = {
    "color": (blobs(192, 192) // 3 + np.array([(150, 20, 20), (20, 150, 20), (20, 20, 150)])[KINDS]).astype(np.uint8),
    "id": (KINDS * 100).astype(np.uint8),
}
WANTED = np.digitize(np.hypot(Y - 96, X - 96), (40, 80))


def enlarged(values, side):
    at = np.arange(side) * len(values) // side
    return values[np.ix_(at, at)]


def assert_painted(made, side=384):
    wanted = enlarged(WANTED, side)
    inside = ndimage.maximum_filter(wanted, 25) == ndimage.minimum_filter(wanted, 25)
    assert (made["id"] == 100 * wanted)[inside].mean() >= 0.97
    for kind in range(3):  # no kind stains another
        tones = made["color"][inside & (wanted == kind)].mean(0), LANDSCAPE["color"][kind == KINDS].mean(0)
        assert np.abs(tones[0] - tones[1]).max() < 6


@pytest.mark.parametrize("wrap", [True, False])
def test_each_area_is_filled_from_its_own_kind(wrap):
    assert_painted(texloom.synthesize(LANDSCAPE, 384, wrap=wrap, guide=PAINTS[WANTED], labels=PAINTS[KINDS]))


@pytest.mark.parametrize("how", ["jpeg", "antialiased", "palette", "other paints"])
def test_labels_are_taken_as_people_paint_them(how, tmp_path):
    paths = [tmp_path / f"{name}.{'jpg' if how == 'jpeg' else 'png'}" for name in ("guide", "labels")]
    paints = np.array([(254, 0, 0), (0, 255, 0), BLUE], np.uint8) if how == "other paints" else PAINTS
    for path, pixels in zip(paths, (paints[WANTED], PAINTS[KINDS]), strict=True):
        picture = Image.fromarray(pixels)
        picture = picture.resize((131, 131), Image.LANCZOS) if how == "antialiased" else picture
        (picture.quantize(8) if how == "palette" else picture).save(path)
    assert_painted(texloom.synthesize(LANDSCAPE, 384, guide=paths[0], labels=paths[1]))


def test_a_colour_near_no_label_is_named():
    guide = np.array([RED, GREEN, (255, 255, 255)], np.uint8)[WANTED]
    with pytest.raises(RequestError, match=r"\(255,255,255\) is near none"):
        texloom.synthesize(LANDSCAPE, guide=guide, labels=PAINTS[KINDS])


def numbered(*materials):
    return [each | {"id": np.full(each["color"].shape[:2], 50 * n, np.uint8)} for n, each in enumerate(materials)]


BOARDS = {"color": planks(), "height": np.where(planks()[..., 0] < 100, 9000, 40000).astype(np.uint16)}
SAND = {"color": hills()["color"], "height": (20000 + 500 * grain(256, 256, 3)).astype(np.uint16)}


@pytest.mark.parametrize("grey", [64, 128, 191])
@pytest.mark.parametrize("maps", [("color", "height"), ("color",)])
def test_greys_are_proportions(grey, maps):
    pair = numbered(*({name: hills(seed=seed)[name] for name in maps} for seed in (0, 7)))
    made = texloom.synthesize(pair, 1024, guide=np.full((4, 4), grey, np.uint8))
    assert set(np.unique(made["id"])) == {0, 50}
    assert (made["id"] == 50).mean() == pytest.approx(grey / 255, abs=0.08)


@pytest.mark.parametrize("side", [16384, 1 << 20])
def test_a_guide_of_a_few_pixels_is_followed_on_any_canvas(side):
    guide, middle = np.array([[0, 255]] * 2, np.uint8), np.s_[side // 2 : side // 2 + 256]
    made = texloom.synthesize_lazy(numbered(hills(), hills(seed=7)), side, 256, wrap=False, guide=guide)["id"]
    shares = [(made[middle, left : left + 256].compute() == 50).mean() for left in (0, side // 2, side - 256)]
    assert shares == pytest.approx([0, 0.5, 1], abs=0.2)
    assert texloom.synthesize_lazy(hills(), side, 256, guide=guide)["color"][middle, middle].compute().any()


def test_a_clear_part_of_a_grey_guide_is_black_and_a_splat_maps_unused_alpha_is_nothing():
    pair, paint = numbered(hills(), SAND), np.where(X > 96, 255, 0).astype(np.uint8)
    expected = texloom.synthesize(pair, 256, guide=paint)["id"]
    for guide in (np.dstack([paint | 255] * 3 + [paint]), np.dstack([~paint, paint, 0 * paint, 0 * paint])):
        assert (texloom.synthesize(pair, 256, guide=guide)["id"] == expected).mean() > 0.99
    with pytest.raises(RequestError, match="runs from 0 to 1"):
        texloom.synthesize(pair, 256, guide=paint.astype(np.float32))


def test_sand_fills_the_joints_first_and_leaves_no_cliff():
    alone, mixed = (
        texloom.synthesize(numbered(BOARDS, SAND), 512, guide=np.full((4, 4), grey, np.uint8)) for grey in (0, 40)
    )
    is_joint = alone["height"] < 15000
    assert (mixed["id"] == 50)[is_joint].mean() > 0.95 > 0.2 > (mixed["id"] == 50)[~is_joint].mean()
    made = texloom.synthesize(numbered(hills(), SAND), 512, guide=(X > 96).astype(np.uint8) * 255, wrap=False)
    steepest = np.abs(np.diff(hills()["height"].astype(int), axis=1)).max()
    assert np.abs(np.diff(made["height"].astype(int), axis=1)).max() < 3 * steepest


def test_a_splat_map_has_a_channel_for_each_and_missing_maps_are_neutral(caplog):
    made = texloom.synthesize(numbered(hills(), SAND, BOARDS), 768, guide=255 * np.eye(3, dtype=np.uint8)[WANTED])
    wanted = enlarged(WANTED, 768)
    inside = ndimage.maximum_filter(wanted, 65) == ndimage.minimum_filter(wanted, 65)
    assert (made["id"] == 50 * wanted)[inside].all()
    assert np.abs(made["normal_gl"][inside & (wanted > 0)] - np.array([32768, 32768, 65535])).max() <= 2
    assert "exemplar 2 has no normal_gl map, and gets flat normals" in caplog.text


@pytest.mark.parametrize(("by", "name"), [("brightness", "color"), ("height", "height")])
def test_transfer_follows_a_guide_as_far_as_asked(by, name):
    tones = (128 + 35 * grain(256, 256, 5) + 10 * grain(256, 256, 1, 1)).clip(0, 255).astype(np.uint8)
    exemplar, guide = {"color": tones, "height": hills()["height"]}, (100 + 20 * WANTED).astype(np.uint8)
    likeness = []
    for follow in (0, 0.5, 1):
        made = texloom.synthesize(exemplar, 512, guide=guide, guide_by=by, follow=follow)[name]
        likeness.append(np.corrcoef(ndimage.gaussian_filter(made * 1.0, 6).ravel(), enlarged(guide, 512).ravel())[0, 1])
    assert abs(likeness[0]) < 0.3
    assert 0.75 < likeness[1] < likeness[2] + 0.02


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize(
    ("exemplar", "options"),
    [
        (LANDSCAPE, {"guide": PAINTS[WANTED], "labels": PAINTS[KINDS]}),
        ([BOARDS, SAND], {"guide": (127 * WANTED).astype(np.uint8)}),
        (SAND, {"guide": (127 * WANTED).astype(np.uint8)}),
    ],
    ids=["labels", "blend", "transfer"],
)
def test_the_bytes_are_the_same_for_any_tiling(exemplar, options, wrap):
    whole, tiled = (texloom.synthesize(exemplar, (2301, 530), wrap=wrap, tile=t, **options) for t in (4096, 512))
    np.testing.assert_equal(whole, tiled)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"guide": PAINTS[WANTED], "method": "wei"}, "wei cannot follow a guide"),
        ({"guide": PAINTS[WANTED], "method": "auto"}, "auto cannot follow a guide"),
        ({"labels": PAINTS[KINDS]}, "Give a guide as well"),
        ({"guide": PAINTS[WANTED], "guide_by": "hieght"}, "guide_by"),
        ({"guide": PAINTS[WANTED], "labels": PAINTS[KINDS][:50]}, "proportions"),
    ],
)
def test_a_guide_is_never_dropped_in_silence(options, message):
    with pytest.raises(RequestError, match=message):
        texloom.synthesize(LANDSCAPE["color"], **options)


def test_a_guides_parameters_are_announced_as_idle_only_without_one(tmp_path, caplog):
    job = {"store": tmp_path / "s.zarr", "textures": [LANDSCAPE["color"]], "methods": {"follow": [0.5, 1]}}
    texloom.plan(job | {"guides": str(save(tmp_path / "guide.png", PAINTS[WANTED]))})
    texloom.synthesize(LANDSCAPE["color"], 64, follow=0.5)
    assert "without a guide" not in caplog.text
    texloom.plan(job)
    texloom.synthesize(LANDSCAPE["color"], 64, transition=9, follow=1)
    said = [message.rpartition(": ")[2] for message in caplog.messages if "without a guide" in message]
    assert said == ["follow", "follow, transition"]


def test_guides_are_an_axis_of_a_job_with_one_analysis(tmp_path):
    guides = [save(tmp_path / f"guides/{n}.png", PAINTS[(WANTED + n) % 3]) for n in range(2)]
    texture = {"name": "land", "maps": LANDSCAPE, "labels": PAINTS[KINDS]}
    job = {"textures": [texture], "guides": str(tmp_path / "guides/*.png"), "size": 384, "workers": 1}
    counts = texloom.run(job | {"coordinates": True}, store=tmp_path / "store")
    assert (counts["computed"], counts["analyses_computed"]) == (2, 1)
    for item, guide in zip(texloom.open_store(tmp_path / "store"), guides, strict=True):
        made = texloom.synthesize(LANDSCAPE, 384, guide=guide, labels=PAINTS[KINDS])
        np.testing.assert_array_equal(item.maps["color"], made["color"])
        assert item.scores["similarity"] > 0.6
    assert texloom.run(job, store=tmp_path / "store")["reused"] == 2


def test_a_material_without_a_height_lies_level_with_one_in_metres(caplog):
    relief = {"color": blobs(64, 64), "height": (700 + 5 * grain(64, 64, 3)).astype(np.float32)}
    made = texloom.synthesize([relief, blobs(64, 64, 1)], 128, guide=np.full((4, 4), 255, np.uint8))
    np.testing.assert_allclose(made["height"], 700, atol=2)
    assert "gets the value 0.5" not in caplog.text


def test_a_guide_that_is_refused_is_named(tmp_path):
    Image.new("RGB", (8, 8), (0, 0, 255)).save(tmp_path / "sea.png")
    with pytest.raises(RequestError, match=r"guide \S*sea.png: .*blue areas"):
        texloom.synthesize([blobs(), blobs(seed=1)], 64, guide=tmp_path / "sea.png")
