"""Simulate a model on a network, and write the event log."""

import argparse
import sys

import bayes_hc as hc
from bayes_hc.cli import options as shared
from bayes_hc.cli import reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_network(parser)
    shared.add_model(parser)
    shared.add_settings(parser, "--param", "PARAM=VALUE", "a parameter's value; give each one")
    parser.add_argument("--events", type=float, metavar="M", help="stop after this many events")
    parser.add_argument("--until", type=float, metavar="T", help="stop at this time")
    parser.add_argument(
        "--infected", type=float, default=0.1, metavar="SHARE", help="the share that starts infected (default: 0.1)"
    )
    shared.add_strata(parser)
    shared.add_seed(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help="the CSV file to write")


def run(options: argparse.Namespace) -> None:
    from bayes_hc.io.events import write_trajectory

    path = hc.simulate(
        reading.network(options),
        options.model,
        shared.pairs(options.param, "--param"),
        events=options.events,
        until=options.until,
        infected=options.infected,
        **shared.strata(options),
        seed=options.seed,
    )
    write_trajectory(path, options.out)
    events = int((path.times > path.start).sum())
    written = f"Wrote {events:,} events, from time {path.start:g} to {path.end:g}, to {options.out}."
    print(written, *path.network.notes, *path.notes, sep="\n", file=sys.stderr)
