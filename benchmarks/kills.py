"""Kill, stop and continue runs and their workers at random, and compare the bytes and times with undisturbed runs'."""

import argparse
import hashlib
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from harness import images_in, print_table, read_rgb
from PIL import Image
from watching import write_job

EVENTS = {
    "kill run": 2,
    "end run": 1,
    "stop run": 2,
    "stop all": 1,
    "kill worker": 3,
    "stop worker": 2,
    "freeze worker": 1,
}
LONGEST_STOP = 8.0  # seconds; a frozen worker is never continued
EVENTS_A_ROUND = 12


def jobs(photos: list[Path], folder: Path) -> dict[str, dict[str, Any]]:
    def saved(name: str, pixels: np.ndarray) -> str:
        Image.fromarray(pixels).save(folder / name)
        return str(folder / name)

    some, small = [str(path) for path in photos[:3]], saved("small.png", read_rgb(photos[0])[:64, :64])
    hole = saved("hole.png", np.pad(np.full((80, 100), 255, np.uint8), ((88, 88), (78, 78))))
    guide = saved("guide.png", np.tile(np.linspace(0, 255, 64).astype(np.uint8), (64, 1)))
    tiled = {"textures": some[0], "size": "3000x2100", "tile": 512, "seeds": 2}

    def cells(size: int, **method: Any) -> dict[str, Any]:
        return {"textures": small, "size": size, "tile": 512, "method": method}

    return {
        "patch": tiled | {"coordinates": True},
        "wei": cells(1100, name="wei", cell=200, codewords=256),
        "tileable": {"textures": some, "operation": "tileable", "seeds": 12},
        "debonet": tiled | {"method": "debonet", "compress": True},
        "fill": {"textures": some, "operation": "fill", "hole": hole, "seeds": 12},
        "efros-leung": cells(400, name="efros-leung", cell=64),
        "a guide": tiled | {"guides": guide, "seeds": 1},
        "heeger-bergen": cells(800, name="heeger-bergen", cell=160),
        "extend": tiled | {"operation": "extend"},
        "a blend": tiled | {"textures": {"path": some, "combine": True}, "guides": guide, "seeds": 1},
        "portilla-simoncelli": cells(400, name="portilla-simoncelli", cell=100, iterations=3),
    }


def digests(store: Path) -> dict[Path, bytes]:
    files = (path for path in store.glob("outputs/**/*") if path.is_file())
    return {path.relative_to(store): hashlib.sha256(path.read_bytes()).digest() for path in files}


class Run:
    """One `texloom run` with two workers."""

    def __init__(self, job: Path, store: Path) -> None:
        command = [sys.executable, "-m", "texloom", "run", job, "--store", store, "--workers", "2"]
        with store.with_suffix(".log").open("a") as log:
            self.process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        self._store, self._started = store, time.monotonic()
        self._stopped: dict[psutil.Process, float] = {}  # workers, and when each is to go on
        self.excused, self.lost_workers = 0.0, 0

    @property
    def seconds(self) -> float:
        """Without those for which the run itself was stopped."""
        return time.monotonic() - self._started - self.excused

    def wait(self, seconds: float = 3600, for_a_file: bool = False) -> bool:
        """Whether it is still running."""
        end, files = time.monotonic() + seconds, self._files()
        while self.process.poll() is None and time.monotonic() < end and not (for_a_file and self._files() != files):
            time.sleep(0.1)
            self._continue([worker for worker, until in self._stopped.items() if until < time.monotonic()])
        if self.process.poll() is not None:
            self._continue(list(self._stopped))
        return self.process.poll() is None

    def suffer(self, event: str, chance: random.Random) -> bool:
        """Whether there was a process to do it to."""
        action, target = event.split()
        workers, pause = self.process.children(), chance.uniform(0, LONGEST_STOP)
        if target == "worker" and not (workers := [worker for worker in workers if worker not in self._stopped]):
            return False
        victims = [chance.choice(workers)] if target == "worker" else [self.process, *workers * (target == "all")]
        _send(victims, {"kill": signal.SIGKILL, "end": signal.SIGTERM}.get(action, signal.SIGSTOP))
        if target == "worker":
            self.lost_workers += 1
            if action != "kill":
                self._stopped[victims[0]] = time.monotonic() + (pause if action == "stop" else float("inf"))
        elif action == "stop":
            time.sleep(pause)
            self.excused += pause
            _send([each for each in victims if each not in self._stopped], signal.SIGCONT)
        else:
            self.wait()
        return True

    def _continue(self, workers: list[psutil.Process]) -> None:
        _send(workers, signal.SIGCONT)
        for worker in workers:
            del self._stopped[worker]

    def _files(self) -> int:
        with suppress(OSError):
            return sum(1 for pattern in ("work/*/*/*/*", "outputs/*/zarr.json") for _ in self._store.glob(pattern))
        return -1


