"""Start-up, messages for bad input, and progress."""

import logging
import subprocess
import sys

import pytest

from support import commands
from support.commands import write_job
from texloom.algorithms.methods.registry import MODULES, get_method
from texloom.cli import COMMANDS, execute
from texloom.cli.console import logging_to_stderr
from texloom.pipeline.executors import progress


def modules_after(*lines):
    script = "\n".join(["import sys, contextlib", "from texloom.cli import execute", *lines, "print(*sys.modules)"])
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    )


def test_help_loads_no_heavy_library():
    calls = [["--help"], *([name, "--help"] for name in COMMANDS)]
    loaded = modules_after(f"for words in {calls}:", "    with contextlib.suppress(SystemExit): execute(words)")
    assert "texloom.cli.commands.export" in loaded
    assert not loaded & {"dask", "distributed", "numba", "numpy", "zarr"}


@pytest.mark.parametrize("command", ["fill", "extend"])
def test_help_offers_only_the_methods_that_fill(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        execute([command, "--help"])
    text = capsys.readouterr().out
    assert [name for name in (*MODULES, "auto") if name in text] == [n for n in MODULES if get_method(n).fills]


def test_a_small_synth_loads_neither_dask_nor_zarr(photos):
    words = ["synth", str(photos / "photos" / "blobs.png"), "-o", str(photos / "out.png"), "--size", "32"]
    assert not modules_after(f"assert execute({words}) == 0") & {"dask", "distributed", "zarr"}


def test_methods_lists_every_method_with_its_parameters():
    listed = commands.texloom("methods").out
    assert all(f"\n{name}" in f"\n{listed}" for name in [*MODULES, "auto"])
    assert "  alpha = " in listed
    assert commands.texloom("methods", "--json").json["methods"][0]["name"] == "patch"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("synth missing.png -o o.png", "missing.png"),
        ("synth cut.png -o o.png", "cut.png"),
        ("synth a.png -o o.xyz", "unknown image format 'xyz'"),
        ("synth a.png -o photos", "is a folder"),
        ("synth a.png -o a.png", "one of the inputs"),
        ("synth a.png -o a.png/o.png", "cannot write in"),
        ("synth a.png -o o.webp --size 20000", "at most 16383"),
        ("synth a.png -o o.png --size 0", "size '0' is out of range"),
        ("synth a.png -o o.png --size 64x-3", "out of range"),
        ("synth a.png -o o.png --size large", "size 'large' is not understood"),
        ("synth a.png -o o.png --seed 1.5", "seed: '1.5' is not a whole number"),
        ("synth a.png -o o.png --tile 0", "tile '0' is out of range"),
        ("synth a.png -o o.png --workers 0", "workers: '0' is out of range"),
        ("synth a.png -o o.png --method debonnet", "Did you mean 'debonet'?"),
        ("synth a.png -o o.png --method debonet -p alpa=1", "Did you mean 'alpha'?"),
        ("synth a.png -o o.png --method debonet -p alpha=-1", "parameter alpha: '-1' is out of range"),
        ("synth a.png -o o.png --method debonet -p alpha=nan", "not a number"),
        ("synth a.png -o o.png --method wei -p flips=true", "cannot draw on flips"),
        ("synth a.png -o o.png -p quality", "not KEY=VALUE"),
        ("synth a.png", "required: -o"),
        ("synt a.png", "Did you mean 'synth'?"),
        ("run missing.toml", "cannot read the job file"),
        ("run a.png", "not a text file"),
        ("run job.toml --store photos", "not a texloom store"),
        ("run job.toml --store a.png", "not a texloom store"),
        ("run job.toml --store gs://bucket/x", "a folder or an s3:// address"),
        ("run job.toml --store s3:/bucket/x", "with both slashes"),
        ("run job.toml --metrics a.png/x.prom", "Choose another metrics file"),
        ("synth photos/blobs.png -o a.png --method portilla-simoncelli -p mix=a.png", "one of the inputs"),
        ("status nowhere.zarr", "there is no store at"),
        ("score a.png missing.png", "missing.png"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(photos, monkeypatch, line, message):
    monkeypatch.chdir(photos)
    write_job(photos)
    (photos / "a.png").write_bytes((photos / "photos" / "blobs.png").read_bytes())
    (photos / "cut.png").write_bytes((photos / "a.png").read_bytes()[:300])
    before = {path: path.is_file() and path.read_bytes() for path in photos.rglob("*")}
    result = commands.texloom(*line.split())
    assert (result.code, result.out, len(result.err.splitlines())) == (2, "", 1), result.err
    assert message in result.err
    assert {path: path.is_file() and path.read_bytes() for path in photos.rglob("*")} == before


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_gives_a_rate_and_the_time_left(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    clock = iter([0, 1, 30])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with logging_to_stderr(as_json=False):
        meter = progress.Progress(effort=8, count=4, noun="items")
        meter.advance(1, pixels=10**6)
        meter.advance(1, pixels=59 * 10**6, count=1)
        logging.getLogger("texloom").error("a name with \x1b[2J in it")
    shown, line = capsys.readouterr().err, "25%, 1/4 items, 2 Mpx/s, 1 min 30 s left"
    error = "texloom: error: a name with \\x1b[2J in it\n"
    if is_terminal:
        assert shown == f"\r\x1b[K12%, 0/4 items, 1 Mpx/s, 7 s left\r\x1b[K{line}\r\x1b[K{error}"
    else:
        assert shown == f"texloom: {line}\n{error}"
