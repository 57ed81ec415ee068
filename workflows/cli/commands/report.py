from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_store, add_workers
from texloom.cli.console import end_progress, printable


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder that gets index.html")
    kept = "the longest side kept for zooming, such as 1024 or 32k (default: as much as fits in about 3 GB)"
    parser.add_argument("--detail", metavar="N", help=kept)
    add_workers(parser)


def main(args: Namespace) -> int:
    from texloom.api.stores import report

    result = report(args.store, args.output, detail=args.detail, workers=args.workers)
    end_progress()
    print(printable("{page}: {items} items, {written} pictures written.".format_map(result)))
    return int(bool(result["damaged"]))
