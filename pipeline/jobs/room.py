"""Refusing work that cannot fit on its disk, before any is done."""

import os
import shutil
from pathlib import Path

from texloom.algorithms.core.errors import RequestError
from texloom.pipeline.executors.progress import byte_count
from texloom.pipeline.jobs.estimate import Estimate
from texloom.pipeline.jobs.plan import Plan
from texloom.pipeline.store.buckets import is_address
from texloom.pipeline.store.store import Store


def check_room_for_plan(plan: Plan, url: str) -> None:
    if is_address(url) or Estimate(plan).most_disk_bytes() <= _free_bytes(Path(url)):
        return  # without a look at each item
    estimate = Estimate(plan.look_at(Store.find(url)))
    for items in plan.pages():
        estimate.add(items)
    check_room(Path(url), estimate.disk_bytes, "Free some space or ask for less")


def check_room(folder: Path, needed: int, remedy: str) -> None:
    if needed > (free := _free_bytes(folder)):
        raise RequestError(
            f"this needs about {byte_count(needed)} in {folder}, whose disk has {byte_count(free)} free. "
            f"{remedy}, or pass --force to start all the same."
        )


def _free_bytes(folder: Path) -> float:
    """Some network file systems do not tell."""
    try:
        usage = shutil.disk_usage(next(filter(os.path.exists, (folder, *folder.absolute().parents))))
    except OSError:
        return float("inf")
    return usage.free if usage.total else float("inf")
