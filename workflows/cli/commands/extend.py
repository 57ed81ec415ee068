from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import FILLING_METHODS, add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder; it stays, centred")
    parser.add_argument("--size", required=True, help="of the result: 1024, 2048x512 (width x height), 4k or 200%%")
    add_synthesis(parser, FILLING_METHODS)
    add_wrap(parser)


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import make_and_save

    arguments = Arguments(args.image, args.method, args.seed, parameters(args), args.workers, operation="extend")
    make_and_save(arguments, args, args.size, [args.image])
