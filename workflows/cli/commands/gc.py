from argparse import ArgumentParser, Namespace

from texloom.algorithms.core.errors import RequestError
from texloom.cli.commands.shared import add_store
from texloom.cli.console import printable
from texloom.pipeline.executors.progress import byte_count


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    jobs = "keep only what these jobs need (default: keep every output, and clear only leftovers)"
    parser.add_argument("jobs", nargs="*", metavar="JOB.toml", help=jobs)
    parser.add_argument("--delete", action="store_true", help="remove it; without this, only show it")
    older = "also take outputs of older versions of a method, which cannot be made again"
    parser.add_argument("--old-versions", action="store_true", help=older)


def main(args: Namespace) -> None:
    from texloom.api.jobs import load_job
    from texloom.pipeline.jobs.gc import collect_garbage
    from texloom.pipeline.jobs.plan import Plan
    from texloom.pipeline.store.paths import RUNS
    from texloom.pipeline.store.store import Store

    store, plans, count, total = Store.open(args.store), [], 0, 0
    for job in args.jobs:
        file = load_job(job, store.url)
        plans.append(plan := Plan(file.job).look_at(store))
        if file.names_another_store and all(plan.need(item) == "pixels" for item in plan.items()):
            raise RequestError(f"{job} names another store, and nothing of it is in this one. Check both paths.")
    for path, size, entry in collect_garbage(store, plans, args.old_versions, args.delete):
        label = "  {texture}, {method}, seed {seed}".format_map(entry) if entry else ""
        print(printable(f"{path}  {byte_count(size)}{'  old item lists and records' if path == RUNS else label}"))
        count, total = count + (path != RUNS), total + size
    found = f"{count} entries, {byte_count(total)}"
    print(
        f"Removed {found}."
        if args.delete
        else f"{found}, are not needed.{' Pass --delete to remove them.' * bool(count or total)}"
    )
