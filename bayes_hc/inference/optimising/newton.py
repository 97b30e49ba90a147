"""The log-likelihood with its derivatives, and its maximum under the constraint that rates are not negative.

A rate x_p is written u_p = x_p E_p, the number of events expected through it, and a factor as its logarithm. In these
coordinates the total number of expected events is linear, so the narrow ridge along which it stays right is straight,
and nothing depends on the unit of time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from bayes_hc.core.arrays import Flags, Floats
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood

LOG_FACTOR_LIMIT = 30.0  # in units of `reach`; stands in for a factor of zero or infinity
_MAX_STEPS = 300


@dataclass(frozen=True)
class Slope:
    """Derivatives at a point. `jacobian` is dθ/dpoint; `outer` is the information's never negative part."""

    gradient: Floats
    information: Floats
    outer: Floats
    jacobian: Floats


@dataclass(frozen=True)
class Peak:
    point: Floats
    log_likelihood: float
    converged: bool


def reach_of(likelihood: TableLikelihood) -> Floats:
    """The natural step of each factor's logarithm."""
    exponents, reach = likelihood.factor_exponents, np.ones(len(likelihood.names))
    smallest = np.where(exponents > 0, exponents, np.inf).min(axis=0, initial=np.inf)
    reach[likelihood.is_factor] = np.where(
        likelihood.is_ratio[likelihood.is_factor],
        20 / np.abs(exponents).max(axis=0, initial=20),
        np.where(np.isfinite(smallest), np.minimum(1 / smallest, 20), 1.0),
    )
    return reach


class Climber:
    """The log-likelihood as a function of a point. The coordinate of a `held` rate is the rate itself."""

    def __init__(self, likelihood: TableLikelihood, held: int | None = None) -> None:
        self.likelihood = likelihood
        self.moving = likelihood.is_exposed & (np.arange(len(likelihood.names)) != held)
        self.rates = self.moving & ~likelihood.is_factor
        self.reach = reach_of(likelihood)
        self.lower = np.where(likelihood.is_factor, -LOG_FACTOR_LIMIT * self.reach, 0)
        self.upper = np.where(likelihood.is_factor, LOG_FACTOR_LIMIT * self.reach, 2 * likelihood.counts.sum() + 2)

    def parameters(self, point: Floats) -> tuple[Floats, Floats]:
        """The parameter values at a point, and their derivatives [parameter, coordinate]."""
        log_exposures, shares = self.likelihood.exposure_shares(point, self.rates)
        is_factor, shares = self.likelihood.is_factor, self.likelihood.membership * shares[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = np.exp(np.where(is_factor, point, -log_exposures))
            values = np.where(is_factor, slopes, point * slopes)
            return values, np.diag(slopes) - values[:, None] * (shares.T @ self.likelihood.exponents)

    def _coefficients(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """θ, θ per unit of its scale's coordinate, and the exposure shares."""
        likelihood = self.likelihood
        log_exposures, shares = likelihood.exposure_shares(point, self.rates)
        unit = np.exp(likelihood.exponents @ point - likelihood.membership @ log_exposures)
        return np.append(point, 1.0)[likelihood.scales] * unit, unit, shares

    def value(self, point: Floats) -> float:
        likelihood = self.likelihood
        with np.errstate(all="ignore"):
            theta = self._coefficients(point)[0]
            value = likelihood.counts @ np.log(likelihood.features @ theta) - likelihood.exposures @ theta
        return float(value) if np.isfinite(value) else -np.inf

    def slope(self, point: Floats) -> Slope:
        likelihood, member = self.likelihood, self.likelihood.membership
        theta, unit, shares = self._coefficients(point)
        shares = member * shares[:, None]
        centred = likelihood.exponents - member @ (shares.T @ likelihood.exponents)
        jacobian = member * unit[:, None] + centred * theta[:, None]
        rates = likelihood.features @ theta
        scores = (likelihood.features @ jacobian) / rates[:, None]
        outer = scores.T @ (scores * likelihood.counts[:, None])
        residuals = likelihood.features.T @ (likelihood.counts / rates) - likelihood.exposures
        mixed = member.T @ (centred * (residuals * unit)[:, None])
        bend = residuals * theta - shares @ (member.T @ (residuals * theta))
        curvature = mixed + mixed.T + centred.T @ (centred * bend[:, None])
        return Slope(jacobian.T @ residuals, outer - curvature, outer, jacobian)

    def climb(self, start: Floats) -> Peak:
        """Newton's method, with each step solved inside the bounds."""
        point, value = start, self.value(start)
        if value == -np.inf:
            point = start + 0.5 * self.rates
            value = self.value(point)
        if value == -np.inf or not self.moving.any():
            return Peak(point, value, True)
        for _ in range(_MAX_STEPS):
            with np.errstate(all="ignore"):
                slope = self.slope(point)
            if not np.isfinite(slope.information).all():
                break
            step = self._step(point, slope)
            gain = slope.gradient @ step
            noise = 1e-13 * (1 + abs(value))
            for length in 0.5 ** np.arange(50):
                trial = point + length * step
                trial[self.rates & (trial < 1e-10)] = 0
                if (trial_value := self.value(trial)) >= value + 1e-4 * length * gain - noise:
                    point, value = trial, trial_value
                    break
            if length * gain < 1e-10 + noise:
                return Peak(point, value, bool(gain < 1e-4))
        return Peak(point, value, False)

    def _step(self, point: Floats, slope: Slope) -> Floats:
        stuck = ((point <= self.lower) & (slope.gradient <= 0)) | ((point >= self.upper) & (slope.gradient >= 0))
        free, step = self.moving & ~stuck, np.zeros(len(point))
        if not free.any():
            return step
        trust = np.where(self.likelihood.is_factor, 2 * self.reach, np.inf)
        lower, upper = np.maximum(self.lower - point, -trust)[free], np.minimum(self.upper - point, trust)[free]
        scale, matrix = normalised(slope.information, free)
        values, vectors = linalg.eigh(matrix)
        root = np.sqrt(np.maximum(np.abs(values), 1e-12))
        target = vectors.T @ (slope.gradient[free] / scale) / root
        step[free] = vectors @ (target / root) / scale
        if (step[free] < lower).any() or (step[free] > upper).any():
            bounds = lower * scale, upper * scale
            step[free] = optimize.lsq_linear((vectors * root).T, target, bounds, "bvls", tol=1e-15).x / scale
        return step


def normalised(matrix: Floats, keep: Flags) -> tuple[Floats, Floats]:
    """A symmetric matrix's block, scaled to a unit diagonal, and the scale."""
    block = matrix[np.ix_(keep, keep)]
    scale = np.sqrt(np.abs(np.diag(block)))
    scale = np.where(scale > 1e-100, scale, 1.0)
    return scale, block / np.outer(scale, scale)


def highest_peak(likelihood: TableLikelihood) -> Peak:
    """The maximum. With no factors the log-likelihood is concave; with some, the climb is tried from three starts."""
    climber = Climber(likelihood)
    even = climber.rates * (likelihood.counts.sum() + 1) / max(climber.rates.sum(), 1)
    factors = climber.moving * likelihood.is_factor * climber.reach
    peaks = [climber.climb(even + shift * factors) for shift in ((0, -1.5, 1.5) if factors.any() else (0,))]
    return max(peaks, key=lambda peak: peak.log_likelihood)
