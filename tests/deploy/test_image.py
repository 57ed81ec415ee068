"""What the image adds to the package: its entry point, and the script that compiles the kernels."""

import os
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

import texloom

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture
def enter(tmp_path):
    """Runs a shell line through the entry point of an installation with one kernel."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "kernels/texloom").mkdir(parents=True)
    (tmp_path / "kernels/texloom/kernel.nbi").write_text("built")
    shutil.copy(DEPLOY / "entrypoint.sh", tmp_path / "bin")

    def enter(line, **variables):
        env = {"PATH": os.environ["PATH"], "TMPDIR": str(tmp_path / "tmp")} | variables
        command = ["sh", tmp_path / "bin/entrypoint.sh", "sh", "-c", line]
        return subprocess.run(command, env=env, capture_output=True, text=True)

    return enter


def test_a_command_gets_its_own_copy_of_the_kernels_and_keeps_it(enter, tmp_path):
    line = 'cd "$NUMBA_CACHE_DIR/texloom"; cat kernel.nbi; printf more >> kernel.nbi; exit 2'
    assert [(done.stdout, done.returncode) for done in (enter(line), enter(line))] == [("built", 2), ("builtmore", 2)]
    assert (tmp_path / "kernels/texloom/kernel.nbi").read_text() == "built"


def test_the_target_never_depends_on_the_model_of_the_cpu(enter):
    line = 'echo "$NUMBA_CPU_NAME/${NUMBA_CPU_FEATURES-unset}"'
    assert enter(line).stdout in ("x86-64-v3/\n", "generic/\n")
    assert enter(line, NUMBA_CPU_NAME="znver3").stdout == "znver3/\n"


def test_a_command_still_runs_where_the_kernels_cannot_be_copied(enter, tmp_path):
    (tmp_path / "tmp").touch()
    done = enter("echo ran")
    assert done.stdout == "ran\n"
    assert "Mount a writable folder" in done.stderr


@pytest.mark.usefixtures("trial")
def test_warming_runs_every_kind_of_picture_and_each_choice(tmp_path, client, monkeypatch):
    monkeypatch.setenv("TRIAL_FAULTS", "1")
    script = runpy.run_path(str(DEPLOY / "warm_kernels.py"))
    assert script["switched"]("trial") == [{"fault": "raise"}, {"fault": "hang"}, {"fault": "die"}]
    monkeypatch.setitem(script["warm"].__globals__, "switched", lambda _: [{"fault": "raise"}])
    with pytest.raises(SystemExit, match="as asked"):
        script["warm"]("trial", tmp_path, client)
    stores = [texloom.open_store(outputs.parent) for outputs in tmp_path.glob("*/outputs")]
    done = {item.texture for store in stores for item in store if item.state == "done"}
    assert done == {"colour", "grey", "alpha", "deep", "float"}
