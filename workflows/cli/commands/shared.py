"""Arguments that several commands have."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.parameters import AUTO
from texloom.algorithms.methods.registry import DEFAULT_METHOD, MODULES

FILLING_METHODS = ("patch", "efros-leung", "portilla-simoncelli")  # asking the methods would make --help load Numba


def add_store(parser: ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store's folder, or s3://...")


def add_job(parser: ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB.toml")
    parser.add_argument("--store", metavar="URL", help="a folder or s3://..., in place of the job's own")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument("--workers", metavar="N", help="how many cores to use (default: all)")


def add_force(parser: ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="start although the disk seems too small")


def add_wrap(parser: ArgumentParser, default: str = "xy") -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--wrap", metavar="AXES", help=f"along which the output tiles: x, y, xy or none (default: {default})"
    )
    either.add_argument("--no-wrap", dest="wrap", action="store_const", const="none", help="the same as --wrap none")
    parser.set_defaults(wrap=default)


def add_synthesis(parser: ArgumentParser, methods: Sequence[str] = (*MODULES, AUTO)) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="an image file; for a material, a folder")
    parser.add_argument("--format", help="of a material's maps, such as png or tiff (default: each map's own)")
    named = f"one of: {', '.join(methods)} (default: {DEFAULT_METHOD})"
    parser.add_argument("--method", default=DEFAULT_METHOD, metavar="NAME", help=named)
    listed = "a parameter; `texloom methods` lists them"
    parser.add_argument("-p", "--param", action="append", default=[], metavar="KEY=VALUE", help=listed)
    parser.add_argument("--seed", default=0, metavar="N", help="(default: 0)")
    add_workers(parser)
    add_force(parser)


def parameters(args: Namespace) -> dict[str, str]:
    pairs = {}
    for text in args.param:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise RequestError(f"-p {text!r} is not KEY=VALUE. Write it like -p quality=best.")
        if key in pairs:
            raise RequestError(f"-p {key} is given twice. Keep one, or use a job file for a grid of values.")
        pairs[key] = value[1:-1] if len(value) > 1 and value[0] == value[-1] in "\"'" else value
    return pairs
