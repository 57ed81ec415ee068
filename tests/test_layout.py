"""The direction of imports, and the public surface."""

import ast
import inspect
import re
import sys
from pathlib import Path
from typing import Any

import pytest

import texloom

ROOT = Path(__file__).parents[1]
PACKAGES = {"workflows": "texloom", "pipeline": "texloom.pipeline", "algorithms": "texloom.algorithms"}
# From the top down. A room imports only from itself and from those after it.
ROOMS = [
    *(f"workflows/{room}" for room in ("cli", "api", "gallery", "exporting", "jobfile")),
    *(f"pipeline/{room}" for room in ("jobs", "executors", "store", "synthesis", "exemplars", "images")),
    *(f"algorithms/{room}" for room in ("portilla_simoncelli", "scores", "methods", "filters", "core")),
]


def imports_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def prefix_of(room):
    folder, name = room.split("/")
    return f"{PACKAGES[folder]}.{name}."


@pytest.mark.parametrize("room", ROOMS)
def test_imports_run_downwards(room):
    allowed = [*map(prefix_of, ROOMS[ROOMS.index(room) :])]
    allowed += [] if room.startswith("algorithms") else ["texloom.pipeline.VERSION", "texloom.pipeline.identity"]
    found = [(path, name) for path, name in imports_in(room) if name.startswith("texloom")]
    assert found
    assert [(path, name) for path, name in found if not f"{name}.".startswith(tuple(allowed))] == []


@pytest.mark.parametrize("folder", PACKAGES)
def test_a_folder_holds_only_its_rooms_and_its_tests_mirror_them(folder):
    def rooms_in(top):
        names = {path.relative_to(top).parts[0] for path in top.rglob("*.py")} - {"__init__.py", "__main__.py"}
        return {f"{folder}/{name}" for name in names}

    assert rooms_in(ROOT / folder) == {room for room in ROOMS if room.startswith(folder)}
    assert rooms_in(ROOT / "tests" / folder) <= set(ROOMS)


def test_no_room_hides_a_public_name():
    assert not {room.removeprefix("workflows/") for room in ROOMS} & set(texloom.__all__)


def test_algorithms_know_nothing_of_files_dask_or_zarr():
    libraries = {name.split(".")[0] for _, name in imports_in("algorithms")} - sys.stdlib_module_names
    assert libraries <= {"texloom", "numpy", "scipy", "numba", "llvmlite"}


def test_only_the_store_spells_its_paths():
    spelt = re.compile(r"[\"'](textures|analyses|choices|outputs|work|runs)/")
    sources = [path for folder in PACKAGES for path in (ROOT / folder).rglob("*.py")]
    assert [path for path in sources if spelt.search(path.read_text("utf-8").partition("\n")[2])] == []


def test_executors_know_nothing_of_textures():
    ours = {name for _, name in imports_in("pipeline/executors") if name.startswith("texloom")}
    allowed = ("texloom.pipeline.executors.", "texloom.pipeline.identity", "texloom.algorithms.core.")
    assert [name for name in ours if not name.startswith(allowed)] == []


def test_public_functions_say_what_they_take_and_return():
    for function in filter(inspect.isfunction, (getattr(texloom, name) for name in texloom.__all__)):
        signature, text = inspect.signature(function), inspect.getdoc(function)
        assert signature.return_annotation not in (Any, signature.empty), function
        described, _ = text.partition("Parameters\n---")[2].split("Returns\n---")
        assert [name for name in signature.parameters if name not in described] == [], function


def test_the_public_names_are_there_and_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in texloom.__all__ if name not in manual or not hasattr(texloom, name)] == []
    assert callable(texloom.algorithms.portilla_simoncelli.statistics)
