"""Every command and job in docs/guides/ runs as it is printed, in this process and in the page's order."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from support.commands import texloom

ROOT = Path(__file__).parents[1]
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_runs(guide, clone, client, monkeypatch):
    monkeypatch.chdir(clone)
    page = guide.read_text("utf-8")
    assert commands(page)
    for job in blocks(page, "toml"):
        name = job.splitlines()[0].removeprefix("# ")
        assert any(name in words for words in commands(page)), f"no command uses the job that begins {name!r}"
        Path(name).write_text(job, "utf-8")

    for program, *words in commands(page):
        assert program == "texloom"
        # The last --scheduler counts. The tests' own cluster also spares starting workers for each job.
        on_cluster = ["--scheduler", client.scheduler.address] if words[0] == "run" else []
        result = texloom(*words, *on_cluster)
        assert result.code == 0, (words, result.err)
        assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()

    assert [name for name in re.findall(r"`([\w/-]+/[\w-]+\.(?:png|csv|html))`", page) if not Path(name).exists()] == []
    for manifest in re.findall(r"`(\S+/manifest\.csv)`", page):
        with Path(manifest).open(encoding="utf-8-sig") as rows:
            assert next(csv.DictReader(rows))["sha256"]
