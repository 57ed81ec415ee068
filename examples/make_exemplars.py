"""Write the exemplars that the example jobs use: python examples/make_exemplars.py [FOLDER]

brick, grass and gravel are scikit-image's CC0 photographs. The colour textures and the material are generated here.
Each is 256x256; `128/` holds them at half the scale, and `64/` the middles of those. `guides/` and `masks/` are for
painting and filling.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage, spatial

SIDE = 256
DRAWN = 2 * SIDE  # drawn large and then reduced, which smooths the edges
Y, X = np.indices((DRAWN, DRAWN), dtype=np.float32)
Random = np.random.Generator
Surface = tuple[np.ndarray, np.ndarray]  # RGB in [0, 255] without any light, and height in pixels


def noise(random: Random, size: float | tuple[float, float]) -> np.ndarray:
    """Smooth, with unit variance and features about `size` pixels in radius."""
    spectrum = ndimage.fourier_gaussian(np.fft.rfft2(random.normal(size=Y.shape)), size, DRAWN)
    values = np.fft.irfft2(spectrum)
    return (values - values.mean()) / values.std()


def grain(random: Random) -> np.ndarray:
    return 0.6 * noise(random, 0.8) + 0.55 * noise(random, 2) + 0.55 * noise(random, 6)


def shades(random: Random, palette: list[tuple[int, int, int]], count: int, spread: float) -> np.ndarray:
    return np.array(palette)[random.integers(len(palette), size=count)] * random.normal(1, spread, (count, 1))


def pebbles(random: Random) -> Surface:
    palette = [(196, 186, 170), (150, 152, 154), (112, 124, 136), (205, 172, 128), (168, 116, 88), (226, 220, 208)]
    colour, height = np.full((DRAWN, DRAWN, 3), (84.0, 72, 58)), np.full(Y.shape, -6.0)
    bent_y, bent_x = Y + 1.3 * noise(random, 9), X + 1.3 * noise(random, 9)
    radii = np.geomspace(27, 5, 9000)
    placed = np.empty((0, 3))
    for radius, shade in zip(radii, shades(random, palette, len(radii), 0.08), strict=True):
        y, x = random.uniform(-10, DRAWN + 10, 2)
        if (np.hypot(placed[:, 0] - y, placed[:, 1] - x) < 0.8 * (placed[:, 2] + radius)).any():
            continue
        radius *= random.uniform(0.75, 1)
        placed = np.vstack([placed, (y, x, radius)])
        box = tuple(slice(max(0, int(centre - 2 * radius)), max(0, int(centre + 2 * radius))) for centre in (y, x))
        turned = (bent_x[box] - x + 1j * (bent_y[box] - y)) * np.exp(1j * random.uniform(0, np.pi)) / radius
        stretch = random.uniform(1.05, 1.35)
        inside = 1 - np.abs(turned.real / stretch) ** 2.3 - np.abs(turned.imag * stretch**0.6) ** 2.3
        dome = 0.6 * radius * np.sqrt(inside.clip(0))
        on_top = (inside > 0) & (dome > height[box])
        height[box][on_top], colour[box][on_top] = dome[on_top], shade
    return colour * (1 + 0.05 * grain(random))[..., None], height + 0.12 * grain(random)


def bricks(random: Random) -> Surface:
    course, length = 38, 98
    row, down = np.divmod(Y + 11, course)
    shifts = np.arange(32) % 2 * length / 2 + random.normal(0, 2, 32)
    column, along = np.divmod(X + 30 + shifts[row.astype(int)], length)
    edge = np.minimum(np.minimum(down, course - down), np.minimum(along, length - along))
    face = ((edge - 2.6 + 0.5 * noise(random, 2) + 0.35 * noise(random, 7)) / 2).clip(0, 1)
    palette = [(176, 84, 58), (160, 72, 52), (190, 104, 68), (168, 90, 66), (134, 68, 56), (198, 122, 84)]
    clay = shades(random, palette, 32 * 8, 0.05)[(row * 8 + column).astype(int)]
    clay *= (1 + 0.06 * grain(random) + 0.04 * noise(random, (3, 12)))[..., None]
    mortar = np.array((214, 204, 186)) * (1 + 0.06 * noise(random, 0.8))[..., None]
    pits = (noise(random, 1.4) - 2).clip(0)
    return mortar + (clay - mortar) * face[..., None], 2 * face + 0.2 * grain(random) - 1.5 * pits


def weave(random: Random) -> Surface:
    """A two-over-two twill of cane."""
    width = 22
    row, down = np.divmod((Y + 0.7 * noise(random, 30) + 9) / width, 1)
    column, along = np.divmod((X + 0.7 * noise(random, 30) + 9) / width, 1)
    step = (column - row) % 4
    level = step < 2  # where the strand that runs across lies on top
    crosswise = np.where(level, down, along)
    lengthwise = np.where(level, step + along, 3 - step + down) / 2
    height = 5 * (1 - np.abs(2 * crosswise - 1) ** 4) * (0.25 + np.sin(np.pi * lengthwise).clip(0) ** 0.6)
    pale = shades(random, [(226, 186, 120), (214, 168, 100), (232, 200, 142)], 32, 0.04)[row.astype(int)]
    dark = shades(random, [(58, 122, 128), (46, 104, 118), (74, 136, 134)], 32, 0.05)[column.astype(int)]
    fibres = np.where(level, noise(random, (0.7, 9)), noise(random, (9, 0.7)))
    return np.where(level[..., None], pale, dark) * (1 + 0.06 * fibres)[..., None], height + 0.1 * fibres


def cobbles(random: Random) -> Surface:
    """Rounded Voronoi cells, with moss in the joints."""
    rows, columns = np.mgrid[-1:13, -1:12].reshape(2, -1)
    centres = np.stack([rows * 46, (columns + rows % 2 / 2) * 54], 1) + random.uniform(-15, 15, (len(rows), 2))
    points = np.dstack([Y + 1.2 * noise(random, 8), X + 1.2 * noise(random, 8)])
    distances, nearest = spatial.KDTree(centres).query(points, 4)
    edge = -3.5 * np.log(np.exp((distances[..., :1] - distances[..., 1:]) / 7).sum(2))
    rise = 1 - np.exp(-(edge - 1.8).clip(0) / 5)
    palette = [(158, 154, 148), (134, 138, 144), (178, 164, 144), (150, 134, 124), (186, 180, 170)]
    stone = shades(random, palette, len(centres), 0.06)[nearest[..., 0]] * (1 + 0.07 * grain(random))[..., None]
    moss = (0.5 + 0.7 * noise(random, 10)).clip(0, 1)[..., None]
    joint = ((1 - moss) * (88, 74, 56) + moss * (92, 122, 48)) * (1 + 0.18 * noise(random, 1))[..., None]
    colour = joint + (stone - joint) * (4 * rise).clip(0, 1)[..., None]
    return colour, rise * random.uniform(6, 9, len(centres))[nearest[..., 0]] + 0.22 * grain(random)


def normals(height: np.ndarray) -> np.ndarray:
    """Unit vectors (right, up, out), as OpenGL has them."""
    down, across = np.gradient(ndimage.gaussian_filter(height, 0.7))
    vectors = np.dstack([-across, down, np.ones_like(height)])
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


def lit(colour: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Under a soft light from the top left, with shade in the hollows."""
    facing = (normals(height) @ (-0.45, 0.5, 0.74)).clip(0)
    hollow = (ndimage.gaussian_filter(np.roll(height, (2, 2), (0, 1)), 5) - height).clip(0)
    return colour * ((0.52 + 0.66 * facing) * (0.35 + 0.65 * np.exp(-hollow / 4)))[..., None]


