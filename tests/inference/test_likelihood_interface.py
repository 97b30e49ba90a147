"""A likelihood that gives only its value gets every estimator."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayes_hc as hc
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import likelihood_of
from bayes_hc.inference.methods import run_method
from bayes_hc.model.parameter import Parameter
from bayes_hc.model.priors.standard import Beta, Gamma, HalfNormal, LogNormal
from bayes_hc.results.settings import Settings

RATE, SHARE = Parameter("rate"), Parameter("share", support="probability")


class Counts(Likelihood):
    """So many events in a time of 4, and so many successes in 10 trials."""

    names = (RATE, SHARE)

    def __init__(self, events, successes):
        self.events, self.successes = events, successes

    def value(self, x):
        return special.xlogy(self.events, x[0]) - 4 * x[0] + stats.binom.logpmf(self.successes, 10, x[1])

    def rough(self):
        return np.array([1.0, 0.5])


class Opaque(Likelihood):
    """A table's likelihood, with its form hidden."""

    def __init__(self, table):
        self.names, self._table = table.names, table

    def value(self, x):
        return self._table.value(x)

    def rough(self):
        return self._table.rough()


def settings(priors, **options):
    return Settings({}, priors, 0.95, "mle", "variance", 1, **options)


def test_the_maximum_and_its_profile_limits():
    fit, level = run_method("mle", Counts(2, 10), settings({})), stats.chi2.ppf(0.95, 1) / 2
    limits = [
        optimize.brentq(lambda x: 2 * np.log(0.5 / x) - 2 + 4 * x - level, *ends) for ends in [(1e-9, 0.5), (0.5, 9)]
    ]
    assert astuple(fit[RATE])[:4] == pytest.approx([0.5, 2**0.5 / 4, *limits], rel=2e-3)
    assert astuple(fit[SHARE])[:4] == (1, None, pytest.approx(np.exp(-level / 10), rel=2e-3), 1)
    assert [(notice.code, notice.facts["names"]) for notice in fit.notices] == [("on-limit", ["share"])]


def test_a_search_that_does_not_converge_says_so(monkeypatch):
    minimize = optimize.minimize
    monkeypatch.setattr(optimize, "minimize", lambda *a, **k: minimize(*a, **k | {"options": {"maxiter": 1}}))
    assert "not-converged" in [notice.code for notice in run_method("mle", Counts(3000, 4), settings({})).notices]


@pytest.mark.slow
def test_the_posterior_is_the_conjugate_one():
    fit = run_method("bayes", Counts(7, 4), settings({RATE: Gamma(2, 1), SHARE: Beta(1, 3)}))
    for name, exact in {RATE: stats.gamma(9, scale=1 / 5), SHARE: stats.beta(5, 9)}.items():
        assert abs(fit[name].estimate - exact.mean()) < 4 * fit[name].mcse
        assert exact.cdf(fit[name].upper) == pytest.approx(0.975, abs=4 * np.sqrt(0.025 / fit[name].ess_tail))


@pytest.mark.slow
def test_partial_pooling_gives_what_it_gives_for_a_table(grid_path):
    model = hc.Model(["S", "I"], {"I -> S": "mu", "S -> I": "beta + delta * I"}, change_points={"mu": [5, 10]})
    table = likelihood_of(hc.node_table(grid_path, model), {"beta": 0.1, "delta": 0.3})
    priors = dict(zip(Parameter("mu").hyperparameters, [LogNormal(), HalfNormal(0.3)], strict=True))
    pooled = settings(priors, families={Parameter("mu"): table.names})
    fast, slow = (run_method("bayes", likelihood, pooled) for likelihood in (table, Opaque(table)))
    for name, p in fast.parameters.items():
        assert abs(p.estimate - slow[name].estimate) < 4 * np.hypot(p.mcse, slow[name].mcse)
