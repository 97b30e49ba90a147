"""The sampler that imputes by proposals, against exact filters and integrals."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from posteriors import assert_posterior
from reference import log
from scipy import linalg, stats
from stay_reference import law, rich_outbreak

import bayes_hc as hc

HEALING = hc.Model(["S", "I", "R"], {"I -> R": "mu"})
SIZE = 12


@pytest.fixture(autouse=True)
def long_chains(monkeypatch):
    monkeypatch.setattr("bayes_hc.inference.imputation.proposing.ProposingChain.first_sweeps", 2000)


def all_mixing(rows, end, values, onsets_seen, has_index=False):
    """The log-likelihood of SIR where all mix, by a filter over how many are infectious and removed with no row."""
    beta, delta, mu, logged = values["beta"], values["delta"], values["mu"], values.get("detection", 1)
    pairs = [(i, u) for i in range(SIZE + 1) for u in range(SIZE + 1 - i) if logged < 1 or u == 0]
    at, (hidden, gone) = {pair: k for k, pair in enumerate(pairs)}, np.array(pairs).T
    vector, clock, infectious, known, total = 1.0 * (hidden + gone == 0), 0.0, 0, 0, 0.0

    def shifted(rates, di, du):
        matrix = np.zeros((len(pairs),) * 2)
        for (i, u), k in at.items():
            if (i + di, u + du) in at:
                matrix[k, at[i + di, u + du]] = rates[k]
        return matrix

    for time, _, state in [*rows, (end, None, None)]:
        force = beta + delta * (hidden + infectious) + 1e-9 * (has_index and known == 0) * (hidden + gone == 0)
        infection = force * np.maximum(SIZE - known - hidden - gone, 0)
        quiet = shifted(infection * (1 - logged * onsets_seen), 1, 0) + shifted(
            mu * hidden * (1 if onsets_seen else 1 - logged), -1, 1
        )
        vector = vector @ linalg.expm((time - clock) * (quiet - np.diag(infection + mu * (hidden + infectious))))
        if state == "I":
            vector, infectious, known = vector * infection * logged, infectious + 1, known + 1
        elif state == "R" and onsets_seen:
            vector, infectious = vector * mu, infectious - 1
        elif state == "R":
            vector, known = vector @ shifted(mu * hidden * logged, -1, 0), known + 1
        total, vector, clock = total + np.log(vector.sum()), vector / vector.sum(), time
    return total


REMOVALS = [(3.1, 0, "R"), (4.0, 1, "R"), (5.5, 2, "R"), (5.9, 3, "R"), (7.2, 4, "R")]
ONSETS = sorted([*REMOVALS[:4], (0.8, 0, "I"), (2.6, 1, "I"), (3.3, 2, "I"), (4.9, 3, "I"), (7.7, 4, "I")])
VALUES = {"beta": 0.02, "delta": 0.06, "mu": 0.5}
PRIORS = {
    "delta": ("Gamma(4, 60)", stats.gamma(4, scale=1 / 60)),
    "mu": ("Gamma(4, 8)", stats.gamma(4, scale=1 / 8)),
    "detection": ("Beta(3, 2)", stats.beta(3, 2)),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "values", "free"),
    [
        (REMOVALS, VALUES, ("delta", "mu")),
        (REMOVALS, VALUES | {"beta": 0}, ("delta", "mu")),
        (REMOVALS, VALUES | {"detection": 0.6}, ("delta", "mu")),
        (REMOVALS, VALUES, ("delta", "detection")),
        (ONSETS, VALUES, ("delta", "detection")),
        (ONSETS, VALUES | {"beta": 0}, ("mu", "detection")),
    ],
    ids=[
        "removals",
        "an index case",
        "known detection",
        "removals and detection",
        "detection",
        "an unlogged index case",
    ],
)
def test_the_posterior_matches_an_exact_filter(rows, values, free):
    path, fix = (
        hc.load(log(*rows), nx.complete_graph(SIZE), start=0, end=8),
        {k: v for k, v in values.items() if k not in free},
    )
    detection = "estimate" if "detection" in free else fix.pop("detection", None)
    texts, priors = ({name: PRIORS[name][side] for name in free} for side in (0, 1))
    fit = hc.fit(path, "sir", unseen=["I"] * (rows is REMOVALS), detection=detection, fix=fix, priors=texts, seed=1)[
        "bayes"
    ]
    assert_posterior(fit, lambda at: all_mixing(rows, 8, at, rows is ONSETS, values["beta"] == 0), values, priors, 12)


def agree(first, second, names):
    for name in names:
        assert abs(first[name].estimate - second[name].estimate) < 4 * np.hypot(first[name].mcse, second[name].mcse), (
            name
        )
        assert first[name].sd == pytest.approx(second[name].sd, rel=0.2), name


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
def test_imputing_agrees_with_integrating(family):
    process, values = rich_outbreak(28, 16)
    model = replace(process.model(), durations={"E": family, "I": "gamma"})
    values |= {"shape[E]": 0.4 if family == "lognormal" else 3, "shape[I]": 3}
    path = hc.simulate(process.graph(), model, values, until=16, infected=[0, 1], unseen="E", seed=2)
    priors = {name: f"LogNormal({np.log(value)}, 0.5)" for name, value in values.items()}
    if family == "weibull":
        priors = {k: v for k, v in priors.items() if k != "mu"} | {"mean_time[I]": "Gamma(8, 2)"}
    integrated, imputed = (
        hc.fit(path, model, "bayes", unseen="E", detection=d, priors=priors, seed=1) for d in (None, 1)
    )
    assert "sampler" in imputed["bayes"].details and "sampler" not in integrated["bayes"].details
    agree(integrated["bayes"], imputed["bayes"], values)
    first, second = (report.state_probabilities().filter(like="P(").to_numpy() for report in (integrated, imputed))
    assert np.abs(first - second).max() < 5 * 0.5 / 400**0.5 and np.abs(first - second).mean() < 0.005
    first, second = (
        r.sources().fillna(-1).astype({"source": int}).groupby(["node", "source"])["probability"].sum()
        for r in (integrated, imputed)
    )
    assert first.sub(second, fill_value=0).abs().max() < 0.15


@pytest.mark.parametrize("form", ["earliest", "resolution", "snapshots"])
def test_a_stay_that_ends_in_an_interval_has_the_difference_of_its_distribution_function(form):
    ends = np.ceil(law("gamma", 4, 4).rvs(30, np.random.default_rng(1)) / 2) * 2
    rows = log(*((0, node, "I") for node in range(30)), *((t, node, "R") for node, t in enumerate(ends) if t <= 6))
    if form == "snapshots":
        rows = log(*((t, node, "IR"[int(t >= end)]) for node, end in enumerate(ends) for t in (0, 2, 4, 6)))
    if form == "earliest":
        rows["after"] = np.where(rows["time"] > 0, rows["time"] - 2, np.nan)
    path = hc.load(
        rows, end=6, snapshots=form == "snapshots", columns={"earliest": "after"} if form == "earliest" else None
    )
    texts = {"mu": "Gamma(8, 30)", "shape": "Gamma(6, 2)"}
    fit = hc.fit(
        path, HEALING, durations={"I": "gamma"}, resolution=2 if form == "resolution" else None, priors=texts, seed=1
    )

    def log_likelihood(values):
        own = law("gamma", 1 / values["mu"], values["shape[I]"])
        return np.log(np.where(ends <= 6, own.sf(ends - 2) - own.sf(ends), own.sf(6))).sum()

    assert_posterior(
        fit["bayes"], log_likelihood, {}, {"mu": stats.gamma(8, scale=1 / 30), "shape[I]": stats.gamma(6, scale=1 / 2)}
    )


def test_onset_dates_of_a_pair_match_a_closed_form():
    """In each pair one is infectious from the start, and its recovery and the other's exposure are unseen."""
    days = [2, 3, 3, 4, 6, 7, None, None, None, None]
    rows = [(0, 2 * k, "I") for k in range(10)] + [(day, 2 * k + 1, "I") for k, day in enumerate(days) if day]
    path = hc.load(log(*rows), nx.Graph((2 * k, 2 * k + 1) for k in range(10)), end=9)
    options = {"unseen": ["E", "R"], "resolution": 1, "durations": {"E": "lognormal", "I": "weibull"}, "seed": 1}
    fix = {"beta": 0, "mean_time[I]": 3, "shape[I]": 2, "shape[E]": 0.5}
    fit = hc.fit(path, "seir", fix=fix, priors={"delta": "Gamma(3, 10)", "sigma": "Gamma(5, 10)"}, **options)["bayes"]
    grid = (np.arange(1800) + 0.5) / 200
    infectious = law("weibull", 3, 2).sf(grid)

    def log_likelihood(values):
        exposure = values["delta"] * np.exp(-values["delta"] * grid) * infectious / 200
        by = law("lognormal", 1 / values["sigma"], 0.5).cdf(np.arange(10)[:, None] - grid) @ exposure
        return sum(np.log(by[day] - by[day - 1] if day else 1 - by[9]) for day in days)

    assert_posterior(
        fit, log_likelihood, {}, {"delta": stats.gamma(3, scale=0.1), "sigma": stats.gamma(5, scale=0.1)}, 20
    )


