import json
from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_json
from texloom.cli.console import place


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("exemplar", metavar="EXEMPLAR")
    parser.add_argument("output", metavar="OUTPUT")
    parser.add_argument("--locate", action="store_true", help="with --json, also give the place of the fault")
    add_json(parser)


def main(args: Namespace) -> None:
    from texloom.api.scoring import score

    scores = score(args.exemplar, args.output, locate=args.locate or not args.json)
    if args.json:
        print(json.dumps(scores))
        return
    fault_at = scores.pop("fault_at")
    for name, value in scores.items():
        where = f", {place(fault_at)}" if name == "fault" and value else ""
        print(f"{name:<12}{value:.3f}  ({'lower' if name in ('seam', 'fault') else 'higher'} is better){where}")
