"""Many small problems at once, along the first axis: Newton's method inside bounds, and the roots of profiles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_hc.core.arrays import Flags, Floats
from bayes_hc.inference.likelihoods.arrow import spectrum

_MAX_STEPS = 200


class Slopes(NamedTuple):
    value: Floats
    gradient: Floats
    information: Floats


class Box(NamedTuple):
    """Per coordinate: its bounds, and its longest step."""

    lower: Floats
    upper: Floats
    trust: Floats


def climb(
    value: Callable[[Floats], Floats], slopes: Callable[[Floats], Slopes], point: Floats, moving: Flags, box: Box
) -> tuple[Floats, Slopes, Flags]:
    """The peaks, the slopes there, and whether each search converged. A start with no likelihood stays."""
    here = slopes(point)
    going, converged = np.isfinite(here.value) & moving.any(axis=1), np.ones(len(point), np.bool_)
    for _ in range(_MAX_STEPS):
        step = _step(point, here, moving & going[:, None], box)
        gain, noise = (
            np.where(going, (np.nan_to_num(here.gradient) * step).sum(axis=1), 0),
            1e-13 * (1 + np.abs(here.value)),
        )
        if not (going := going & (gain > 1e-11 + noise)).any():
            return point, here, converged
        length, short = going * 1.0, going
        for _ in range(50):
            trial = np.clip(point + length[:, None] * step, np.fmin(box.lower, point), np.fmax(box.upper, point))
            with np.errstate(invalid="ignore"):
                short = short & ~(value(trial) >= here.value + 1e-4 * length * gain - noise)
            if not short.any():
                break
            length[short] /= 2
        point, converged, going = (
            np.where(short[:, None], point, trial),
            converged & ~(short & (gain > 1e-4)),
            going & ~short,
        )
        here = slopes(point)
    return point, here, converged & ~going


def _step(point: Floats, here: Slopes, moving: Flags, box: Box) -> Floats:
    """Follow Newton's step until a coordinate meets a bound, hold that one, and go on with the others."""
    moving = moving & np.expand_dims(np.isfinite(here.information).all(axis=(1, 2)), 1)
    free = moving & ~((point <= box.lower) & (here.gradient <= 0)) & ~((point >= box.upper) & (here.gradient >= 0))
    step, rows = np.zeros(point.shape), np.flatnonzero(free.any(axis=1))
    free, unit = free[rows], np.eye(point.shape[1])
    scale, values, vectors = spectrum(here.information[rows], free)
    matrix = (vectors * np.maximum(np.abs(values), 1e-10)[:, None]) @ np.swapaxes(vectors, 1, 2)
    pull = np.where(free, here.gradient[rows] / scale, 0)
    lower, upper = np.maximum(box.lower - point[rows], -box.trust), np.minimum(box.upper - point[rows], box.trust)
    while len(rows):
        both, sofar = free[:, :, None] & free[:, None], step[rows]
        left = (pull - np.einsum("gkl,gl->gk", matrix, sofar * scale)) * free
        more = np.linalg.solve(np.where(both, matrix, unit), left[:, :, None])[:, :, 0] / scale
        with np.errstate(all="ignore"):
            shares = np.where(free & (more != 0), (np.where(more < 0, lower, upper) - sofar) / more, np.inf)
        share = np.clip(shares.min(axis=1, keepdims=True), 0, 1)
        is_met = (shares <= share) & (share < 1)
        step[rows] = np.where(is_met, np.where(more < 0, lower, upper), sofar + share * more)
        on = is_met.any(axis=1)
        rows, free, matrix, pull, scale, lower, upper = (  # type: ignore[assignment]
            a[on] for a in (rows, free & ~is_met, matrix, pull, scale, lower, upper)
        )
    return step


def crossings(
    drops: Callable[[Floats], tuple[Floats, Floats]], widths: Floats, rooms: Floats, z: float, wanted: Flags
) -> Floats:
    """How far from its peak each profile has dropped by z²/2, or else its room. `drops` also gives their slopes."""
    inner, outer, going = np.zeros(len(widths)), np.full(len(widths), np.inf), wanted & (rooms > 0)
    distance = np.minimum(z * widths, rooms) * going
    for _ in range(_MAX_STEPS):
        if not going.any():
            break
        drop, slope = drops(distance)
        with np.errstate(all="ignore"):
            root = np.sqrt(2 * np.maximum(drop, 0))
            newton = distance + (z - root) * root / slope
        inner, outer = np.where(root < z, distance, inner), np.where(root < z, outer, distance)
        is_near = (np.abs(root - z) < 1e-7) | (outer - inner < 1e-10 * distance)
        going = going & ~is_near & (inner < rooms)
        is_inside = (inner < newton) & (newton < np.minimum(outer, 8 * distance))
        following = np.where(is_inside, newton, np.where(np.isfinite(outer), (inner + outer) / 2, 8 * distance))
        distance = np.where(going, np.minimum(following, rooms), distance)
    return distance
