"""The map from the sampler's coordinates to the parameters, under which the posterior is close to a standard normal.

Rates that compete for the same events form a *pool*. Each is written as u = (x − lower limit) · exposure, the events
expected through it. The data pin a pool's total tightly and its split loosely, so the total is one coordinate and the
members take their parts of it in turn. Factors come first, as they are, and so do the rates that many groups share. A
coefficient's factor is written as its logarithm. So is a parameter that the data never touch, which tames a prior's
heavy tail.

Each coordinate is its conditional mean under a normal approximation plus a standard step, squeezed softly into the
range that the earlier ones leave it. Away from the limits the map is linear, so a straight ridge stays straight.

Each partial derivative is written on a *tape*, which is then read backwards, so the gradient costs as much as the map.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.kernels.compiler import compiled, inlined, kernel, part

NO_LIMIT = 1e200
# The variables: each kind has one per coordinate or parameter, and these two come after them all.
_X, _Z, _Y, _FREE, _LOG, _EXPOSURE, _CAPS, _LEFT, _LEAST, _CAP, _KINDS = range(11)
_VOLUME, _CONSTANT = -1, -2
_LINKS = 28  # at most, per coordinate, besides those of its regression and its factors


class Geometry(NamedTuple):
    """A pool of k members has k coordinates: its total, and then all members but the last."""

    order: Ints  # the parameters: first those in no pool, then pool by pool
    is_logged: Flags
    pool_starts: Ints  # positions in `order`, with a closing entry
    lower: Floats
    upper: Floats
    first_column: Ints  # per parameter, with a closing entry: its columns that have an exposure
    log_exposures: Floats
    exponents: Floats  # [column, factor]
    factors: Ints
    centre: Floats
    first_slope: Ints  # per coordinate, with a closing entry: its regression on earlier ones
    earlier: Ints
    slopes: Floats
    spread: Floats  # the conditional standard deviations


class Tape(NamedTuple):
    values: Floats  # first the parameters, and last the log Jacobian up to a constant
    ends: Ints  # [link, 2]: a variable, and one that it depends on; the last row counts the links
    weights: Floats
    size: int


@inlined
def _link(tape: Tape, target: int, weight: float, source: int) -> None:
    """All links into a variable must come before any out of it."""
    link = np.uint64(tape.ends[-1, 0])
    tape.ends[link, 0], tape.ends[link, 1], tape.weights[link] = target, source, weight
    tape.ends[-1, 0] += 1


@inlined
def _soft(x: float) -> tuple[float, float, float]:
    """softplus(x) − max(x, 0), and the logistic function of x and of −x."""
    if abs(x) > 700:
        return 0.0, 1.0 * (x > 0), 1.0 * (x < 0)
    small = math.exp(-abs(x))
    near = 1 / (1 + small)
    return math.log1p(small), near if x > 0 else small * near, small * near if x > 0 else near


@part
def _place(
    tape: Tape, geometry: Geometry, index: int, lower: float, upper: float, lower_at: int, upper_at: int
) -> float:
    """Set a coordinate's y between two limits, which may be variables, and add the log of its stretch to the volume."""
    values, size, spread = tape.values, tape.size, geometry.spread[index]
    free, free_at, y_at = (
        geometry.centre[index] + spread * values[_Z * size + index],
        _FREE * size + index,
        _Y * size + index,
    )
    _link(tape, free_at, spread, _Z * size + index)
    for slope in range(geometry.first_slope[index], geometry.first_slope[index + 1]):
        earlier = geometry.earlier[slope]
        free += geometry.slopes[slope] * (values[_Y * size + earlier] - geometry.centre[earlier])
        _link(tape, free_at, geometry.slopes[slope], _Y * size + earlier)

    # y = lower + spread · (softplus(above) − softplus(beyond)), in whichever form keeps its precision
    above, beyond, width = (free - lower) / spread, (free - upper) / spread, (upper - lower) / spread
    (low, inside, outside), (high, past, within) = _soft(above), _soft(beyond)
    gap, narrowing = 1.0, 0.0
    if width < 50:
        gap = -math.expm1(-width)
        narrowing, values[_VOLUME] = math.exp(-width) / gap, values[_VOLUME] + np.log(gap)
    values[y_at] = min(max(free, lower), upper) + spread * (low - high)
    values[_VOLUME] += min(above, 0.0) - low - max(beyond, 0.0) - high
    _link(tape, y_at, inside * within * gap, free_at)
    _link(tape, _VOLUME, (outside - past) / spread, free_at)
    if lower_at != _CONSTANT:
        _link(tape, y_at, outside, lower_at)
        _link(tape, _VOLUME, -(outside + narrowing) / spread, lower_at)
    if upper_at != _CONSTANT:
        _link(tape, y_at, past, upper_at)
        _link(tape, _VOLUME, (past + narrowing) / spread, upper_at)
    return values[y_at]


@inlined
def _log_term(tape: Tape, geometry: Geometry, column: int) -> float:
    term = geometry.log_exposures[column]
    for factor in range(len(geometry.factors)):
        term += geometry.exponents[column, factor] * tape.values[_LOG * tape.size + geometry.factors[factor]]
    return term


