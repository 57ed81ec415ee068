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
    from texloom.gallery import write_report
    from texloom.gallery.detail import parse_detail
    from texloom.pipeline.store.store import Store, store_url
    from texloom.pipeline.synthesis.request import parse_workers

    detail, workers = parse_detail(args.detail), parse_workers(args.workers)
    report = write_report(Store.open(store_url(args.store)), args.output, detail, workers)
    end_progress()
    print(printable(f"{report.page}: {report.items} items, {report.written} pictures written."))
    return int(bool(report.damaged))
