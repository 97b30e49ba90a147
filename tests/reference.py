"""Slow, plain versions of what the package computes. They share no code with it.

A `Process` is written out as Python values. A term is (scale, neighbour state or None, factor or None). A
whole number in place of the factor is the top count of a counted term.
"""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayes_hc as hc


def log(*rows):
    return pd.DataFrame(rows, columns=["time", "node", "state"])


def edges(*pairs):
    return pd.DataFrame(pairs, columns=["source", "target"])


@dataclass
class Process:
    states: list
    rates: dict  # (source, target) -> terms
    layers: dict  # name -> list of (u, v); the name "" stands alone
    size: int

    def model(self):
        def text(scale, state, factor):
            if isinstance(factor, int):
                return f"{scale}[min({state}, {factor})]"
            return (
                scale if state is None else f"{scale} * {state}" if factor is None else f"{scale} * {factor} ** {state}"
            )

        return hc.Model(
            self.states, {f"{a} -> {b}": " + ".join(text(*t) for t in ts) for (a, b), ts in self.rates.items()}
        )

    def graph(self):
        return edges(*self.layers[""]) if "" in self.layers else {k: edges(*v) for k, v in self.layers.items()}

    def neighbours(self, layer, node, state, config, time):
        return sum(config[u if v == node else v] == state for u, v in self.layers[layer] if node in (u, v))

    def name(self, parameter, layer, node, time):
        return f"{parameter}[{layer}]" if layer else parameter

    def features(self, node, change, config, time=None):
        """{(scale, ((factor, exponent), ...)): amount} for one node's rate of one change."""
        found = Counter()
        for scale, state, factor in self.rates[change]:
            counts = {layer: self.neighbours(layer, node, state, config, time) for layer in self.layers if state}
            if isinstance(factor, int):
                count = sum(counts.values())
                found[self.name(scale, f"{factor}+" if count >= factor else f"{count:g}", node, time), ()] += 1
            elif state is not None and factor is None:
                for layer, count in counts.items():
                    found[self.name(scale, layer, node, time), ()] += count
            else:
                powers = sorted((self.name(factor, layer, node, time), m) for layer, m in counts.items() if m)
                found[self.name(scale, "", node, time), tuple(powers)] += 1
        return +found

    def moves(self, config):
        return [(node, change) for node in range(self.size) for change in self.rates if config[node] == change[0]]

    def rate(self, node, change, config, values, time=None):
        return sum(
            amount * values[scale] * math.prod(values[factor] ** m for factor, m in powers)
            for (scale, powers), amount in self.features(node, change, config, time).items()
        )

    def generator(self, values, time=None):
        """Every configuration, and the full matrix of rates between them."""
        configs = list(itertools.product(self.states, repeat=self.size))
        index = {config: position for position, config in enumerate(configs)}
        matrix = np.zeros((len(configs), len(configs)))
        for config in configs:
            for node, change in self.moves(seen := self.seen(config, time)):
                after = (*config[:node], change[1], *config[node + 1 :])
                matrix[index[config], index[after]] += self.rate(node, change, seen, values, time)
        return configs, matrix - np.diag(matrix.sum(axis=1))

    def breaks(self):
        """Times at which rates change for outside reasons."""
        return []

    def seen(self, config, time):
        return config

    def entry(self, node):
        return -math.inf

    def replay(self, rows, start, end):
        """Both tables, as {row key: [count, dwell time]}. Everything is recomputed for every stretch of time."""
        config = [self.states[0]] * self.size
        for time, node, state in sorted(rows):
            if time <= max(start, self.entry(node)):
                config[node] = state
        node_table, class_table = defaultdict(lambda: [0, 0.0]), defaultdict(lambda: [0, 0.0])
        stops = sorted({time for time in [*(row[0] for row in rows), *self.breaks()] if start < time < end} | {end})
        for before, time in itertools.pairwise([start, *stops]):
            middle = (before + time) / 2
            seen = self.seen(config, middle)
            changes = {(node, (seen[node], state)) for at, node, state in rows if at == time and state != seen[node]}
            total, happened = Counter(), 0
            for node, change in self.moves(seen):
                features = self.features(node, change, seen, middle)
                total.update(features)
                row = node_table[" -> ".join(change), frozenset(features.items())]
                row[0] += (node, change) in changes
                row[1] += time - before
                happened += (node, change) in changes
            row = class_table["any", frozenset(total.items())]
            row[0] += happened
            row[1] += time - before
            for node, (_, state) in changes:
                config[node] = state
        return dict(node_table), dict(class_table)


