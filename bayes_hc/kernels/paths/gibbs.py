"""The Gibbs sampler for exponential stays: the parameters given the imputed paths, and then each path in turn."""

from collections.abc import Callable

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.kernels.compiler import kernel, part
from bayes_hc.kernels.paths import neighbourhood as marking
from bayes_hc.kernels.paths import redraw
from bayes_hc.kernels.paths.additive import fill_coefficients, redraw_additive
from bayes_hc.kernels.paths.known import FINISH
from bayes_hc.kernels.paths.parameters import update_parameters
from bayes_hc.kernels.paths.sampler import CHANGES, NODE, SWEEP, UNSEEN, Sampler
from bayes_hc.kernels.paths.survey import survey


@part
def _is_pinned(scene: marking.Scene, node: int) -> bool:
    """Whether the node is seen at its very end in its first state, to which there is no way back."""
    known, state, last = scene.known, scene.known.starts[node], scene.known.first_visit[node + 1] - 1
    if known.resolution > 0 or state < 0 or scene.paths.lengths[node] > 0 or last < known.first_visit[node]:
        return False
    for other in range(len(known.distances)):
        if known.distances[state, other] > 0 and known.distances[other, state] > 0:
            return False
    return known.visit_states[last] == state and known.visit_times[last] >= known.times[node, FINISH]


@part
def _redraw(sampler: Sampler, node: int) -> int:
    scene = sampler.scene
    marking.shift_counts(scene, node, -1)
    count, status = marking.gather(scene, sampler.marks, sampler.inner, sampler.pieces, node), redraw.FINE
    if count < 0:
        status = redraw.MARKS_FULL
    elif scene.known.resolution > 0:
        redraw.redraw_times(scene, sampler.pieces, count, node)
    else:
        status = redraw.redraw_path(scene, sampler.pieces, count, sampler.grid, node)
    marking.shift_counts(scene, node, 1)
    return status


def _sweeping(redraw_node: Callable[[Sampler, int], int]) -> Callable[..., int]:
    """A kernel for each way to redraw a node, so that a fit compiles only its own."""

    def advance(sampler: Sampler, draws: Floats, grid: Floats, occupancy: Ints, first_sweep: bool, budget: int) -> int:
        """Sweep until `draws` is full or so many nodes are redrawn. A row has the values, the changes and those unseen.

        Each sweep adds every node's state at the times of `grid` to `occupancy`. The first sweep holds the parameters.
        """
        cursor, size, random = sampler.cursor, len(sampler.scene.paths.lengths), sampler.scene.random
        while cursor[SWEEP] < len(draws):
            if cursor[NODE] < 0:
                if not first_sweep:
                    update_parameters(sampler)
                cursor[NODE] = 0
            fill_coefficients(sampler)
            while cursor[NODE] < size:
                if budget == 0:
                    return redraw.FINE
                before, budget = random[0], budget - 1
                status = redraw.FINE if _is_pinned(sampler.scene, cursor[NODE]) else redraw_node(sampler, cursor[NODE])
                if status > redraw.NO_WEIGHT:  # the step is taken again with more room, and must come out the same
                    random[0] = before
                if status > redraw.NO_WEIGHT or (status == redraw.NO_WEIGHT and first_sweep):
                    return status
                cursor[NODE] += 1
            status = survey(sampler)
            if status != redraw.FINE:
                return status
            record(sampler, draws, grid, occupancy)
        return redraw.FINE

    advance.__qualname__ = f"advance_by_{redraw_node.__name__.strip('_')}"
    return kernel(advance)


advance, advance_additive = _sweeping(_redraw), _sweeping(redraw_additive)


@part
def record(sampler: Sampler, draws: Floats, grid: Floats, occupancy: Ints) -> None:
    """End a sweep."""
    cursor, scene, size = sampler.cursor, sampler.scene, len(sampler.scene.paths.lengths)
    row = draws[cursor[SWEEP]]
    for index in range(len(scene.values)):
        row[index] = scene.values[index]
    row[len(row) - 2], row[len(row) - 1] = cursor[CHANGES], cursor[UNSEEN]
    for node in range(size):
        change = 0
        for index in range(len(grid)):
            while change < scene.paths.lengths[node] and scene.paths.times[node, change] <= grid[index]:
                change += 1
            occupancy[node, index, scene.paths.states[node, change]] += 1
    cursor[SWEEP], cursor[NODE] = cursor[SWEEP] + 1, -1
