"""Covariates beside durations and unseen changes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from risk_reference import people
from scipy import stats

import bayes_hc as hc

GRAPH, NODES = nx.gnm_random_graph(120, 400, 1), people()
TRUTH = {"beta": 0.01, "delta": 0.25, "sigma": 0.5, "mu": 0.4, "shape[E]": 4, "delta:z": 0.5, "sigma:sex[male]": 0.6}
OPTIONS = {"durations": {"E": "gamma"}, "covariates": {"delta": "z", "sigma": "sex"}}


def outbreak(truth=TRUTH, **options):
    return hc.simulate(GRAPH, "seir", truth, nodes=NODES, until=25, infected=0.03, seed=1, **OPTIONS | options)


def test_stays_with_covariates_that_change_match_scipy():
    treated = pd.DataFrame({"node": range(120), "time": np.linspace(0.1, 4, 120), "treated": 1})
    model, nodes = hc.Model(["I", "R"], {"I -> R": "mu"}, durations={"I": "weibull"}), NODES.assign(treated=0)
    options = {"covariates": {"I": "z,treated"}, "values": treated}
    truth = {"mu": 0.4, "shape": 2, "I:z": 0.3, "I:treated": 0.5}
    path = hc.simulate(None, model, truth, nodes=nodes, infected=0.0, until=4.5, seed=1, **options)
    fit = hc.fit(hc.load(path.to_frame(), nodes=nodes, end=4.5), model, "mle", **options)["mle"]
    mu, by_z, by_treatment, shape = (p.estimate for p in fit.parameters.values())
    removals = path.to_frame().query("state == 'R'").astype({"node": int}).set_index("node")["time"]
    ends = removals.reindex(range(120)).fillna(4.5).to_numpy()
    means, switch = 1 / (mu * np.exp(by_z * NODES["z"].to_numpy())), np.minimum(treated["time"].to_numpy(), ends)
    before, after = (
        stats.weibull_min(shape, scale=m / stats.weibull_min(shape).mean())
        for m in (means, means / np.exp(by_treatment))
    )
    hazards = np.where(switch < ends, after.logpdf(ends) - after.logsf(ends), before.logpdf(ends) - before.logsf(ends))
    expected = before.logsf(switch) + after.logsf(ends) - after.logsf(switch) + hazards * (ends < 4.5)
    assert fit.log_likelihood == pytest.approx(expected.sum(), abs=1e-6)
    assert all(
        abs(p.estimate - value) < 3 * p.sd for p, value in zip(fit.parameters.values(), (0.4, 0.3, 0.5, 2), strict=True)
    )


def test_a_word_equals_groups_with_exposure_integrated_out():
    path, common = outbreak(unseen="E"), {"unseen": "E", "durations": {"E": "gamma"}}
    groups, words = (
        hc.fit(path, "seir", "mle", **common, **{key: {"delta": "sex", "sigma": "sex"}})["mle"]
        for key in ("by", "covariates")
    )
    assert words.log_likelihood == pytest.approx(groups.log_likelihood, abs=1e-5)
    for stem in ("delta", "sigma"):
        ratio = groups[f"{stem}[male]"].estimate / groups[f"{stem}[female]"].estimate
        assert words[f"{stem}:sex[male]"].estimate == pytest.approx(np.log(ratio), abs=2e-3)


@pytest.mark.slow
def test_imputing_and_integrating_agree_with_covariates():
    path, fixed = outbreak(unseen="E"), {"shape[E]": 4}
    integrated = hc.fit(path, "seir", "bayes", unseen="E", fix=fixed, seed=1, **OPTIONS)
    imputed = hc.fit(path, "seir", unseen="E", detection=1.0, fix=fixed, seed=1, **OPTIONS)
    assert "sampler" in imputed["bayes"].details and "sampler" not in integrated["bayes"].details
    for name, p in integrated["bayes"].parameters.items():
        assert abs(p.estimate - imputed["bayes"][name].estimate) < 4 * np.hypot(p.mcse, imputed["bayes"][name].mcse)
    a, b = (report.sources().groupby("route")["probability"].sum() for report in (integrated, imputed))
    assert a.to_dict() == pytest.approx(b.to_dict(), abs=2)
    assert hc.check(integrated)["prevalence"].p_value > 0.01


@pytest.mark.slow
def test_a_source_term_under_imputing_matches_the_exact_fit_if_all_is_seen():
    options = {"covariates": {"delta": "source.z"}, "durations": {"E": "gamma"}}
    path = outbreak({k: v for k, v in TRUTH.items() if ":" not in k} | {"delta:source.z": 0.6}, **options)
    priors = dict.fromkeys(("beta", "delta", "sigma", "mu"), "LogNormal(-1, 2)")
    exact = hc.fit(path, "seir", "bayes", priors=priors, seed=1, **options)["bayes"]
    report = hc.fit(path, "seir", resolution=1e-6, priors=priors, seed=1, **options)
    for name, p in report["bayes"].parameters.items():
        assert abs(p.estimate - exact[name].estimate) < 4 * np.hypot(p.mcse, exact[name].mcse)
    assert report.sources()["probability"].sum() == pytest.approx(report.data["events_by_kind"]["S -> E"])
    with pytest.raises(hc.InputError, match="mle cannot be used"):
        hc.fit(hc.thin(path, "seir", unseen="E"), "seir", "mle", unseen="E", **options)


def test_compare_scores_stays_and_source_terms_by_nodes():
    options = {"covariates": {"delta": "source.z"}, "durations": {"E": "gamma"}}
    path = outbreak({k: v for k, v in TRUTH.items() if ":" not in k} | {"delta:source.z": 1}, **options)
    result = hc.compare(path, "seir", seed=1, **options)
    assert result.ranking == ["seir", "without delta:source.z"]
    for name, row in result.scores.items():
        assert row["elpd"] == pytest.approx(result.reports[name]["mle"].log_likelihood - row["parameters"], abs=3)
