from argparse import ArgumentParser, Namespace

from texloom.commands.shared import FILLING_METHODS, add_synthesis, parameters


def declare(parser: ArgumentParser) -> None:
    parser.add_argument("image", metavar="IMAGE", help="an image, or a material's folder")
    parser.add_argument("--mask", required=True, metavar="MASK", help="an image of the same size; white is filled")
    add_synthesis(parser, FILLING_METHODS)


def main(args: Namespace) -> None:
    from texloom.order import Order
    from texloom.saving import Destination

    order = Order.read(args.image, args.method, args.seed, parameters(args), args.workers)
    height, width = order.texture.shape
    Destination(args.output, order, (width, height), spare=[args.image, args.mask]).write(order.fill(args.mask))
