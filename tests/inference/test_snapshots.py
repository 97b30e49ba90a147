"""The exact likelihood of snapshots, and the imputing sampler against it."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from known_priors import SCIPY
from posteriors import assert_posterior
from reference import CONTACT, HEALING, INFECTION, REVERSIBLE, RichProcess, log
from scipy import linalg, stats

import bayes_hc as hc
from bayes_hc.core.stack import library
from bayes_hc.data.observations import Observations
from bayes_hc.inference.likelihoods.matrix_exponential import Generators
from bayes_hc.inference.methods import run_method
from bayes_hc.inference.panels.panel import make_panel
from bayes_hc.inference.pipeline import prepare
from bayes_hc.inference.request import Request


def links(graph, weight=1):
    return [(u, v, weight, -1, 99) for u, v in graph.edges]


SI, SIR = ["S", "I"], ["S", "I", "R"]
SIRS = {("S", "I"): INFECTION, ("I", "R"): HEALING, ("R", "S"): [("omega", None, None)]}
TIMED = [(0, 1, 2.5, 1, 4), (0, 1, 1, 6, 12), (1, 2, 1.5, -1, 99), (2, 3, 2, 2, 9), (3, 0, 0.7, -1, 99)]
LAYERS = {"a": [(0, 1, 1.5, -1, 99), (2, 3, 1, -1, 99)], "b": links(nx.cycle_graph(4), 0.6)}
STAYS = [(-1, 9.5), (2.2, 99), (-1, 99), (-1, 99)]
# The process, and the two parameters that are left free.
CASES = {
    "contact": (RichProcess(SI, CONTACT, {"": links(nx.lollipop_graph(4, 2))}, 6), ("mu", "delta")),
    "a power on weighted layers": (RichProcess(SI, REVERSIBLE, LAYERS, 4), ("beta", "delta[b]")),
    "three states": (RichProcess(SIR, SIRS, {"": links(nx.path_graph(3))}, 3), ("omega", "delta")),
    "counted": (
        RichProcess(SI, {**CONTACT, ("S", "I"): [("beta", "I", 2)]}, {"": links(nx.wheel_graph(4))}, 4),
        ("beta[0]", "beta[2+]"),
    ),
    "everything": (
        RichProcess(SI, CONTACT, {"": TIMED}, 4, True, list("abab"), ("mu",), {"delta": [5.5]}, STAYS),
        ("mu[a]", "delta[after]"),
    ),
    "no network": (RichProcess(SIR, {**SIRS, ("S", "I"): INFECTION[:1]}, {"": [(0, 1, 1, -1, 99)]}, 4), ("mu", "beta")),
}
TRUTH = {"mu": 0.7, "beta": 0.3, "delta": 0.8, "omega": 0.9}


def example(case, **flaws):
    """Snapshots with missing samples, and with node 1 first seen late; and the true values."""
    process, stems = CASES[case][0], CASES[case][0].model().parameters
    path = hc.simulate(process.graph(), process.model(), {k: TRUTH[k] for k in stems}, until=12, infected=0.5, seed=4)
    frame = hc.thin(path, process.model(), 1, missing=0.2, seed=1, **flaws).to_frame().query("node != 1 or time > 1.5")
    names = hc.node_table(path, process.model()).parameters
    return hc.load(frame, process.graph(), start=0, end=12, snapshots=True), {
        n: TRUTH[n.partition("[")[0]] for n in names
    }


def forward(process, rows, values, accuracy=None, also=None):
    """The likelihood by dense matrix exponentials. `also` is one more visit, which is exact."""
    firsts = {node: (time, state) for time, node, state in sorted(rows, reverse=True)}
    configs = np.array(process.generator(values, 0.5)[0])
    if accuracy:
        vector = np.where(configs == "I", accuracy["initial_prevalence"], 1 - accuracy["initial_prevalence"]).prod(
            axis=1
        )
    else:
        vector = 1.0 * (configs == [firsts[node][1] for node in range(process.size)]).all(axis=1)
    stops = sorted({0, *(row[0] for row in [*rows, also or rows[0]]), *(t for t in process.breaks() if 0 < t < 12)})
    for before, time in itertools.pairwise([0, *stops]):
        generator = process.generator(values, (before + time) / 2)[1]
        for node in (node for node in firsts if firsts[node][0] >= time):
            generator = generator * (configs[:, None, node] == configs[None, :, node])
        vector = vector @ linalg.expm((time - before) * (generator - np.diag(generator.sum(axis=1))))
        for _, node, state in (row for row in rows if row[0] == time):
            right = (
                np.where(configs[:, node] == "I", accuracy["sensitivity"], accuracy["specificity"]) if accuracy else 1
            )
            vector = vector * np.where(configs[:, node] == state, right, 1 - right)
        if also and also[0] == time:
            vector = vector * (configs[:, also[1]] == also[2])
    return vector.sum()


def exact_log_likelihood(path, model, imperfect=False):
    panel = make_panel({"": path}, model, imperfect, 0)
    exact = Generators(panel)
    return lambda values: exact.log_likelihood(np.array([values.get(name, 0.5) for name in panel.names]))


@pytest.fixture(autouse=True)
def long_chains(monkeypatch):
    monkeypatch.setattr("bayes_hc.inference.imputation.chain.Chain.first_sweeps", 3000)


@pytest.mark.parametrize("case", CASES)
def test_the_exact_likelihood_equals_dense_matrix_exponentials(case):
    (path, values), process = example(case), CASES[case][0]
    values = {name: value * (1 + index / 7) for index, (name, value) in enumerate(values.items())}
    rows = list(path.to_frame().astype({"node": int}).itertuples(index=False, name=None))
    assert exact_log_likelihood(path, process.model())(values) == pytest.approx(np.log(forward(process, rows, values)))
    if process.states == SI:
        accuracy = {"sensitivity": 0.8, "specificity": 0.9, "initial_prevalence": 0.3}
        found = exact_log_likelihood(path, process.model(), imperfect=True)(values | accuracy)
        assert found == pytest.approx(np.log(forward(process, rows, values, accuracy)))


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_matches_the_exact_posterior(case):
    (path, values), (process, free) = example(case), CASES[case]
    fix = {name: value for name, value in values.items() if name not in free}
    fit = hc.fit(path, process.model(), "bayes", fix=fix, priors=dict.fromkeys(free, "Gamma(2, 2)"), seed=1)["bayes"]
    log_likelihood = exact_log_likelihood(path, process.model())
    assert_posterior(fit, log_likelihood, values, dict.fromkeys(free, stats.gamma(2, scale=0.5)))
    with pytest.raises(AssertionError):  # the test can tell a slightly different posterior
        assert_posterior(fit, log_likelihood, values, dict.fromkeys(free, stats.gamma(2, scale=0.35)))


@pytest.mark.parametrize("free", [("sensitivity", "mu"), ("specificity", "initial_prevalence")])
def test_the_sampler_matches_it_with_imperfect_tests(free):
    path, values = example("contact", sensitivity=0.8, specificity=0.9)
    values |= {"sensitivity": 0.8, "specificity": 0.9, "initial_prevalence": 0.4}
    fix = {name: value for name, value in values.items() if name not in free}
    fit = hc.fit(path, methods="bayes", fix=fix, priors=dict.fromkeys(free, "Beta(4, 2)"), seed=1)["bayes"]
    log_likelihood = exact_log_likelihood(path, CASES["contact"][0].model(), imperfect=True)
    assert_posterior(fit, log_likelihood, values, dict.fromkeys(free, stats.beta(4, 2)))


@pytest.mark.parametrize("beta", [0.1, 0])
def test_times_known_to_a_period_are_snapshots_if_no_state_recurs(beta):
    graph, values = nx.disjoint_union_all([nx.lollipop_graph(3, 1)] * 4), {"mu": 0.5, "beta": beta, "delta": 1.2}
    path = hc.simulate(graph, "sir", values, until=6, infected=[0, 4, 8, 15], seed=2)
    rounded, panel = hc.load(path.to_frame().eval("time = ceil(time)"), graph, end=6), hc.thin(path, "sir", 1)
    options = {"fix": {"beta": beta}, "priors": dict.fromkeys(["mu", "delta"], "Gamma(2, 2)"), "seed": 1}
    for fit in hc.fit(rounded, "sir", resolution=1, **options), hc.fit(panel, "sir", "bayes", **options):
        priors = dict.fromkeys(["mu", "delta"], stats.gamma(2, scale=0.5))
        assert_posterior(fit["bayes"], exact_log_likelihood(panel, fit.model), values, priors)


def test_a_resolution_allows_no_unseen_change():
    """One node heals in (1, 2] and is infected again in (2, 3]; so the rates' likelihood is a double integral."""
    path = hc.load(log((0, "a", "I"), (2, "a", "S"), (3, "a", "I")), end=4)
    report = hc.fit(path, "no-network", resolution=1, priors=dict.fromkeys(["mu", "beta"], "Gamma(2, 0.5)"), seed=1)
    healed, infected = np.meshgrid(1 + (np.arange(60) + 0.5) / 60, 2 + (np.arange(60) + 0.5) / 60)

    def log_likelihood(v):
        well = infected - healed
        return np.log(v["mu"] * v["beta"] * np.exp(-v["mu"] * (4 - well) - v["beta"] * well).mean())

    assert_posterior(report["bayes"], log_likelihood, {}, dict.fromkeys(["mu", "beta"], stats.gamma(2, scale=2)))