def _send(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def undisturbed(job: Path, store: Path) -> tuple[float, float]:
    """The seconds until its first result, and until its end."""
    run = Run(job, store)
    run.wait(for_a_file=True)
    start = run.seconds
    run.wait()
    if run.process.returncode:
        raise SystemExit(store.with_suffix(".log").read_text())
    if "compiling" in store.with_suffix(".log").read_text():
        shutil.rmtree(store)
        store.with_suffix(".log").unlink()
        return undisturbed(job, store)
    return start, run.seconds


def one_round(name: str, job: Path, most: int, chance: random.Random, tally: Counter[str]) -> tuple[Any, ...]:
    """A run's work explains the time of an undisturbed run, and one more start for each worker that it lost."""
    with tempfile.TemporaryDirectory() as folder:
        calm, rough = Path(folder, "calm"), Path(folder, "rough")
        (start, whole), events, ratios, code = undisturbed(job, calm), 0, [], None
        while code in (None, -signal.SIGKILL, -signal.SIGTERM, 128 + signal.SIGTERM):
            run = Run(job, rough)
            # Most events fall amid the work, and some while processes start.
            while events < most and run.wait(chance.uniform(0, start) if chance.random() < 0.15 else 3600, True):
                (event,) = chance.choices(list(EVENTS), list(EVENTS.values()))
                with suppress(psutil.NoSuchProcess):
                    if run.wait(chance.uniform(0, 0.2)) and run.suffer(event, chance):
                        events, tally[event] = events + 1, tally[event] + 1
            if run.wait(20 * whole):
                _send([*run.process.children(), run.process], signal.SIGKILL)
                raise SystemExit(f"{name}: the run hangs.\n{rough.with_suffix('.log').read_text()}")
            code = run.process.returncode
            ratios.append((run.seconds / whole, run.seconds / (whole + run.lost_workers * start)))
        if code or digests(rough) != digests(calm):
            raise SystemExit(f"{name}: exit code {code}, or other bytes.\n{rough.with_suffix('.log').read_text()}")
        return name, events, len(ratios), len(digests(calm)), whole, *map(max, zip(*ratios, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of photographs of 256x256")
    parser.add_argument("--events", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    chance, tally = random.Random(args.seed), Counter[str]()

    def rounds(folder: Path) -> Iterator[tuple[Any, ...]]:
        for name, keys in cycle(jobs(images_in(args.photos.absolute()), folder).items()):
            if (left := args.events - tally.total()) <= 0:
                return
            yield one_round(name, write_job(folder, **keys), min(left, EVENTS_A_ROUND), chance, tally)

    header = (
        "job",
        "events",
        "runs",
        "equal files",
        "undisturbed s",
        "slowest run / that",
        "... / what its work explains",
    )
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rounds(Path(folder)))
    print("\n" + ", ".join(f"{event}: {count}" for event, count in tally.items()))


if __name__ == "__main__":
    main()
