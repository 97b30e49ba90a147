"""`hc.check`."""

import os

import numpy as np

from bayes_hc.analysis.neighbours import check_neighbours
from bayes_hc.analysis.predictive import check_prevalence
from bayes_hc.analysis.replay import replay, shortened
from bayes_hc.analysis.residuals import check_residuals
from bayes_hc.analysis.sensitivity import check_prior
from bayes_hc.core.errors import InputError, whole_number
from bayes_hc.core.progress import quiet
from bayes_hc.io.store import load_report
from bayes_hc.process.history import read_history
from bayes_hc.report.checks import Check, Checks
from bayes_hc.report.report import Report

ReportLike = Report | str | os.PathLike[str]


def as_report(report: ReportLike) -> Report:
    if isinstance(report, str | os.PathLike):
        return load_report(report)
    if not isinstance(report, Report):
        raise InputError(f"expected a report or its folder, not {type(report).__name__}. Make one with hc.fit.")
    return report


def check(report: ReportLike, *, seed: int | None = None, progress: bool = True) -> Checks:
    """Check a fit four ways: waiting times, the effect of neighbours, predicted prevalence, and the prior.

    report: a report, or the folder that it is stored in.
    seed: for the simulations; by default the report's.
    """
    report = as_report(report)
    rng = np.random.default_rng(report.settings.seed if seed is None else whole_number(seed, "--seed"))
    no_posterior, no_logs = (
        Check(None, "It needs the method bayes."),
        Check(None, "It needs the log, not only its tables."),
    )
    checks = dict.fromkeys(("residuals", "neighbours", "prevalence"), no_posterior if report.has_logs else no_logs)
    notes = []
    with quiet(not progress):
        if report.has_logs and (report.draws or "mle" in report):
            whole = {label: read_history(path, report.model) for label, path in report.paths.items()}
            histories = shortened(whole)
            if (events := sum(len(history.times) for history in histories.values())) < report.data["events"]:
                notes.append(f"The checks use the first {events:,} events.")
            replays = replay(report, histories)
            driven = [t.name for t in report.model.transitions if any(term.neighbour for term in t.terms)]
            checks["residuals"] = check_residuals(replays)
            checks["neighbours"] = check_neighbours(replays, driven, report.settings.interval)
            if report.draws:
                checks["prevalence"] = check_prevalence(report, histories, rng)
    checks["prior"] = check_prior(report) if report.draws else no_posterior
    return Checks(checks, tuple(notes), report.data["time_unit"])