def test_unseen_recoveries_in_a_cycle_match_a_renewal_process():
    times = np.cumsum(np.random.default_rng(0).exponential([[1], [0.4]], (2, 14)).sum(axis=0))
    path = hc.load(log((0, "a", "I"), *((time, "a", "I") for time in times)), end=times[-1] + 1)
    fit = hc.fit(path, "no-network", unseen="S", priors={"mu": "Gamma(6, 6)", "beta": "Gamma(6, 2.5)"}, seed=1)["bayes"]

    def log_likelihood(values):
        generator = np.array([[-values["mu"], values["mu"]], [0, -values["beta"]]])
        closed = [linalg.expm(generator * gap)[0, 1] * values["beta"] for gap in np.diff(times, prepend=0)]
        return np.log(closed).sum() + np.log(linalg.expm(generator)[0].sum())

    assert_posterior(
        fit, log_likelihood, {}, {"mu": stats.gamma(6, scale=1 / 6), "beta": stats.gamma(6, scale=0.4)}, 16
    )


def test_exact_deaths_among_visits_match_matrix_exponentials():
    model = hc.Model(["S", "I", "D"], {"S -> I": "beta", "I -> S": "mu", "I -> D": "nu", "S -> D": "kappa"})
    values = {"beta": 0.4, "mu": 0.3, "nu": 0.3, "kappa": 0.05}
    path = hc.thin(hc.simulate(nx.empty_graph(25), model, values, until=6, seed=1), model, 1.5, exact="D")
    frame = path.to_frame()
    assert (frame.query("state == 'D'")["time"] % 1.5 > 0).all() and frame.query("state == 'D'")["node"].is_unique

    def log_likelihood(v):
        q = np.array([[0, v["beta"], v["kappa"]], [v["mu"], 0, v["nu"]], [0, 0, 0]])
        total = 0.0
        for rows in visits:
            for (begins, old), (ends, new) in itertools.pairwise(rows):
                chances = linalg.expm((q - np.diag(q.sum(axis=1))) * (ends - begins))[old]
                total += np.log(chances @ q[:, 2] if new == 2 else chances[new])
        return total

    visits = [
        list(zip(rows["time"], map("SID".index, rows["state"]), strict=True)) for _, rows in frame.groupby("node")
    ]
    report = hc.fit(
        path,
        model,
        exact="D",
        fix={"mu": 0.3, "kappa": 0.05},
        priors={"beta": "Gamma(6, 15)", "nu": "Gamma(6, 20)"},
        seed=1,
    )
    best = values | {name: p.estimate for name, p in report["mle"].parameters.items()}
    assert report["mle"].log_likelihood == pytest.approx(log_likelihood(best))
    assert_posterior(
        report["bayes"],
        log_likelihood,
        values,
        {"beta": stats.gamma(6, scale=1 / 15), "nu": stats.gamma(6, scale=0.05)},
        14,
    )


