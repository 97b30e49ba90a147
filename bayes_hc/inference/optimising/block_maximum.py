"""The maximum of a table with many groups, and its profile intervals, in time that is linear in the groups.

The shared parameters are searched in an outer loop, around a search of all blocks at once. In the profile of a block's
own rate the other blocks follow the shared parameters, and their log-likelihood is taken to the second order in those.
"""

import numpy as np

from bayes_hc.core.arrays import Flags, Floats
from bayes_hc.inference.likelihoods.arrow import Split, inverse
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood
from bayes_hc.inference.optimising.batches import Box, Slopes, climb, crossings
from bayes_hc.inference.optimising.block_table import BlockTable
from bayes_hc.inference.optimising.newton import LOG_FACTOR_LIMIT, reach_of
from bayes_hc.inference.optimising.profile import Maximum, Profile
from bayes_hc.results.fit import Estimate

_FLAT = 1e-11  # an eigenvalue that counts as zero


class BlockSearch:
    """`point` is that of the latest search, from which the next one starts."""

    def __init__(self, likelihood: TableLikelihood, split: Split) -> None:
        self.table = table = BlockTable(likelihood, split)
        self.likelihood, is_factor, self.reach = likelihood, likelihood.is_factor, reach_of(likelihood)
        self.moving, self.is_own = table.spread_out(likelihood.is_exposed), np.arange(table.shape[1]) < table.own
        reach = table.spread_out(np.where(is_factor, self.reach, 0))[0]
        limit = LOG_FACTOR_LIMIT * reach
        self.box = Box(-limit, np.where(reach > 0, limit, np.inf), np.where(reach > 0, 2 * reach, np.inf))
        self.rates = self.moving & (reach == 0)
        self.point = self.rates * (likelihood.counts.sum() + 1) / max((likelihood.is_exposed & ~is_factor).sum(), 1)

    def revived(self, point: Floats, moving: Flags) -> Floats:
        """A block in which an event has no rate gets one through any that may move."""
        return point + 0.5 * (self.rates & moving) * ~np.isfinite(self.table.value(point))[:, None]

    def _given(self, shared: Floats) -> tuple[Floats, Slopes, Flags]:
        point, moving = (
            np.where(self.is_own, self.point, np.pad(shared, (self.table.own, 0))),
            self.moving & self.is_own,
        )
        return climb(self.table.value, self.table.slopes, self.revived(point, moving), moving, self.box)

    def reduced(self, point: Floats, here: Slopes) -> Floats:
        """Each block's information on the shared parameters, less what its own rates take of it."""
        own, shared = slice(self.table.own), slice(self.table.own, None)
        information = np.nan_to_num(here.information, posinf=0, neginf=0)
        within = inverse(information[:, own, own], (self.moving & (point > 0))[:, own], _FLAT, pseudo=True)
        return information[:, shared, shared] - information[:, shared, own] @ within @ information[:, own, shared]

    def search(self, shared: Floats, held: int = -1) -> tuple[float, bool]:
        """From these shared values, of which one may be held. Return the log-likelihood and whether it converged."""
        own, last = self.table.own, dict[bytes, tuple[Floats, Slopes, Flags]]()

        def at(values: Floats) -> tuple[Floats, Slopes, Flags]:
            if (key := values.tobytes()) not in last:
                last.clear()
                last[key] = self._given(values[0])
            return last[key]

        def slopes(values: Floats) -> Slopes:
            self.point, here, _ = at(values)
            totals = here.value.sum(), here.gradient[:, own:].sum(axis=0), self.reduced(self.point, here).sum(axis=0)
            return Slopes(*(np.array([total]) for total in totals))

        moving = self.moving[:1, own:] & (np.arange(len(shared)) != held)
        start = shared[None] + 0.5 * (moving & self.rates[:1, own:]) * ~np.isfinite(at(shared[None])[1].value.sum())
        box = Box(*(part[own:] for part in self.box))
        values, here, converged = climb(lambda x: at(x)[1].value.sum(keepdims=True), slopes, start, moving, box)
        return float(here.value[0]), bool(converged[0] and at(values)[2].all())

    def highest(self) -> tuple[float, bool]:
        """With factors, the climb is tried from three starts."""
        first, peaks = self.point, []
        steps = -self.box.lower / LOG_FACTOR_LIMIT * self.moving[0]
        for shift in (0, -1.5, 1.5) if steps.any() else (0,):
            self.point = first
            peaks.append((self.search((first[0] + shift * steps)[self.table.own :]), self.point))
        found, self.point = max(peaks, key=lambda peak: peak[0][0])
        return found

    @property
    def values(self) -> Floats:
        coordinates, is_factor = self.table.gathered(self.point), self.likelihood.is_factor
        return np.where(is_factor, np.exp(coordinates * is_factor), coordinates / self.table.units)


