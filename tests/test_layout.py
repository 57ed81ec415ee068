"""The direction of imports, and the public surface."""

import ast
import sys
from pathlib import Path

import pytest

import texloom

ROOT = Path(__file__).parents[1]


def imports_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "ours"),
    [("algorithms", ("texloom.algorithms.",)), ("pipeline", ("texloom.algorithms.", "texloom.pipeline."))],
)
def test_imports_run_from_workflows_to_pipeline_to_algorithms(folder, ours):
    found = [(path, name) for path, name in imports_in(folder) if name.startswith("texloom")]
    assert found
    assert [(path, name) for path, name in found if not name.startswith(ours)] == []


def test_algorithms_know_nothing_of_files_dask_or_zarr():
    libraries = {name.split(".")[0] for _, name in imports_in("algorithms")} - sys.stdlib_module_names
    assert libraries <= {"texloom", "numpy", "scipy", "numba", "llvmlite"}


def test_the_public_names_are_there_and_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in texloom.__all__ if name not in manual or not hasattr(texloom, name)] == []
    assert callable(texloom.algorithms.portilla_simoncelli.statistics)
