"""The comparison, with peers that are one-line scripts."""

import importlib
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.textures import blobs

ODD_NAME = "-a b; $(c) {size}|.png"
TILER = """
import sys
from PIL import Image
tile, out = Image.open(sys.argv[1]), Image.new("RGB", (int(sys.argv[3]),) * 2)
for corner in ((0, 0), (0, 48), (48, 0), (48, 48)):
    out.paste(tile, corner)
out.save(sys.argv[2])
"""


def peer(name, code):
    return ["--peer", f"{name}=" + shlex.join([sys.executable, "-c", code, "{input}", "{output}", "{size}"])]


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


@pytest.fixture
def compare(benchmark_module, tmp_path):
    (tmp_path / "in").mkdir()
    Image.fromarray(blobs()).save(tmp_path / "in" / ODD_NAME)
    common = [str(tmp_path / "in"), "-o", str(tmp_path / "out"), "--size", "96", "--no-network"]
    return lambda *arguments: benchmark_module("compare").main([*common, *arguments])


def row(text, program):
    header, *lines = [[cell.strip() for cell in line.split("|")] for line in text.splitlines() if line.startswith("|")]
    return dict(zip(header, next(cells for cells in lines if cells[1] == program), strict=True))


def test_a_peer_is_measured_and_kept_until_the_exemplar_changes(compare, tmp_path, capsys):
    assert compare(*peer("tiler", TILER), "--only", "tiler") == 0
    figures = row(capsys.readouterr().out, "tiler")
    assert float(figures["CPU s"]) > 0 and 5 < float(figures["peak MB"]) < 60
    assert float(figures["largest copy"]) > 0.75 and float(figures["novelty"]) < 0.05
    assert Image.open(tmp_path / "out" / "96" / "sheet-1.png").size == (200, 112)

    assert compare("--only") == 0
    assert row(capsys.readouterr().out, "tiler") == figures
    Image.fromarray(blobs(seed=1)).save(tmp_path / "in" / ODD_NAME)
    assert compare("--only") == 1


@pytest.mark.parametrize(("code", "message"), [("raise SystemExit('no licence')", "no licence"), ("", "no readable")])
def test_a_failing_peer_is_named_and_the_others_are_reported(compare, capsys, code, message):
    assert compare(*peer("broken", code), *peer("tiler", TILER), "--only", "broken", "tiler") == 1
    printed = capsys.readouterr()
    assert "broken failed" in printed.err and message in printed.err and row(printed.out, "tiler")


@pytest.mark.parametrize("arguments", [("--peer", "a=true"), ("--peer", "../a=cp {input} {output}"), ("--only", "x")])
def test_wrong_arguments(compare, arguments):
    with pytest.raises(SystemExit, match="2"):
        compare(*arguments)


def test_wins_count_only_textures_that_every_rival_has(benchmark_module):
    distances = {"texloom": {"a": 1, "b": 3, "c": 1}, "p": {"a": 2, "b": 4, "c": 2}, "q": {"a": 2, "b": 2}}
    results = {program: {name: {"d": d} for name, d in each.items()} for program, each in distances.items()}
    wins = benchmark_module("compare").wins
    assert [wins(results, ["p"], "d", -1), wins(results, ["p", "q"], "d", -1)] == ["3 of 3", "1 of 2"]


def test_largest_copy_crosses_the_wrap(benchmark_module):
    exemplar, output = blobs(96, 96), blobs(160, 160, seed=1)
    largest_copy = benchmark_module("feature_distance").largest_copy
    assert largest_copy(exemplar, output) < 0.03
    output[:48, :96] = exemplar[:48]
    assert 0.4 < largest_copy(exemplar, np.roll(output, (-20, -30), (0, 1))) <= 0.5  # less a rim of two pixels
