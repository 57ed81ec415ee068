from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import FILLING_METHODS, add_synthesis, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder")
    parser.add_argument("--mask", required=True, metavar="MASK", help="an image of the same size; white is filled")
    add_synthesis(parser, FILLING_METHODS)


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import Destination

    arguments = Arguments(args.image, args.method, args.seed, parameters(args), args.workers, hole=args.mask)
    height, width = arguments.texture.shape
    Destination(args.output, arguments, (width, height), spare=[args.image, args.mask]).write(arguments.fill(args.mask))
