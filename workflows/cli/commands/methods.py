import json
from argparse import ArgumentParser, Namespace
from typing import Any

from texloom.algorithms.core.parameters import specs
from texloom.algorithms.methods.registry import DEFAULT_METHOD, MODULES, get_method
from texloom.cli.commands.shared import add_json


def declare(parser: ArgumentParser) -> None:
    add_json(parser)


def describe(params: Any) -> list[dict[str, Any]]:
    return [
        {"name": name, "default": spec.default, "accepts": spec.accepts, "help": spec.help}
        for name, spec in specs(params).items()
    ]


def main(args: Namespace) -> None:
    from texloom.pipeline.exemplars.preparation import Preparation

    methods: list[dict[str, Any]] = [
        {"name": m.name, "version": m.version, "summary": m.summary, "parameters": describe(m.params)}
        for m in map(get_method, MODULES)
    ]
    methods.append({"name": "auto", "summary": "Picks the method for each texture, by small trials.", "parameters": []})
    if args.json:
        print(json.dumps({"methods": methods, "preparation": describe(Preparation)}))
        return
    common = {"name": "With any method", "summary": "Preparing the exemplar.", "parameters": describe(Preparation)}
    for method in (*methods, common):
        print(f"{method['name']}{' (default)' * (method['name'] == DEFAULT_METHOD)}: {method['summary']}")
        for row in method["parameters"]:
            accepts = f" [{row['accepts']}]" if row["accepts"] else ""
            print(f"  {row['name']} = {json.dumps(row['default'])}{accepts}\n      {row['help']}")
        print()
