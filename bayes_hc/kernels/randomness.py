"""Random numbers inside kernels."""

import numpy as np

from bayes_hc.core.arrays import Ints
from bayes_hc.kernels.compiler import inlined
from bayes_hc.kernels.registry import scramble


@inlined
def stepped(state: int, steps: int) -> int:
    return state + steps * np.int64(-0x61C8864680B583EB)  # type: ignore[return-value]


@inlined
def to_uniform(state: int) -> float:
    return (np.int64(np.uint64(scramble(state)) >> np.uint64(12)) + 0.5) * 2.0**-52  # type: ignore[return-value]


@inlined
def uniform(random: Ints) -> float:
    """SplitMix64, strictly between 0 and 1. Its whole state is one integer, so a step can be taken back."""
    random[0] = stepped(random[0], 1)
    return to_uniform(random[0])


@inlined
def adapted(step: float, is_taken: bool, tries: int, wanted: float) -> float:
    """The size of a random step in a logarithm, nudged so that the wanted share of steps is taken."""
    return min(step * np.exp(2 * (is_taken - wanted) / np.sqrt(tries)), 2.0)
