"""A run's figures as a Prometheus text file, for the node exporter's textfile collector."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.pipeline.exemplars.finding import check_can_write_in
from texloom.pipeline.images.atomic import write_atomically
from texloom.pipeline.store.records import RunRecord


def check_metrics(path: Path) -> None:
    if path.is_dir():
        raise RequestError(f"metrics: {path} is a folder. Name a file, such as {path / 'texloom.prom'}.")
    check_can_write_in(path.parent, "metrics file")


def write_metrics(path: Path, job_name: str, store: str, succeeded: bool, seconds: float, record: RunRecord) -> None:
    counts: Mapping[str, Any] = record.get("counts") or {}
    gauges: list[tuple[str, str, Mapping[str, float]]] = [
        ("success", "1 if the last run ended with every item done.", {"": int(succeeded)}),
        ("end_timestamp_seconds", "When the last run ended.", {"": round(time.time())}),
        ("duration_seconds", "How long the last run took.", {"": round(seconds, 3)}),
        (
            "items",
            "Items of the last run, by outcome.",
            {f',outcome="{name}"': counts.get(name, 0) for name in ("computed", "reused", "failed")},
        ),
        ("tiles", "Tiles that the last run computed.", {"": counts.get("tiles_computed", 0)}),
        ("pixels", "Pixels that the last run computed.", {"": record.get("pixels", 0)}),
    ]
    lines, shared = [], f"job_name={_quoted(job_name)},store={_quoted(store)}"
    for name, meaning, samples in gauges:
        lines += [f"# HELP texloom_run_{name} {meaning}", f"# TYPE texloom_run_{name} gauge"]
        lines += [f"texloom_run_{name}{{{shared}{labels}}} {value}" for labels, value in samples.items()]
    try:
        write_atomically(path, "\n".join([*lines, ""]).encode(errors="replace"))
    except OSError as error:
        raise StoreError(f"cannot write the metrics file {path}: {error.strerror}. Choose another path.") from None


def _quoted(label: str) -> str:
    return '"' + label.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
