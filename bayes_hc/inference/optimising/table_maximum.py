"""The maximum of a table's likelihood, with standard errors from the observed information."""

import math

import numpy as np
from scipy import linalg

from bayes_hc.core.arrays import Flags, Floats
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood, split_of
from bayes_hc.inference.optimising.block_maximum import block_maximum
from bayes_hc.inference.optimising.newton import Climber, Peak, Slope, highest_peak, normalised
from bayes_hc.inference.optimising.profile import Maximum, Profile
from bayes_hc.results.fit import Estimate


def table_maximum(likelihood: TableLikelihood, z: float) -> Maximum:
    if (split := split_of(likelihood)) is not None:
        return block_maximum(likelihood, split, z)
    climber, peak = Climber(likelihood), highest_peak(likelihood)
    (values, derivatives), slope = climber.parameters(peak.point), climber.slope(peak.point)
    covariance = _covariance(climber, slope, derivatives)
    with np.errstate(all="ignore"):
        sds, covariance = np.sqrt(np.diag(covariance)), covariance / np.outer(values, values)
    found = [
        _Profile(likelihood, peak, i, values[i], sds[i], derivatives[i, i]).estimate(values[i], sds[i], z)
        if exposed
        else Estimate()
        for i, exposed in enumerate(likelihood.is_exposed)
    ]
    values, lower, upper = np.array([(p.estimate, p.lower, p.upper) for p in found], float).T

    run_off = likelihood.is_factor & likelihood.is_exposed & ~(values > 0)
    values[(_ambiguous(climber, peak, slope) & ~run_off) | likelihood.adrift(run_off)] = np.nan

    if (climber.rates & (peak.point == 0)).any():
        # The information lets a rate at zero go below it, which can inflate the others' errors. The profiles do not.
        sds = np.fmin(sds, np.where(lower > 0, (upper - lower) / 2, upper - values) / z)
    estimates = map(Estimate, values, np.where(values > 1e-300, sds, np.nan), lower, upper)
    return Maximum(list(estimates), peak.log_likelihood, peak.converged, covariance)


def _in_null_space(matrix: Floats, keep: Flags) -> Flags:
    """Which of the kept coordinates take part in a direction along which the matrix vanishes."""
    found = np.zeros(len(keep), np.bool_)
    if keep.any():
        values, vectors = linalg.eigh(normalised(matrix, keep)[1])
        found[keep] = (vectors[:, values < 1e-11] ** 2).sum(axis=1) > 1e-9
    return found


def _ambiguous(climber: Climber, peak: Peak, slope: Slope) -> Flags:
    """The parameters that can move without changing any event's rate or the total exposure."""
    pressed_to_zero = climber.rates & (peak.point == 0) & (slope.gradient < -1e-7)
    exposure = climber.likelihood.exposures @ slope.jacobian
    exposure[np.abs(exposure) < 1e-9] = 0
    total = np.outer(exposure, exposure) / (climber.likelihood.counts.sum() + 1)
    return _in_null_space(slope.outer + total, climber.moving & ~pressed_to_zero)


def _covariance(climber: Climber, slope: Slope, derivatives: Floats) -> Floats:
    """From the information of all parameters: one that is estimated at zero is uncertain too, and counts."""
    covariance = np.full(derivatives.shape, np.nan)
    if climber.moving.any():
        scale, information = normalised(slope.information, climber.moving)
        gradients = derivatives[:, climber.moving] / scale
        with np.errstate(invalid="ignore", over="ignore"):
            covariance = gradients @ linalg.pinvh(information, atol=1e-11) @ gradients.T
        covariance[_in_null_space(slope.information, climber.moving)] = np.nan
    return covariance


class _Profile(Profile):
    """Over the rate itself, or the logarithm of a factor."""

    flat, tolerance = 1e-6, 1e-7

    def __init__(
        self, likelihood: TableLikelihood, peak: Peak, index: int, value: float, sd: float, unit: float
    ) -> None:
        self._climber, self._peak, self._index = Climber(likelihood, held=index), peak, index
        self.parameter, self._is_factor = likelihood.names[index], likelihood.is_factor[index]
        self._start, self._drops = peak.point, dict[float, float]()
        if self._is_factor:
            reach = self._climber.reach[index]
            self.centre, width = peak.point[index], np.fmin(sd / value, reach) or reach
            self.ends = self._climber.lower[index], self._climber.upper[index]
        else:
            exposures = likelihood.exposures * likelihood.membership[:, index]
            self._seen_alone = exposures[~likelihood.exponents.any(axis=1)].any()
            widest = max(unit, 1 / exposures.sum()) * (likelihood.counts.sum() + 1) + value
            self.centre, width = value, min(sd, widest) if sd > 0 else unit * math.sqrt(1 + peak.point[index])
            self.ends = 0.0, float(1e9 * widest)
        self.step = 1.1 * width

    def drop(self, position: float) -> float:
        if position not in self._drops:
            start = self._start.copy()
            start[self._index] = position
            peak = self._climber.climb(start)
            self._drops[position] = self._peak.log_likelihood - peak.log_likelihood
            self._start = peak.point if self._drops[position] < 10 else self._start
        return self._drops[position]

    def crossing(self, side: int, z: float) -> float:
        self._start = self._peak.point
        return super().crossing(side, z)

    def value(self, position: float) -> float:
        return math.exp(position) if self._is_factor else position

    def is_flat(self, position: float, side: int) -> bool:
        """Newton's method finds a rate of zero by itself."""
        return self._is_factor and super().is_flat(position, side)

    def is_stopped(self, position: float, side: int) -> bool:
        likelihood = self._climber.likelihood
        factors = likelihood.membership[:, self._index] @ np.abs(likelihood.exponents) > 0
        extent = (
            np.where(likelihood.is_ratio, np.abs(self._start), -side * self._start)[factors]
            / self._climber.upper[factors]
        )
        return bool((extent > 0.99).any() and (side < 0 or not self._seen_alone))
