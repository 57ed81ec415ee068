"""Run the command line, write pictures and job files, and read stores as a user would."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from texloom.cli import execute

TEXLOOM = [sys.executable, "-m", "texloom"]


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def texloom(*words):
    """One command, in this process: a new one would spend most of its time importing."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = execute([str(word) for word in words])
    return Result(code, out.getvalue(), err.getvalue())


def texloom_process(*words, **options):
    done = subprocess.run([*TEXLOOM, *map(str, words)], capture_output=True, text=True, timeout=300, **options)
    return Result(done.returncode, done.stdout, done.stderr)


def save(path, pixels):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path)
    return Path(path)


def load(path):
    with Image.open(path) as image:
        return np.array(image)


def write_job(folder, name="job.toml", tables="", **keys):
    """A job file of plain keys, then `tables` as they stand. By default it takes every PNG in photos/."""
    keys = {"store": "library.zarr", "textures": "photos/*.png", "size": 64} | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (folder / name).write_text("\n".join([*lines, tables]))
    return folder / name


def output_bytes(store):
    """Every file under a store's outputs/, to compare one run with another."""
    files = sorted(path for path in (store / "outputs").rglob("*") if path.is_file())
    return {path.relative_to(store).as_posix(): path.read_bytes() for path in files}
