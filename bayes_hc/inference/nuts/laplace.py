"""The normal approximation that the sampler's coordinates are built on.

It is taken at the peak of the posterior times each parameter's distance from its limits. That peak is never on a
limit, and for a Gamma posterior the approximation has exactly the right mean and variance.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.inference.likelihoods.arrow import Arrow, Covariance, Split, covariance_of, one_block
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import blocks_of, split_of
from bayes_hc.inference.nuts.density import Density
from bayes_hc.inference.nuts.transform import Geometry
from bayes_hc.inference.optimising.block_maximum import BlockSearch
from bayes_hc.inference.optimising.newton import highest_peak
from bayes_hc.model.parameter import Parameter
from bayes_hc.model.priors.base import Prior


class Approximation:
    """Works on points that hold u for each pooled rate, and the logarithm of every other parameter."""

    def __init__(self, whole: Likelihood, priors: Mapping[Parameter, Prior], density: Density) -> None:
        likelihood, self._rest = blocks_of(whole)
        self._likelihood, self._density = likelihood, density
        self._priors = [priors[name] for name in likelihood.names]
        self._lower, self._upper = np.array([priors[name].limits(name) for name in likelihood.names]).T.copy()
        split = split_of(whole)
        self._has_blocks, self._split = split is not None, split or one_block(len(likelihood.names))
        self._pooled = likelihood.is_exposed & ~likelihood.is_factor
        self._pooled[self._split.shared] = False
        self._plain = likelihood.is_exposed & ~self._pooled & ~likelihood.is_ratio  # logged here, not in NUTS

    def at_peak(self) -> Geometry:
        point, covariance = _newton(self._objective, self._room, self._start(), self._split)
        distances = self._room(point) / np.sqrt(covariance.variances)
        stretch = np.exp(point * self._plain)
        return self._geometry(np.where(self._plain, stretch, point), covariance.scaled(stretch), distances)

    def from_draws(self, draws: Floats) -> Geometry:
        """The same from earlier draws, [draw, parameter], which see skew and tails that the peak does not."""
        points = np.array([self._point(x) for x in draws[:: max(1, len(draws) // 1000)]])
        distances = self._room(points.mean(axis=0)) / points.std(axis=0)
        points[:, self._plain] = np.exp(points[:, self._plain])
        return self._geometry(points.mean(axis=0), covariance_of(self._split, points), distances)

    def _point(self, x: Floats) -> Floats:
        log_exposures = self._likelihood.exposure_shares(np.log(x), self._pooled)[0]
        return np.where(self._pooled, (x - self._lower) * np.exp(log_exposures), np.log(x))

    def _start(self) -> Floats:
        """Near the maximum of the likelihood, inside the limits; or at the prior's peak where the data are silent."""
        likelihood, rates = self._likelihood, self._likelihood.is_exposed & ~self._likelihood.is_factor
        if self._has_blocks:
            (search := BlockSearch(likelihood, self._split)).highest()
            peak = search.table.gathered(search.point)
        else:
            peak = highest_peak(likelihood).point
        logs = np.clip(peak, -3, 3) * likelihood.is_factor
        x = np.exp(np.where(rates, np.log(peak + 0.5, where=rates, out=logs.copy()), logs))
        x = x * np.exp(-likelihood.exposure_shares(logs * (not self._has_blocks), rates)[0])
        for index in np.flatnonzero(~likelihood.is_exposed):
            grid = np.exp(np.linspace(-60, 60, 1201))
            x[index] = grid[np.nanargmax(self._priors[index].log_density(grid) + np.log(grid))]
        if self._rest is not None:
            x = np.where(self._rest.is_exposed, self._rest.rough(), x)
        margin = 0.01 * np.minimum(self._upper - self._lower, np.maximum(x, self._lower))
        return self._point(np.clip(np.maximum(x, 1e-300), self._lower + margin, self._upper - margin))

    def _values(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The parameters, their slopes along their own coordinates, and the exposure shares."""
        log_exposures, shares = self._likelihood.exposure_shares(point * ~self._pooled, self._pooled)
        slopes = np.exp(np.where(self._pooled, -log_exposures, point))
        return np.where(self._pooled, self._lower + point * slopes, slopes), slopes, shares

    def _room(self, point: Floats) -> Floats:
        """How far each coordinate can move before its parameter meets a limit, roughly."""
        x, slopes, _ = self._values(point)
        return np.minimum(x - self._lower, self._upper - x) / slopes

    def _objective(self, point: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            x, slopes, shares = self._values(point)
            above, below = x - self._lower, 1 - x / self._upper
            value, gradient = self._density(x)
            value = value + np.log(above).sum() + np.log(below).sum()
            gradient = gradient + 1 / above - 1 / (self._upper - x)
            table, pull, gradient = self._likelihood, np.append(gradient * above, 0), gradient * slopes
            gradient[table.is_factor] -= (pull[table.scales] * shares) @ table.factor_exponents
        return (float(value) if np.isfinite(value + gradient.sum()) else -np.inf), gradient

    def _geometry(self, point: Floats, covariance: Covariance, distances: Floats) -> Geometry:
        """`distances` are from each parameter to its nearer limit, in standard deviations."""
        likelihood, size = self._likelihood, len(point)
        own = np.flatnonzero(np.append(self._pooled, False)[likelihood.scales])
        scaled = sparse.csr_array((np.ones(len(own)), (own, likelihood.scales[own])), (len(likelihood.scales), size))
        uses = sparse.csr_array(likelihood.features @ scaled)
        pools = np.where(self._pooled, connected_components(uses.T @ uses, directed=False)[1], -1)
        pools[self._split.shared] = -2
        order = np.lexsort((distances, pools))  # those nearest to a limit choose first
        pools = np.maximum(pools[order], -1)
        pool_starts = np.flatnonzero(np.diff(pools, prepend=-1, append=size))

        # A pool's first coordinate is the sum of its members, and each later one is the member before it.
        places, is_pooled = np.arange(size), pools >= 0
        firsts = np.where(is_pooled, np.repeat(np.r_[0, pool_starts[:-1]], np.diff(pool_starts, prepend=0)), places)
        later = np.flatnonzero(firsts < places)
        cells = np.append(firsts, later), np.append(order, order[later - 1])
        to_coordinates = sparse.csr_array((np.ones(len(cells[0])), cells), shape=(size, size))
        regression, spread = _regression(covariance, to_coordinates, np.argsort(order))

        columns = own[likelihood.exposures[own] > 0]
        columns = columns[np.argsort(likelihood.scales[columns], kind="stable")]
        return Geometry(
            order, ~self._pooled & ~self._plain, pool_starts, self._lower, self._upper,
            np.searchsorted(likelihood.scales[columns], np.arange(size + 1)), likelihood.log_exposures[columns],
            np.ascontiguousarray(likelihood.factor_exponents[columns]), np.flatnonzero(likelihood.is_factor),
            to_coordinates @ point, regression.indptr.astype(np.int64), regression.indices.astype(np.int64),
            regression.data, spread,
        )  # fmt: skip


def _regression(
    covariance: Covariance, to_coordinates: sparse.csr_array, ranks: Ints
) -> tuple[sparse.csr_array, Floats]:
    """Each coordinate's slopes on the earlier ones, and its standard deviation given them.

    `ranks` has a coordinate for each parameter, among those of its own block.
    """
    split, size = covariance.split, len(ranks)
    shared, own = (np.sort(part, axis=-1) for part in split.apart(ranks, size))
    by_rank, is_own = np.argsort(ranks[split.shared]), own < size
    rows, columns = np.broadcast_arrays(np.minimum(own, size - 1)[:, :, None], np.maximum(split.members, 0)[:, None])
    sums = np.asarray(to_coordinates[rows.ravel(), columns.ravel()]).reshape(rows.shape)
    sums = sums * is_own[:, :, None] * split.is_member[:, None]
    within = sums @ covariance.within @ np.swapaxes(sums, 1, 2) + np.eye(own.shape[1]) * ~is_own[:, :, None]
    (among, spreads), (inner, own_spreads) = _in_turn(covariance.shared[np.ix_(by_rank, by_rank)]), _in_turn(within)
    across = (np.eye(own.shape[1]) - inner) @ sums @ covariance.slopes[:, :, by_rank]
    parts = (among, shared[:, None], shared), (inner, own[:, :, None], own[:, None]), (across, own[:, :, None], shared)
    slopes, *cells = map(np.concatenate, zip(*(map(np.ravel, np.broadcast_arrays(*p)) for p in parts), strict=True))
    kept, spread = (slopes != 0) & (cells[1] < cells[0]) & (cells[0] < size), np.zeros(size + 1)
    spread[shared], spread[own] = spreads, own_spreads
    return sparse.csr_array((slopes[kept], (cells[0][kept], cells[1][kept])), shape=(size, size)), spread[:-1]


def _in_turn(covariance: Floats) -> tuple[Floats, Floats]:
    """The same for whole matrices."""
    scale, unit = np.sqrt(np.diagonal(covariance, 0, -2, -1)), np.eye(covariance.shape[-1])
    scale = np.where(scale > 1e-100, scale, 1.0)
    root = np.linalg.cholesky(covariance / scale[..., None] / scale[..., None, :] + 1e-12 * unit)
    spread = np.diagonal(root, 0, -2, -1)
    slopes = np.tril(-np.linalg.inv(root / spread[..., None, :]), -1)
    return slopes * scale[..., None] / scale[..., None, :], spread * scale


def _curvature(gradient: Callable[[Floats], Floats], point: Floats, steps: Floats, split: Split) -> Arrow:
    """From differences of gradients. Blocks do not meet, so one step serves a parameter of each."""

    def change(moved: Ints) -> Floats:
        step = np.zeros(len(point))
        step[moved] = steps[moved]
        return (gradient(point - step) - gradient(point + step)) / 2

    sides = np.array([change(index) / steps[index] for index in split.shared[:, None]]).reshape(-1, len(point)).T
    blocks = np.stack([split.apart(change(own[own >= 0]))[1] / steps[own, None] for own in split.members.T], axis=2)
    if not (np.isfinite(blocks).all() and np.isfinite(sides).all()):
        raise ArithmeticError("the posterior density is not finite near its peak")
    corner, edges = sides[split.shared], sides[split.members] * split.is_member[:, :, None]
    return Arrow(split, (corner + corner.T) / 2, edges, (blocks + np.swapaxes(blocks, 1, 2)) / 2)


def _newton(
    objective: Callable[[Floats], tuple[float, Floats]], room: Callable[[Floats], Floats], point: Floats, split: Split
) -> tuple[Floats, Covariance]:
    """Climb to a peak. Return it and the inverse of the curvature there."""
    value, gradient = objective(point)
    for _ in range(200):
        curvature = _curvature(lambda x: objective(x)[1], point, 1e-5 * room(point), split)
        covariance = curvature.inverse(np.ones(len(point), np.bool_), 1e-10)
        step = covariance.times(gradient)
        if gradient @ step < 1e-4:
            break
        for length in 0.5 ** np.arange(60):
            trial_value, trial_gradient = objective(point + length * step)
            if trial_value > value + 0.1 * length * (gradient @ step):
                point, value, gradient = point + length * step, trial_value, trial_gradient
                break
        else:
            break
    return point, covariance