def reduced(values: np.ndarray, dtype: type[np.integer] = np.uint8) -> Image.Image:
    means = values.reshape(SIDE, 2, SIDE, 2, *values.shape[2:]).mean((1, 3))
    return Image.fromarray(means.round().clip(0, np.iinfo(dtype).max).astype(dtype))


def material(colour: np.ndarray, height: np.ndarray) -> dict[str, Image.Image]:
    level = (height - height.min()) / np.ptp(height)
    return {
        "Color": reduced(colour),
        "NormalGL": reduced(127.5 * (normals(height) + 1)),
        "Displacement": reduced(65535 * level, np.uint16),
        "Roughness": reduced(245 - 130 * level),
    }


def guides(random: Random, pictures: dict[str, Image.Image]) -> dict[str, Image.Image]:
    """A winding path; a shore of grass and pebbles with its labels, and islands in those colours; and a hole."""
    path = 1.7 - np.abs(X - DRAWN * (0.5 + 0.2 * np.sin(2 * np.pi * Y / DRAWN))) / (0.16 * DRAWN)
    is_land = ((X - DRAWN / 2) / 60 + noise(random, 22))[::2, ::2, None] < 0
    grass = np.asarray(pictures["grass"])[..., None] * (0.6, 0.95, 0.35)
    green, blue = (0, 200, 0), (0, 0, 255)
    painted = {
        "guides/shore": np.where(is_land, grass, pictures["pebbles"]),
        "guides/shore-labels": np.where(is_land, green, blue),
        "guides/islands": np.where(noise(random, 36)[::2, ::2, None] > 0.3, green, blue),
    }
    return {name: Image.fromarray(pixels.astype(np.uint8)) for name, pixels in painted.items()} | {
        "guides/path": reduced(255 * path.clip(0, 1)),
        "masks/hole": reduced(255 * (np.hypot(Y - 240, X - 280) < 110)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "exemplars")
    folder = parser.parse_args().folder
    try:
        from skimage import data

        for part in ("128", "64", "materials/Cobbles", "guides", "masks"):
            (folder / part).mkdir(parents=True, exist_ok=True)
    except ImportError:
        parser.error("the photographs come with scikit-image: pip install scikit-image")
    except OSError as error:
        parser.error(f"cannot write to {folder}: {error.strerror}")

    surfaces = {draw.__name__: draw(np.random.default_rng(1)) for draw in (pebbles, bricks, weave, cobbles)}
    pictures = {name: reduced(lit(*surface)) for name, surface in surfaces.items()}
    pictures |= {name: reduced(getattr(data, name)()) for name in ("brick", "grass", "gravel")}
    for name, picture in pictures.items():
        half = picture.resize((128, 128), Image.Resampling.LANCZOS)
        picture.save(folder / f"{name}.png")
        half.save(folder / "128" / f"{name}.png")
        half.crop((32, 32, 96, 96)).save(folder / "64" / f"{name}.png")
    for role, picture in material(*surfaces["cobbles"]).items():
        picture.save(folder / "materials" / "Cobbles" / f"Cobbles_{role}.png")
    for name, picture in guides(np.random.default_rng(2), pictures).items():
        picture.save(folder / f"{name}.png")
    print(f"Wrote {len(pictures)} textures and one material to {folder}")


if __name__ == "__main__":
    main()
