"""Choosing in the gallery: favourites, the lit view, sets, search, the address, and a phone."""

import json
import shlex
from itertools import pairwise

import numpy as np
import pytest

import texloom
from support import commands
from support.browser import labels, needs_chromium, open_first, press, settle, stage_centre, texts
from support.commands import save
from support.materials import normals_of, write_files
from support.textures import blobs, bricks

pytestmark = needs_chromium
DRAFT = {"name": "patch", "quality": "draft"}
ROWS, COLUMNS = np.indices((64, 64)) * np.pi / 16
HILLS = (2 + np.sin(ROWS) + np.sin(COLUMNS)) / 4
GREY = np.full((64, 64, 3), 128, np.uint8)
MATERIALS = {
    "up": {"NormalGL": normals_of(HILLS)},
    "down": {"NormalDX": normals_of(HILLS, "normal_dx")},
    "hills": {"Height": np.rint(HILLS * 65535).astype(np.uint16)},
    "polished": {"Gloss": np.full((64, 64), 200, np.uint8)},
    "matt": {"Roughness": np.full((64, 64), 255, np.uint8)},
}
GUIDE = np.uint8(255) * (np.indices((40, 1300))[1] < 650)


@pytest.fixture(scope="module")
def library(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("choosing")
    store, wall, noise = folder / "it's.zarr", save(folder / "wall.png", bricks()), save(folder / "noise.png", blobs())
    for name, maps in MATERIALS.items():
        write_files(folder / name, {f"{name}_{end}.png": pixels for end, pixels in (maps | {"Color": GREY}).items()})
    (folder / "broken.png").write_text("no picture")
    for job in (
        {"textures": [*(folder / name for name in MATERIALS), folder / "broken.png"], "size": 128},
        {"textures": wall, "method": {"name": "debonet", "alpha": [0.1, 0.15]}, "seeds": [1, 2, 12], "scores": True},
        {"textures": {"path": noise, "name": "set"}, "size": 128, "seeds": 16, "method": DRAFT | {"edges": "wang"}},
        {"textures": {"path": noise, "name": "trim"}, "size": "600x48", "wrap": "x"},
        {"textures": {"path": noise, "name": "guided"}, "guides": save(folder / "halves.png", GUIDE)},
    ):
        texloom.run({"store": store, "size": 64, "method": DRAFT, "scores": False} | job, client=client)
    texloom.report(store, folder / "the #1 100% site")
    return store


def items_of(library, texture):
    return [item for item in texloom.open_store(library) if item.texture == texture]


def reload(page):
    page.wait_for_function("!journey.timer && !journey.isReturning")
    page.reload()


def exported_ids(folder):
    return {row["id"] for row in json.loads((folder / "manifest.json").read_text())["files"]}


def test_favourites_survive_a_reload_and_are_exported(page, library, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page.fill("#search", "set")
    page.locator(".slot .star").nth(3).click()
    press(page, "ArrowRight", "f", "ArrowRight", "f", "f", "ArrowRight", "Enter", "f", "Escape")
    reload(page)
    page.click("#states button[value=favourite]")
    assert [label.split(", ")[-2] for label in labels(page)] == [f"seed\xa0{seed}" for seed in (3, 4, 6)]
    page.click("#export-button")
    page.select_option("#preset", "godot")
    assert commands.texloom(*shlex.split(page.text_content("#export-command"))[1:]).code == 0
    with page.expect_download() as download:
        page.click("#ids-file")
    assert commands.texloom("export", library, "listed", "--ids", download.value.path()).code == 0
    wanted = {item.id for item in items_of(library, "set") if item.seed in (3, 4, 6)}
    assert exported_ids(tmp_path / "favourites") == exported_ids(tmp_path / "listed") == wanted
    assert len(list(tmp_path.glob("favourites/*/*.tres"))) == 3
    page.once("dialog", lambda dialog: dialog.accept())
    page.click("#unmark")
    reload(page)
    assert page.is_hidden("#export-button")


def test_best_first_is_the_order_of_best(page, library, tmp_path):
    page.select_option("#sort", "merit")
    order = page.evaluate("gallery.order.map((item) => item.id)")
    for count in range(1, 6):
        texloom.export(library, tmp_path, texture="wall", best=count)
        assert exported_ids(tmp_path) == set(order[:count])


def test_a_key_opens_an_output_at_its_worst_fault(page, library):
    item = items_of(library, "wall")[0]
    page.fill("#search", item.id)
    press(page, "Enter", "w")
    assert page.evaluate("[stage.x, stage.y, ...stage.ring]") == [item.fault_at["x"], item.fault_at["y"]] * 2


def lit_from(page, across, down):
    """The output's middle at full size, after the light is dragged to these shares of the stage."""
    box = page.locator("#stage").bounding_box()
    page.hover("#light")
    page.mouse.down()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
    page.mouse.up()
    return stage_centre(page, 64).mean(axis=2)


@pytest.mark.parametrize("name", ["up", "down", "hills"])
def test_slopes_that_face_the_light_are_brighter(page, library, name):
    ((role, map_),) = ((role, map_) for role, map_ in items_of(library, name)[0].maps.items() if role != "color")
    pixels = map_.compute().astype(float)
    if role == "height":
        faces_up, faces_left = np.gradient(pixels[..., 0])
    else:
        faces_up, faces_left = pixels[..., 1] * (1 if role == "normal_gl" else -1), -pixels[..., 0]
    page.click(f"#textures button[value={name}]")
    page.click(".card")
    press(page, "l", "1")
    for facing, near, far in ((faces_up, (0.5, 0.2), (0.5, 0.8)), (faces_left, (0.25, 0.5), (0.75, 0.5))):
        change = lit_from(page, *near) - lit_from(page, *far)
        assert np.corrcoef(change.ravel(), facing.ravel())[0, 1] > 0.7


def test_a_smooth_material_has_a_highlight(page):
    brightest = {}
    for name in ("polished", "matt"):
        page.goto(f"{page.url.partition('#')[0]}#lit=true&lightX=0.5&lightY=0.5&texture={name}")
        page.click(".card")
        page.evaluate("byId('light').hidden = true")
        brightest[name] = stage_centre(page, 8).mean()
    assert brightest["polished"] > 240 > 170 > brightest["matt"] > 128


def test_a_set_shows_as_a_mosaic_of_tiles_that_meet(page, library):
    page.click("text=Show as a mosaic")
    seeds = [[int(seed) for seed in row.split()] for row in page.inner_text("#hint").removeprefix("Seeds").split("/")]
    assert len(np.unique(seeds)) > 10
    assert all(left >> 1 & 1 == right >> 3 & 1 for row in seeds for left, right in pairwise(row))
    assert all(upper >> 2 & 1 == lower & 1 for column in zip(*seeds, strict=True) for upper, lower in pairwise(column))
    tiles = {item.seed: item.maps["color"].compute() for item in items_of(library, "set")}
    press(page, "1")
    middle = np.vstack([np.hstack([tiles[seed] for seed in row[1:3]]) for row in seeds[1:3]])
    assert np.abs(stage_centre(page, 128) - middle).mean() < 8


def test_a_trim_repeats_along_its_own_axis(page):
    open_first(page, "trim")
    press(page, "t")
    assert page.evaluate("stage.extent") == [1200, 48]
    assert "tiles along x" in page.inner_text("#facts")


def test_the_guide_stands_beside_its_output(page):
    open_first(page, "guided")
    assert page.inner_text("#guide") == "Guide, halves.png"
    picture = commands.load(page.locator("#guide img").evaluate("(image) => decodeURIComponent(image.src.slice(7))"))
    assert picture[:, :120].min() > 245
    assert picture[:, 136:].max() < 10


def test_search_finds_what_the_screen_shows(page):
    counts = {"wall seed 1": 2, "wall · seed\xa012": 2, "Seed = 12": 3, "wall seed: 2": 2}
    counts |= {"alpha=0.1": 3, "alpha 0.10": 3, "alpha = .15": 3, "0.1": 3, "alpha=": 6, "alpha=0": 0}
    counts |= {"600\xd748": 1, "600 x 48": 1, "size 600": 1, "28x128": 0, "failed": 1, "normal": 2}
    counts |= {"edges wang": 16, "wrap x": 1, "halves": 1, "not an image": 1, "(": 0}
    found = {}
    for search in counts:
        page.fill("#search", search)
        found[search] = len(labels(page))
    assert found == counts


def test_normal_is_either_convention_and_a_card_says_what_it_lacks(page):
    page.select_option("#map", "normal")
    with_map = page.locator(".card.done:not(:has(.lack))").evaluate_all("cards => cards.map(card => card.title)")
    assert [title.partition(",")[0] for title in with_map] == ["down", "up"]
    assert set(texts(page.locator(".card .lack"))) == {"No normal map"}


def test_a_failure_has_the_date_of_its_run(page, library):
    (run,) = (
        run for run in json.loads(commands.texloom("status", library, "--json").out)["runs"] if run["counts"]["failed"]
    )
    dated = page.evaluate("(time) => `Run of ${dateText(time)}`", run["started"])
    page.click(".card.failed")
    assert all(dated in page.text_content(place) for place in (".causes li", ".card.failed", "#fault"))


def test_the_address_keeps_the_place_and_the_viewer(page):
    state = "[byId('sheet').scrollTop, stage.layer.name, stage.zoom, stage.x, stage.y, stage.extent]"
    page.click(".card[title^=up]")
    press(page, "m", "t", "1", "+", "Shift+ArrowLeft")
    before = page.evaluate(state)
    assert before[0] > 500
    assert before[1:] == ["normal_gl", 2, 48, 128, [256, 256]]
    reload(page)
    assert page.evaluate(state) == before


def test_back_retraces_filters_and_skips_a_closed_viewer(page):
    page.evaluate("byId('sheet').scrollTop = 700")
    page.click("#states button[value=done]")
    page.locator("#search").press_sequentially("wall")
    press(page, "Enter", "Enter", "ArrowRight", "Escape", "Enter", "Escape")
    for count in ("6 of 30 items", "29 of 30 items"):
        page.wait_for_selector(f"#count:text-is('{count}')")
        page.wait_for_function("!journey.isReturning")
        assert page.is_hidden("#viewer")
        page.go_back()
    page.wait_for_selector("#count:text-is('30 items')")
    assert page.evaluate("byId('sheet').scrollTop") == pytest.approx(700, abs=1)
    page.go_forward()
    page.wait_for_selector("#count:text-is('29 of 30 items')")


def test_a_tile_that_does_not_load_is_marked_until_it_does(page, library):
    folder = page.evaluate("items.find((item) => item.texture.name == 'trim').picture.folder")
    files = [
        *library.parent.glob(f"*/*/pictures/{folder}/0-0-0-1.jpg"),
        *library.parent.glob(f"*/*/*/{folder}/0-close.jpg"),
    ]
    for file in files:
        file.rename(file.with_suffix(".away"))
    page.click("#crops button[value=close]")
    open_first(page, "trim")
    page.wait_for_selector("#retry")
    page.wait_for_selector(".card:has-text('did not load')")
    assert sum(url.endswith("/0-0-0-1.jpg") for url in page.urls) == 3
    for file in files:
        file.with_suffix(".away").rename(file)
    page.click("#retry")
    settle(page)
    assert page.is_hidden("#retry")


def test_on_a_phone_outputs_come_first_and_the_viewer_scrolls(page):
    phone = page.context.browser.new_page(viewport={"width": 375, "height": 667}, is_mobile=True, has_touch=True)
    phone.goto(page.url)
    first = phone.locator(".card").first.bounding_box()
    assert first["y"] + first["height"] < 600
    phone.evaluate("items.push(...Array.from({length: 300}, (_, at) => ({...items[0], key: `k${at}`}))); change({})")
    phone.evaluate("byId('sheet').scrollTop = 1e6")
    phone.tap("#next-page")
    assert 0 < phone.locator(".card").first.bounding_box()["y"] < 400
    phone.locator(".card").first.tap()
    touch = phone.context.new_cdp_session(phone)
    touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": 180, "y": 400}]})
    for y in range(380, 150, -20):
        touch.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": [{"x": 180, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    phone.wait_for_function("byId('viewer').scrollTop > 100")
    phone.close()
