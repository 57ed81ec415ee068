from argparse import ArgumentParser, Namespace

from texloom.algorithms.core.errors import DamageError, RequestError
from texloom.cli.commands.shared import add_store, add_workers
from texloom.cli.console import end_progress, printable


def declare(parser: ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("--repair", action="store_true", help="recompute what is damaged")
    add_workers(parser)


def main(args: Namespace) -> int:
    from texloom.pipeline.executors.flows import usable_cores
    from texloom.pipeline.jobs.journal import Journal
    from texloom.pipeline.jobs.verify import find_damage, repair
    from texloom.pipeline.store.store import Store, store_url
    from texloom.pipeline.synthesis.request import parse_workers

    store, threads = Store.open(store_url(args.store)), parse_workers(args.workers) or usable_cores()
    outputs, found = find_damage(store, threads)
    end_progress()
    for damage in found:
        for fault in sorted(damage.faults):
            print(printable(f"damaged: {fault}"))
    if not found:
        print(f"No damage in {outputs} outputs.")
        return 0
    if not args.repair:
        print(f"{sum(len(damage.faults) for damage in found)} faults. Run again with --repair to recompute them.")
        return 1
    failed = 0
    with Journal(store.url, command="repair") as journal:
        for damage in found:
            try:
                repair(journal.store, damage, threads)
                print(f"repaired: {damage.path}")
            except (RequestError, DamageError) as error:
                failed += 1
                print(printable(f"not repaired: {damage.path}: {error}"))
    return int(bool(failed))
