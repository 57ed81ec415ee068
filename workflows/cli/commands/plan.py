import json
from argparse import ArgumentParser, Namespace

from texloom.cli.commands.shared import add_job, add_json
from texloom.cli.console import print_table, printable
from texloom.pipeline.executors.progress import byte_count, duration


def declare(parser: ArgumentParser) -> None:
    add_job(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    from texloom.api.jobs import plan
    from texloom.pipeline.jobs.estimate import describe_upgrade

    outlook = plan(args.job, store=args.store)
    if args.json:
        print(json.dumps(outlook))
        return 0
    textures = outlook["textures"]
    rows = [
        (t["name"], "x".join(map(str, t.get("size", "?"))), t["to_compute"], t["reused"], t["failed"]) for t in textures
    ]
    print_table(("texture", "size", "to compute", "already there", "will fail"), rows)
    for texture in textures:
        if texture.get("is_material"):
            print(printable(f"\n{texture['name']} is a material:"))
            for name, file_name in [*texture["files"].items(), *(("(skipped)", name) for name in texture["skipped"])]:
                print(printable(f"  {name:<20}{file_name}"))
        for error in texture["errors"]:
            print(printable(f"\nwill fail: {error}"))
    print(
        f"\n{outlook['total']} items: {outlook['to_compute']} to compute in {outlook['tiles']} tiles, "
        f"{outlook['reused']} already there, {outlook['failed']} will fail.\n"
        f"{outlook['analyses_to_compute']} analyses and {outlook['choices_to_make']} automatic choices to make.\n"
        f"About {duration(outlook['estimated_cpu_seconds'])} of CPU time and {byte_count(outlook['estimated_bytes'])}."
    )
    for upgrade in outlook["upgrades"]:
        print(describe_upgrade(upgrade))
    return 0
