"""Draws the README's picture: one exemplar, and its output by each method. Run make_exemplars.py first."""

from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

import texloom

HERE = Path(__file__).parent
EXEMPLAR = HERE / "exemplars" / "128" / "pebbles.png"
METHODS = ("patch", "debonet", "efros-leung", "wei", "portilla-simoncelli", "heeger-bergen")
SIDE, GAP, CAPTION = 256, 8, 22


def main() -> None:
    exemplar = Image.open(EXEMPLAR)
    sheet = Image.new("RGB", (exemplar.width + 3 * (SIDE + GAP), 2 * (SIDE + CAPTION)), "white")
    places = {"exemplar": (exemplar, 0, 0)}
    for index, method in enumerate(METHODS):
        left, top = exemplar.width + GAP + index % 3 * (SIDE + GAP), index // 3 * (SIDE + CAPTION)
        places[method] = Image.fromarray(texloom.synthesize(EXEMPLAR, SIDE, method)), left, top
    for name, (picture, left, top) in places.items():
        sheet.paste(picture, (left, top + CAPTION))
        ImageDraw.Draw(sheet).text((left + 2, top + 3), name, "black", ImageFont.load_default(14))
    sheet.save(HERE.parent / "docs" / "figures" / "methods.jpg", quality=80)


if __name__ == "__main__":
    main()
