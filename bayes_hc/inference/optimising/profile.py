"""Profile likelihood, for any way of climbing to a maximum."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import optimize

from bayes_hc.core.arrays import Floats
from bayes_hc.inference.likelihoods.arrow import Covariance
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.fit import Estimate


class Profile(ABC):
    """How far the log-likelihood falls when one coordinate is held and the others follow it.

    The coordinate runs between two `ends`, which stand for the ends of the parameter's support.
    """

    flat: ClassVar[float]  # a drop that counts as none
    tolerance: ClassVar[float]  # of a limit, as a share of its distance
    parameter: Parameter
    centre: float
    step: float  # about one standard error
    ends: tuple[float, float]

    @abstractmethod
    def drop(self, position: float) -> float: ...

    @abstractmethod
    def value(self, position: float) -> float:
        """The parameter's value at a position."""

    @abstractmethod
    def is_stopped(self, position: float, side: int) -> bool:
        """Whether another coordinate has reached its end here, so that only the range makes the profile fall."""

    def crossing(self, side: int, z: float) -> float:
        """Where the profile has dropped by z²/2 on one side, or else the end."""

        def excess(position: float) -> float:
            return -z if position == self.centre else math.sqrt(2 * np.clip(self.drop(position), 0, 1e4)) - z

        inner, distance = self.centre, z * self.step
        while excess(outer := float(np.clip(self.centre + side * distance, *self.ends))) < 0:
            if outer in self.ends or not distance > 0:
                return self.ends[side > 0]
            inner, distance = outer, 2 * distance
        return optimize.brentq(excess, inner, outer, xtol=self.tolerance * distance, disp=False)

    def is_flat(self, position: float, side: int) -> bool:
        """Whether the end on this side fits as well as the maximum."""
        return self.drop(position) < self.flat

    def estimate(self, value: float, sd: float | None, z: float) -> Estimate:
        """The estimate with its limits. It is on a limit of its support if the profile is flat up to that alone."""
        limits, flat = [], []
        for side, bound in ((-1, 0.0), (1, self.parameter.highest)):
            position = self.crossing(side, z)
            is_open = position == self.ends[side > 0] or self.is_stopped(position, side)
            limits.append(bound if is_open else self.value(position))
            flat.append(is_open and self.is_flat(position, side))
        if flat[1] and (flat[0] or math.isinf(limits[1])):
            return Estimate(None, None, *limits)
        return Estimate(float(flat[1]), None, *limits) if any(flat) else Estimate(value, sd, *limits)


class Maximum(NamedTuple):
    """An estimate for each of the likelihood's names."""

    estimates: list[Estimate]
    log_likelihood: float
    converged: bool
    log_covariance: Floats | Covariance  # of their logarithms; not finite where there is no standard error
