from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, suppress

from texloom.algorithms.core.errors import RequestError, StoreError
from texloom.cli.commands.shared import add_store
from texloom.cli.console import byte_count, printable


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    jobs = "keep only what these jobs need (default: keep every output, and clear only leftovers)"
    parser.add_argument("jobs", nargs="*", metavar="JOB.toml", help=jobs)
    parser.add_argument("--delete", action="store_true", help="remove it; without this, only show it")
    older = "also take outputs of older versions of a method, which cannot be made again"
    parser.add_argument("--old-versions", action="store_true", help=older)


def main(args: Namespace) -> None:
    from texloom.api.jobs import load_job
    from texloom.pipeline.jobs.gc import find_garbage, prune_catalogue
    from texloom.pipeline.jobs.journal import Journal
    from texloom.pipeline.jobs.plan import Plan
    from texloom.pipeline.store.catalogue import GC, entries
    from texloom.pipeline.store.store import Store, store_url

    store, plans = Store.open(store_url(args.store)), []
    for path in args.jobs:
        file = load_job(path, store.url)
        plans.append(Plan(file.job))
        plans[-1].adopt_choices(store)
        if file.names_another_store and all(plans[-1].need(store, item) == "pixels" for item in plans[-1].items()):
            raise RequestError(f"{path} names another store, and nothing of it is in this one. Check both paths.")
    with ExitStack() as lease:
        if args.delete:
            with suppress(StoreError):  # on a full disk no run can start either, and gc is the remedy
                lease.enter_context(Journal(store.url, command=GC))
        garbage = find_garbage(store, plans, args.old_versions)
        labels = dict.fromkeys(garbage, "")
        for entry in entries(store):
            if (path := f"outputs/{entry['id']}") in labels:
                labels[path] = f"  {entry['texture']}, {entry['method']}, seed {entry['seed']}"
        total = 0
        for path, label in labels.items():
            size = sum(size for _, size in store.bucket.walk(path))
            if args.delete:
                store.discard(path)
            print(printable(f"{path}  {byte_count(size)}{label}"))
            total += size
        found = f"{len(garbage)} entries, {byte_count(total)}"
        if args.delete:
            prune_catalogue(store, labels, plans)
            print(f"Removed {found}.")
        else:
            print(f"{found}, are not needed.{' Pass --delete to remove them.' * bool(garbage)}")
