from argparse import ArgumentParser, Namespace
from pathlib import Path

from texloom.cli.commands.export import add_settings, conclude, settings_of
from texloom.cli.commands.shared import add_store


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("maps", nargs="+", metavar="MAP", help="an image that lines up with the exemplar")
    parser.add_argument("-o", "--output", dest="folder", required=True, metavar="DIR", help="where the files go")
    roles = "what MAP is, such as color, normal_dx or wetness (default: its file's name tells); once, or for each MAP"
    parser.add_argument("--role", action="append", default=[], metavar="NAME", help=roles)
    add_settings(parser)


def main(args: Namespace) -> int:
    from texloom.exporting.applying import apply_maps
    from texloom.jobfile.export_table import parse_settings
    from texloom.pipeline.exemplars.finding import typed_path
    from texloom.pipeline.store.store import Store
    from texloom.pipeline.synthesis.request import parse_workers

    settings, workers = parse_settings(settings_of(args), Path()), parse_workers(args.workers)
    paths = [typed_path(text, Path()) for text in args.maps]
    return conclude(apply_maps(Store.open(args.store), paths, args.role, settings, workers), args)