def test_state_probabilities_and_forecasts_match_the_exact_ones(tmp_path):
    (path, values), process = example("a power on weighted layers"), CASES["a power on weighted layers"][0]
    path = replace(path, end=12.5)
    fix = {name: value for name, value in values.items() if name != "mu"}
    hc.fit(path, process.model(), "bayes", fix=fix, priors={"mu": "Gamma(7e5, 1e6)"}, seed=1).save(tmp_path)
    report, rows = (
        hc.load_report(tmp_path),
        list(path.to_frame().astype({"node": int}).itertuples(index=False, name=None)),
    )
    found = report.state_probabilities().astype({"node": int}).set_index(["time", "node"])["P(I)"]
    risks = hc.forecast(report, 0.5, runs=3000, seed=1).risks().astype({"node": int}).set_index("node")["P(I)"]
    for time, node, share, samples in [
        *((time, node, found[time, node], 2000) for time, node in [(0.5, 1), (3.5, 0), (7.25, 2), (12.5, 3)]),
        *((13, node, risks[node], 600) for node in (0, 1)),
    ]:
        exact = forward(process, rows, values, also=(time, node, "I")) / forward(process, rows, values)
        assert share == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / samples) + 1e-6)
    assert hc.check(report)["prevalence"].p_value > 0.01 and "Hidden states" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    assert len(pd.read_csv(tmp_path / "states.csv")) == len(found)