def block_maximum(likelihood: TableLikelihood, split: Split, z: float) -> Maximum:
    search, exposed, is_factor = BlockSearch(likelihood, split), likelihood.is_exposed, likelihood.is_factor
    (height, converged), table = search.highest(), search.table
    peak, values, here = search.point, search.values, table.slopes(search.point)
    information, stretch = table.arrow(here.information), np.where(is_factor, values, 1 / table.units)
    covariance = information.inverse(exposed, _FLAT, pseudo=True)
    with np.errstate(all="ignore"):
        widths = np.where(information.in_null_space(exposed, _FLAT), np.nan, np.sqrt(covariance.variances))
        covariance = covariance.scaled(stretch / np.where(values > 0, values, stretch))
    sds, limits = widths * stretch, _own_limits(search, here, table.spread_out(widths), z) * stretch

    gradient = table.split.together(here.gradient[:, table.own :].sum(axis=0), here.gradient[:-1, : table.own])
    is_pressed = (values == 0) & (gradient < -1e-7)
    is_vague = table.arrow(table.slopes(peak, True).information).in_null_space(exposed & ~is_pressed, _FLAT)
    for place, index in enumerate(split.shared):
        if exposed[index]:
            profile = _SharedProfile(search, peak, height, place, widths[index])
            found = profile.estimate(values[index], sds[index], z)
            values[index], *limits[:, index] = np.array([found.estimate, found.lower, found.upper], float)
    values[likelihood.adrift(is_factor & exposed & ~(values > 0)) | (is_vague & ~(is_factor & (values == 0)))] = np.nan
    lower, upper = limits
    if (values == 0).any():  # as for few parameters
        sds = np.fmin(sds, np.where(lower > 0, (upper - lower) / 2, upper - values) / z)
    estimates = map(Estimate, values, np.where(values > 1e-300, sds, np.nan), lower, upper)
    estimates_found = [
        estimate if is_known else Estimate() for estimate, is_known in zip(estimates, exposed, strict=True)
    ]
    return Maximum(estimates_found, height, converged, covariance)


def _own_limits(search: BlockSearch, top: Slopes, widths: Floats, z: float) -> Floats:
    """[side, parameter], for the blocks' own rates. Those at one place of every block are profiled together."""
    table, peak, shared = search.table, search.point, slice(search.table.own, None)
    reduced, gradient = search.reduced(peak, top), top.gradient[:, shared]
    others, pull = reduced.sum(axis=0) - reduced, gradient.sum(axis=0) - gradient

    def rest(point: Floats) -> tuple[Floats, Floats]:
        bend = np.einsum("gst,gt->gs", others, moved := (point - peak)[:, shared])
        return ((pull - bend / 2) * moved).sum(axis=1), pull - bend

    def slopes(point: Floats) -> Slopes:
        here, (value, gradient) = table.slopes(point), rest(point)
        here.gradient[:, shared] += gradient
        here.information[:, shared, shared] += others
        return here._replace(value=here.value + value)

    def limits_at(place: int, side: int) -> Floats:
        centre, wanted, start = peak[:, place], search.moving[:, place], peak.copy()
        moving = search.moving & (np.arange(table.shape[1]) != place) & wanted[:, None]

        def drops(distance: Floats) -> tuple[Floats, Floats]:
            start[:, place] = np.maximum(centre + side * distance, 0)
            found = search.revived(start, moving)
            found, here, _ = climb(lambda x: table.value(x) + rest(x)[0], slopes, found, moving, search.box)
            start[:] = np.where((top.value - here.value < 10)[:, None], found, start)
            return top.value - here.value, -side * here.gradient[:, place]

        steps = np.where(widths[:, place] > 0, np.fmin(widths[:, place], 10 + centre), np.sqrt(1 + centre))
        rooms = centre if side < 0 else np.full(len(centre), 1e9 * (search.likelihood.counts.sum() + 1))
        distance = crossings(drops, steps, rooms, z, wanted)
        return np.where(distance < rooms, centre + side * distance, 0.0 if side < 0 else np.inf)[:-1]

    sides = (np.column_stack([limits_at(place, side) for place in range(table.own)]) for side in (-1, 1))
    return np.array([table.split.together(np.nan, limits) for limits in sides])


class _SharedProfile(Profile):
    flat, tolerance = 1e-5, 1e-6

    def __init__(self, search: BlockSearch, peak: Floats, height: float, place: int, width: float) -> None:
        self._search, self._peak, self._height, self._place = search, peak, height, place
        index, slot, likelihood = search.table.split.shared[place], search.table.own + place, search.likelihood
        self.parameter, self.centre, self._unit = likelihood.names[index], peak[0, slot], search.table.units[index]
        self._is_factor, self._drops = likelihood.is_factor[index], dict[float, float]()
        widest = search.reach[index] if self._is_factor else likelihood.counts.sum() + 1 + self.centre
        self.ends = search.box.lower[slot], min(search.box.upper[slot], 1e9 * widest)
        self.step = 1.1 * (min(width, widest) if width > 0 else widest if self._is_factor else np.sqrt(1 + self.centre))

    def drop(self, position: float) -> float:
        if position not in self._drops:
            shared, self._search.point = self._peak[0, self._search.table.own :].copy(), self._peak
            shared[self._place] = position
            self._drops[position] = self._height - self._search.search(shared, self._place)[0]
        return self._drops[position]

    def value(self, position: float) -> float:
        return float(np.exp(position) if self._is_factor else position / self._unit)

    def is_flat(self, position: float, side: int) -> bool:
        return self._is_factor and super().is_flat(position, side)

    def is_stopped(self, position: float, side: int) -> bool:
        return False
