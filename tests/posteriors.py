"""A posterior against quadrature."""

import numpy as np
import pytest

from bayes_hc.core.stack import library
from bayes_hc.inference.nuts.transform import pull_back, to_parameters
from bayes_hc.results.posterior import from_idata


def assert_posterior(fit, log_likelihood, values, priors, points=30):
    """Means and variances against quadrature over the quantiles of two priors, within four Monte Carlo errors."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    grid = np.meshgrid(*(prior.ppf((nodes + 1) / 2) for prior in priors.values()), indexing="ij")
    logs = np.vectorize(lambda *x: log_likelihood(values | dict(zip(priors, x, strict=True))))(*grid)
    mass, draws = np.exp(logs - logs.max()) * np.outer(weights, weights), from_idata(fit.idata)
    for name, x in zip(priors, grid, strict=True):
        mean = np.average(x, weights=mass)
        squares = (draws[name] - mean) ** 2 / np.average((x - mean) ** 2, weights=mass)
        assert abs(fit[name].estimate - mean) < 4 * fit[name].mcse
        assert abs(squares.mean() - 1) < 4 * library("arviz").mcse(squares).item()


def check_transform(geometry, trials=20):
    """Its gradients against differences, and its volume against the determinant."""
    size, offsets = len(geometry.order), []

    def values(z):
        return to_parameters(z, geometry)[0][[*range(size), -1]]

    for z in np.random.default_rng(1).normal(0, 2, (trials, size)):
        slopes = np.array([values(z + step) - values(z - step) for step in 1e-6 * np.eye(size)]).T / 2e-6
        found = np.zeros((size + 1, size))
        for weights, row in zip(np.eye(size + 1, size), found, strict=True):
            pull_back(0.0, weights, *to_parameters(z, geometry), row)
        found[:size] -= found[size]
        assert found == pytest.approx(slopes, abs=2e-6)
        offsets.append(values(z)[-1] - np.linalg.slogdet(found[:size])[1])
    assert np.ptp(offsets) < 1e-6