def table_rows(table):
    """One of the package's tables, in the form that `replay` returns."""
    names = table.parameters
    columns = [
        (names[scale], tuple(sorted((names[p], m) for p, m in enumerate(powers) if m)))
        for scale, powers in zip(table.scales, table.exponents, strict=True)
    ]
    rows = {}
    for kind, row, n, time in zip(
        table.transitions, table.features.toarray(), table.counts, table.dwell_times, strict=True
    ):
        key = table.transition_names[kind], frozenset((c, x) for c, x in zip(columns, row, strict=True) if x)
        assert key not in rows, "equal rows must be merged"
        rows[key] = [n, time]
    return rows


INFECTION = [("beta", None, None), ("delta", "I", None)]
HEALING = [("mu", None, None)]
CONTACT = {("I", "S"): HEALING, ("S", "I"): INFECTION}
REVERSIBLE = {("I", "S"): HEALING, ("S", "I"): [("beta", "I", "delta")]}


def plain_log_likelihood(table, model, mu, beta, delta):
    """The two-state log-likelihoods from a table's frame. The parameters may be arrays."""
    frame = table.to_frame()
    names = [name for name in frame if name not in ("transition", "count", "dwell_time")]
    theta = []
    for name in names:
        power = float(name.partition("^")[2] or 0)
        theta.append(mu if name == "mu" else delta if model == "contact" and name == "delta" else beta * delta**power)
    rates = np.stack(np.broadcast_arrays(*theta), axis=-1) @ frame[names].to_numpy().T
    events = frame["count"].to_numpy()
    with np.errstate(divide="ignore"):
        return np.log(rates[..., events > 0]) @ events[events > 0] - rates @ frame["dwell_time"].to_numpy()


@dataclass
class RichProcess(Process):
    """An edge is (u, v, weight, start, end). `mu` and the like in `by` and `changes` differ by group and by period."""

    directed: bool = False
    groups: list = None
    by: tuple = ()
    changes: dict = None
    stays: list = None  # per node, (entry, exit)

    def model(self):
        plain = super().model()
        return hc.Model(plain.states, plain.rates, by=dict.fromkeys(self.by, "kind"), change_points=self.changes or {})

    def graph(self):
        columns = ["source", "target", "weight", "start", "end"]
        layers = {name: pd.DataFrame(rows, columns=columns) for name, rows in self.layers.items()}
        nodes = pd.DataFrame({"node": range(self.size), "kind": self.groups or "all"})
        if self.stays:
            nodes[["entry", "exit"]] = self.stays
        return hc.load_network(layers.get("", layers), nodes, edge_weight="weight", directed=self.directed)

    def neighbours(self, layer, node, state, config, time):
        return sum(
            weight
            for u, v, weight, start, end in self.layers[layer]
            for source, target in [(u, v), (v, u)][: 1 if self.directed else 2]
            if target == node and config[source] == state and start < time <= end
        )

    def name(self, parameter, layer, node, time):
        labels = [layer] if layer else []
        if parameter in self.by:
            labels.append(self.groups[node])
        if points := (self.changes or {}).get(parameter):
            passed = sum(point < time for point in points)
            labels.append(["before", "after"][passed] if len(points) == 1 else f"period{passed + 1}")
        return f"{parameter}[{','.join(labels)}]" if labels else parameter

    def breaks(self):
        spells = [edge[3:] for rows in self.layers.values() for edge in rows]
        return [time for times in [*spells, *(self.changes or {}).values(), *(self.stays or [])] for time in times]

    def seen(self, config, time):
        stays = self.stays or [(-math.inf, math.inf)] * self.size
        return [state if entry < time <= exit else None for state, (entry, exit) in zip(config, stays, strict=True)]

    def entry(self, node):
        return self.stays[node][0] if self.stays else -math.inf
