"""Slow, plain versions of what the package computes. They share no code with it.

A `Process` is written out as Python values. A term is (scale, neighbour state or None, factor or None).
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
            if state is not None and factor is None:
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
            for node, change in self.moves(config):
                after = (*config[:node], change[1], *config[node + 1 :])
                matrix[index[config], index[after]] += self.rate(node, change, config, values, time)
        return configs, matrix - np.diag(matrix.sum(axis=1))

    def breaks(self):
        """Times at which rates change for outside reasons."""
        return []

    def seen(self, config, time):
        return config

    def replay(self, rows, start, end):
        """Both tables, as {row key: [count, dwell time]}. Everything is recomputed for every stretch of time."""
        config = [self.states[0]] * self.size
        for time, node, state in sorted(rows):
            if time <= start:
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
