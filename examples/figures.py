"""Draws the figures of the README and the guides. Run make_exemplars.py first."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import texloom

HERE = Path(__file__).parent
EXEMPLARS, FIGURES = HERE / "exemplars", HERE.parent / "docs" / "figures"
METHODS = ("patch", "debonet", "efros-leung", "wei", "portilla-simoncelli", "heeger-bergen")
GAP, CAPTION = 8, 22


def draw(name: str, *rows: Mapping[str, np.ndarray]) -> None:
    """Each row's pictures side by side, under their captions."""
    width = max(sum(each.shape[1] + GAP for each in row.values()) for row in rows) - GAP
    heights = [max(map(len, row.values())) + CAPTION for row in rows]
    sheet = Image.new("RGB", (width, sum(heights)), "white")
    for number, row in enumerate(rows):
        left, top = 0, sum(heights[:number])
        for caption, pixels in row.items():
            sheet.paste(Image.fromarray(pixels), (left, top + CAPTION))
            ImageDraw.Draw(sheet).text((left + 2, top + 3), caption, "black", ImageFont.load_default(14))
            left += pixels.shape[1] + GAP
    sheet.save(FIGURES / name, quality=76)


def read(name: str, side: int = 0) -> np.ndarray:
    with Image.open(EXEMPLARS / name) as picture:
        return np.array(picture.resize((side, side), Image.Resampling.LANCZOS) if side else picture)


def lit(maps: Mapping[str, np.ndarray]) -> np.ndarray:
    """By its own normals, height and roughness, under a low light from the top left."""
    normals, light = maps["normal_gl"] / 127.5 - 1, np.array((-0.55, 0.55, 0.63))
    halfway = (light + np.array((0, 0, 1))) / np.linalg.norm(light + np.array((0, 0, 1)))
    diffuse = (0.3 + 1.15 * (normals @ light).clip(0)) * (0.55 + 0.45 * (maps["height"] / 20000).clip(0, 1))
    shine = 90 * (1 - maps["roughness"] / 255) * (normals @ halfway).clip(0) ** 24
    return (maps["color"] * diffuse[..., None] + shine[..., None]).clip(0, 255).astype(np.uint8)


def material() -> None:
    files = {"color": "Color", "normal_gl": "NormalGL", "height": "Displacement", "roughness": "Roughness"}
    maps = {name: read(f"materials/Cobbles/Cobbles_{file}.png") for name, file in files.items()}
    variants = {f"seed {seed}, lit": lit(texloom.synthesize(maps, 448, seed=seed)) for seed in range(2)}
    draw("material.jpg", {"a material of four maps, lit": lit(maps), **variants})


def methods() -> None:
    made = [(method, texloom.synthesize(EXEMPLARS / "128/pebbles.png", 256, method)) for method in METHODS]
    draw("methods.jpg", dict(made[:3]) | {"exemplar": read("128/pebbles.png")}, dict(made[3:]))


def sets() -> None:
    tiles = [texloom.synthesize(EXEMPLARS / "pebbles.png", 384, seed=seed, edges="shared") for seed in range(9)]
    mosaics = {"one tile, nine times": np.tile(tiles[0], (3, 3, 1))}
    mosaics["a set of nine"] = np.vstack([np.hstack(tiles[first : first + 3]) for first in (0, 3, 6)])
    draw("set.jpg", {name: np.array(Image.fromarray(each).reduce(3)) for name, each in mosaics.items()})


def painting() -> None:
    pair, guides = [EXEMPLARS / "bricks.png", EXEMPLARS / "pebbles.png"], EXEMPLARS / "guides"
    blend = texloom.synthesize(pair, 768, guide=guides / "path.png")
    by_numbers = texloom.synthesize(
        guides / "shore.png", 768, wrap=False, guide=guides / "islands.png", labels=guides / "shore-labels.png"
    )
    blend, by_numbers = (np.array(Image.fromarray(each).reduce(2)) for each in (blend, by_numbers))
    draw(
        "painting.jpg",
        {"guide": read("guides/path.png", 96), "two textures, blended": blend}
        | {"another guide": read("guides/islands.png", 96), "painted by numbers": by_numbers},
    )


if __name__ == "__main__":
    for figure in (material, methods, sets, painting):
        figure()
