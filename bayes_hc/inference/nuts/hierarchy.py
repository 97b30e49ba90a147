"""Partial pooling: the data and the coordinates that the hierarchical model is sampled with."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.data.table import widened
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood, blocks_of
from bayes_hc.inference.nuts import hierarchy_model
from bayes_hc.inference.nuts.density import compiled_once, sorted_priors
from bayes_hc.inference.nuts.native import directory
from bayes_hc.inference.nuts.pymc_model import likelihood_data
from bayes_hc.inference.nuts.run import Target, native_target, python_target
from bayes_hc.results.settings import Settings

_FIRST_SPREAD = 0.5  # only sets where the coordinates are first centred
_CLOSE = 0.2  # the correlation from which two members are a pair
_WIDEST_STEP = 2.0  # of a median's logarithm


def _with_tangent_rows(table: TableLikelihood) -> TableLikelihood:
    """With a last row for each parameter alone. Given a block's gradient in log x as counts, they are its tangent."""
    size = len(table.names)
    features = sparse.csr_array(sparse.block_diag([table.features, sparse.eye_array(size)]))
    padded: dict[str, Any] = {
        name: np.append(getattr(table, name), np.zeros(size)) for name in ("exposures", "counts", "dwell_times")
    }
    exponents = widened(np.pad(table.factor_exponents, [(0, size), (0, 0)]), table.is_factor)
    return replace(table, scales=np.append(table.scales, range(size)), exponents=exponents, features=features, **padded)


class Pairs(NamedTuple):
    """Per member. One that is in no pair is its own partner, and has zeros."""

    partners: Ints
    side: Floats  # 1 for the one whose coordinate is the ratio, and -1 for the other
    cross: Floats  # their sites' joint precision
    events: Floats  # the precision of their level
    alone: Floats  # the log of the rate at which it would explain all of those
    odds: Floats  # the log ratio at which the two explain as many


