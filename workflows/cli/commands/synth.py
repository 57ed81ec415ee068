from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    several = "an image or a material's folder; several are combined"
    parser.add_argument("exemplars", nargs="+", metavar="EXEMPLAR", help=several)
    sizes = "1024, 2048x512 (width x height), 4k, same or 200%% (default: 1024)"
    parser.add_argument("--size", default="1024", help=sizes)
    add_synthesis(parser)
    add_wrap(parser)
    parser.add_argument("--mask", metavar="MASK", help="use only what is white in this image")
    parser.add_argument("--guide", metavar="TARGET", help="a picture over the output that says what goes where")
    parser.add_argument("--labels", metavar="SOURCE", help="a picture over the exemplar, in the guide's colours")
    parser.add_argument("--tile", metavar="N", help="the side of one piece of work; never changes a pixel")


def main(args: Namespace) -> None:
    from texloom.api.arguments import Arguments
    from texloom.cli.saving import make_and_save

    pictures = {"guide": args.guide, "labels": args.labels}
    arguments = Arguments(args.exemplars, args.method, args.seed, parameters(args), args.workers, args.mask, **pictures)
    make_and_save(arguments, args, args.size, [*args.exemplars, args.mask], args.tile)