def test_unseen_changes_of_a_two_state_chain():
    """With both rates 1, the number of changes in a gap is Poisson, and the visits show only its parity."""
    path = hc.load(log(*((time, "a", "SI"[time // 2 % 2]) for time in range(41))), snapshots=True)
    report = hc.fit(path, "no-network", "bayes", fix={"mu": 1}, priors={"beta": "Gamma(1e6, 1e6)"}, seed=1)
    unseen = report["bayes"].idata["sample_stats"]["unseen_changes"].values
    assert abs(unseen.mean() - 20 * (np.tanh(1) + 1 / np.tanh(1) - 1)) < 4 * library("arviz").mcse(unseen).item()
    assert report.derived["changes"]["estimate"] - report.derived["unseen_changes"]["estimate"] == 20


def test_every_prior_family_gives_its_posterior_under_the_imputing_sampler():
    """A node that stays in its state for a time t has the likelihood exp(-t · rate), whatever the resolution."""
    texts = {f"rate{index}": text for index, text in enumerate(SCIPY)}
    model = hc.Model(["S", "I"], {"S -> I": " + ".join(texts)})
    fit = hc.fit(hc.load(log((0, "a", "S")), end=0.5), model, resolution=0.1, priors=texts, seed=1)["bayes"]
    for name, text in texts.items():
        x = SCIPY[text].ppf((np.arange(20_000) + 0.5) / 20_000)
        for power in (1, 2):
            values = fit.chains[name] ** power
            error = library("arviz").mcse(values).item()
            assert abs(values.mean() - np.average(x**power, weights=np.exp(-0.5 * x))) < 4 * error, text


@pytest.mark.slow
def test_nuts_takes_the_matrix_exponential_like_any_likelihood():
    (path, values), (process, free) = example("three states"), CASES["three states"]
    request = Request(
        priors=dict.fromkeys(free, "Gamma(2, 2)"), fix={k: v for k, v in values.items() if k not in free}, seed=1
    )
    evidence, settings = prepare(Observations({"": path}), process.model(), request)
    fit = run_method("bayes", evidence.likelihood("bayes", settings), settings)
    priors = dict.fromkeys(free, stats.gamma(2, scale=0.5))
    assert_posterior(fit, exact_log_likelihood(path, process.model()), values, priors)


@pytest.mark.parametrize("case", ["contact", "a power on weighted layers", "everything"])
def test_a_block_of_visits_is_scored_by_its_probability_given_all_others(case):
    from scipy.special import logsumexp

    from bayes_hc.inference.imputation.predicting import scores_by_visits

    (path, values), (process, free) = example(case), CASES[case]
    fix, tight = {k: v for k, v in values.items() if k != free[0]}, f"Gamma({1e6 * values[free[0]]}, 1e6)"
    scores = scores_by_visits(hc.fit(path, process.model(), "bayes", fix=fix, priors={free[0]: tight}, seed=1))
    rows = list(path.to_frame().astype({"node": int}).itertuples(index=False, name=None))
    block = [row for row in rows if str(row[1]) == str(path.network.labels[0])][1:9]
    exact = np.log(forward(process, rows, values) / forward(process, [row for row in rows if row not in block], values))
    weights = np.exp(-scores[:, 0])
    error = weights.std() / weights.mean() / np.sqrt(len(weights))
    assert np.log(len(weights)) - logsumexp(-scores[:, 0]) == pytest.approx(exact, abs=4 * error + 1e-3)


@pytest.mark.slow
def test_comparing_snapshots_finds_the_network():
    path = hc.simulate(hc.power_grid(), "contact", {"mu": 1, "beta": 0.05, "delta": 0.6}, until=6, infected=0.3, seed=1)
    result = hc.compare(hc.thin(path, "contact", 0.4), ["contact"], seed=1)
    assert result.ranking == ["contact", "no-network"] and not result.ties and "blocks of visits" in result.text()


def test_snapshots_of_trajectories_can_be_separate_or_partially_pooled():
    """With no network, each trajectory's likelihood is binomial, and the hierarchy can be integrated on a grid."""
    caught, model = {"a": 3, "b": 9, "c": 14}, hc.Model(SI, {"S -> I": "beta"})
    paths = {
        name: hc.load(log(*((t, node, SI[t * (node < count)]) for node in range(20) for t in (0, 1))), snapshots=True)
        for name, count in caught.items()
    }
    rates = np.exp(np.linspace(-6, 2, 400))
    likelihoods = np.array([stats.binom.pmf(count, 20, -np.expm1(-rates)) for count in caught.values()])
    fit = hc.fit(paths, model, pooling="separate", priors={"beta": "LogNormal(-1, 1)"}, seed=1)["bayes"]
    for name, own in zip(caught, likelihoods * stats.norm.pdf(np.log(rates), -1, 1), strict=True):
        assert abs(fit[f"beta[{name}]"].estimate - np.average(rates, weights=own)) < 4 * fit[f"beta[{name}]"].mcse

    levels = (np.arange(60) + 0.5) / 60
    medians, spreads = np.meshgrid(stats.norm.ppf(levels, -1, 1), stats.gamma.ppf(levels, 4, scale=1 / 6))
    members = stats.norm.pdf(np.log(rates), medians[..., None], spreads[..., None])
    margins = members @ likelihoods.T
    first = ((members @ (rates * likelihoods[0])) * margins[..., 1:].prod(axis=-1)).sum() / margins.prod(axis=-1).sum()
    priors = {"beta": "LogNormal(-1, 1)", "beta_spread": "Gamma(4, 6)"}
    fit = hc.fit(paths, model, pooling="partial", priors=priors, seed=1)["bayes"]
    assert abs(fit["beta[a]"].estimate - first) < 4 * fit["beta[a]"].mcse
    assert (
        abs(fit["beta_spread"].estimate - np.average(spreads, weights=margins.prod(axis=-1)))
        < 4 * fit["beta_spread"].mcse
    )
