"""Fits that go through the blocks of many groups."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from posteriors import check_transform
from scipy import optimize, special, stats

import bayes_hc as hc
from bayes_hc.inference.evidence.exact_events import table_settings
from bayes_hc.inference.likelihoods.rate_table import likelihood_of, split_of
from bayes_hc.inference.nuts.density import posterior_density
from bayes_hc.inference.nuts.laplace import Approximation
from bayes_hc.inference.request import Request

GROUPS, RATES, Z = 60, {"mu": 1, "beta": 0.15, "delta": 0.3}, stats.norm.ppf(0.975)


def outbreak(until=8, groups=GROUPS, size=4):
    count = groups * size
    nodes = pd.DataFrame({"node": range(count), "farm": np.arange(count) // size})
    nodes["age"] = np.random.default_rng(1).normal(3, 1, count).round(1)
    network = hc.load_network(nx.random_regular_graph(4, count, seed=1), nodes)
    return hc.simulate(network, "contact", RATES, until=until, infected=0.3, seed=1)


def infections_by_group(path):
    """For each group: its infections' neighbour counts, its time at risk, and its time at risk times that count."""
    labels, layer = path.network.labels.to_numpy(int), path.network.layers[0]
    links = np.zeros((len(labels),) * 2)
    links[layer.sources, layer.targets] = links[layer.targets, layer.sources] = 1
    ill, counts, times, before = np.zeros(len(labels)), [[] for _ in range(GROUPS)], np.zeros((2, len(labels))), 0
    for time, node, state in zip([*path.times, path.end], [*path.nodes, 0], [*path.states, 0], strict=True):
        times += (time - before) * (1 - ill) * np.array([np.ones(len(ill)), links @ ill])
        if state and time > 0:
            counts[labels[node] // 4].append(links[node] @ ill)
        ill[node], before = state, time
    return [np.array(own) for own in counts], *(np.bincount(labels // 4, own) for own in times)


@pytest.fixture(scope="module")
def path():
    return outbreak()


def test_the_maximum_and_its_limits_are_those_of_a_plain_search(path):
    counts, times, pressures = infections_by_group(path)
    fit = hc.fit(path, methods="mle", by={"delta": "farm"}, fix={"mu": 1})["mle"]

    def own(group, beta, delta):
        return np.log(beta + delta * counts[group]).sum() - beta * times[group] - delta * pressures[group]

    def highest(function, most):
        return -optimize.minimize_scalar(lambda x: -function(x), bounds=(0, most), options={"xatol": 1e-9}).fun

    def profile(beta, held=None, delta=None):
        return sum(
            own(g, beta, delta) if g == held else highest(lambda d, g=g: own(g, beta, d), 3) for g in range(GROUPS)
        )

    top = highest(profile, 1)
    found = sum(own(g, fit["beta"].estimate, fit[f"delta[{g}]"].estimate) for g in range(GROUPS))
    assert found == pytest.approx(top, abs=1e-5)
    for limit in (fit["beta"].lower, fit["beta"].upper):
        assert top - profile(limit) == pytest.approx(Z**2 / 2, abs=1e-4)
    for limit in (fit["delta[7]"].lower, fit["delta[7]"].upper):
        assert top - highest(lambda beta, x=limit: profile(beta, 7, x), 1) == pytest.approx(Z**2 / 2, abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"by": {"delta": "farm"}},
        {"by": {"delta": "farm"}, "covariates": {"delta": "age"}, "fix": {"mu": 1}},
        {"by": {"beta": "farm"}, "model": "reversible", "fix": {"mu": 1}},
        {"by": {"beta": "farm", "delta": "farm"}, "fix": {"mu": 1}},
    ],
    ids=["one rate", "a covariate", "a shared factor", "two rates"],
)
def test_few_events_per_group_give_what_one_dense_search_gives(options, monkeypatch):
    """Some groups have no event, and some a rate of zero or none that can be told."""
    monkeypatch.setattr("bayes_hc.inference.likelihoods.arrow._LARGEST_BLOCK", 4)
    reports, path = [], outbreak(until=2, groups=18)
    for many in (10, 1000):
        for module in ("arrow", "rate_table"):
            monkeypatch.setattr(f"bayes_hc.inference.likelihoods.{module}.MANY", many)
        reports.append(hc.fit(path, methods="mle", check=False, **options))
    blocks, dense = (
        report.summary().set_index("parameter")[["estimate", "sd", "lower", "upper"]] for report in reports
    )
    assert type(reports[0]["mle"].log_covariance[1]) is not np.ndarray and (dense["estimate"] == 0).any()
    assert reports[0]["mle"].log_likelihood == pytest.approx(reports[1]["mle"].log_likelihood, abs=1e-7)
    pd.testing.assert_series_equal(blocks["estimate"], dense["estimate"], rtol=1e-4, atol=1e-6)
    pd.testing.assert_frame_equal(blocks, dense, rtol=0.1, atol=2e-3)  # the limits are to the second order
    assert [n.code for n in reports[0].notices] == [n.code for n in reports[1].notices]


def test_the_posterior_is_that_of_quadrature(path):
    counts, times, pressures = infections_by_group(path)
    priors = {"beta": "Exponential(1)", "delta": "Exponential(2)"}
    fit = hc.fit(path, methods="bayes", by={"delta": "farm"}, fix={"mu": 1}, priors=priors, seed=1)["bayes"]
    beta, delta = np.meshgrid(np.linspace(0.01, 0.4, 200), (np.arange(600) + 0.5) / 200, indexing="ij")
    logs = [
        np.log(beta[..., None] + delta[..., None] * own).sum(axis=2) - beta * time - delta * (pressure + 2)
        for own, time, pressure in zip(counts, times, pressures, strict=True)
    ]
    mass = special.softmax(sum(special.logsumexp(own, axis=1) for own in logs) - beta[:, 0])
    means = {f"delta[{g}]": mass @ (special.softmax(own, axis=1) * delta).sum(axis=1) for g, own in enumerate(logs)}
    errors = [
        (fit[name].estimate - mean) / fit[name].mcse for name, mean in (means | {"beta": mass @ beta[:, 0]}).items()
    ]
    assert np.abs(errors).max() < 4.5 and fit.details["attempts"] == 1


def test_the_transform_of_blocks_knows_its_own_derivatives(path):
    table = hc.fit(path, "reversible", "mle", by={"beta": "farm"}, check=False).tables["node"]
    likelihood = likelihood_of(table, {})
    priors = table_settings(table, Request(priors={"beta[3]": "Uniform(0.1, 0.6)"})).priors
    assert len(split_of(likelihood).shared) == 1
    check_transform(Approximation(likelihood, priors, posterior_density(likelihood, priors)).at_peak(), 3)


def test_thousands_of_groups_fit_and_raise_no_false_alarm():
    report = hc.fit(outbreak(until=3, groups=1500), methods="mle", by={"delta": "farm", "mu": "farm"})
    table = report.tables["node"].to_frame().query("transition == 'I -> S' and `mu[1499]` > 0")
    assert report["mle"]["mu[1499]"].estimate == pytest.approx(table["count"].sum() / table["dwell_time"].sum())
    assert report.checks["assumptions"].passed is None and "false alarms" in report.checks["assumptions"].verdict
    assert len(report.warnings) < 10


def test_the_papers_methods_are_left_out_of_a_default_fit_of_many_groups():
    report = hc.fit(outbreak(until=12, groups=200), by={"mu": "farm"}, seed=1, check=False)
    assert list(report.fits) == ["bayes", "mle"] and "method-left-out" in [notice.code for notice in report.notices]
