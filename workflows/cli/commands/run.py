import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from texloom.cli.commands.shared import add_job, add_json


def declare(parser: ArgumentParser) -> None:
    add_job(parser)
    parser.add_argument("--workers", metavar="N", help="local worker processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
    parser.add_argument("--metrics", metavar="FILE", type=Path, help="write a Prometheus text file at the end")
    add_json(parser)


def main(args: Namespace) -> int:
    from texloom.api.jobs import load_job, run_job

    counts, succeeded = run_job(load_job(args.job, args.store), None, args.workers, args.scheduler, args.metrics)
    if args.json:
        print(json.dumps(counts))
    return 0 if succeeded else 1
