"""`hc.fit`, the two tables and the PyMC model."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayes_hc.core.errors import InputError
from bayes_hc.core.progress import Progress, quiet
from bayes_hc.core.table import RateTable
from bayes_hc.core.trajectory import Trajectory
from bayes_hc.inference.identify import data_warnings, disagreements
from bayes_hc.inference.likelihood import impossible_rows, likelihood_of
from bayes_hc.inference.methods import METHODS, choose_methods, is_slow_to_sample, make_settings, run_method
from bayes_hc.inference.pymc_model import named_model
from bayes_hc.inference.result import Fit
from bayes_hc.io.models import ModelLike, read_model
from bayes_hc.process.history import History, read_history
from bayes_hc.process.tabulate import Tabulation, tabulate
from bayes_hc.report.reading import describe, reading_warnings
from bayes_hc.report.report import Report


def fit(
    path: Trajectory,
    model: ModelLike = "contact",
    methods: str | Iterable[str] | None = None,
    *,
    priors: Mapping[str, str] | None = None,
    fix: Mapping[str, float] | None = None,
    interval: float = 0.95,
    ls_rates: str = "mle",
    ls_weights: str = "variance",
    seed: int | None = None,
    progress: bool = True,
) -> Report:
    """Estimate a model's rates from a trajectory.

    model: a built-in model's name, a TOML file or a `Model`.
    methods: any of bayes, mle, class-bayes, class-mle, wls, nnls and lad. By default all, less class-bayes if its
        table is too large to sample in about ten seconds.
    priors: in PyMC's notation, such as {"mu": "Gamma(2, 1)"}.
    fix: parameters with known values, such as {"beta": 0}.
    interval: the probability of each interval.
    ls_rates, ls_weights: for least squares, the class rates (mle or umvue) and their weights (variance or count).
    seed: makes the posteriors repeatable. The report records it, given or not.
    progress: whether long work prints to standard error.
    """
    chosen = choose_methods(methods)
    with quiet(not progress):
        history = history_of(path, model)
        tabulation = tabulate(history, with_classes=any(METHODS[method].table == "class" for method in chosen))
        tables = tabulation.tables
        settings = make_settings(
            tables["node"],
            priors=priors,
            fix=fix,
            interval=interval,
            ls_rates=ls_rates,
            ls_weights=ls_weights,
            seed=seed,
        )
        check_possible(history, tabulation, settings.fixed)
        warnings = reading_warnings(history) + data_warnings(
            tables["node"], settings.fixed, path.network.edge_count > 0
        )
        if methods is None and is_slow_to_sample(tables["class"]):
            chosen.remove("class-bayes")
            warnings.append(
                f"class-bayes was left out: its table of {len(tables['class']):,} classes would take more than about "
                "ten seconds to sample. Ask for it with --method class-bayes."
            )
        fits: dict[str, Fit] = {}
        meter = Progress("Fitting")
        for method in chosen:
            meter.update(len(fits), len(chosen))
            fits[method] = run_method(method, tables, settings)
    warnings += disagreements(fits)
    return Report(history.model, describe(history), settings, fits, tuple(warnings), tables, path)


def history_of(path: Trajectory, model: ModelLike) -> History:
    if not isinstance(path, Trajectory):
        raise InputError(f"expected a trajectory, not {type(path).__name__}. Make one with hc.load or hc.simulate.")
    if not path.end > path.start:
        raise InputError(f"{path.source} covers no time, so there is nothing to fit. Simulate with until=...")
    return read_history(path, read_model(model))


def check_possible(history: History, tabulation: Tabulation, fixed: Mapping[str, float]) -> None:
    """Refuse a log with an event whose rate is zero whatever the free parameters are."""
    rows = impossible_rows(tabulation.node_table, fixed)
    if rows.any():
        events = np.flatnonzero(rows[tabulation.event_rows])
        row, transition = history.rows[events[0]], history.model.transitions[history.transitions[events[0]]]
        zeros = [name for name, value in fixed.items() if value == 0]
        remedy = f"Leave {' or '.join(zeros)} free" if zeros else "Add an outside rate to the model"
        raise InputError(
            f"{history.trajectory.place(row)}: node {history.trajectory.label(row)} goes {transition.name} when the "
            f"model gives that a rate of zero ({len(events):,} in all). {remedy}, check the network, or move --start "
            "past this row."
        )


def node_table(path: Trajectory, model: ModelLike = "contact") -> RateTable:
    """Counts and dwell times per holding class of one node and one transition. It gives the full likelihood."""
    return tabulate(history_of(path, model), with_classes=False).node_table


def class_table(path: Trajectory, model: ModelLike = "contact") -> RateTable:
    """Counts and dwell times per holding class of the whole network, as in the paper."""
    table = tabulate(history_of(path, model)).class_table
    assert table is not None
    return table


def pymc_model(
    table: RateTable, priors: Mapping[str, str] | None = None, *, fix: Mapping[str, float] | None = None
) -> Any:
    """The `pm.Model` whose posterior `fit` reports for this table, with a variable per free parameter."""
    if not isinstance(table, RateTable):
        raise InputError(f"expected a table, not {type(table).__name__}. Make one with hc.node_table.")
    settings = make_settings(table, priors=priors, fix=fix)
    return named_model(likelihood_of(table, settings.fixed), settings.priors)
