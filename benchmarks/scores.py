"""Show that the scores tell good outputs from spoilt ones, and what they cost.

python benchmarks/scores.py PHOTOGRAPHS
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from faults import FAULTS
from harness import Patch, cpu_seconds, images_in, print_table, read_rgb

from texloom.algorithms.scores import describe, merit, score

SIDE, TIMED_SIDE, OTHER_SIDES = 512, 2048, (128, 256, 2048)
GOOD = f"patch, {SIDE}"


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


def spoil_photographs(paths: Sequence[Path]) -> None:
    results, seconds = defaultdict(list), defaultdict(list)
    for path in paths:
        exemplar = read_rgb(path)
        reference, synthesize = describe(exemplar), Patch(exemplar).square
        seconds["describe an exemplar"].append(cpu_seconds(partial(describe, exemplar)))
        for name, output in cases(exemplar, synthesize):
            scores = score(reference, output)
            results[name].append(scores | {"merit": merit(scores)})
            if name.startswith("patch"):
                seconds[f"score {len(output)}"].append(
                    cpu_seconds(partial(score, reference, output, (True, True)), repeats=2)
                )
        seconds[f"synthesize {TIMED_SIDE}"].append(cpu_seconds(partial(synthesize, TIMED_SIDE, 1)))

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
    parser.add_argument("folder", type=Path, help="PNG or JPEG exemplars")
    spoil_photographs(images_in(parser.parse_args().folder))


if __name__ == "__main__":
    main()