@part
def _log_exposure(tape: Tape, geometry: Geometry, p: int) -> float:
    """log E_p at the present factors."""
    first, last, top, total = geometry.first_column[p], geometry.first_column[p + 1], -np.inf, 0.0
    if last == first + 1 and not len(geometry.factors):
        return geometry.log_exposures[first]
    for column in range(first, last):
        top = max(top, _log_term(tape, geometry, column))
    link = tape.ends[-1, 0]
    for factor in geometry.factors:
        _link(tape, _EXPOSURE * tape.size + p, 0.0, _LOG * tape.size + factor)
    for column in range(first, last):
        weight = math.exp(_log_term(tape, geometry, column) - top)
        total += weight
        for factor in range(len(geometry.factors)):
            tape.weights[link + factor] += weight * geometry.exponents[column, factor]
    for factor in range(len(geometry.factors)):
        tape.weights[link + factor] /= total
    return top + np.log(total)


@part
def _share_out(tape: Tape, geometry: Geometry, first: int, last: int) -> None:
    """Place one pool. A member's cap is the most events that its upper limit allows."""
    values, size, caps, caps_at = tape.values, tape.size, 0.0, _CONSTANT
    for index in range(last - 1, first - 1, -1):
        p = geometry.order[index]
        exposure_at, cap_at, log_exposure = _EXPOSURE * size + p, _CAP * size + index, _log_exposure(tape, geometry, p)
        values[exposure_at], values[_VOLUME] = math.exp(-log_exposure), values[_VOLUME] - log_exposure
        values[cap_at] = min((geometry.upper[p] - geometry.lower[p]) / values[exposure_at], NO_LIMIT)
        _link(tape, _VOLUME, -1.0, exposure_at)
        caps = values[_CAPS * size + index] = caps + values[cap_at]
        if values[cap_at] < NO_LIMIT:
            _link(tape, cap_at, values[cap_at], exposure_at)
            _link(tape, _CAPS * size + index, 1.0, cap_at)
            _link(tape, _CAPS * size + index, 1.0, caps_at)
            caps_at = _CAPS * size + index
    left, left_at = _place(tape, geometry, first, 0.0, caps, _CONSTANT, caps_at), _Y * size + first
    for index in range(first, last):
        p, taken, taken_at = geometry.order[index], left, left_at
        if index + 1 < last:
            # This member must take what the later ones cannot, and can take no more than is left.
            least, least_at, cap_at = (
                left - values[_CAPS * size + index + 1],
                _LEAST * size + index,
                _CAP * size + index,
            )
            _link(tape, least_at, 1.0 * (least >= 0), left_at)
            _link(tape, least_at, -1.0 * (least >= 0), _CAPS * size + index + 1)
            most, most_at = min(left, values[cap_at]), left_at if left < values[cap_at] else cap_at
            taken, taken_at = (
                _place(tape, geometry, index + 1, max(least, 0.0), most, least_at, most_at),
                _Y * size + index + 1,
            )
            _link(tape, _LEFT * size + index, 1.0, left_at)
            _link(tape, _LEFT * size + index, -1.0, taken_at)
            left, left_at = left - taken, _LEFT * size + index
        per_event = values[_EXPOSURE * size + p]
        _link(tape, p, per_event, taken_at)
        _link(tape, p, -per_event * taken, _EXPOSURE * size + p)
        values[p] = geometry.lower[p] + per_event * taken


@compiled
def to_parameters(z: Floats, geometry: Geometry) -> tuple[Floats, Ints, Floats]:
    """The arrays of a tape."""
    size = len(z)
    links = (_LINKS + len(geometry.factors)) * size + len(geometry.slopes) + 1
    values, ends, weights = np.zeros(_KINDS * size + 2), np.empty((links, 2), np.int32), np.empty(links)
    _map(z, geometry, Tape(values, ends, weights, size))
    return values, ends, weights


@part
def _map(z: Floats, geometry: Geometry, tape: Tape) -> None:
    values, size, tape.ends[-1, 0] = tape.values, tape.size, 0
    for index in range(size):
        values[_Z * size + index] = z[index]
    for index in range(geometry.pool_starts[0]):
        p = geometry.order[index]
        lower, upper, is_logged = geometry.lower[p], geometry.upper[p], geometry.is_logged[p]
        if is_logged:
            lower, upper = max(np.log(lower), -NO_LIMIT), np.log(upper)
        y = _place(tape, geometry, index, lower, min(upper, NO_LIMIT), _CONSTANT, _CONSTANT)
        values[p], values[_VOLUME] = math.exp(y) if is_logged else y, values[_VOLUME] + y * is_logged
        _link(tape, _VOLUME, 1.0 * is_logged, _Y * size + index)
        _link(tape, p, values[p] if is_logged else 1.0, _Y * size + index)
        values[_LOG * size + p] = np.log(values[p])
        _link(tape, _LOG * size + p, 1 / values[p], p)
    for pool in range(len(geometry.pool_starts) - 1):
        _share_out(tape, geometry, geometry.pool_starts[pool], geometry.pool_starts[pool + 1])


@kernel
def pull_back(
    log_density: float, gradient: Floats, values: Floats, ends: Ints, weights: Floats, found: Floats
) -> float:
    """From the log density and its gradient in the parameters to those in the sampler's coordinates.

    The latter gradient goes into `found`, and the tape's values are used up.
    """
    size, total = len(gradient), log_density + values[_VOLUME]
    for variable in range(np.uint64(len(values))):
        values[variable] = gradient[variable] if variable < size else 0.0
    values[_VOLUME] = 1.0
    for link in range(ends[-1, 0] - 1, -1, -1):
        values[ends[np.uint64(link), 1]] += weights[np.uint64(link)] * values[ends[np.uint64(link), 0]]
    for index in range(size):
        found[index] = values[_Z * size + index]
        total += 0.0 * found[index]
    return total if math.isfinite(total) else -np.inf
