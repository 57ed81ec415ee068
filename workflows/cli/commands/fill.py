from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import FILLING_METHODS, add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder")
    parser.add_argument("--mask", required=True, metavar="MASK", help="an image of the same size; white is filled")
    parser.add_argument("--source-mask", metavar="MASK", help="use only what is white in this image")
    add_synthesis(parser, FILLING_METHODS)
    add_wrap(parser, "none")


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import make_and_save

    arguments = Arguments(
        args.image,
        args.method,
        args.seed,
        parameters(args),
        args.workers,
        args.source_mask,
        operation="fill",
        hole=args.mask,
    )
    make_and_save(arguments, args, "same", [args.image, args.source_mask])
