from argparse import ArgumentParser, Namespace

from texloom.commands.shared import FILLING_METHODS, add_synthesis, add_wrap, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder; it stays, centred")
    parser.add_argument("--size", required=True, help="of the result: 1024, 2048x512 (width x height) or 4k")
    add_synthesis(parser, FILLING_METHODS)
    add_wrap(parser)


def main(args: Namespace) -> None:
    from texloom.order import Order
    from texloom.pipeline.request import parse_size
    from texloom.saving import Destination

    size, order = parse_size(args.size), Order.read(args.image, args.method, args.seed, parameters(args), args.workers)
    order.check_fits_memory(args.size, "Give a smaller one.")
    Destination(args.output, order, size, spare=[args.image]).write(order.extend(size, args.wrap))
