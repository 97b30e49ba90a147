"""Long runs, which go by rejection."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import CONTACT, HEALING, INFECTION, Process
from scipy import stats

import bayes_hc as hc
from bayes_hc.kernels import course

BRANCHING = {
    ("S", "I"): INFECTION,
    ("S", "R"): [("nu", "R", None), ("xi", None, None)],
    ("I", "R"): HEALING,
    ("I", "S"): [("kappa", None, None)],
    ("R", "S"): [("omega", None, None)],
}
LAYERED = {"mu": 0.8, "beta": 0.2, "xi": 0.1, "kappa": 0.4, "omega": 1.1}
LAYERED |= {"delta[a]": 1.5, "delta[b]": 0.2, "nu[a]": 0.1, "nu[b]": 0.9}
RATES = {"mu": 0.8, "beta": 0.15, "delta": 0.6}
CASES = {
    "contact": (Process(["S", "I"], CONTACT, {"": list(nx.lollipop_graph(3, 2).edges)}, 5), RATES),
    "layers": (Process(["S", "I", "R"], BRANCHING, {"a": [(0, 1), (2, 3)], "b": [(0, 1), (1, 2), (0, 3)]}, 4), LAYERED),
}


@pytest.fixture
def by_rejection(monkeypatch):
    """The number of events that each call made."""
    counts, attempt = [], course.attempt

    def counted(*arguments):
        counts.append((found := attempt(*arguments))[0])
        return found

    monkeypatch.setattr(course, "attempt", counted)
    return counts


def jumps_and_times(path, states):
    """Between whole configurations, numbered as in `Process.generator`."""
    size, labels = path.network.node_count, path.network.labels.to_numpy(int)
    frame = pd.DataFrame({"node": labels[path.nodes], "state": path.states})
    steps = frame["state"] - frame.groupby("node")["state"].shift(fill_value=0)
    configs = np.cumsum(steps * states ** (size - 1 - frame["node"])).to_numpy()[size - 1 :]
    jumps = np.zeros((states**size,) * 2)
    np.add.at(jumps, (configs[:-1], configs[1:]), 1)
    return jumps, np.bincount(configs[:-1], np.diff(path.times[size - 1 :]), states**size)


def p_value(jumps, expected):
    assert not jumps[expected <= 0].any()
    used = expected > 10
    return stats.chi2.sf(((jumps - expected)[used] ** 2 / expected[used]).sum(), used.sum())


@pytest.mark.parametrize("case", CASES)
def test_each_configuration_is_left_at_the_generators_rates(case, by_rejection):
    process, values = CASES[case]
    path = hc.simulate(process.graph(), process.model(), values, events=400_000, seed=1)
    jumps, times = jumps_and_times(path, len(process.states))
    assert sum(by_rejection) > 380_000 and (np.diff(path.times[process.size :]) > 0).all()
    assert p_value(jumps, process.generator(values)[1] * times[:, None]) > 1e-3
    assert p_value(jumps, process.generator(values | {"mu": 0.88})[1] * times[:, None]) < 1e-6


def test_weights_directions_and_groups_hold(by_rejection):
    edges = pd.DataFrame({"source": [0, 1], "target": [1, 0], "w": [0.3, 2.5]})
    nodes = pd.DataFrame({"node": [0, 1], "kind": ["a", "b"]})
    network = hc.load_network(edges, nodes, edge_weight="w", directed=True)
    values = {"mu[a]": 1, "mu[b]": 0.4, "beta": 0.5, "delta": 0.8}
    path = hc.simulate(network, "contact", values, by={"mu": "kind"}, until=100_000, seed=1)
    rates = np.array([[0, 0.5, 0.5, 0], [0.4, 0, 0, 0.5 + 0.8 * 2.5], [1, 0, 0, 0.5 + 0.8 * 0.3], [0, 1, 0.4, 0]])
    jumps, times = jumps_and_times(path, 2)
    assert sum(by_rejection) > 100_000 and 99_990 < path.times[-1] <= 100_000
    assert p_value(jumps, rates * times[:, None]) > 1e-3


def test_a_shorter_run_begins_a_longer_one_to_the_last_bit():
    short, long = (hc.simulate(hc.power_grid(), "contact", RATES, events=n, seed=1) for n in (20_123, 70_000))
    for column in ("times", "nodes", "states"):
        np.testing.assert_array_equal(getattr(short, column), getattr(long, column)[: len(short.times)])


def test_an_outbreak_that_burns_out_is_handed_back_and_ends_absorbed(by_rejection):
    """With no contagion, each of the first cases heals after an exponential time."""
    path = hc.simulate(nx.path_graph(60_000), "sir", {"mu": 2, "beta": 0, "delta": 0}, until=1e9, infected=1.0, seed=1)
    times = path.times[60_000:]
    assert 30_000 < sum(by_rejection) < 60_000 - 16_128 and len(times) == 60_000 and "absorbing" in path.notes[0]
    assert stats.kstest(times, stats.expon(scale=0.5).cdf).pvalue > 1e-3
