"""Whole histories from a posterior with hidden changes, each with the values that it was drawn with."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Floats, Ints, evenly
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.panels.entries import as_log
from bayes_hc.inference.panels.records import needs_index
from bayes_hc.kernels.history import History, read_history
from bayes_hc.kernels.layout import Layout
from bayes_hc.kernels.united import united_layout
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.findings import Findings
from bayes_hc.results.posterior import Events, Hidden


class Drawn(NamedTuple):
    history: History  # of all trajectories, side by side
    values: Floats  # of the layout's parameters


class Starts(NamedTuple):
    """The first two have an entry for each run. The others are [row, node], and runs take the rows in turn."""

    values: Floats
    factors: Sequence[Floats | None]
    states: Ints
    since: Floats | None  # when the states began


def drawn_histories(report: Findings, hidden: Hidden, most: int) -> tuple[Layout, Iterator[Drawn]]:
    layout, paths = united_layout(report.paths, report.model, report.settings.pooling), report.paths.values()
    window = min(path.start for path in paths), max(path.end for path in paths)
    values = hidden.of(layout.parameters)

    def drawn(sample: int, events: Events) -> Drawn:
        assert hidden.since is not None
        log = as_log(report.model, layout.contacts, hidden.initial[sample], hidden.since, events, window)
        return Drawn(read_history(log, report.model), values[sample])

    return layout, itertools.starmap(drawn, hidden.histories(most))


def one_history(report: Findings, hidden: Hidden) -> tuple[dict[str, Trajectory], dict[str, float]]:
    """A log for each trajectory, which starts just after its index case if it has one; and the draw's values."""
    sample, (times, nodes, states) = (
        (0, (hidden.event_times, hidden.event_nodes, hidden.event_states))
        if hidden.since is None
        else next(hidden.histories(1))
    )
    model, logs = report.model, {}
    has_index = "unseen" in report.data and needs_index(
        model, [*report.settings.priors, *report.settings.fixed], report.settings.fixed
    )
    for label, path in report.paths.items():
        own = report.nodes_of(label)
        inside, initial = (own.start <= nodes) & (nodes < own.stop), hidden.initial[sample, own]
        since, start = path.stays[0] if hidden.since is None else hidden.since[own], path.start
        events = times[inside], nodes[inside] - own.start, states[inside]
        log = as_log(model, path.network, initial, since, events, (start, path.end))
        if has_index and inside.any() and not np.isin(model.states, model.infected)[initial].any():
            log = replace(log, start=float(events[0].min()))
        logs[label] = log
    return logs, {} if hidden.since is None else dict(zip(hidden.names, hidden.values[sample].tolist(), strict=True))


def last_states(report: Findings, label: str, parameters: Sequence[Parameter], runs: int) -> Starts:
    """Where a forecast begins."""
    model, hidden, own = report.model, report.hidden, report.nodes_of(label)
    if hidden is None:
        history = read_history(report.paths[label], model)
        return Starts(*report.joint_values(parameters, label, runs), history.final[None], history.last_since[None])
    values = hidden.of([report.own(name, label) for name in parameters])
    if not model.durations or hidden.since is None:
        samples = evenly(np.arange(len(values)), runs)
        return Starts(values[samples], [None] * runs, hidden.final[:, own][samples], None)
    kept, since = [], []
    for sample, (times, nodes, _) in hidden.histories(runs):
        np.maximum.at(latest := hidden.since.copy(), nodes, times)
        kept.append(sample)
        since.append(latest[own])
    samples = np.resize(kept, runs)
    return Starts(values[samples], [None] * runs, hidden.final[:, own][kept], np.array(since))


def infection_times(report: Findings, hidden: Hidden) -> pd.DataFrame:
    """Each node's first infection in the window: its probability, and its time if it happened."""
    is_infected, size, found = np.isin(report.model.states, report.model.infected), hidden.initial.shape[1], []
    for sample, (times, nodes, states) in hidden.histories(max(40, int(2e7 // size))):
        order = np.argsort(nodes, kind="stable")
        times, nodes, states = times[order], nodes[order], states[order]
        before = np.where(np.diff(nodes, prepend=-1) > 0, hidden.initial[sample, nodes], np.roll(states, 1))
        infections = is_infected[states] & ~is_infected[before]
        np.fmin.at(first := np.full(size, np.nan), nodes[infections], times[infections])
        found.append(first)
    tail, draws = (1 - report.settings.interval) / 2, pd.DataFrame(np.array(found))
    frame = pd.DataFrame(
        [(label, node) for label, path in report.paths.items() for node in path.network.labels],
        columns=["trajectory", "node"],
    )
    frame["probability"], counts, ordered = draws.notna().mean(), draws.notna().sum().to_numpy(), np.sort(found, axis=0)
    for name, level in (("median", 0.5), ("lower", tail), ("upper", 1 - tail)):
        frame[name] = ordered[np.round(level * np.maximum(counts - 1, 0)).astype(int), np.arange(size)]
    return frame.iloc[:, int("" in report.paths) :]
