import networkx as nx
import numpy as np
import pytest
from known_priors import SCIPY
from posteriors import check_transform
from reference import edges, log, plain_log_likelihood
from scipy import stats

import bayes_hc as hc
from bayes_hc.core.stack import library
from bayes_hc.inference.evidence.exact_events import table_settings
from bayes_hc.inference.likelihoods.rate_table import likelihood_of
from bayes_hc.inference.nuts import sampler as posterior
from bayes_hc.inference.nuts.density import posterior_density
from bayes_hc.inference.nuts.laplace import Approximation
from bayes_hc.inference.nuts.run import Effort
from bayes_hc.inference.request import Request

NAMES = ("mu", "beta", "delta")
GAMMA = {"mu": "Gamma(2, 1)", "beta": "Gamma(1, 2)", "delta": "Gamma(3, 2)"}
UNIFORM = {"mu": "Uniform(0.2, 1.1)", "beta": "Uniform(0, 0.6)", "delta": "Uniform(0, 2)"}


def resolve_priors(table, texts):
    return table_settings(table, Request(priors=texts)).priors


def small_path(model):
    truth = {"mu": 1, "beta": 0.4, "delta": 0.5 if model == "contact" else 1.5}
    return hc.simulate(nx.lollipop_graph(3, 2), model, truth, events=60, seed=3)


def assert_matches(fit, name, mean, sd):
    """The mean and the variance, each within four Monte Carlo standard errors."""
    squares = (fit.idata["posterior"][name].values - mean) ** 2
    assert abs(fit[name].estimate - mean) < 4 * fit[name].mcse
    assert abs(squares.mean() - sd**2) < 4 * library("arviz").mcse(squares / sd**2).item() * sd**2


