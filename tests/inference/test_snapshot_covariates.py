"""Covariates, distance and mixing where states are seen at visits."""

import itertools

import numpy as np
import pandas as pd
import pytest
from risk_reference import clique_edges, people
from scipy import linalg

import bayes_hc as hc

TERMS = {"delta": ["z", "source.masked", "distance"], "mu": ["masked"]}
TRUTH = {
    "beta": 0.15,
    "delta": 1.2,
    "mu": 0.8,
    "delta:z": 0.4,
    "delta:source.masked": -0.8,
    "delta:distance": -0.2,
    "mu:masked": 0.5,
}


@pytest.fixture(scope="module")
def homes():
    """Thirty homes of three. Each node puts on a mask at a time of its own."""
    nodes = people(90).assign(home=np.arange(90) // 3, masked=0)
    masks = pd.DataFrame({"node": range(90), "time": np.random.default_rng(2).uniform(0, 6, 90), "masked": 1})
    options = {"covariates": TERMS, "values": masks, "coordinates": "x,y", "mixing": "home"}
    whole = hc.simulate(None, "contact", TRUTH, nodes=nodes, until=6, infected=0.3, seed=1, **options)
    visits = hc.thin(whole, "contact", 0.5).to_frame()
    return hc.load(visits, nodes=nodes, snapshots=True), options, nodes, visits


def by_generators(nodes, masks, visits, v):
    total, seen = 0.0, visits.astype({"node": int}).pivot(index="time", columns="node", values="state") == "I"
    for _, home in nodes.groupby("home"):
        own, points = masks["time"][home.index].to_numpy(), home[["x", "y"]].to_numpy()
        apart, configurations = (
            np.linalg.norm(points[:, None] - points, axis=2),
            list(itertools.product((0, 1), repeat=3)),
        )
        for before, after in itertools.pairwise(seen.index):
            step = np.eye(8)
            for begins, ends in itertools.pairwise(sorted({before, after, *own[(before < own) & (own < after)]})):
                rates, masked = np.zeros((8, 8)), own <= begins
                logs = (
                    v["delta:z"] * home["z"].to_numpy()[:, None]
                    + v["delta:source.masked"] * masked
                    + v["delta:distance"] * apart
                )
                for (row, ill), node in itertools.product(enumerate(configurations), range(3)):
                    infection = v["beta"] + v["delta"] * np.exp(logs[node]) @ ill
                    rates[row, row ^ (4 >> node)] = (
                        v["mu"] * np.exp(v["mu:masked"] * masked[node]) if ill[node] else infection
                    )
                step = step @ linalg.expm((rates - np.diag(rates.sum(axis=1))) * (ends - begins))
            total += np.log(
                step[tuple(configurations.index(tuple(seen.loc[time, home.index])) for time in (before, after))]
            )
    return total


def test_the_likelihood_of_visits_matches_matrix_exponentials(homes):
    path, options, nodes, visits = homes
    fixed = {name: value for name, value in TRUTH.items() if name != "delta:distance"}
    fit = hc.fit(path, "contact", "mle", fix=fixed, **options)["mle"]
    expected = by_generators(
        nodes, options["values"], visits, fixed | {"delta:distance": fit["delta:distance"].estimate}
    )
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("free", ["delta:source.masked", "delta:z", "mu:masked"])
def test_imputing_gives_the_posterior_of_the_exact_likelihood(homes, free):
    from bayes_hc.api.risks import in_contact, with_risks, with_terms
    from bayes_hc.data.observations import Observations
    from bayes_hc.inference.pipeline import prepare
    from bayes_hc.inference.request import Request
    from bayes_hc.model.builtin import BUILT_IN

    path, options, *_ = homes
    fixed = {name: value for name, value in TRUTH.items() if name not in (free, "delta")}
    priors = {free: "Normal(0, 1)", "delta": "LogNormal(0, 1)"}
    fit = hc.fit(path, "contact", "bayes", fix=fixed, priors=priors, seed=1, **options)["bayes"]
    paths, model = with_terms(
        in_contact({"": path}, "home", "x,y", None), with_risks(BUILT_IN["contact"], TERMS, None), options["values"]
    )
    evidence, settings = prepare(Observations(paths), model, Request("mle", priors, fixed))
    likelihood, scale = evidence.likelihood("mle", settings), model.coefficients[free].scale  # as in the test above
    rates, steps = np.meshgrid(fit["delta[home]"].estimate * np.exp(np.linspace(-1, 1, 17)), np.linspace(-5, 5, 17))
    values = fit[free].estimate + fit[free].sd * steps
    logs = np.vectorize(lambda rate, b: likelihood.value(np.array([rate, np.exp(b * scale)])))(rates, values)
    weights = np.exp(logs - logs.max() - values**2 / 2 - np.log(rates) ** 2 / 2)
    for name, grid in {"delta[home]": rates, free: values}.items():
        mean = np.average(grid, weights=weights)
        assert abs(fit[name].estimate - mean) < 4 * fit[name].mcse
        assert fit[name].sd == pytest.approx(np.sqrt(np.average((grid - mean) ** 2, weights=weights)), rel=0.15)


@pytest.mark.slow
def test_visits_with_covariates_are_checked_compared_and_forecast(homes):
    path, options, *_ = homes
    options = options | {"covariates": {"delta": "distance", "mu": "masked"}}
    result = hc.compare(path, "contact", fix={"beta": 0.15}, seed=1, **options)
    report = result.reports["contact"]
    assert set(result.ranking) == {"contact", "without delta:distance", "without mu:masked"}
    assert result.scores["without delta:distance"]["difference"] < result.scores["contact"]["difference"]
    assert hc.check(report)["prevalence"].passed
    outcomes = hc.forecast(report, 3, scenarios={"off": {"set": {"masked": 0}}}, runs=200, seed=1).outcomes
    assert outcomes["off"].counts[:, -1, 1].mean() > outcomes["baseline"].counts[:, -1, 1].mean()


def test_mixing_equals_edges_at_visits(homes):
    path, _, nodes, visits = homes
    listed = hc.load(visits, {"home": clique_edges(nodes["home"])}, nodes, snapshots=True)
    found = hc.fit(path, "contact", "mle", mixing="home").summary()
    pd.testing.assert_frame_equal(found, hc.fit(listed, "contact", "mle").summary(), rtol=1e-4)


def test_heart_transplants_with_covariates_match_msm(shared):
    reference = pd.read_csv(shared / "msm_cav/reference_msm_covariates.csv", dtype={"from": str, "to": str})
    rows = reference.dropna().assign(stem=lambda frame: "q" + frame["from"] + frame["to"])
    model = hc.Model(list("1234"), {f"{stem[1]} -> {stem[2]}": stem for stem in rows["stem"]})
    path = hc.load(shared / "msm_cav/cav.csv", snapshots=True)
    report = hc.fit(path, model, "mle", covariates={"q12": "dage,sex", "q14": "age"})
    assert report.warnings == [] and not any("dage" in note for note in report.data["notes"])
    assert report["mle"].log_likelihood == pytest.approx(reference["estimate"].iloc[-1], abs=1e-3)
    for row in rows.itertuples():
        p = report["mle"][row.stem if row.term == "log rate" else f"{row.stem}:{row.term}"]
        estimate, error = (np.log(p.estimate), p.sd / p.estimate) if row.term == "log rate" else (p.estimate, p.sd)
        assert estimate == pytest.approx(row.estimate, rel=5e-4) and error == pytest.approx(row.se, rel=5e-3)
