"""Simulating SIS at mean degree 10, beside EoN and FastGEMF."""

import warnings
from collections.abc import Iterator
from typing import Any

import EoN
import fastgemf
import networkx as nx
import numpy as np

import bayes_hc as hc
from benchmarks.tools import agree, random_edges, timed

MU, DELTA, INFECTED = 1.0, 0.2, 0.45  # the start is near the endemic level
SIZES = {1000: 300.0, 100_000: 5.0}  # nodes, and how long they run


def _fastgemf(matrix: Any, initial: Any, until: float) -> Any:
    schema = fastgemf.ModelSchema("SIS").define_compartment(["S", "I"]).add_network_layer("contact")
    schema = schema.add_node_transition(name="healing", from_state="I", to_state="S", rate="mu").add_edge_interaction(
        name="infection", from_state="S", to_state="I", inducer="I", network_layer="contact", rate="delta"
    )
    model = fastgemf.ModelConfiguration(schema).add_parameter(mu=MU, delta=DELTA).get_networks(contact=matrix)
    with warnings.catch_warnings(action="ignore"):
        simulation = fastgemf.Simulation(
            model, initial_condition={"exact": initial.copy()}, stop_condition={"time": until}
        )
        simulation.run()
    return simulation


def _measure(nodes: int, until: float) -> dict[str, tuple[float, int]]:
    """Each gets the network in its own form, made beforehand. All runs are long enough to have compiled."""
    links = random_edges(nodes, 10)
    graph, network = nx.from_pandas_edgelist(links), hc.load_network(links)
    matrix = nx.to_scipy_sparse_array(graph, range(nodes), format="csr", dtype=float)
    initial = (np.random.default_rng(1).random(nodes) < INFECTED).astype(int)
    infected, rates = np.flatnonzero(initial).tolist(), {"mu": MU, "beta": 0, "delta": DELTA}
    ours, path = timed(lambda: hc.simulate(network, "sis", rates, until=until, infected=infected, seed=1), 5)
    eon, (times, *_) = timed(lambda: EoN.fast_SIS(graph, DELTA, MU, initial_infecteds=infected, tmax=until))
    gemf, simulation = timed(lambda: _fastgemf(matrix, initial, until))
    counts = len(path.times) - nodes, len(times) - 1, len(simulation.get_results()[0]) - 1
    return dict(zip(("bayes_hc", "EoN", "FastGEMF"), zip((ours, eon, gemf), counts, strict=True), strict=True))


def run() -> Iterator[str]:
    _measure(200, 2.0)
    for nodes, until in SIZES.items():
        found = _measure(nodes, until)
        events = [count for _, count in found.values()]
        agree("the numbers of events", events[1:], events[:1], 0.03 * events[0])
        speeds = {name: count / seconds for name, (seconds, count) in found.items()}
        ratio = speeds["bayes_hc"] / max(speeds["EoN"], speeds["FastGEMF"])
        yield f"{nodes:,} nodes: {ratio:.0f}x (target 100x); events per second: " + ", ".join(
            f"{n} {s:,.0f}" for n, s in speeds.items()
        )
