import json
from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from texloom.cli.commands.shared import add_json, add_store, add_workers

if TYPE_CHECKING:
    from texloom.exporting.folder import Exported


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("folder", metavar="DIR", help="where the files and their manifest go")
    add_settings(parser)


def add_settings(parser: ArgumentParser) -> None:
    """The keys of a job's [export] table, which `apply` takes too."""
    parser.add_argument("--format", metavar="FORMAT", help="png (default), tiff, exr, tga, jpg, webp or dds")
    engines = "unreal, unity, godot or gltf: its names, packing and normals, with a file that loads the material"
    parser.add_argument("--preset", metavar="ENGINE", help=engines)
    packing = "pack maps into one file, like ORM=ao,roughness,metalness; may be repeated"
    parser.add_argument("--pack", action="append", metavar="SUFFIX=MAPS", help=packing)
    parser.add_argument("--id", action="append", metavar="ID", help="only the id that starts so; may be repeated")
    parser.add_argument("--ids", metavar="FILE", help="only the ids in this text file, one on each line")
    parser.add_argument("--texture", action="append", metavar="NAME", help="only this name or glob; may be repeated")
    parser.add_argument("--method", action="append", metavar="NAME", help="only this method; may be repeated")
    parser.add_argument("--seed", action="append", metavar="N", help="only this seed; may be repeated")
    parser.add_argument("--best", metavar="N", help="only the N outputs of each texture that score best")
    parser.add_argument("--skip-flagged", action="store_true", help="leave out what misses the job's score thresholds")
    template = "a path inside DIR, with {texture} {method} {params} {size} {width} {height} {seed} {id} {map} in it"
    parser.add_argument("--name", metavar="TEMPLATE", help=template)
    parser.add_argument("--udim", metavar="SIZE", help="cut each output into UDIM tiles of this size, such as 4k")
    add_workers(parser)
    add_json(parser)


def settings_of(args: Namespace) -> dict[str, Any]:
    from texloom.jobfile.export_table import Settings

    return {key.name: getattr(args, key.name) for key in fields(Settings)}


def conclude(result: "Exported", args: Namespace) -> int:
    if args.json:
        print(json.dumps(result))
    return int(bool(result["failed"]))


def main(args: Namespace) -> int:
    from texloom.api.stores import export

    return conclude(export(args.store, workers=args.workers, **settings_of(args)), args)
