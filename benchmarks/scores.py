"""Show that the scores tell good outputs from spoilt ones, and what they cost.

    python benchmarks/scores.py PHOTOGRAPHS
    python benchmarks/scores.py MATERIALS OUTPUTS [OUTPUTS ...] [--yardstick TABLE]

In the second form each folder holds a folder for each material. TABLE has a line for each material: its name, and then
for each of OUTPUTS four figures from an independent measure, of which the first is its fault and the third its cliff.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from faults import FAULTS
from harness import cpu_seconds, images_in, print_table, read_rgb

from texloom.algorithms.core.geometry import Canvas
from texloom.algorithms.core.method import Exemplar
from texloom.algorithms.core.synthesizer import Synthesizer
from texloom.algorithms.methods.registry import get_method
from texloom.algorithms.scores import assess, describe, merit, score

SIDE, TIMED_SIDE, OTHER_SIDES = 512, 2048, (128, 256, 2048)
MAP_FILES = {"color": "*Color*", "height": "*Displ*", "normal": "*Normal*"}
GOOD = f"patch, {SIDE}"


def patch_synthesizer(exemplar: np.ndarray) -> Callable[[int], np.ndarray]:
    """Analyses once; the result makes a square output of any side."""
    method, guide = get_method("patch"), exemplar.astype(np.float32) / 255
    analysis = method.analyse(Exemplar(guide), method.params())

    def synthesize(side: int) -> np.ndarray:
        canvas = Canvas(side, side)
        sources = Synthesizer(method, method.params(), analysis, guide, canvas, 0).region(canvas.region).sources
        assert sources
        return sources.gather(exemplar)

    return synthesize


def cases(exemplar: np.ndarray, synthesize: Callable[[int], np.ndarray]) -> Iterator[tuple[str, np.ndarray]]:
    good, (height, width, _) = synthesize(SIDE), exemplar.shape
    yield GOOD, good
    for name, spoil in FAULTS.items():
        yield f"... {name}", spoil(good)
    yield "... cropped to 400", good[:400, :400]
    yield "exemplar, tiled", np.tile(exemplar, (2, 2, 1))
    yield "exemplar, cropped", exemplar[height // 10 : -height // 10, width // 10 : -width // 10]
    for side in OTHER_SIDES:
        yield f"patch, {side}", synthesize(side)


def spread(values: Sequence[float]) -> str:
    return f"{np.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def read_maps(folder: Path) -> dict[str, np.ndarray]:
    found = {name: next(folder.glob(pattern), None) for name, pattern in MAP_FILES.items()}
    return {name: np.atleast_3d(imagecodecs.imread(path)) for name, path in found.items() if path}


def read_yardstick(table: Path) -> dict[str, np.ndarray]:
    """For each material, (outputs, 2): fault and cliff."""
    rows = [line.split() for line in table.read_text().splitlines()[1:]]
    return {name: np.array(figures, float).reshape(-1, 4)[:, ::2] for name, *figures in rows}


def compare_materials(materials: Path, folders: Sequence[Path], table: Path | None) -> None:
    yardstick, rows, faults, costs = read_yardstick(table) if table else {}, [], defaultdict(list), defaultdict(list)
    for material in sorted(materials.iterdir()):
        exemplar = read_maps(material)
        reference = describe(exemplar)
        costs["describe an exemplar, for each map"].append(cpu_seconds(partial(describe, exemplar)) / len(exemplar))
        tiling = {name: np.roll(np.tile(pixels, (2, 2, 1)), (3, 13), (0, 1)) for name, pixels in exemplar.items()}
        faults["plain tiling"].append(score(reference, tiling)["fault"])
        rows.append([material.name, f"{faults['plain tiling'][-1]:.2f}"])
        for index, folder in enumerate(folders):
            output = read_maps(folder / material.name)
            scores, fault_at = assess(reference, output)
            seconds = cpu_seconds(partial(score, reference, output, (True, True)), repeats=2)
            megapixels = sum(pixels[..., 0].size for pixels in output.values()) / 1e6
            costs["all four scores, for each megapixel and map"].append(seconds / megapixels)
            rows[-1].append(f"{scores['fault']:.2f} {fault_at['map']}")
            if material.name in yardstick:
                fault, cliff = yardstick[material.name][index]
                rows[-1][-1] += f" ({fault:.2f}, {cliff:.2f})"
                kind = "broken" if fault > 1.4 or cliff > 1.5 else "between" if fault > 1.2 or cliff > 1.15 else "clean"
                faults[kind].append(scores["fault"])
    print_table(("material", "plain tiling", *(str(folder) for folder in folders)), rows)
    print()
    print_table(
        ("by the yardstick", "outputs", "fault", "over 0.5"),
        ((kind, len(each), spread(each), sum(fault > 0.5 for fault in each)) for kind, each in faults.items()),
    )
    print()
    print_table(("work", "CPU ms"), ((work, spread([1000 * each for each in t])) for work, t in costs.items()))


def spoil_photographs(paths: Sequence[Path]) -> None:
    results, seconds = defaultdict(list), defaultdict(list)
    for path in paths:
        exemplar = read_rgb(path)
        reference, synthesize = describe(exemplar), patch_synthesizer(exemplar)
        seconds["describe an exemplar"].append(cpu_seconds(partial(describe, exemplar)))
        for name, output in cases(exemplar, synthesize):
            scores = score(reference, output)
            results[name].append(scores | {"merit": merit(scores)})
            if name.startswith("patch"):
                seconds[f"score {len(output)}"].append(
                    cpu_seconds(partial(score, reference, output, (True, True)), repeats=2)
                )
        seconds[f"synthesize {TIMED_SIDE}"].append(cpu_seconds(partial(synthesize, TIMED_SIDE)))

    def worse(name: str, key: str) -> int:
        return sum(case[key] < good[key] for case, good in zip(results[name], results[GOOD], strict=True))

    keys = ("similarity", "novelty", "seam", "fault")
    print(f"Median (least to greatest) of {len(paths)} textures, and on how many a case is below '{GOOD}'.\n")
    print_table(
        ("case", *keys, "less similar", "less merit"),
        (
            (
                name,
                *(spread([row[key] for row in rows]) for key in keys),
                worse(name, "similarity"),
                worse(name, "merit"),
            )
            for name, rows in results.items()
        ),
    )
    baseline = np.median(seconds[f"synthesize {TIMED_SIDE}"])
    print()
    print_table(
        ("work", "CPU ms", f"% of synthesizing {TIMED_SIDE}"),
        ((name, float(1000 * np.median(t)), float(100 * np.median(t) / baseline)) for name, t in seconds.items()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="PNG or JPEG exemplars, or materials' folders")
    parser.add_argument("outputs", type=Path, nargs="*", help="folders of outputs, named as the materials")
    parser.add_argument("--yardstick", type=Path, metavar="TABLE")
    args = parser.parse_args()
    if args.outputs:
        compare_materials(args.folder, args.outputs, args.yardstick)
    else:
        spoil_photographs(images_in(args.folder))


if __name__ == "__main__":
    main()
