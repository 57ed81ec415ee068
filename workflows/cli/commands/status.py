import json
from argparse import ArgumentParser, Namespace
from collections import Counter, defaultdict
from collections.abc import Iterable
from textwrap import indent
from typing import Any

from texloom.cli.commands.shared import add_json, add_store
from texloom.cli.console import place, print_table, printable

_SHOWN = 20
_COLUMNS = ("done", "partial", "failed", "flagged")


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    add_json(parser)


def main(args: Namespace) -> None:
    from texloom.pipeline.store.catalogue import listing, runs
    from texloom.pipeline.store.store import Store

    store = Store.open(args.store)
    items = (listed.summary for listed in listing(store))
    history = [run.summary for run in runs(store)]
    if args.json:
        print('{"items": [', end="")
        for index, item in enumerate(items):  # one by one, since there may be a million
            print("," * bool(index), json.dumps(item), sep="\n", end="")
        print(f'\n], "runs": {json.dumps(history)}}}')
        return
    _print_items(items, args.verbose)
    for run in [run for run in history if run["command"] == "run"][:1]:
        print(printable(f"\nLast run: {run['run']}, {run['state']}. {run.get('error') or ''}").rstrip())


def _print_items(items: Iterable[dict[str, Any]], verbose: bool) -> None:
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    notes: dict[str, Counter[str]] = defaultdict(Counter)
    tracebacks: dict[str, str] = {}
    for item in items:
        name, method = item["texture"], item["method"]
        counts[name, method].update([item["state"], *(["flagged"] if item["flags"] else [])])
        if item["error"]:
            line = f"{name}, {method}: {item['error']}"
            notes["Failed"][line] += 1
            if verbose and item["traceback"]:
                tracebacks.setdefault(line, item["traceback"])
        if item["flags"]:
            scores = ", ".join(_missed(flag, item) for flag in item["flags"])
            notes["Flagged"][f"{name}, {method}, seed {item['seed']} ({item['id'][:8]}): {scores}"] += 1
        if item["auto"] and item["id"]:
            values = "".join(f", {key} = {value}" for key, value in item["params"].items())
            notes["Chosen automatically"][f"{name}: {method}{values}"] += 1
    rows = [(*key, *(count[column] for column in _COLUMNS)) for key, count in sorted(counts.items())]
    total = sum(counts.values(), Counter[str]())
    print_table(("texture", "method", *_COLUMNS), [*rows, ("(all)", "", *(total[column] for column in _COLUMNS))])
    for title, lines in notes.items():
        print(f"\n{title}:")
        for line, count in list(lines.items())[:_SHOWN]:
            print(printable(f"  {line}{f' ({count} items)' if count > 1 else ''}"))
            print(printable(indent(tracebacks.get(line, ""), "    ")), end="")
        if len(lines) > _SHOWN:
            print(f"  and {len(lines) - _SHOWN} more; --json lists them all")


def _missed(flag: str, item: dict[str, Any]) -> str:
    return f"{flag} {item['scores'][flag]:.2f}" + (f" {place(item['fault_at'])}" if flag == "fault" else "")
