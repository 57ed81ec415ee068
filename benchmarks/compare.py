"""Compare texloom with every peer that is installed, on a folder of exemplars.

    python benchmarks/compare.py FOLDER [-o DIR] [--size 512] [--only texloom]
    python benchmarks/compare.py FOLDER --peer 'embark=texture-synthesis --out-size {size} -o {output} generate {input}'

Known peers: G'MIC (`apt install gmic`, `pip install gmic`) and Resynthesizer (`pip install resynthesizer`). DIR keeps
each program's pictures and timings, and gets the contact sheet.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import feature_distance
import numpy as np
import peers
from harness import Patch, cpu_seconds, images_in, print_table, read_rgb
from PIL import Image, ImageDraw

from texloom.algorithms import scores

OURS = "texloom"
SHEET_ROWS, SHEET_SIDE, CAPTION = 6, 512, 16
Record = dict[str, Any]
Results = Mapping[str, Mapping[str, Record]]  # program -> exemplar's file name -> figures


class Shelf:
    """The pictures and timings of one size. A record counts only for the exemplar pixels that it was made from."""

    def __init__(self, folder: Path, exemplars: Mapping[str, np.ndarray]) -> None:
        self.folder, self.exemplars = folder, exemplars

    def programs(self) -> list[str]:
        names = {path.parent.name for path in self.folder.glob("*/*.json")}
        return sorted(names, key=lambda name: (name != OURS, name))

    def picture(self, program: str, name: str) -> Path:
        return self.folder / program / f"{name}.png"

    def load(self, program: str, name: str) -> Record | None:
        path = self.folder / program / f"{name}.json"
        record = json.loads(path.read_text()) if path.is_file() and self.picture(program, name).is_file() else {}
        return record if record.get("exemplar") == self._digest(name) else None

    def save(self, program: str, name: str, record: Record) -> None:
        (self.folder / program / f"{name}.json").write_text(json.dumps({**record, "exemplar": self._digest(name)}))

    def _digest(self, name: str) -> str:
        return hashlib.sha256(self.exemplars[name].tobytes()).hexdigest()


def run_program(shelf: Shelf, program: str, command: peers.Command, size: int) -> int:
    """Make one program's pictures; returns how many failed."""
    failures, warm = 0, program != OURS
    (shelf.folder / program).mkdir(parents=True, exist_ok=True)
    for name, exemplar in shelf.exemplars.items():
        print(f"{program}: {name}", file=sys.stderr)
        shelf.picture(program, name).unlink(missing_ok=True)
        try:
            if not warm:  # kernels are compiled once after installing, and loaded once in this process
                peers.run(command, exemplar, size)
                kernel_seconds(exemplar, size)
                warm = True
            result = peers.run(command, exemplar, size)
        except peers.RunError as error:
            print(f"{program} failed on {name}: {error}", file=sys.stderr)
            failures += 1
            continue
        Image.fromarray(result.pixels).save(shelf.picture(program, name), compress_level=1)
        record = {"seconds": result.seconds, "megabytes": result.megabytes}
        shelf.save(program, name, record | (kernel_seconds(exemplar, size) if program == OURS else {}))
    return failures


def kernel_seconds(exemplar: np.ndarray, size: int) -> Record:
    """The default method inside this process: what each further output of a library costs."""
    made: list[Patch] = []
    analysis = cpu_seconds(lambda: made.append(Patch(exemplar)))
    seeds = iter(range(2))  # a plan that was just made would be reused
    return {"analysis": analysis, "synthesis": cpu_seconds(lambda: made[0].square(size, next(seeds)), repeats=2)}


def judge(shelf: Shelf, with_network: bool) -> Results:
    """Score every picture on the shelf. Only the network's verdict is slow enough to keep."""
    results: dict[str, dict[str, Record]] = {}
    for name, exemplar in shelf.exemplars.items():
        reference, wanted = scores.describe(exemplar), None
        for program in shelf.programs():
            if (record := shelf.load(program, name)) is None:
                continue
            output = read_rgb(shelf.picture(program, name))
            if with_network and "shifted" not in record:
                wanted = wanted or (
                    feature_distance.features(exemplar),
                    feature_distance.shifted_features(exemplar, 16),
                )
                record["distance"] = feature_distance.distance(wanted[0], feature_distance.features(output))
                record["shifted"] = feature_distance.distance(wanted[1], feature_distance.shifted_features(output, 4))
                shelf.save(program, name, record)
            record |= scores.score(reference, output) | {"copy": feature_distance.largest_copy(exemplar, output)}
            results.setdefault(program, {})[name] = record
    return {program: results[program] for program in shelf.programs() if program in results}


def wins(results: Results, rivals: Sequence[str], key: str, sign: int) -> str:
    """On how many exemplars texloom beats all these rivals, of those on which all have the figure."""
    ours = results.get(OURS, {})
    names = [name for name in ours if all(key in results[p].get(name, {}) for p in (OURS, *rivals))]
    won = sum(all(sign * ours[name][key] > sign * results[p][name][key] for p in rivals) for name in names)
    return f"{won} of {len(names)}" if names else "-"