class Hierarchy:
    """`names` are those of the values that the target keeps: the parameters with priors, and then the members."""

    def __init__(self, likelihood: Likelihood, settings: Settings) -> None:
        self._likelihood, self._rest = blocks_of(likelihood)
        if self._rest is not None:
            self._likelihood = _with_tangent_rows(self._likelihood)
        self._prior_families, order, *self._prior_data = sorted_priors(list(settings.priors.values()), ("Normal",))
        tops = [list(settings.priors)[index] for index in order]
        self.names = (*tops, *(name for members in settings.families.values() for name in members))
        self._lower, upper = np.array([settings.priors[name].limits(name) for name in tops]).T
        self._width = np.where(np.isfinite(upper), upper - self._lower, 0.0)
        pairs = [[tops.index(name) for name in family.hyperparameters] for family in settings.families]
        self._medians, self._spreads = np.array(pairs).T
        self._family = np.repeat(np.arange(len(pairs)), [len(members) for members in settings.families.values()])
        at, powers = {name: index for index, name in enumerate(self.names)}, self._likelihood.sparse_powers
        self._free = np.array([at[name] for name in likelihood.names])
        self._powers = sparse.csr_array(
            (powers.data, self._free[powers.indices], powers.indptr), (powers.shape[0], len(at))
        )
        self._priors = [settings.priors[name] for name in tops]

    def target(self, draws: Floats | None = None) -> Target:
        """Centred on a rough peak, or on earlier draws [draw, value]."""
        count = len(self._priors)
        logs = self._rough_peak() if draws is None else np.log(draws).mean(axis=0)
        gradient, precision = self._slope(logs)[1:]
        scale = 1 / np.sqrt(1 + precision[:count])
        scale[self._medians] = _WIDEST_STEP
        above = np.maximum(np.exp(logs[:count]) - self._lower, 0.01 * np.maximum(self._lower, 1e-300))
        share = np.clip(above / np.where(self._width > 0, self._width, 1), 0.01, 0.99)
        centre, soft = np.log(above), np.minimum(above[self._spreads], 1) / hierarchy_model.SPREAD_UNIT
        centre[self._spreads], scale[self._spreads] = np.log(np.expm1(soft)), 3.0
        centre = np.where(self._width > 0, special.logit(share), centre)
        arrays = likelihood_data(self._likelihood, self._free)
        pairs = self._pairs(logs, gradient, precision)
        pulls = (precision * logs + gradient)[count:] + pairs.cross * logs[count:][pairs.partners]
        sites = precision[count:], pulls, *pairs
        parts = self._lower, self._width, centre, scale, self._medians, self._spreads, self._family, *sites
        data = [np.array(array, order="C") for array in (*self._prior_data, *parts, *arrays.values())]
        trial = (np.zeros(len(self.names)), *data)
        function = compiled_once(hierarchy_model.compile_hierarchy, self._prior_families, arrays, trial)
        size = len(self.names)
        if self._rest is None and (target := native_target(size, directory(function, data), function)):
            return target

        def log_density(z: Floats) -> tuple[float, Floats]:
            value, slope, values = function(z, *data)
            if self._rest is not None:
                more, counts = self._rest.gradient(values[self._free])
                tangent = (arrays | {"counts": np.r_[self._likelihood.counts[: -len(counts)], counts, 0.0]}).values()
                value, slope = value + more, function(z, *data[: -len(arrays)], *map(np.ascontiguousarray, tangent))[1]
            return (float(value) if np.isfinite(value + slope.sum()) else -np.inf), slope

        return python_target(size, size, log_density, lambda z: function(z, *data)[2])

    def _scores(self, logs: Floats) -> tuple[Floats, Floats, sparse.csr_array]:
        """θ, the rows' rates, and the slopes of their logarithms [row, value]."""
        theta = np.exp(np.minimum(self._powers @ logs, 600))
        rates = self._likelihood.features @ theta + 1e-300
        parts = sparse.csr_array(self._likelihood.features) @ sparse.diags_array(theta) @ self._powers
        return theta, rates, sparse.diags_array(1 / rates) @ parts

    def _pairs(self, logs: Floats, gradient: Floats, precision: Floats) -> Pairs:
        """Those that share the most events are paired first."""
        count, size, scores = len(self._priors), len(logs), self._scores(logs)[2]
        cells = sparse.coo_array(scores.T @ sparse.diags_array(self._likelihood.counts) @ scores)
        is_rate = np.array([not name.is_factor for name in self.names]) & (np.arange(size) >= count)
        is_close = cells.data > _CLOSE * np.sqrt(precision[cells.row] * precision[cells.col])
        near = np.flatnonzero(is_rate[cells.row] & is_rate[cells.col] & (cells.row < cells.col) & is_close)
        partners, (side, cross) = np.arange(size), np.zeros((2, size))
        for cell in near[np.argsort(-cells.data[near], kind="stable")]:
            if not side[pair := [cells.row[cell], cells.col[cell]]].any():
                partners[pair], side[pair], cross[pair] = pair[::-1], (1, -1), cells.data[cell]
        own = np.where(side != 0, precision + cross, 1)
        events = own + own[partners]
        alone = (logs + np.log(events / own) + (gradient + gradient[partners]) / events) * (side != 0)
        columns = partners - count, side, cross, events * (side != 0), alone, alone - alone[partners]
        return Pairs(*(column[count:] for column in columns))  # type: ignore[arg-type]

    def _slope(self, logs: Floats, rough: bool = False) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient in the logarithms, and the curvature along each, unless `rough`."""
        likelihood, (theta, rates, scores) = self._likelihood, self._scores(logs)
        expected = likelihood.exposures * theta
        gradient = likelihood.counts @ scores - expected @ self._powers
        curvature = likelihood.counts @ scores.power(2) + np.maximum(-gradient, 0)
        value = float(likelihood.counts @ np.log(rates) - expected.sum())
        if self._rest is not None:
            x = np.exp(logs[self._free])
            more, slopes, bend = (*self._rest.gradient(x), 0) if rough else self._rest.slope(x)
            value, gradient[self._free] = value + more, gradient[self._free] + slopes
            curvature[self._free] += np.maximum(bend, 0)
        return value, gradient, curvature

    def _rough_peak(self) -> Floats:
        """The peak in the logarithms with every spread held, and each prior taken as log-normal."""
        count, grid = len(self._priors), np.linspace(-60, 60, 2401)
        centres, weights = np.zeros((2, len(self.names)))
        for index, prior in enumerate(self._priors):
            inside = (np.exp(grid) > prior.support[0]) & (np.exp(grid) < prior.support[1])
            values = np.where(inside, np.nan_to_num(prior.log_density(np.exp(grid)), nan=-np.inf) + grid, -np.inf)
            mass = (
                special.softmax(values) if inside.any() else 1.0 * (grid == grid[np.exp(grid) <= prior.support[0]][-1])
            )
            centres[index] = mass @ grid
            weights[index] = 0.1 if prior.default else 1 / (mass @ (grid - centres[index]) ** 2 + 1e-3)
        parents = self._medians[self._family]

        def loss(logs: Floats) -> tuple[float, Floats]:
            value, gradient, _ = self._slope(logs, rough=True)
            gaps = (logs[count:] - logs[parents]) / _FIRST_SPREAD
            gradient = gradient - weights * (logs - centres) + np.bincount(parents, gaps, len(logs)) / _FIRST_SPREAD
            gradient[count:] -= gaps / _FIRST_SPREAD
            return (gaps @ gaps + weights @ (logs - centres) ** 2) / 2 - value, -gradient

        start = np.concatenate([centres[:count], centres[parents]])
        start -= (
            3 * (self._powers.max(axis=0).toarray().ravel() == 1) * (self._powers.min(axis=0).toarray().ravel() >= 0)
        )  # default priors lie high
        with np.errstate(all="ignore"):
            return optimize.minimize(loss, start, jac=True, method="L-BFGS-B").x
