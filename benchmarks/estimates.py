"""What `texloom plan` says that a job will cost, over what its run then takes."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import cpu_seconds, images_in, materials_in, print_table, read_rgb
from PIL import Image
from watching import watch_job

import texloom

# For each method, a size and a number of seeds from small exemplars, and the same from a large one.
WORK = {
    "patch": ((1024, 12), (2048, 12)),
    "debonet": ((1024, 8), (2048, 8)),
    "wei": ((256, 3), (1100, 3)),
    "heeger-bergen": ((256, 8), (1500, 1)),
    "portilla-simoncelli": ((128, 1), (384, 1)),
    "efros-leung": ((128, 3), (64, 2)),
}


def jobs(args: argparse.Namespace, folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    def saved(name: str, pixels: np.ndarray) -> Path:
        Image.fromarray(pixels).save(folder / name)
        return folder / name

    photos, materials = images_in(args.photos), materials_in(args.materials)[:3]
    small = [saved(f"{side}.png", read_rgb(photos[k * 5])[:side, :side]) for k, side in enumerate((64, 100, 160, 256))]
    colours = [read_rgb(next(path for path in images_in(each) if "color" in path.name.lower())) for each in materials]
    row = np.hstack([each[:512, :512] for each in colours])
    large = saved("large.png", np.vstack([row, row[::-1, ::-1]]))
    for method, ((size, seeds), (larger, fewer)) in WORK.items():
        yield f"{method}, small exemplars", {"method": method, "textures": small, "size": size, "seeds": seeds}
        yield f"{method}, a large one", {"method": method, "textures": large, "size": larger, "seeds": fewer}
    hole = np.zeros(read_rgb(large).shape[:2], np.uint8)
    hole[300:600, 400:800] = 255
    guide = saved("guide.png", np.tile(np.linspace(0, 255, 64).astype(np.uint8), (64, 1)))
    yield "many analyses", {"textures": photos, "size": 64}
    yield "many analyses, layout=keep", {"textures": photos, "size": 64, "method": {"layout": "keep"}}
    yield "many small outputs", {"textures": photos[:2], "size": 256, "seeds": 400}
    yield "materials", {"textures": materials, "size": 2000, "seeds": 4}
    yield "compressed", {"textures": materials, "size": 2048, "seeds": 4, "compress": True}
    yield "coordinates", {"textures": photos[:3], "size": 2048, "seeds": 4, "coordinates": True}
    yield "flips and turns", {"textures": photos[:3], "seeds": 4, "method": {"flips": True, "turns": True}}
    yield "quality=best", {"textures": photos[:3], "size": 2048, "seeds": 6, "method": {"quality": "best"}}
    yield "auto, the method", {"textures": photos[::6], "method": "auto"}
    yield "auto, a window", {"textures": small[:2], "size": 64, "method": {"name": "efros-leung", "window": "auto"}}
    yield "auto, codewords", {"textures": small[2:], "size": 64, "method": {"name": "wei", "codewords": "auto"}}
    yield "tileable", {"textures": [large, *photos[:6]], "operation": "tileable", "seeds": 4}
    yield "fill", {"textures": large, "operation": "fill", "hole": saved("hole.png", hole), "seeds": 8}
    yield "extend", {"textures": photos[:3], "operation": "extend", "seeds": 8}
    yield "extend in tiles", {"textures": photos[:3], "operation": "extend", "size": 3000, "tile": 512}
    yield "extend far", {"textures": [large, photos[0]], "operation": "extend", "size": 6144}
    yield "a guide", {"textures": photos[:3], "guides": guide, "seeds": 4}
    yield "a blend", {"textures": {"path": photos[:3], "combine": True}, "guides": guide, "size": 2048, "seeds": 6}


def compare(keys: dict[str, Any]) -> tuple[float, ...]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        planned = texloom.plan({"store": folder / "library.zarr", **keys})
        seconds = cpu_seconds(lambda: watch_job(folder, 1, **keys))
        size = sum(path.stat().st_size for path in folder.glob("library.zarr/**/*") if path.is_file())
    return seconds, planned["estimated_cpu_seconds"] / seconds, size / 1e6, planned["estimated_bytes"] / size


def main() -> None:
    parser = argparse.ArgumentParser(description=f"{__doc__} Run it twice if the kernels are not compiled yet.")
    parser.add_argument("photos", type=Path, help="a folder of at least 16 photographs of 256x256")
    parser.add_argument("materials", type=Path, help="a folder of materials' folders, of at least 512x512")
    parser.add_argument("--only", nargs="*", default=[""], help="the jobs whose names hold one of these words")
    args = parser.parse_args()
    args.photos, args.materials = args.photos.absolute(), args.materials.absolute()
    with tempfile.TemporaryDirectory() as folder:
        chosen = [(name, keys) for name, keys in jobs(args, Path(folder)) if any(word in name for word in args.only)]
        rows = ((name, *compare(keys)) for name, keys in chosen)
        print_table(("job", "CPU s", "estimate / that", "MB", "estimate / that"), rows)


if __name__ == "__main__":
    main()
