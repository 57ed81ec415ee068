import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from texloom.cli.commands.shared import add_force, add_job, add_json


def declare(parser: ArgumentParser) -> None:
    add_job(parser)
    parser.add_argument("--workers", metavar="N", help="local worker processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
    parser.add_argument("--metrics", metavar="FILE", type=Path, help="write a Prometheus text file at the end")
    watch = "serve Dask's dashboard on 127.0.0.1, at this port (default: 8787), and give its address"
    parser.add_argument("--dashboard", nargs="?", const=True, metavar="PORT", help=watch)
    restart = "after a timeout, restart the worker also on a cluster that texloom did not start"
    parser.add_argument("--restart-workers", action="store_true", help=restart)
    add_force(parser)
    add_json(parser)


def main(args: Namespace) -> int:
    from texloom.api.jobs import load_job, run_job
    from texloom.pipeline.executors.cluster import ClusterSpec

    file = load_job(args.job, args.store)
    cluster = ClusterSpec(scheduler=args.scheduler, restart_workers=args.restart_workers)
    counts, succeeded = run_job(file, cluster, args.workers, args.dashboard, args.metrics, args.force)
    if args.json:
        print(json.dumps(counts))
    return 0 if succeeded else 1
