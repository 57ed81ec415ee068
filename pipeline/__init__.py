"""From pictures to a store of outputs. This module says which texloom this is, and loads nothing else."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path

VERSION = "0.3.0"


@cache
def identity() -> str:
    """The version and a digest of the code that workers run, since two commits can share a version number."""
    digest = hashlib.sha256()
    for package in ("texloom.algorithms", "texloom.pipeline"):
        for path in sorted(Path(import_module(package).__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"
