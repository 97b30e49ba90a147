"""Over-relaxed steps of the parameters given the paths (Adler 1981), which about halve the sweeps that a fit needs.

The paths hold the parameters near where they were. A fresh draw lands in the middle of the room that they leave, and a
mirrored one on its far side. The mirror is a normal approximation that depends on the paths alone, so a Metropolis test
makes the step exact.
"""

import itertools

import numpy as np

from bayes_hc.core.arrays import Floats
from bayes_hc.kernels.paths.parameters import score_points
from bayes_hc.kernels.paths.sampler import OF_FAMILY, OF_PAIR, Priors, Sampler

_MOST_PARAMETERS = 8
_SHARE = 0.9  # of the sweeps; the others make a fresh draw
_LEAST_TAKEN, _FEWEST_TRIALS = 0.6, 20
_STRONGEST, _LEAST_CORRELATION = -0.95, -0.3  # below the latter, the tails would mix slowly
_STEP = 1e-3


class Mirror:
    """It watches the end of the warm-up, and is used only if most of its steps would have been taken."""

    def __init__(self, priors: Priors, values: Floats, rng: np.random.Generator) -> None:
        self._positions, self._values, self._rng = priors.positions[priors.kinds != OF_PAIR], values, rng
        size, unit = len(self._positions), np.eye(len(self._positions))
        self.can_serve = 0 < size <= _MOST_PARAMETERS and OF_FAMILY not in priors.kinds
        self._pairs = (
            np.array([*itertools.combinations_with_replacement(range(size * self.can_serve), 2)], int).reshape(-1, 2).T
        )
        self._offsets = _STEP * np.vstack([np.zeros(size), unit, unit[self._pairs[0]] + unit[self._pairs[1]]])
        self._anchor, self._strength, self._watched = np.zeros(size), _STRONGEST, list[tuple[Floats, Floats, float]]()

    def watch(self, sampler: Sampler) -> None:
        self._anchor = np.mean([np.log(self._values[self._positions]), *(c for c, _, _ in self._watched[-10:])], axis=0)
        if (found := self._propose(sampler)) is not None:
            _, gain, centre, root = found
            self._watched.append((centre, (root**2).sum(axis=1), np.exp(min(gain, 0))))

    def settle(self) -> None:
        """After the warm-up."""
        if len(self._watched) < _FEWEST_TRIALS:
            self.can_serve = False
            return
        centres, variances, taken = (
            np.array(column)[len(column) // 2 :] for column in zip(*self._watched, strict=True)
        )
        missing = (centres.var(axis=0) / (centres.var(axis=0) + variances.mean(axis=0))).min()
        self._anchor, self._strength = (
            centres.mean(axis=0),
            max((_LEAST_CORRELATION - missing) / (1 - missing), _STRONGEST),
        )
        self.can_serve = taken.mean() > _LEAST_TAKEN

    def step(self, sampler: Sampler) -> bool:
        """Return whether it has served for this sweep."""
        if self._rng.random() > _SHARE or (found := self._propose(sampler)) is None:
            return False
        if np.log(self._rng.random()) < found[1]:
            score_points(sampler, self._positions, np.exp(found[0])[None], np.zeros(1))
        return True

    def _scores(self, sampler: Sampler, points: Floats) -> Floats:
        """The last is that of the present values, which are thus put back."""
        values = np.vstack([np.exp(points), self._values[self._positions]])
        score_points(sampler, self._positions, values, scores := np.zeros(len(values)))
        return scores

    def _newton(self, sampler: Sampler, point: Floats) -> tuple[Floats, Floats] | None:
        """One step towards the peak, and a root of the covariance. None if the density is far from normal."""
        size, scores = len(point), self._scores(sampler, point + self._offsets)
        if not np.isfinite(scores).all():
            return None
        rises, curvature, (first, second) = scores[1 : size + 1] - scores[0], np.zeros((size, size)), self._pairs
        bends = (rises[first] + rises[second] + scores[0] - scores[size + 1 : -1]) / _STEP**2
        curvature[first, second] = curvature[second, first] = bends
        values, vectors = np.linalg.eigh(curvature)
        if not values.min() > 1:
            return None
        root = vectors / np.sqrt(values)
        return np.clip(point + root @ root.T @ (rises / _STEP + np.diag(curvature) * _STEP / 2), -700, 700), root

    def _propose(self, sampler: Sampler) -> tuple[Floats, float, Floats, Floats] | None:
        """The logarithms, the log of the Metropolis ratio, and the mirror's centre and the root of its covariance."""
        if (near := self._newton(sampler, self._anchor)) is None or (near := self._newton(sampler, near[0])) is None:
            return None
        (centre, root), size = near, len(self._positions)
        old = np.linalg.solve(root, np.log(self._values[self._positions]) - centre)
        new = self._strength * old + np.sqrt(1 - self._strength**2) * self._rng.standard_normal(size)
        point = np.clip(centre + root @ new, -700, 700)
        trial, present = self._scores(sampler, point[None])
        return point, float(np.nan_to_num(trial - present + (new @ new - old @ old) / 2, nan=-np.inf)), centre, root
