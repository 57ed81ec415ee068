"""The gallery in headless Chromium, opened from the disk."""

import shutil

import numpy as np
import pytest

import texloom
from support import commands
from support.browser import labels, needs_chromium, open_first, press, settle, stage_centre, texts
from support.commands import save
from support.materials import relief, write_files
from support.textures import blobs, bricks
from texloom.pipeline.store import paths
from texloom.pipeline.store.catalogue import runs
from texloom.pipeline.store.store import Store

ODD = """</script><b id="bold">it's 100%25 #1 &amp; 石 حجر"""
DRAFT = {"name": "patch", "quality": "draft"}
pytestmark = needs_chromium


@pytest.fixture(scope="module")
def library(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("browser")
    store, wall, noise = folder / "s.zarr", save(folder / "wall.png", bricks()), save(folder / "noise.png", blobs())
    height = (65535 * relief(48, 48)).astype(np.uint16)
    rock = write_files(folder / "Rock", {"Rock_Color.png": blobs(), "Rock_Height.png": height})
    (folder / "broken.png").write_text("no picture")
    sweep = {"name": "debonet", "alpha": [0.5, 0.05, 0.25], "beta": [0, 1]}
    for job in (
        {"textures": wall, "method": sweep, "seeds": 2, "scores": {"min_similarity": 1}},
        {"textures": [rock, folder / "broken.png"], "method": DRAFT, "seeds": 3, "coordinates": True},
        {"textures": {"path": noise, "name": ODD}, "method": DRAFT | {"feature_size": "auto"}},
        {"textures": {"path": noise, "name": "large"}, "size": "1100x600", "method": DRAFT, "scores": False},
        {"textures": {"path": noise, "name": "long"}, "size": "49152x16", "method": DRAFT, "scores": False},
    ):
        texloom.run({"store": store, "size": 64} | job, client=client)
    damaged, unfinished = [item.id for item in texloom.open_store(store) if item.texture == "Rock"][1:]
    (store / f"outputs/{damaged}/height/0/c/0/0/0").write_bytes(b"rot")
    shutil.rmtree(store / "outputs" / unfinished)
    assert commands.texloom("report", store, "-o", folder / "the #1 100% site").code == 1
    return store


def stored(library, texture, name="color"):
    return next(item for item in texloom.open_store(library) if item.texture == texture).maps[name].compute()


def test_a_sweep_is_a_labelled_grid_beside_its_exemplar(page):
    page.click("#textures button:has-text('wall')")
    assert texts(page.locator("main h3")) == ["debonet · seed 0", "debonet · seed 1"]
    grid = page.locator(".sweep").first
    assert texts(grid.locator("th")) == ["alpha 0.05", "alpha 0.25", "alpha 0.5", "beta 0", "beta 1"]
    places = [tuple(label.replace("\xa0", " ").split(", ")[2:4]) for label in labels(page)[:6]]
    assert places == [(f"alpha {a}", f"beta {b}") for b in (0, 1) for a in (0.05, 0.25, 0.5)]
    exemplar, outputs = page.locator(".exemplar").bounding_box(), grid.bounding_box()
    assert exemplar["x"] + exemplar["width"] < outputs["x"]
    assert exemplar["y"] < outputs["y"] < exemplar["y"] + exemplar["height"]
    page.wait_for_function("[...document.querySelectorAll('main img')].slice(0, 4).every(i => i.naturalWidth == 64)")
    page.select_option("#across-0", "seed")
    assert texts(grid.locator("th")) == ["seed 0", "seed 1", "beta 0", "beta 1"]


def test_filters_combine_and_survive_a_reload(page):
    page.click("#states button[value=flagged]")
    assert len(labels(page)) == 12
    page.click("#clear")
    page.select_option("#method", "patch")
    page.fill("#seed", "1-2")
    assert sorted(label.partition(",")[0] for label in labels(page)) == ["Rock", "Rock", "broken", "broken"]
    page.fill("#search", "rock")
    page.wait_for_url("**search=rock**")
    page.reload()
    assert page.inner_text("#count") == "2 of 21 items"


def test_scores_sort_and_filter(page, library):
    scores = sorted((item.scores["novelty"] for item in texloom.open_store(library) if item.scores), reverse=True)
    shown = page.locator("main .scores [title=novelty] b")
    page.select_option("#sort", "novelty")
    page.uncheck("#group")
    assert list(map(float, shown.all_inner_texts())) == pytest.approx(scores, abs=0.0051)
    limit = round(scores[len(scores) // 2], 2)
    page.fill("#novelty", f"{limit:g}")
    page.check("#reverse")
    expected = [score for score in scores[::-1] if score >= limit]
    assert list(map(float, shown.all_inner_texts())) == pytest.approx(expected, abs=0.0051)


def test_the_viewer_goes_to_the_fault(page, library):
    worst = max((item for item in texloom.open_store(library) if item.scores), key=lambda item: item.scores["fault"])
    page.select_option("#sort", "fault")
    page.uncheck("#group")
    page.check("#reverse")
    page.locator("main .card:has(.scores)").first.click()
    page.click("#show-fault")
    at = worst.fault_at
    assert page.inner_text("#show-fault") == "In {map} at x {x}, y {y}".format(**at)
    assert page.evaluate("[stage.x, stage.y, ...stage.ring]") == [at["x"], at["y"]] * 2


@pytest.mark.parametrize(
    ("state", "cause"),
    [("failed", "not an image"), ("damaged", "fails its checksum"), ("partial", "Run the job again")],
)
def test_faults_give_their_causes(page, state, cause):
    page.click(f"#states button[value={state}]")
    assert state == "partial" or cause in page.inner_text(".causes li")
    page.click(".card")
    assert cause in page.inner_text("#fault")
    press(page, "t", "m", "s", "+")


def test_names_stay_text_and_the_command_is_copied(page):
    open_first(page, "石")
    assert page.inner_text("main h2") == page.inner_text("#viewer-title") == ODD
    assert page.locator("#bold").count() == 0
    assert "chosen by auto" in page.inner_text("dt:text-is('feature_size') + dd")
    press(page, "s")
    assert "coordinates = true" in page.inner_text("#hint")
    press(page, "c")
    page.wait_for_selector("#copy-command:text-is('Copied')")
    assert page.evaluate("navigator.clipboard.readText()") == page.text_content("#command")
    assert page.text_content("#command").startswith("texloom synth ")


def test_the_keyboard_walks_the_grid_and_the_viewer(page):
    def focused():
        return page.evaluate("document.activeElement.ariaLabel")

    press(page, "/")
    page.keyboard.type("wall")
    cards = labels(page)
    press(page, "Enter", "ArrowRight", "ArrowDown")
    assert focused() == cards[4]
    press(page, "Enter", "ArrowRight", "ArrowRight")
    assert page.inner_text("#position") == "7 of 12"
    press(page, "Escape")
    page.wait_for_function("label => document.activeElement.ariaLabel == label", arg=cards[6])
    press(page, "Enter")
    page.go_back()
    page.wait_for_selector("#viewer", state="hidden")
    assert labels(page) == cards
    press(page, "?")
    assert page.is_visible("#help")


def test_maps_and_the_source_map(page, library):
    open_first(page, "rock")
    press(page, "1")
    assert np.abs(stage_centre(page, 32) - stored(library, "Rock")).mean() < 8
    press(page, "m")
    assert np.abs(stage_centre(page, 32) - stored(library, "Rock", "height") / 257).mean() < 4
    press(page, "s")
    assert np.abs(stage_centre(page, 32)[..., 2] - 128).mean() < 6


def test_zoom_pan_and_tiling_show_the_stored_pixels(page, library):
    pixels = stored(library, "large")
    open_first(page, "large")
    press(page, "-", "-")
    settle(page)
    assert page.evaluate("[...stage.tiles.held.keys()].pop()").endswith("/0-2-0-0.jpg")
    press(page, "1", "Shift+ArrowDown")
    assert np.abs(stage_centre(page, 100) - pixels[360:560, 450:650]).mean() < 8  # where four tiles meet
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(250, 330)
    page.mouse.up()
    assert np.abs(stage_centre(page, 100) - pixels[330:530, 500:700]).mean() < 8
    press(page, "t")
    assert np.abs(stage_centre(page, 100) - np.roll(pixels, (100, 100), (0, 1))[:200, :200]).mean() < 8


def test_panning_over_a_huge_output_holds_few_tiles(page):
    open_first(page, "long")
    press(page, "1")
    page.evaluate("stage.pan(-1e6, 0)")
    page.evaluate("stage.zoomTo(0.65)")  # still the finest level, with more of it in sight
    for _ in range(30):
        page.evaluate("stage.pan(950, 0)")
        settle(page)
    assert len({url for url in page.urls if "/0-0-0-" in url}) > 80
    assert page.evaluate("stage.tiles.held.size") < 72


def test_ten_thousand_items_make_a_small_page(page, library, tmp_path):
    """Half are the sweep's first ten outputs under 500 names; half are one unfinished sweep of 50 x 100."""
    store = Store.open(str(shutil.copytree(library, tmp_path / "s.zarr")))
    *others, run = runs(store)
    for other in others:
        store.discard(paths.run(other.name))
    entries, facts = list(run.entries())[:10], run.part("textures")["wall"]
    names = [f"wall {number}" for number in range(500)]
    many = [entry | {"texture": name} for name in names for entry in entries]
    many += [
        entries[0] | {"id": f"{alpha:016}{seed:016}", "params": {"alpha": alpha / 10}, "seed": seed}
        for alpha in range(50)
        for seed in range(100)
    ]
    store.put_record(paths.run(run.name, "textures"), dict.fromkeys([*names, "wall"], facts))
    store.put_record(paths.run(run.name, next(run.parts("items"))[0]), {"items": many})
    assert commands.texloom("report", store.url, "-o", tmp_path / "site").code == 0
    page.goto((tmp_path / "site" / "index.html").as_uri())
    assert page.inner_text("#count") == "10,000 items"
    assert page.evaluate("[gallery.order.length, new Set(gallery.order).size]") == [10_000, 10_000]
    seen = []
    for act in (lambda: None, lambda: press(page, "]"), lambda: page.select_option("#sort", "similarity")):
        act()
        seen.append(tuple(labels(page)))
        assert 0 < len(seen[-1]) <= 120
        assert page.locator("*").count() < 3000
    assert len(set(seen)) == 3


def test_an_empty_store(page, tmp_path):
    assert commands.texloom("report", Store.for_run(str(tmp_path / "s.zarr"), "run").url, "-o", tmp_path).code == 0
    page.goto((tmp_path / "index.html").as_uri())
    press(page, "ArrowDown", "]")
    assert "no items yet" in page.inner_text("main")
