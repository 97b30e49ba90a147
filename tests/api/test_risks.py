"""Covariates from the command line to the stored report, its pictures and its what-ifs."""

import json

import numpy as np
import pandas as pd
import pytest
from risk_reference import TRUTH, Village, people

import bayes_hc as hc


@pytest.fixture(scope="module")
def report():
    village = Village()
    return hc.fit(village.load(village.log()), seed=1, **village.keywords)


@pytest.mark.slow
def test_commands_simulate_fit_compare_and_forecast(cli, in_tmp):
    people(150).assign(jab=0).to_csv("nodes.csv", index=False)
    pd.DataFrame({"time": 3, "node": range(0, 150, 2), "jab": 1}).to_csv("jabs.csv", index=False)
    truth = {"mu": 1, "beta": 0.1, "delta[home]": 1.5, "S:jab": -1, "delta:source.z": 0.5}
    flags = "--nodes=nodes.csv", "--mixing=home/size", "--covariate=S=jab", "--covariate=delta=source.z"
    flags += ("--values=jabs.csv",)
    values = (f"--param={name}={value}" for name, value in truth.items())
    assert cli("simulate", *flags, *values, "--until=20", "--seed=1", "--out=log.csv")[0] == 0
    found = json.loads(cli("fit", "log.csv", *flags, "--seed=1", "--json", "--out=fit")[1])
    assert found["warnings"] == [] and list(found["fits"]) == ["bayes", "mle"]
    for name, p in found["fits"]["bayes"]["parameters"].items():
        assert abs(p["estimate"] - truth[name]) < 3.5 * p["sd"] < abs(truth[name])
    assert found["derived"]["rate_ratio[S:jab]"]["upper"] < 1
    ranked = json.loads(cli("compare", "log.csv", *flags, "--model=contact", "--seed=1", "--json")[1])
    assert ranked["ranking"][0] == "contact" and {"without S:jab", "without delta:source.z"} <= set(ranked["ranking"])
    future = json.loads(cli("forecast", "fit", "--horizon=5", "--set=jab=1", "--runs=50", "--seed=1", "--json")[1])
    baseline, jabbed = (scenario["infections"]["mean"] for scenario in future["scenarios"].values())
    assert jabbed < 0.7 * baseline


def test_vaccinating_some_nodes_gives_them_the_risk_of_the_closed_form():
    nodes, model = pd.DataFrame({"node": range(60), "jab": np.arange(60) % 2}), hc.Model(["S", "I"], {"S -> I": "beta"})
    path = hc.load(pd.DataFrame({"node": [59], "time": [1], "state": "I"}), nodes=nodes, start=0, end=2)
    options = {"fix": {"S:jab": -1.5}, "priors": {"beta": "Uniform(0.2999, 0.3001)"}}
    report = hc.fit(path, model, "bayes", covariates={"S": "jab"}, seed=1, **options)
    scenarios = {"jabs": {"set": {"jab": dict.fromkeys(range(20), 1)}}}
    risks = hc.forecast(report, 2, scenarios=scenarios, runs=400, seed=1).outcomes["jabs"].risks
    is_jabbed = (np.arange(59) < 20) | (np.arange(59) % 2 == 1)
    for chosen, rate in ((is_jabbed, 0.3 * np.exp(-1.5)), (~is_jabbed, 0.3)):
        chance = 1 - np.exp(-2 * rate)
        assert abs(risks[:59][chosen].mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / 400 / chosen.sum())


def test_a_stored_report_has_every_column_that_its_fit_needs(report, tmp_path):
    report.save(tmp_path)
    again = hc.load_report(tmp_path)
    pd.testing.assert_frame_equal(again.rate_ratios(), report.rate_ratios())
    pd.testing.assert_frame_equal(again.sources(), report.sources(), check_dtype=False)
    assert hc.fit(again.paths, again.model, "mle")["mle"].log_likelihood == pytest.approx(report["mle"].log_likelihood)
    assert hc.forecast(again, 2, runs=20, seed=1).to_dict() == hc.forecast(report, 2, runs=20, seed=1).to_dict()
    assert "Rate ratios" in (tmp_path / "report.html").read_text("utf-8")


def test_rate_ratios_are_those_of_the_coefficients(report):
    table = report.rate_ratios().query("method == 'mle'").set_index("coefficient")
    expected = {name: np.exp(report["mle"][name].estimate) for name in TRUTH if ":" in name}
    assert table["ratio"].to_dict() == pytest.approx(expected)
    assert {label.get_text() for label in hc.plots.rate_ratios(report).get_yticklabels()} == set(expected)


def test_the_kernel_is_drawn_with_its_fitted_power(report):
    x, y = hc.plots.kernel(report).lines[0].get_data()
    p = report["bayes"]["delta:log(distance)"]
    assert np.polyfit(np.log(x), np.log(y), 1)[0] == pytest.approx(p.estimate, abs=0.3 * p.sd)


def test_the_checks_pass_a_model_with_the_right_covariates(report):
    checks = hc.check(report)
    assert all(checks[name].p_value > 0.01 for name in ("residuals", "neighbours", "prevalence"))


def test_a_simulated_log_remembers_what_its_cutoff_left_out():
    rng = np.random.default_rng(1)
    nodes = pd.DataFrame({"node": range(80), "x": rng.uniform(0, 5, 80), "y": rng.uniform(0, 5, 80)})
    options = {"coordinates": "x,y", "cutoff": 2, "covariates": {"delta": "distance"}}
    path = hc.simulate(
        None, "si", {"beta": 0.01, "delta": 0.2, "delta:distance": -1}, nodes=nodes, until=5, seed=1, **options
    )
    report = hc.fit(path, "si", "bayes", fix={"delta:distance": -1}, seed=1, **options)
    lengths = np.hypot(*(np.subtract.outer(*[nodes[axis].to_numpy()] * 2)[np.triu_indices(80, 1)] for axis in "xy"))
    share = np.exp(-lengths[lengths > 2]).sum() / np.exp(-lengths).sum()
    assert report.derived["beyond_cutoff[delta]"]["estimate"] == pytest.approx(share, rel=0.02)
