from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder")
    add_synthesis(parser, ["patch"])
    add_wrap(parser)


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import make_and_save

    arguments = Arguments(args.image, args.method, args.seed, parameters(args), args.workers, operation="tileable")
    make_and_save(arguments, args, "same", [args.image])