def print_report(results: Results, size: int) -> None:
    def middle(program: str, key: str) -> float | str:
        values = [record[key] for record in results[program].values() if key in record]
        return float(median(values)) if values else "-"

    columns = {"seconds": "CPU s", "megabytes": "peak MB", "similarity": "similarity", "novelty": "novelty"}
    columns |= {"seam": "seam", "distance": "ResNet distance", "shifted": "... shifted", "copy": "largest copy"}
    print(f"Medians of {size}x{size} outputs; time and memory are those of the whole process.\n")
    rows = ([program, len(results[program]), *(middle(program, key) for key in columns)] for program in results)
    print_table(["program", "textures", *columns.values()], rows)
    if OURS not in results:
        return
    analysis, synthesis = float(middle(OURS, "analysis")), float(middle(OURS, "synthesis"))
    print(f"\nWithout process start and files, texloom takes {analysis:.3g} CPU s to analyse an exemplar and then")
    print(f"{synthesis:.3g} s for each output, which is {size**2 / 1e6 / synthesis:.3g} Mpx per CPU s.\n")
    rivals = [program for program in results if program != OURS]
    groups = {rival: [rival] for rival in rivals} | ({"every peer": rivals} if len(rivals) > 1 else {})
    if groups:
        signs = {"distance": -1, "shifted": -1, "similarity": 1}
        print_table(
            ["texloom is more similar than", "by ResNet distance", "... shifted", "by its own score"],
            ([name, *(wins(results, group, *figure) for figure in signs.items())] for name, group in groups.items()),
        )


def print_distances(results: Results, names: Sequence[str]) -> None:
    print("\nResNet distance for each texture:\n")
    rows = ([repr(name), *(results[p].get(name, {}).get("distance", "-") for p in results)] for name in names)
    print_table(["texture", *results], ([row[0].replace("|", r"\|"), *row[1:]] for row in rows))


def draw_sheets(shelf: Shelf, results: Results, size: int) -> None:
    """One row for each exemplar, unscaled: a large output shows its top left corner."""
    names, side = list(shelf.exemplars), min(size, SHEET_SIDE)
    for old in shelf.folder.glob("sheet-*.png"):
        old.unlink()
    for first in range(0, len(names), SHEET_ROWS):
        page = names[first : first + SHEET_ROWS]
        sheet = Image.new("RGB", ((side + 4) * (len(results) + 1), (side + CAPTION) * len(page)), "white")
        for row, name in enumerate(page):
            cells = [(ascii(name), shelf.exemplars[name])]
            cells += [(p, read_rgb(shelf.picture(p, name)) if name in results[p] else None) for p in results]
            for column, (caption, pixels) in enumerate(cells):
                left, top = column * (side + 4), row * (side + CAPTION)
                ImageDraw.Draw(sheet).text((left + 2, top + 2), caption, "black")
                if pixels is not None:
                    sheet.paste(Image.fromarray(pixels[:side, :side]), (left, top + CAPTION))
        path = shelf.folder / f"sheet-{first // SHEET_ROWS + 1}.png"
        sheet.save(path, compress_level=1)
        print(f"contact sheet: {path}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="PNG or JPEG exemplars")
    parser.add_argument("-o", "--out", type=Path, default=Path(__file__).parent / "out" / "compare", metavar="DIR")
    parser.add_argument("--size", type=int, default=512, help="side of the square outputs (default: 512)")
    parser.add_argument("--seed", type=int, default=0, help="texloom's; the peers choose their own")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND", help="one more program")
    parser.add_argument("--only", nargs="*", metavar="NAME", help="run just these; the rest are reported from DIR")
    parser.add_argument("--no-network", action="store_true", help="skip the ResNet distance")
    arguments = parser.parse_args(argv)
    try:
        commands = peers.installed(arguments.seed) | dict(map(peers.parse_peer, arguments.peer))
        exemplars = {path.name: read_rgb(path) for path in images_in(arguments.folder)}
    except (ValueError, OSError) as error:
        parser.error(str(error))
    chosen = list(commands) if arguments.only is None else arguments.only
    if missing := [name for name in chosen if name not in commands]:
        parser.error(f"not installed: {', '.join(missing)}. Choose from: {', '.join(commands)}")
    if arguments.size < 1:
        parser.error("--size must be at least 1")

    shelf = Shelf(arguments.out / str(arguments.size), exemplars)
    failures = sum(run_program(shelf, name, commands[name], arguments.size) for name in chosen)
    with_network = not arguments.no_network and feature_distance.has_network()
    results = judge(shelf, with_network)
    if not results:
        print(f"{shelf.folder} holds no output of these exemplars", file=sys.stderr)
        return 1
    print_report(results, arguments.size)
    if with_network:
        print_distances(results, list(exemplars))
    elif not arguments.no_network:
        print(f"\nNo new ResNet distances: they need `pip install {' '.join(feature_distance.NEEDS)}`.")
    draw_sheets(shelf, results, arguments.size)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
