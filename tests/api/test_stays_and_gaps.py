"""Durations and gaps in the log, as a user meets them: the options, the refusals, the warnings, and what follows."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import log
from scipy import integrate, stats
from stay_reference import law

import bayes_hc as hc

BOTH = {"E": "gamma", "I": "gamma"}
TRUTH = {"beta": 0.004, "delta": 0.15, "mean_time[E]": 4, "sd_time[E]": 1, "mu": 0.25, "shape[I]": 4}
GRAPH = nx.random_regular_graph(5, 120, seed=1)


@pytest.fixture(scope="module")
def whole():
    return hc.simulate(GRAPH, "seir", TRUTH, durations=BOTH, until=24, infected=0.05, seed=1)


@pytest.fixture(scope="module")
def report(whole):
    return hc.fit(hc.thin(whole, "seir", unseen="E"), "seir", durations=BOTH, unseen="E", seed=1)


def codes(report):
    return [notice.code for notice in report.notices if notice.severity == "warning"]


def test_thinning_takes_away_whole_cases_and_states_and_rounds_up(whole):
    rows = whole.to_frame().query("time > 0")
    thinned = hc.thin(whole, "seir", unseen=["E"], detection=0.6, resolution=2, seed=1).to_frame().query("time > 0")
    kept = rows[(rows["state"] != "E") & rows["node"].isin(thinned["node"])]
    assert sorted(thinned.values.tolist()) == sorted(kept.assign(time=np.ceil(kept["time"] / 2) * 2).values.tolist())
    cases = rows.query("state == 'I'")["node"]
    assert stats.binomtest(int(cases.isin(thinned["node"]).sum()), len(cases), 0.6).pvalue > 0.001


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("seir", {"durations": {"S": "gamma"}}, "S -> E depends on neighbours"),
        ("seir", {"durations": {"R": "gamma"}}, "no node ever leaves it"),
        ("seir", {"durations": {"E": "gama"}}, "Did you mean 'gamma'"),
        ("seir", {"durations": ["E"]}, "must map states"),
        ("seir", {"unseen": "X"}, "unknown state 'X'"),
        ("seir", {"unseen": "S"}, "no node ever enters S"),
        ("seir", {"detection": 0}, "above 0, or the word estimate"),
        ("seir", {"detection": "most"}, "above 0, or the word estimate"),
        ("sirs", {"detection": 0.5}, "can return to a state"),
        ("seir", {"detection": 0.5, "fix": {"detection": 0.5}}, "both give detection"),
        ("seir", {"exact": "R"}, "Add snapshots=True"),
        ("seir", {"exact": "I", "snapshots": True}, "last state, such as death"),
        ("seir", {"unseen": "E", "snapshots": True}, "every change is unseen"),
        ("seir", {"detection": 0.5, "snapshots": True}, "give sensitivity"),
        ("seir", {"unseen": "E", "methods": "wls"}, "holding classes need every change"),
        ("seir", {"durations": BOTH, "methods": "class-mle"}, "stays that are exponential"),
        ("seir", {"unseen": "I", "methods": "mle"}, "no likelihood to maximise"),
        ("seir", {"fix": {"mean_time[I]": 4, "mu": 0.25}}, "mu is set twice"),
        ("seir", {"fix": {"mean_time[I]": 4}, "priors": {"mu": "Gamma(2, 8)"}}, "mu is set twice"),
        ("seir", {"fix": {"mean_time[I]": 4}, "priors": {"mean_time[I]": "Gamma(8, 2)"}}, "mu is set twice"),
        ("seir", {"fix": {"mean_time[I]": 0}}, "more than 0"),
        ("seir", {"fix": {"sd_time[I]": 2}}, "equal to its mean"),
        ("seir", {"fix": {"mean_time[S]": 2}}, "Set the rates instead"),
        ("seir", {"durations": BOTH, "fix": {"shape[E]": 0}}, "Give a shape"),
    ],
)
def test_what_cannot_be_served_is_refused_with_the_reason(whole, model, options, words):
    with pytest.raises(hc.InputError, match=words):
        hc.fit(whole, model, **options)


def test_tables_and_comparisons_refuse_what_they_cannot_hold(whole, tmp_path):
    timed = hc.fit(whole, "seir", "mle", durations=BOTH)
    timed.save(tmp_path / "fit")
    for call, words in (
        (lambda: timed.save_tables(tmp_path / "tables.npz"), "length of each stay"),
        (lambda: hc.fit(tmp_path / "fit", "seir"), "length of each stay"),
        (lambda: hc.node_table(whole, timed.model), "only if stays are exponential"),
        (lambda: hc.compare(whole, ["seir"], unseen="I"), "no likelihood to score"),
        (lambda: hc.fit(hc.thin(whole, "seir", unseen="E"), "seir"), "unseen="),
        (lambda: hc.fit(hc.thin(whole, "seir", resolution=6), "seir", durations=BOTH), "give resolution"),
    ):
        with pytest.raises(hc.InputError, match=words):
            call()


def test_a_known_mean_stay_keeps_the_papers_methods(whole):
    report = hc.fit(whole, "seir", ["mle", "wls"], fix={"mean_time[E]": 4})
    assert report.to_dict()["fixed"] == {"sigma": 0.25} and "sigma" not in report["wls"].parameters


def test_the_right_model_has_no_warning_and_holds_the_truth(report):
    assert codes(report) == [] and list(report.fits) == ["bayes", "mle"]
    assert "paper's methods were left out" in " ".join(report.text().split())
    for name, value in {"delta": 0.15, "sigma": 0.25, "mu": 0.25, "shape[I]": 4}.items():
        assert abs(report["bayes"][name].estimate - value) < 4 * report["bayes"][name].sd


def test_the_checks_pass_the_right_stays_and_flag_the_wrong_ones(whole, report):
    assert min(hc.check(report)[name].p_value for name in ("residuals", "neighbours", "prevalence")) > 0.001
    right, wrong = (
        hc.check(hc.fit(whole, "seir", "mle", durations=own))["residuals"] for own in (BOTH, {"I": "gamma"})
    )
    assert right.p_value > 0.005 and wrong.p_values["E -> I"] < 1e-6


def test_infection_times_and_sources_hold_what_happened(whole, report):
    exposed = whole.to_frame().query("state == 'E'").set_index("node")["time"]
    found = report.infection_times().set_index("node")
    cases = found[found["probability"] == 1]
    covered = exposed.reindex(cases.index).between(cases["lower"], cases["upper"])
    assert len(cases) > 40 and stats.binomtest(int(covered.sum()), len(cases), 0.95).pvalue > 0.001
    unsure = found.drop(cases.index)["probability"]
    assert abs(unsure.sum() - unsure.index.isin(exposed.index).sum()) < 4 * np.sqrt((unsure * (1 - unsure)).sum())
    sources = report.sources()
    assert sources.groupby("node")["probability"].sum().reindex(found.index, fill_value=0).values == pytest.approx(
        found["probability"]
    )
    assert all(GRAPH.has_edge(row.node, row.source) for row in sources.dropna().itertuples())


def test_the_course_of_a_case_matches_its_integrals():
    """Everything but an outside rate is fixed, so each quantity has one value."""
    rates = {"S -> E": "beta + early * P + late * I", "E -> P": "a", "P -> I": "b", "I -> R": "c"}
    model = hc.Model(list("SEPIR"), rates, durations={"P": "gamma", "I": "weibull"})
    fix = {"early": 0.3, "late": 0.1, "a": 0.5, "b": 0.4, "c": 0.2, "shape[P]": 3, "shape[I]": 2}
    graph = nx.barabasi_albert_graph(40, 2, seed=1)
    derived = hc.fit(
        hc.simulate(graph, model, fix | {"beta": 0.05}, until=9, infected=0, seed=1), model, "bayes", fix=fix, seed=1
    ).derived
    rng, before, after = np.random.default_rng(1), law("gamma", 2.5, 3), law("weibull", 5, 2)
    latent, early, late = rng.exponential(2, 10**6), before.rvs(10**6, rng), after.rvs(10**6, rng)
    weights = np.r_[0.3 * early, 0.1 * late]
    from_onset = np.r_[-early * rng.random(10**6), late * rng.random(10**6)]
    escape = np.prod(
        [
            integrate.quad(lambda t, own=own, rate=rate: own.pdf(t) * np.exp(-rate * t), 0, 99)[0]
            for own, rate in ((before, 0.3), (after, 0.1))
        ]
    )
    degrees = np.array([degree for _, degree in graph.degree])
    expected = {
        "generation_time": np.average(np.tile(latent + early, 2) + from_onset, weights=weights),
        "serial_interval": np.average(from_onset, weights=weights) + 4.5,
        "share_before_onset": 0.75 / 1.25,
        "reproduction_number": (1 - escape) * (degrees @ (degrees - 1)) / degrees.sum(),
        "first_case_infects": (1 - escape) * degrees.mean(),
        "sd_time[I]": after.std(),
    }
    assert {name: derived[name]["estimate"] for name in expected} == pytest.approx(expected, rel=4e-3)


def test_a_forecast_goes_on_from_the_time_already_spent():
    model = hc.Model(["S", "I", "R"], {"I -> R": "mu", "R -> S": "omega"}, durations={"I": "gamma"})
    path = hc.load(log(*((-3 * (node < 100), node, "I") for node in range(200))), start=0, end=1)
    report = hc.fit(
        path, model, "bayes", fix={"mean_time[I]": 5, "sd_time[I]": 1}, priors={"omega": "Gamma(1, 1e9)"}, seed=1
    )
    risks, own = hc.forecast(report, 2, runs=200, seed=1).risks(), law("gamma", 5, 25)
    for nodes, age in ((slice(100), 4), (slice(100, None), 1)):
        still = risks.sort_values("node", key=lambda ids: ids.astype(int))["P(I)"].to_numpy()[nodes].mean()
        assert still == pytest.approx(own.sf(age + 2) / own.sf(age), abs=4 * 0.5 / 20_000**0.5)


def test_a_forecast_starts_from_the_hidden_exposures(whole, report):
    bands = hc.forecast(report, 3, runs=400, interval=0.999, seed=1).to_dict()["scenarios"]["baseline"]["states"]["E"]
    truth = (whole.to_frame().groupby("node")["state"].last() == "E").sum()
    assert 0 < bands["lower"][0] <= truth <= bands["upper"][0]


@pytest.mark.slow
def test_a_report_is_stored_and_reopened_whole(report, tmp_path):
    report.save(tmp_path)
    again = hc.load_report(tmp_path)
    assert again.to_dict() == report.to_dict() and again.text() == report.text()
    pd.testing.assert_frame_equal(again.infection_times(), report.infection_times())
    pd.testing.assert_frame_equal(again.sources(), report.sources())
    assert hc.forecast(again, 3, runs=20, seed=1).to_dict() == hc.forecast(report, 3, runs=20, seed=1).to_dict()
    assert hc.check(again).to_dict() == hc.check(report).to_dict()
    assert {"infections.csv", "sources.csv", "states.csv"} <= {file.name for file in tmp_path.iterdir()}


@pytest.mark.parametrize("fix", [{}, {"mean_time[E]": 4, "sd_time[E]": 1}], ids=["free", "known"])
@pytest.mark.parametrize(("start", "is_late"), [(-10, False), (-0.1, True), (0, False), (8, True)])
def test_a_window_that_starts_too_late_gets_a_warning(whole, fix, start, is_late):
    """At 0 the first cases are infectious and nobody is exposed. Just before, they would have had no time in E."""
    path = hc.load(whole.to_frame().query("state in ('I', 'R')"), GRAPH, start=start, end=24)
    assert ("starts-late" in codes(hc.fit(path, "seir", "mle", durations=BOTH, unseen="E", fix=fix))) == is_late


def notices_before_a_fit(path, model, fix=None, priors=None, **gaps):
    from bayes_hc.data.observations import Observations
    from bayes_hc.inference.pipeline import prepare
    from bayes_hc.inference.request import Request
    from bayes_hc.model.builtin import BUILT_IN

    evidence, settings = prepare(Observations({"": path}, **gaps), BUILT_IN[model], Request(fix=fix, priors=priors))
    return {notice.code: notice.text for notice in evidence.notices(settings) if notice.severity == "warning"}


def test_onsets_alone_ask_for_the_infectious_period_until_it_is_given(whole):
    path, gaps = hc.thin(whole, "seir", unseen=["E", "R"]), {"unseen": ["E", "R"]}
    assert "Take mean_time[I] from the literature" in notices_before_a_fit(path, "seir", **gaps)["stay-unmeasured"]
    assert not notices_before_a_fit(path, "seir", fix={"mean_time[I]": 4}, **gaps)
    assert not notices_before_a_fit(path, "seir", priors={"mean_time[I]": "Gamma(16, 4)"}, **gaps)


def test_removals_whose_window_starts_at_the_first_get_a_warning():
    rows = log((0, 0, "R"), (3, 1, "R"), (5, 2, "R"))
    assert "starts-removed" in notices_before_a_fit(hc.load(rows, GRAPH), "sir", unseen=["I"])
    assert not notices_before_a_fit(hc.load(rows, GRAPH, start=-20), "sir", unseen=["I"])


def test_the_command_line_simulates_inspects_and_fits(cli, in_tmp):
    nx.to_pandas_edgelist(GRAPH).to_csv("edges.csv", index=False)
    shared = ["--graph", "edges.csv", "--model", "seir", "--unseen", "E"]
    stays, values = ["--duration", "E=gamma", "--duration", "I=gamma"], [f"--param={k}={v}" for k, v in TRUTH.items()]
    assert cli("simulate", *shared, *stays, *values, "--until", 24, "--seed", 1, "--out", "log.csv")[0] == 0
    assert json.loads(cli("inspect", "log.csv", *shared, "--json")[1])["warnings"] == []
    status, text, _ = cli("fit", "log.csv", *shared, *stays, "--fix", "sd_time[E]=1", "--method", "mle", "--json")
    path = hc.simulate(hc.load_network("edges.csv"), "seir", TRUTH, durations=BOTH, unseen="E", until=24, seed=1)
    fit = hc.fit(path, "seir", "mle", durations=BOTH, unseen="E", fix={"sd_time[E]": 1})["mle"]
    assert status == 0 and json.loads(text)["fits"]["mle"]["log_likelihood"] == pytest.approx(fit.log_likelihood)