def test_households_with_their_own_rates_get_the_posteriors_that_they_have_alone():
    graph, values = nx.complete_graph(6), {"beta": 0, "delta": 0.2, "mu": 0.4}
    paths = [hc.simulate(graph, "sir", values, until=12, infected=[0], unseen="I", seed=seed) for seed in (1, 2)]
    options = {"unseen": "I", "fix": {"beta": 0}, "priors": {"delta": "Gamma(4, 20)", "mu": "Gamma(8, 20)"}, "seed": 1}
    together = hc.fit(paths, "sir", pooling="separate", **options)["bayes"]
    for label, path in enumerate(paths, start=1):
        alone = hc.fit(path, "sir", **options)["bayes"]
        agree({name: together[f"{name}[{label}]"] for name in alone.parameters}, alone, alone.parameters)


@pytest.mark.slow
def test_abakaliki_matches_the_reference_posterior(shared, monkeypatch):
    monkeypatch.undo()
    path = hc.load(shared / "abakaliki/events.csv", nx.complete_graph(range(1, 121)), start=-200, end=300)
    priors = {"delta": "Gamma(10, 10000)", "mu": "Gamma(10, 100)"}
    fit = hc.fit(path, "sir", unseen="I", fix={"beta": 0}, priors=priors, seed=1)["bayes"]
    for name, (mean, sd) in {"delta": (0.0009207, 0.000194), "mu": (0.09636, 0.0202)}.items():
        assert abs(fit[name].estimate - mean) < 4 * fit[name].mcse
        assert fit[name].sd == pytest.approx(sd, rel=4 / fit[name].ess_bulk ** 0.5)


def test_heart_transplants_with_exact_deaths_match_msm(shared):
    reference = pd.read_csv(shared / "msm_cav/reference_msm_exact_death.csv")
    model = hc.Model(list("1234"), {f"{a} -> {b}": f"q{a}{b}" for a, b in reference[["from", "to"]].values})
    fit = hc.fit(hc.load(shared / "msm_cav/cav.csv"), model, "mle", snapshots=True, exact="4")["mle"]
    found = [(p.estimate, p.sd) for p in fit.parameters.values()]
    assert np.array(found) == pytest.approx(reference[["estimate", "se"]].to_numpy(), rel=2e-3)
    assert fit.log_likelihood == pytest.approx(reference["log_likelihood"][0], abs=1e-3)
