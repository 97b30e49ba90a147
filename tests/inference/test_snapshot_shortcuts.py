"""The imputing sampler's shortcuts leave its posterior as it is: mirrored steps, cells and pruned arcs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from posteriors import assert_posterior
from scipy import stats

import bayes_hc as hc
from bayes_hc.inference.imputation.mirror import Mirror
from bayes_hc.inference.panels.panel import Panel, make_panel
from bayes_hc.inference.panels.pruning import pruned
from bayes_hc.model.builtin import BUILT_IN


def test_mirrored_steps_give_the_two_state_chains_posterior(monkeypatch):
    served, step = [], Mirror.step
    monkeypatch.setattr(Mirror, "step", lambda *given: served.append(step(*given)) or served[-1])
    path = hc.simulate(nx.empty_graph(150), "no-network", {"mu": 1, "beta": 0.6}, until=30 * 0.8, seed=1)
    visits = hc.thin(path, "no-network", 0.8)
    ill = (visits.to_frame().pivot(index="time", columns="node", values="state") == "I").to_numpy()
    counts = np.bincount((2 * ill[:-1] + ill[1:]).ravel())

    def log_likelihood(x):
        up, down = np.array([x["beta"], x["mu"]]) * -np.expm1(-0.8 * (total := x["beta"] + x["mu"])) / total
        return counts @ np.log([1 - up, up, down, 1 - down])

    priors = {"mu": "Uniform(0.7, 1.4)", "beta": "Uniform(0.4, 0.85)"}
    fit = hc.fit(visits, "no-network", "bayes", priors=priors, seed=1, check=False)["bayes"]
    assert np.mean(served) > 0.8
    assert_posterior(fit, log_likelihood, {}, {"mu": stats.uniform(0.7, 0.7), "beta": stats.uniform(0.4, 0.45)}, 60)


@pytest.mark.parametrize("model", ["contact", "sir"])
def test_cells_and_marks_give_one_posterior(model, monkeypatch):
    layers = {"a": nx.cycle_graph(30), "b": nx.gnm_random_graph(30, 40, seed=1)}
    rates = {"mu": 0.4, "beta": 0.05, "delta[a]": 0.5, "delta[b]": 0.15}
    visits = hc.thin(hc.simulate(layers, model, rates, until=6, infected=0.2, seed=1), model, 0.5, missing=0.2, seed=1)
    cells = hc.fit(visits, model, "bayes", seed=1, check=False)["bayes"]
    monkeypatch.setattr(Panel, "is_additive", False)
    monkeypatch.setattr("bayes_hc.inference.imputation.sampler.pruned", lambda panel: panel)
    marks = hc.fit(visits, model, "bayes", seed=2, check=False)["bayes"]
    for name in rates:
        assert abs(cells[name].estimate - marks[name].estimate) < 4 * np.hypot(cells[name].mcse, marks[name].mcse)


def test_only_arcs_from_a_possible_infector_are_kept():
    """Node 0 is infected in the first gap and node 1 in the second; node 2 never."""
    states = {0: "SII", 1: "SSI", 2: "SSS"}
    rows = [{"time": t, "node": node, "state": own[t]} for node, own in states.items() for t in range(3)]
    path = hc.load(pd.DataFrame(rows), nx.complete_graph(3), snapshots=True)
    known = pruned(make_panel({"": path}, BUILT_IN["si"], False, 0)).known
    targets = np.repeat(range(3), np.diff(known.first_arc))
    assert set(zip(known.arcs[:, 0], targets, strict=True)) == {(0, 1), (0, 2), (1, 2)}