def integrate(table, model, priors, points=70):
    """Posterior means and standard deviations by Gauss-Legendre quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    axes, mass = [], []
    for name in NAMES:
        prior = SCIPY[priors[name]]
        lower, upper = prior.support()[0], min(prior.support()[1], 7)
        unit = (nodes + 1) / 2
        axes.append(lower + (upper - lower) * unit**2)
        mass.append(weights * unit * prior.pdf(axes[-1]))
    grid = np.meshgrid(*axes, indexing="ij")
    log_likelihood = plain_log_likelihood(table, model, *grid)
    density = np.exp(log_likelihood - log_likelihood.max()) * np.einsum("i,j,k", *mass)
    means = [np.average(x, weights=density) for x in grid]
    return [(m, np.sqrt(np.average((x - m) ** 2, weights=density))) for x, m in zip(grid, means, strict=True)]


@pytest.mark.parametrize("priors", [GAMMA, UNIFORM], ids=["gamma", "uniform"])
@pytest.mark.parametrize("model", ["contact", "reversible"])
def test_both_posteriors_match_numerical_integration(model, priors):
    report = hc.fit(small_path(model), model, "bayes,class-bayes", priors=priors, seed=1)
    exact = {kind: integrate(table, model, priors) for kind, table in report.tables.items()}
    for method, kind in [("bayes", "node"), ("class-bayes", "class")]:
        for name, moments in zip(NAMES, exact[kind], strict=True):
            assert_matches(report[method], name, *moments)
    with pytest.raises(AssertionError):  # the test can tell one table's posterior from the other's
        for name, moments in zip(NAMES, exact["class"], strict=True):
            assert_matches(report["bayes"], name, *moments)


@pytest.mark.parametrize("method", ["bayes", "class-bayes"])
def test_the_conjugate_gamma(method):
    rows = [(0, node, "I") for node in range(4)] + [(1, 0, "S"), (2.5, 1, "S"), (4, 2, "S")]
    path = hc.load(log(*rows), nx.path_graph(4), end=5)
    options = {"priors": {"mu": "Gamma(2,1)"}, "fix": {"beta": 0, "delta": 0}, "interval": 0.8}
    fits = [hc.fit(path, "contact", method, seed=seed, **options)[method] for seed in range(8)]
    exact, draws = stats.gamma(2 + 3, scale=1 / 13.5), np.vstack([fit.idata["posterior"]["mu"] for fit in fits])
    for values, expected in [(draws, exact.mean()), ((draws - exact.mean()) ** 2, exact.var())]:
        assert abs(values.mean() - expected) < 4 * library("arviz").mcse(values).item()
    limits = np.mean([exact.cdf([fit["mu"].lower, fit["mu"].upper]) for fit in fits], axis=0)
    assert limits == pytest.approx([0.1, 0.9], abs=4 * np.sqrt(0.09 / sum(fit["mu"].ess_tail for fit in fits)))


def test_default_priors_are_free_of_the_unit_of_time(grid_path):
    frame = grid_path.to_frame()
    days = hc.fit(grid_path, "reversible", "bayes", seed=1)
    nanoseconds = hc.fit(
        hc.load(frame.assign(time=frame.time * 86400e9), hc.power_grid()), "reversible", "bayes", seed=1
    )
    assert [notice.code for notice in nanoseconds.notices] == ["misfit"]  # the log is of the contact process
    for name, unit in [("mu", 86400e9), ("beta", 86400e9), ("delta", 1)]:
        a, b = days["bayes"][name], nanoseconds["bayes"][name]
        assert abs(a.estimate - b.estimate * unit) < 4 * np.hypot(a.mcse, b.mcse * unit)
        ours, theirs = ([*report.settings.priors[name].arguments.values()][0] for report in (nanoseconds, days))
        assert ours == pytest.approx(theirs * unit)


def test_a_seed_fixes_the_draws_whatever_else_is_run(grid_path):
    first, second = (hc.fit(grid_path, methods=methods, seed=5)["bayes"] for methods in ("bayes", "wls,bayes"))
    assert first.parameters == second.parameters


def test_diagnostics_are_those_of_arviz(grid_path):
    fit, arviz = hc.fit(grid_path, methods="bayes", seed=1)["bayes"], library("arviz")
    assert fit["beta"].r_hat == pytest.approx(float(arviz.rhat(fit.idata)["beta"]))
    assert fit["beta"].ess_bulk == pytest.approx(float(arviz.ess(fit.idata)["beta"]))
    assert fit["beta"].mcse == pytest.approx(float(arviz.mcse(fit.idata)["beta"]))


def test_a_poor_run_is_retried_and_a_hopeless_one_is_reported(grid_path, monkeypatch):
    too_short = Effort(30, 20, 0.8)
    monkeypatch.setattr(posterior, "EFFORTS", (too_short, posterior.EFFORTS[0]))
    report = hc.fit(grid_path, methods="bayes", seed=1)
    assert (report["bayes"].details["attempts"], report.warnings) == (2, [])
    monkeypatch.setattr(posterior, "EFFORTS", (too_short, too_short))
    (warning,) = (text for text in hc.fit(grid_path, methods="bayes", seed=1).warnings if "unhealthy" in text)
    assert "fewer than 400 effective draws of mu, beta, delta" in warning


@pytest.mark.parametrize("prior", ["Gamma(100000, 100000)", "Gamma(3000, 1000)", "Uniform(0, 0.5)"])
def test_a_prior_that_decides_is_named(grid_path, prior):
    warnings = hc.fit(grid_path, methods="bayes", priors={"mu": prior}, seed=1).warnings
    assert warnings == [f"bayes: the prior {prior} largely decides mu. Try another priors= to see how much."]


def test_with_no_edges_the_posterior_of_delta_is_its_prior():
    path = hc.load(log((0, "a", "I"), (1, "a", "S"), (2, "b", "I")), nx.empty_graph("ab"))
    report = hc.fit(path, priors={"delta": "Gamma(3, 2)"}, seed=1)
    assert_matches(report["bayes"], "delta", 1.5, np.sqrt(3) / 2)
    assert report["mle"]["delta"].estimate is None
    assert "cannot identify delta" in report.warnings[0] and "no edges" in report.warnings[0]


def test_with_no_events_each_posterior_is_exponential():
    report = hc.fit(hc.load(log((0, "a", "I")), edges(("a", "b"), ("b", "c")), end=4), seed=1)
    for name, exposure in [("mu", 4), ("beta", 8), ("delta", 4)]:
        assert_matches(report["bayes"], name, *[1 / (1.1 * exposure)] * 2)  # the default prior adds a tenth
        assert any(f"cannot identify {name}" in text for text in report.warnings)


def test_a_sparse_table_gives_the_same_density_as_the_formula():
    rows = [
        (0, 0, "S"),
        *((leaf + 0.5, 0, "I") for leaf in range(200)),
        *((leaf + 0.75, 0, "S") for leaf in range(200)),
    ]
    path = hc.load(log(*rows, *((leaf, leaf, "I") for leaf in range(1, 201))), nx.star_graph(200))
    table = hc.node_table(path, "reversible")
    likelihood = likelihood_of(table, {})
    assert not isinstance(likelihood.features, np.ndarray)
    density = posterior_density(likelihood, resolve_priors(table, GAMMA))
    x = np.array([1.0, 0.1, 1.01])
    prior = sum(SCIPY[GAMMA[name]].logpdf(value) for name, value in zip(NAMES, x, strict=True))
    assert density(x)[0] == pytest.approx(plain_log_likelihood(table, "reversible", *x) + prior)


@pytest.mark.slow
def test_every_prior_family_has_the_density_that_scipy_gives():
    names = [f"r{index}" for index in range(len(SCIPY))]
    path = hc.load(log((0, "a", "S")), edges(("a", "b")), end=1)
    table = hc.node_table(path, hc.Model(["S", "I"], {"S -> I": " + ".join(names)}))
    texts = dict(zip(names, SCIPY, strict=True))
    priors = resolve_priors(table, texts)
    a, b = np.random.default_rng(1).uniform(0.25, 0.55, (2, len(names)))
    changes = [prior.logpdf(x) - prior.logpdf(y) for prior, x, y in zip(SCIPY.values(), a, b, strict=True)]
    assert [
        p.log_density(x) - p.log_density(y) for p, x, y in zip(priors.values(), a, b, strict=True)
    ] == pytest.approx(changes)

    density = posterior_density(likelihood_of(table, {}), priors)
    assert density(a)[0] - density(b)[0] == pytest.approx(sum(changes) - 2 * (a - b).sum())
    model, pm = hc.pymc_model(table, texts), library("pymc")
    named = [pm.logp(model[name], x).eval(mode="FAST_COMPILE") for name, x in zip(names, a, strict=True)]
    assert named == pytest.approx([prior.logpdf(x) for prior, x in zip(SCIPY.values(), a, strict=True)], rel=1e-5)


def test_the_pymc_model_holds_the_likelihood():
    table = hc.class_table(small_path("reversible"), "reversible")
    model = hc.pymc_model(table, fix={"mu": 0.9})
    assert [variable.name for variable in model.free_RVs] == ["beta", "delta"]
    value = model["table_likelihood"].eval({model["beta"]: 0.3, model["delta"]: 1.2}, mode="FAST_COMPILE")
    assert value == pytest.approx(plain_log_likelihood(table, "reversible", 0.9, 0.3, 1.2))


@pytest.mark.parametrize("priors", [GAMMA, UNIFORM], ids=["gamma", "uniform"])
@pytest.mark.parametrize("model", ["contact", "reversible"])
def test_the_transform_knows_its_own_derivatives(model, priors):
    table = hc.class_table(small_path(model), model)
    likelihood, priors = likelihood_of(table, {}), resolve_priors(table, priors)
    geometry = Approximation(likelihood, priors, posterior_density(likelihood, priors)).at_peak()
    check_transform(geometry)


def test_a_density_that_cannot_be_linked_gives_the_same_posterior_and_says_so(grid_path, monkeypatch):
    linked = hc.fit(grid_path, methods="bayes", seed=1)["bayes"]
    monkeypatch.setattr("bayes_hc.inference.nuts.native.density_address", lambda *_: None)
    slow = hc.fit(grid_path, methods="bayes", seed=1)["bayes"]
    assert not linked.notices and [notice.code for notice in slow.notices] == ["slow-density"]
    for name in NAMES:
        assert abs(slow[name].estimate - linked[name].estimate) < 4 * np.hypot(slow[name].mcse, linked[name].mcse)
