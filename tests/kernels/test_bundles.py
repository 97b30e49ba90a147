"""Many small logs in one pass, against the sum of their own tables."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import table_rows

import bayes_hc as hc
from bayes_hc.data.summary import joint_tables
from bayes_hc.inference.summaries import summarise, summarise_all
from bayes_hc.model.builtin import BUILT_IN


def small_logs(count=24):
    """Each has its own size, window, weights, spells of contact, entries and exits."""
    rng, paths = np.random.default_rng(1), {}
    for number in range(count):
        size = int(rng.integers(2, 6))
        edges = nx.to_pandas_edgelist(nx.complete_graph(size))
        edges["w"] = rng.choice([0.5, 1, 2], len(edges))
        if number % 3 == 0:
            edges["start"], edges["end"] = rng.uniform(0, 2, len(edges)), rng.uniform(3, 9, len(edges))
        nodes = pd.DataFrame({"node": range(size), "sex": rng.choice(["f", "m"], size)})
        if number % 4 == 0:
            nodes["entry"], nodes["exit"] = rng.uniform(-1, 1.5, size), rng.uniform(3, 9, size)
        network = hc.load_network(edges, nodes, edge_weight="w", directed=number % 5 == 0)
        path = hc.simulate(network, "contact", {"mu": 1, "beta": 0.4, "delta": 0.5}, until=6, infected=0.5, seed=number)
        paths[f"log {number}"] = replace(path, start=rng.uniform(0, 3), end=rng.uniform(4, 6))
    return paths


@pytest.mark.parametrize("name", ["contact", "reversible"])
@pytest.mark.parametrize("apart", [(), ("mu",)])
def test_a_bundles_tables_are_the_sum_of_its_logs(name, apart):
    paths, model = small_logs(), replace(BUILT_IN[name], by={"beta": "sex"}, change_points={"delta": [2.5]})
    summaries = summarise_all(paths, model, True, apart=apart)
    alone = {label: summarise(path, model, True) for label, path in paths.items()}
    assert all(summary.bundle for summary in summaries.values())
    for kind, table in joint_tables(summaries, apart).items():
        found, expected = table_rows(table), table_rows(joint_tables(alone, apart)[kind])
        assert found.keys() == expected.keys()
        np.testing.assert_allclose([found[key] for key in expected], list(expected.values()), atol=1e-12)
    assert table_rows(summaries["log 3"].tables["class"]) == table_rows(alone["log 3"].tables["class"])


def test_a_report_of_many_logs_stores_each_ones_tables(tmp_path):
    report = hc.fit(small_logs(), methods="mle", check=False)
    report.save_tables(tmp_path / "tables.npz")
    again = hc.fit(tmp_path / "tables.npz", methods="mle", check=False)
    assert len(again.summaries) == 24
    pd.testing.assert_frame_equal(again.summary(), report.summary(), rtol=1e-6)


def test_an_impossible_event_is_traced_to_its_log():
    with pytest.raises(hc.InputError, match=r"rate of zero \(\d+ in log \d+\)"):
        hc.fit(small_logs(), methods="mle", fix={"beta": 0})
