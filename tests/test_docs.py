"""The manual says what the code does."""

import re
import runpy
from pathlib import Path

import pytest

from texloom.api.jobs import load_job
from texloom.cli import COMMANDS
from texloom.jobfile.job import KEYS
from texloom.pipeline.jobs.plan import Plan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_parameter_tables_are_current(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
    assert runpy.run_path(ROOT / "scripts" / "update_tables.py")["with_tables"](text) == text


def test_every_command_and_job_key_is_in_the_manual():
    commands, jobs = ((ROOT / "docs" / name).read_text("utf-8") for name in ("commands.md", "jobs.md"))
    assert [name for name in COMMANDS if f"| `{name}" not in commands] == []
    assert [key for key in KEYS if not re.search(rf"`\[?{key}\]?`", jobs)] == []


def test_the_example_jobs_are_valid(clone):
    for job in (ROOT / "examples").glob("*.toml"):
        copy = clone / "examples" / job.name
        copy.write_bytes(job.read_bytes())
        assert Plan(load_job(copy).job).item_count > 1
