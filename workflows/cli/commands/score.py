import json
from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_json


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("exemplar", metavar="EXEMPLAR")
    parser.add_argument("output", metavar="OUTPUT")
    add_json(parser)


def main(args: Namespace) -> None:
    from texloom.api.synthesis import score

    scores = score(args.exemplar, args.output)
    if args.json:
        print(json.dumps(scores))
        return
    for name, value in scores.items():
        print(f"{name:<12}{value:.3f}  ({'lower' if name == 'seam' else 'higher'} is better)")
