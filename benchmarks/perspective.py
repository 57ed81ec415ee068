"""How straight `corners = "auto"` sets materials that are photographed from known places, and how fast.

    python benchmarks/perspective.py FOLDER [--views 4] [--frontal DIR] [-o DIR]

FOLDER holds a folder for each material, which must tile. `--frontal` holds more pictures that must be left alone.
`-o` keeps each photograph beside its straightened version.
"""

import argparse
import io
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation

from texloom.pipeline.exemplars.corners import find_corners, straight_shape
from texloom.pipeline.exemplars.materials import load_texture
from texloom.pipeline.exemplars.preparation import Preparation, prepare
from texloom.pipeline.exemplars.texture import Texture
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.values import to_channels, to_depth

SHAPE = 768, 1024


def random_view(rng: np.random.Generator, frontal: bool = False) -> np.ndarray:
    """The homography from the photograph to the material: 15 to 45 degrees of slant, and a lens of 28 to 50 mm."""
    slant, towards, roll = np.radians([rng.uniform(15, 45), rng.uniform(0, 360), rng.uniform(-8, 8)]) * (not frontal)
    turn = Rotation.from_rotvec(slant * np.array([np.cos(towards), np.sin(towards), 0])) * Rotation.from_euler(
        "z", roll
    )
    focal, (height, width) = SHAPE[1] * rng.uniform(28, 50) / 36, SHAPE
    lens = np.array([[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
    to_photo = lens @ np.column_stack([turn.as_matrix()[:, :2], [0, 0, focal * rng.uniform(0.9, 1.4)]])
    return np.array([[1, 0, rng.uniform(0, 999)], [0, 1, rng.uniform(0, 999)], [0, 0, 1]]) @ np.linalg.inv(to_photo)


def photograph(color: np.ndarray, view: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With corners 35 % darker, noise of 3 levels, and JPEG at quality 75."""
    y, x = (np.indices((2 * SHAPE[0], 2 * SHAPE[1]), np.float32) + 0.5) / 2
    u, v, w = (row[0] * x + row[1] * y + row[2] for row in view)
    at = np.stack([v / w, u / w]) - 0.5
    fine = np.dstack([ndimage.map_coordinates(color[..., k], at, order=1, mode="grid-wrap") for k in range(3)])
    radius = np.hypot(x - SHAPE[1] / 2, y - SHAPE[0] / 2)[::2, ::2, None]
    seen = np.array(Image.fromarray(fine).reduce(2)) * (1 - 0.35 * (radius / radius.max()) ** 2)
    noisy = (seen + rng.normal(0, 3, seen.shape)).clip(0, 255).astype(np.uint8)
    Image.fromarray(noisy).save(file := io.BytesIO(), "JPEG", quality=75)
    return np.array(Image.open(file))


def errors(corners: str, view: np.ndarray) -> tuple[float, float, float]:
    """The worst lean of the level sides and of the upright ones in degrees, and the error of the proportions."""
    quad = np.array([[*map(float, point.split(",")), 1] for point in corners.split()]) @ view.T
    sides = np.diff((quad[:, :2] / quad[:, 2:])[[0, 1, 2, 3, 0]], axis=0)
    leans = np.abs((np.degrees(np.arctan2(sides[:, 1], sides[:, 0])) + 45) % 90 - 45)
    lengths, (height, width) = np.hypot(*sides.T), straight_shape(corners, SHAPE)
    return leans[::2].max(), leans[1::2].max(), abs(width / height * lengths[1::2].sum() / lengths[::2].sum() - 1)


def color_of(path: Path) -> np.ndarray:
    texture = load_texture(path).texture
    return to_channels(to_depth(texture.maps[texture.main].pixels, np.uint8), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--views", type=int, default=4)
    parser.add_argument("--frontal", type=Path)
    parser.add_argument("-o", "--out", type=Path)
    args = parser.parse_args()
    print("| material | found | level, before | level | upright | proportions | frontal |\n" + "| --- " * 7 + "|")
    seconds = []
    for folder in sorted(filter(Path.is_dir, args.folder.iterdir())):
        color, rng, rows, before = color_of(folder), np.random.default_rng(list(folder.name.encode())), [], []
        frontal = find_corners(Texture({COLOR: Map(photograph(color, random_view(rng, frontal=True), rng))}))
        for number in range(args.views):
            photo = Texture({COLOR: Map(photograph(color, view := random_view(rng), rng))})
            start = time.process_time()
            corners = find_corners(photo)
            seconds.append(time.process_time() - start)
            before.append(errors("0,0 {1},0 {1},{0} 0,{0}".format(*SHAPE), view)[0])
            rows += [errors(corners, view)] if corners else []
            for name, each in {"photo": "", "straight": corners}.items() if args.out else ():
                pixels = prepare(photo, Preparation(corners=each)).maps[COLOR].pixels
                args.out.mkdir(parents=True, exist_ok=True)
                Image.fromarray(pixels).save(args.out / f"{folder.name}-{number}-{name}.png", compress_level=1)
        figures = (
            [f"{np.median(each):.1f} ({each.max():.1f})" for each in np.transpose(rows) * [[1], [1], [100]]]
            if rows
            else [""] * 3
        )
        cells = [folder.name, len(rows), f"{np.median(before):.0f}", *figures, "changed" if frontal else "left"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\nThe median, and the worst in brackets. A search takes {np.median(seconds):.2f} CPU seconds.")
    if args.frontal:
        files = sorted(args.frontal.iterdir())
        changed = [file.stem for file in files if find_corners(Texture({COLOR: Map(color_of(file))}))]
        print(f"Of {len(files)} more pictures, it changes: {', '.join(changed) or 'none'}.")


if __name__ == "__main__":
    main()
