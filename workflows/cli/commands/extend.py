from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import FILLING_METHODS, add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder; it stays, centred")
    parser.add_argument("--size", required=True, help="of the result: 1024, 2048x512 (width x height) or 4k")
    add_synthesis(parser, FILLING_METHODS)
    add_wrap(parser)


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import Destination
    from texloom.pipeline.synthesis.request import parse_size

    size, arguments = (
        parse_size(args.size),
        Arguments(args.image, args.method, args.seed, parameters(args), args.workers),
    )
    arguments.check_fits_memory(args.size, "Give a smaller one.")
    Destination(args.output, arguments, size, spare=[args.image]).write(arguments.extend(size, args.wrap))
