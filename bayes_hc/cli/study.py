"""Compare methods on simulated data: the paper's experiments, or a study of your own."""

import argparse
import sys

import bayes_hc as hc

EXAMPLES = ("study paper --quick --out trial",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        metavar="NAME|FILE.toml",
        help="paper, calibration, assumptions (the cost of wrong ones), households (how many to have), or your own",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the study's folder; give it again to resume")
    parser.add_argument("--quick", action="store_true", help="a trial with few replicates and short logs")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


def run(options: argparse.Namespace) -> None:
    try:
        settings = {name: getattr(options, name) for name in ("quick", "workers", "scheduler")}
        print(hc.run_study(options.study, options.out, **settings).text())
    except KeyboardInterrupt:
        print("Finished replicates are kept. Run the same command to resume.", file=sys.stderr)
        raise
