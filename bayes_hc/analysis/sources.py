"""Where infections came from. A rate that is a sum of causes gives each cause its part of the rate as a probability."""

from collections.abc import Container, Iterator, Mapping

import numpy as np
import pandas as pd

from bayes_hc.analysis.causes import causes_of, infections, rates_of
from bayes_hc.analysis.histories import drawn_histories
from bayes_hc.core.arrays import Floats, evenly
from bayes_hc.core.errors import Fault
from bayes_hc.data.network import Network
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.kernels.history import History, read_history
from bayes_hc.kernels.layout import Layout, lay_out
from bayes_hc.kernels.tabulate import tabulate
from bayes_hc.kernels.united import owners_of
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.findings import Findings
from bayes_hc.results.posterior import Hidden
from bayes_hc.results.quantity import Quantity

_CELLS = 2_000_000  # draws times rows
_WORK = 5e7


def infection_shares(report: Findings) -> Iterator[Quantity]:
    """Each draw also deals the infections out to their causes, so the interval is for the share that came about."""
    model, names = report.model, [report.model.transitions[index].name for index in infections(report.model)]
    if names and report.hidden is not None:
        yield from _hidden_shares(report, report.hidden)
    if not names or not report.tables or model.frailty:
        return
    table = report.tables["node"]
    rows = np.isin(np.array(table.transition_names)[table.transitions], names) & (table.counts > 0)
    if not rows.any():
        return
    features, counts = table.features[rows], table.counts[rows]
    draws = report.values(table.parameters)
    fewest = 40 if len(table.scales) > _CELLS // 5 else 100
    count = int(np.clip(_CELLS // max(len(counts), len(table.scales) // 20), fewest, len(draws)))
    theta = table.coefficient_draws(evenly(draws, count))
    linear = {term.scale for term in model.terms if term.additive and term.neighbour}
    stems = {term.scale for t in model.transitions if t.name in names for term in t.terms}
    causes: dict[tuple[str, str], list[int]] = {}
    for scale in np.unique(table.scales):
        if (parameter := table.parameters[scale]).stem in stems:
            causes.setdefault(_route(parameter, linear), []).extend(np.flatnonzero(table.scales == scale))
    rng, left, rest = np.random.default_rng(report.settings.seed), counts, (features @ theta.T).T
    for number, ((name, words), columns) in enumerate(causes.items(), start=1):
        rate = (features[:, columns] @ theta[:, columns].T).T
        dealt = left if number == len(causes) else rng.binomial(left, np.clip(rate / np.maximum(rest, 1e-300), 0, 1))
        left, rest = left - dealt, rest - rate
        yield Quantity(
            name, f"share of infections {words}", np.broadcast_to(dealt, rate.shape).sum(axis=1) / counts.sum()
        )


def _route(parameter: Parameter, linear: Container[str]) -> tuple[str, str]:
    if parameter.stem not in linear:
        return "share_outside", "from outside"
    return (
        (f"share[{layer}]", f"through {layer}")
        if (layer := parameter.label("layer"))
        else ("share_network", "from neighbours")
    )


def _hidden_shares(report: Findings, hidden: Hidden) -> Iterator[Quantity]:
    """An index case counts as infected from outside."""
    if hidden.since is None or (count := int(min(_WORK / 5 / _work(report, hidden), 200))) < 20:
        return
    layout, draws = drawn_histories(report, hidden, count)
    linear, rng = {term.scale for term in layout.terms if term.neighbour}, np.random.default_rng(report.settings.seed)
    bases = layout.scaling.bases
    scales = np.unique(bases[layout.rules.scale[:, np.isin(layout.rules.transition, infections(report.model))]])
    routes = list(dict.fromkeys(_route(layout.parameters[scale], linear) for scale in scales))
    route_of, shares = np.zeros(len(layout.parameters), np.int64), []
    route_of[scales] = [routes.index(_route(layout.parameters[scale], linear)) for scale in scales]
    outside = next((index for index, (name, _) in enumerate(routes) if name == "share_outside"), len(routes))
    for history, values in draws:
        causes, rates = causes_of(history, layout), np.zeros((len(history.times), len(routes) + 1))
        np.add.at(rates, (causes["event"], route_of[bases[causes["scale"]]]), rates_of(causes, layout, values))
        rates = rates[np.isin(history.transitions, infections(report.model))].cumsum(axis=1)
        dealt = np.where(rates[:, -1] > 0, (rates < rng.random((len(rates), 1)) * rates[:, -1:]).sum(axis=1), outside)
        shares.append(np.bincount(dealt, minlength=len(routes) + 1) / len(dealt))
    routes += [("share_outside", "from outside")] * any(share[-1] for share in shares)
    for (name, words), column in zip(routes, np.transpose(shares), strict=False):
        yield Quantity(name, f"share of infections {words}", column)


def _work(report: Findings, hidden: Hidden) -> float:
    """The rough cost of tracing one history."""
    return 2 * report.data["edges"] + (len(hidden.event_times) + 1) * (1 + report.data["edges"] / report.data["nodes"])


def sources_of(report: Findings, paths: Mapping[str, Trajectory] | None = None) -> pd.DataFrame:
    """A row for each infection and each source that it could have had. Exact logs may be some `paths` of all."""
    report.need("tracing sources")
    if not infections(report.model):
        raise Fault.UNSUPPORTED(
            f"the model {report.model.name!r} has no infection rate that is a sum of causes, so sources cannot be "
            "told apart. Fit one with a rate such as beta + delta * I."
        )
    if report.hidden is not None:
        return _hidden_sources(report, report.hidden)
    histories = {label: read_history(path, report.model) for label, path in (paths or report.paths).items()}
    frames = {label: _sources(report, history, label) for label, history in histories.items()}
    return frames[""] if "" in frames else pd.concat(frames, names=["trajectory"]).reset_index(0).reset_index(drop=True)


def _sources(report: Findings, history: History, label: str) -> pd.DataFrame:
    layout = lay_out(history.model, history.trajectory.network)
    causes = causes_of(history, layout)
    has_risks = history.model.effects or history.model.frailty
    causes["probability"] = (_by_draws if has_risks else _by_classes)(report, history, layout, causes, label)
    found = causes.groupby(["event", "source", "layer"], as_index=False)[["probability"]].sum()
    found = found[found["probability"] > 1e-300].sort_values(["event", "probability"], ascending=[True, False])
    return _labelled(
        found.assign(time=history.times[found["event"]], node=history.nodes[found["event"]]), history.trajectory.network
    )


def _by_classes(report: Findings, history: History, layout: Layout, causes: pd.DataFrame, label: str) -> Floats:
    table = (tabulation := tabulate(history, with_classes=False)).node_table
    draws = report.values(table.parameters, label)
    theta = table.coefficient_draws(evenly(draws, int(np.clip(5 * _CELLS // len(table), 100, len(draws)))))
    per_unit = (1 / np.maximum(table.features @ theta.T, 1e-300)) @ theta / len(theta)  # [row, column]
    column_of = np.zeros(len(table.parameters), np.int64)
    column_of[table.scales] = np.arange(len(table.scales))
    return causes["weight"] * per_unit[tabulation.event_rows[causes["event"]], column_of[causes["scale"]]]


def _by_draws(report: Findings, history: History, layout: Layout, causes: pd.DataFrame, label: str) -> Floats:
    count, events = int(np.clip(_WORK // (len(causes) + 1), 50, 1000)), causes["event"].to_numpy()
    total = np.zeros(len(causes))
    for values, factors in zip(*report.joint_values(layout.parameters, label, count), strict=True):
        rates = rates_of(causes, layout, values, factors)
        total += rates / np.maximum(np.bincount(events, rates)[events], 1e-300)
    return total / count


def _hidden_sources(report: Findings, hidden: Hidden) -> pd.DataFrame:
    """Averaged over histories. A node's first infections are taken together, then its second ones, and so on."""
    layout, draws = drawn_histories(report, hidden, int(np.clip(_WORK / _work(report, hidden), 20, 400)))
    keys, sums, times, count = ["node", "turn", "source", "layer"], [], [], 0
    for count, (history, values) in enumerate(draws, start=1):
        own = np.flatnonzero(np.isin(history.transitions, infections(report.model)))
        events = pd.DataFrame({"node": history.nodes[own], "time": history.times[own]}, own)
        events["turn"], causes = events.groupby("node").cumcount(), causes_of(history, layout)
        rates = rates_of(causes, layout, values)
        totals = np.bincount(causes["event"], rates, len(history.times))
        causes = causes.assign(probability=rates / np.maximum(totals[causes["event"]], 1e-300))[rates > 0]
        index_cases = pd.DataFrame({"event": own[totals[own] == 0], "source": -1, "layer": -1, "probability": 1.0})
        sums.append(pd.concat([causes, index_cases]).join(events, on="event")[[*keys, "probability"]])
        times.append(events)
        if count % 20 == 0:
            sums = [pd.concat(sums).groupby(keys, as_index=False).sum()]
    found = pd.concat(sums).groupby(keys, as_index=False).sum()
    found = found.join(pd.concat(times).groupby(keys[:2])["time"].median(), on=keys[:2])
    found = found.assign(probability=found["probability"] / count, owner=owners_of(report.paths)[found["node"]])
    found = found.sort_values(["owner", "time", "node", "probability"], ascending=[True, True, True, False])
    frame = _labelled(found, layout.network)
    if "" not in report.paths:
        frame.insert(0, "trajectory", np.array(list(report.paths), object)[found["owner"]])
    return frame


def _labelled(found: pd.DataFrame, network: Network) -> pd.DataFrame:
    labels = np.append(network.labels.to_numpy(object), [None])
    layers = np.array([*(layer.name or "network" for layer in network.layers), "outside"], object)
    return pd.DataFrame(
        {
            "time": found["time"].to_numpy(),
            "node": labels[found["node"]],
            "source": pd.Series(labels[found["source"]], dtype=object),
            "route": layers[found["layer"]],
            "probability": found["probability"].to_numpy(),
        }
    )
