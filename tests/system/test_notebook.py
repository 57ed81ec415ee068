"""docs/dask.md, cell by cell in a Jupyter kernel."""

import re
import shutil
from pathlib import Path

import pytest

from support.processes import jupyter_kernel

PAGE = Path(__file__).parents[2] / "docs" / "dask.md"


@pytest.mark.skipif(not shutil.which("dot"), reason="no Graphviz on PATH")
def test_the_page_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    shown = {}
    with jupyter_kernel(tmp_path) as kernel:
        for cell in re.findall(r"```python\n(.*?)\n```", PAGE.read_text("utf-8"), re.DOTALL):
            messages = []
            reply = kernel.execute_interactive(cell, timeout=300, output_hook=messages.append)["content"]
            assert reply["status"] == "ok", "\n".join(reply["traceback"])
            code, _, expected = cell.splitlines()[-1].partition("  # ")
            shown[code] = [message["content"]["data"] for message in messages if "data" in message["content"]]
            assert not expected or shown[code][-1]["text/plain"] == expected
    *bars, _ = shown['texloom.run(job, cluster)["computed"]']
    assert len(bars) > 1
    assert bars[-1]["text/html"] == '<progress value="1.000" max="1"></progress> 2 computed, 0 reused, 0 failed'
    assert [shown[name][-1]["text/html"].count("<img") for name in ("library", "best")] == [4, 2]
    drawn = (tmp_path / "graph.svg").read_text()
    assert [drawn.count(f">{kind}<") for kind in ("analyse", "synthesize", "mips", "commit")] == [1, 4, 2, 2]
