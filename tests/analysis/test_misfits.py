"""The checks that every fit runs, and their warning."""

import json
import re

import networkx as nx
import numpy as np
import pytest
from reference import log
from scipy import sparse, stats

import bayes_hc as hc
from bayes_hc.analysis.checks import probes
from benchmarks.accuracy import misfits

TRUTH = {"mu": 1, "beta": 0.1, "delta": 0.3}


def misfit(report):
    return next((notice for notice in report.notices if "misfit" in notice.code), None)


@pytest.mark.parametrize("kind", ["a latent period", "30% of cases unlogged", "superspreading", "gamma stays"])
def test_the_first_advice_is_the_true_cause(kind):
    make, flag = misfits.KINDS[kind]
    assert all(flag in misfits.first_advice(path, "mle") for path in misfits.outbreaks(make, 3))


@pytest.mark.slow
def test_each_test_has_uniform_p_values_under_the_right_model():
    paths = misfits.outbreaks(misfits.KINDS["the right model"][0], 100)
    checks = [hc.fit(path, "sir", "mle", seed=1).checks["assumptions"] for path in paths]
    assert sum(not check.passed for check in checks) <= stats.binom(100, 0.01).ppf(0.999)
    for name in checks[0].p_values:
        assert stats.kstest([c.p_values[name] for c in checks if name in c.p_values], "uniform").pvalue > 1e-3, name


def test_a_probe_with_two_values_gives_the_g_test():
    """70 and 30 events, where the hazard is the same."""
    probe, is_event = np.repeat([1.0, 0, 1, 0], [70, 30, 5000, 5000]), np.arange(10_100) < 100
    points = probes.Points(is_event, 0.01 * ~is_event, 0 * probe, np.zeros(10_100, int), sparse.csr_array([[1.0]]), {})
    found = probes.Tester(points).departure(probe)
    assert (found.observed, found.expected) == (70, pytest.approx(50))
    assert found.deviate**2 == pytest.approx(stats.power_divergence([70, 30], lambda_=0).statistic, rel=0.06)
    assert probes.Tester(points).departure(1 + 0 * probe) is None


def test_the_advised_change_point_is_near_the_true_one_and_ends_the_warning():
    values = {"mu": 1, "beta": 0.1, "delta[before]": 0.4, "delta[after]": 0.15}
    path = hc.simulate(hc.power_grid(), "contact", values, change_points={"delta": 30}, until=80, seed=1)
    remedy = misfit(hc.fit(path, methods="mle", seed=1)).facts["remedies"][0]
    time = float(re.fullmatch("--change-point delta=(.*)", remedy)[1])
    assert time == pytest.approx(30, abs=4)
    assert not misfit(hc.fit(path, methods="mle", change_points={"delta": time}, seed=1))


def test_a_wrong_fixed_value_is_named(grid_path):
    assert misfit(hc.fit(grid_path, methods="mle", fix={"mu": 2}, seed=1)).facts["causes"] == ["level"]


def test_a_slight_departure_in_very_many_events_is_a_note():
    stays = stats.gamma(1.06).ppf((np.arange(24_000) + 0.5) / 24_000)
    rows = [row for node, stay in enumerate(stays) for row in ((0, node, "I"), (stay, node, "R"))]
    model = hc.Model(["S", "I", "R"], {"I -> R": "mu"})
    report = hc.fit(hc.load(log(*rows), nx.empty_graph(24_000)), model, "mle", seed=1)
    assert (misfit(report).code, report.warnings, report.checks["assumptions"].passed) == ("slight-misfit", [], True)


def test_the_flags_and_the_stored_report(cli, in_tmp):
    next(misfits.outbreaks(misfits.latent, 1)).to_frame().to_csv("log.csv", index=False)
    misfits.random_edges(misfits.NODES, 8).to_csv("edges.csv", index=False)
    command = "fit", "log.csv", "--graph=edges.csv", "--model=sir", "--method=bayes", "--seed=1"
    plain, full, none = (json.loads(cli(*command, "--json", flag)[1]) for flag in ("--out=a", "--check", "--no-check"))
    assert "Try --model seir --unseen E." in plain["warnings"][0] and plain["warnings"] == full["warnings"]
    assert plain["checks"]["prevalence"]["passed"] is None and full["checks"]["prevalence"]["passed"] is not None
    assert "checks" not in none and not none["warnings"] and none["fits"] == plain["fits"]
    stored = hc.load_report("a")
    assert stored.to_dict() == plain and "model='seir' unseen='E'" in stored.warnings[0]
    assert stored.text().startswith("Verdict\n  Do not rely") and stored.text() + "\n" == cli(*command)[1]
