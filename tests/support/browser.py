"""Headless Chromium, kept off the network, and ways to work the gallery in it."""

import io
import shutil

import numpy as np
import pytest
from PIL import Image

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
OFFLINE += ["--disable-background-networking", "--disable-component-update"]
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")


def labels(page, within="main"):
    return page.locator(f"{within} .card").evaluate_all("cards => cards.map(card => card.ariaLabel)")


def texts(locator):
    return [" ".join(text.split()) for text in locator.all_text_contents()]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def open_first(page, search):
    page.fill("#search", search)
    press(page, "Enter", "Enter")


def settle(page):
    page.wait_for_function("!stage.frame && !stage.refining && !stage.tiles.loading && stage.tiles.held.size")


def stage_centre(page, half):
    settle(page)
    pixels = np.array(Image.open(io.BytesIO(page.locator("#stage").screenshot())).convert("RGB"), float)
    y, x = ((side + 1) // 2 for side in page.evaluate("[stage.canvas.height, stage.canvas.width]"))
    return pixels[y - half : y + half, x - half : x + half]
