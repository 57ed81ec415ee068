from argparse import ArgumentParser, Namespace

from texloom.commands.shared import add_store
from texloom.console import byte_count, printable


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    jobs = "keep only what these jobs need (default: keep every output, and clear only leftovers)"
    parser.add_argument("jobs", nargs="*", metavar="JOB.toml", help=jobs)
    parser.add_argument("--delete", action="store_true", help="remove it; without this, only show it")
    older = "also take outputs of older versions of a method, which cannot be made again"
    parser.add_argument("--old-versions", action="store_true", help=older)


def main(args: Namespace) -> None:
    from texloom.job_file import load_job
    from texloom.library import store_url
    from texloom.pipeline.garbage import find_garbage, forget_unfinished, remove_garbage
    from texloom.pipeline.plan import Plan
    from texloom.pipeline.storage.catalogue import entries
    from texloom.pipeline.storage.store import Store

    store = Store.open(store_url(args.store))
    plans = [Plan(load_job(job, store.url).job) for job in args.jobs]
    sizes = {
        path: sum(size for _, size in store.bucket.walk(path)) for path in find_garbage(store, plans, args.old_versions)
    }
    names = {
        path: f"  {entry['texture']}, {entry['method']}, seed {entry['seed']}"
        for entry in entries(store)
        if (path := f"outputs/{entry['id']}") in sizes
    }
    count = total = 0
    for path in remove_garbage(store, list(sizes)) if args.delete else sizes:
        print(printable(f"{path}  {byte_count(sizes[path])}{names.get(path, '')}"))
        count, total = count + 1, total + sizes[path]
    if args.delete and plans:
        forget_unfinished(store, plans)
    if args.delete:
        print(f"Removed {count} entries, {byte_count(total)}.")
    else:
        print(f"{count} entries, {byte_count(total)}, are not needed.{' Pass --delete to remove them.' * bool(count)}")
