"""Rewrites the parameter tables in docs/ from the dataclasses that define them."""

import json
import re
from pathlib import Path

from texloom.algorithms.core.parameters import specs
from texloom.algorithms.methods.registry import get_method
from texloom.pipeline.exemplars.preparation import Preparation

DOCS = Path(__file__).parents[1] / "docs"
_TABLE = re.compile(r"(<!-- parameters: (\S+) -->).*?(<!-- end -->)", re.DOTALL)


def with_tables(page: str) -> str:
    def table(found: re.Match[str]) -> str:
        params = Preparation if found[2] == "preparation" else get_method(found[2]).params
        rows = [
            f"| `{name}` | `{json.dumps(spec.default)}` | {spec.accepts} | {spec.help} |"
            for name, spec in specs(params).items()
        ]
        header = ["| parameter | default | values | meaning |", "| --- | --- | --- | --- |"]
        return "\n".join([found[1], "", *header, *rows, "", found[3]])

    return _TABLE.sub(table, page)


if __name__ == "__main__":
    for path in DOCS.rglob("*.md"):
        path.write_text(with_tables(path.read_text("utf-8")), "utf-8")
