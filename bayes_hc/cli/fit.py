"""Estimate rates, with their uncertainty, from an event log and a network."""

import argparse

import bayes_hc as hc
from bayes_hc.cli import options as shared
from bayes_hc.cli import reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_log(parser)
    shared.add_model(parser)
    parser.add_argument(
        "--method",
        action="append",
        metavar="A,B",
        help="any of bayes, mle, class-bayes, class-mle, wls, nnls, lad (default: all)",
    )
    shared.add_settings(parser, "--prior", "PARAM=DIST", 'a prior in PyMC\'s notation, such as "mu=Gamma(2,1)"')
    shared.add_settings(parser, "--fix", "PARAM=VALUE", "pin a parameter, such as beta=0")
    parser.add_argument(
        "--interval", type=float, default=0.95, metavar="P", help="interval probability (default: 0.95)"
    )
    parser.add_argument("--ls-rates", default="mle", metavar="mle|umvue", help="class rates for least squares")
    parser.add_argument("--ls-weights", default="variance", metavar="variance|count", help="and their weights")
    shared.add_seed(parser)
    shared.add_json(parser)
    parser.add_argument("--out", metavar="DIR", help="store the report, the tables and the draws in this folder")


def run(options: argparse.Namespace) -> None:
    from bayes_hc.io.store import prepare_folder

    if options.out is not None:
        prepare_folder(options.out)
    report = hc.fit(
        reading.log(options),
        options.model,
        options.method,
        priors=shared.pairs(options.prior, "--prior"),
        fix=shared.pairs(options.fix, "--fix"),
        interval=options.interval,
        ls_rates=options.ls_rates,
        ls_weights=options.ls_weights,
        seed=options.seed,
    )
    try:
        if options.out is not None:
            report.save(options.out)
    finally:  # a failed write does not cost the user the answer
        shared.show(report, options.json)
