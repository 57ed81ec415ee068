from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    several = "an image or a material's folder; several are drawn on together"
    parser.add_argument("exemplars", nargs="+", metavar="EXEMPLAR", help=several)
    parser.add_argument("--size", default="1024", help="1024, 2048x512 (width x height) or 4k (default: 1024)")
    add_synthesis(parser)
    add_wrap(parser)
    parser.add_argument("--mask", metavar="MASK", help="draw only on where this image is white")
    parser.add_argument("--tile", metavar="N", help="the side of one piece of work; never changes a pixel")


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import Destination, synthesize_to
    from texloom.pipeline.synthesis.request import parse_size, parse_tile

    size, tile = parse_size(args.size), None if args.tile is None else parse_tile(args.tile)
    arguments = Arguments(args.exemplars, args.method, args.seed, parameters(args), args.workers, args.mask)
    destination = Destination(args.output, arguments, size, spare=[*args.exemplars, args.mask])
    synthesize_to(destination, arguments, arguments.request(size, args.wrap), tile)
