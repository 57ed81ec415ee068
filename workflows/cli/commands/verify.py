import json
from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_json, add_store, add_workers
from texloom.cli.console import end_progress, printable


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("--repair", action="store_true", help="recompute what is damaged")
    add_workers(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    from texloom.api.stores import verify

    result = verify(args.store, args.repair, workers=args.workers)
    faults, errors = [fault for some in result["faults"].values() for fault in some], result["errors"]
    lines = [f"damaged: {fault}" for fault in faults]
    if not faults:
        lines += [f"No damage in {result['checked']} outputs."]
    elif args.repair:
        lines += [
            f"not repaired: {path}: {errors[path]}" if path in errors else f"repaired: {path}"
            for path in result["faults"]
        ]
    else:
        lines += [f"{len(faults)} faults. Run again with --repair to recompute them."]
    end_progress()
    print(json.dumps(result) if args.json else printable("\n".join(lines)))
    return int(result["damaged"] > result["repaired"])
