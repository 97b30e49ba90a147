"""For rates that add over neighbours: what the neighbours do within each *cell* between a node's given times.

A neighbour's change is dropped into its cell by a table, so nothing is sorted. That takes one infectious state, so that
a channel is a layer, and rates that do not change with time.
"""

from typing import NamedTuple

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.kernels.compiler import inlined, part
from bayes_hc.kernels.paths.known import FINISH, ORIGIN
from bayes_hc.kernels.paths.neighbourhood import Scene

STEP, TAIL, RATIO, NEEDED, BEFORE, CHANCE = range(6)  # of the node's effect in a cell; see `additive`


class Cells(NamedTuple):
    """Cell j ends at `ends[j]`, and includes that time. It is empty in a chain that cannot use it."""

    ends: Floats
    table: Ints  # for each of some even spans, the cells that end before it
    frame: Floats  # where the spans begin, and how many there are in a unit of time
    counts: Ints  # [cell, layer]: the neighbour counts at its end
    tails: Floats  # [cell, layer]: the steps in them within it, each times the time from then to its end
    effects: Floats  # [cell, ...]
    rates: Floats  # [cell, transition]
    coefficients: Floats  # [stratum, transition, layer]: the rate per count; and last, the constant rate
    loads: Floats  # [stratum, state, layer]: the same, summed over the ways out
    spent: Floats  # [state, layer]: scratch


def new_cells(size: int, strata: int, states: int, transitions: int, layers: int) -> Cells:
    rows = size and size + 2
    per_cell = np.zeros((rows, layers), np.int64), np.zeros((rows, layers)), np.zeros((rows, 6))
    per_stratum = (np.zeros((strata * bool(size), count, layers + 1)) for count in (transitions, states))
    rest = *per_cell, np.zeros((size, transitions)), *per_stratum, np.zeros((states, layers + 1))
    return Cells(np.zeros(size + 2), np.zeros(2 * size + 4, np.int32), np.zeros(2), *rest)  # type: ignore[arg-type]


@part
def close_cells(scene: Scene, cells: Cells, node: int, points: int) -> None:
    """So many ends are filled in. The last cell runs to the end of the node's stay."""
    origin, finish, ends, table = (
        scene.known.times[node, ORIGIN],
        scene.known.times[node, FINISH],
        cells.ends,
        cells.table,
    )
    ends[points], ends[points + 1], spans = np.inf, np.inf, 2 * points + 1
    cells.frame[0], cells.frame[1] = origin, spans / (finish - origin) if finish > origin else 0.0
    for span in range(np.uint64(spans + 2)):
        table[span] = 0
    for point in range(np.uint64(points)):
        table[np.uint64((ends[point] - origin) * cells.frame[1]) + np.uint64(1)] += 1
    for span in range(np.uint64(spans + 1)):
        table[span + np.uint64(1)] += table[span]
    ends[points] = finish


@inlined
def cell_at(cells: Cells, time: float) -> int:
    """For a time within the node's stay."""
    cell = np.uint64(cells.table[np.uint64((time - cells.frame[0]) * cells.frame[1])])
    cell += np.uint64(cells.ends[cell] < time)
    while cells.ends[cell] < time:
        cell += np.uint64(1)
    return cell  # type: ignore[return-value]


@inlined
def _step(cells: Cells, time: float, layer: int, weight: int) -> None:
    cell = cell_at(cells, time)
    cell += np.uint64(cells.ends[cell] == time)  # a change at this very time does not see the step  # type: ignore[assignment]
    cells.counts[cell, layer] += weight
    cells.tails[cell, layer] += weight * (cells.ends[cell] - time)


@part
def count_neighbours(scene: Scene, cells: Cells, node: int, points: int) -> int:
    """Fill in `counts` and `tails`. Return at most how many steps there were."""
    known, paths, finish, steps = scene.known, scene.paths, scene.known.times[node, FINISH], 0
    for layer in range(np.uint64(cells.counts.shape[1])):
        for cell in range(np.uint64(points + 1)):
            cells.counts[cell, layer], cells.tails[cell, layer] = 0, 0.0
    for arc in range(np.uint64(known.first_arc[node]), np.uint64(known.first_arc[node + 1])):
        source, layer, weight = np.uint64(known.arcs[arc, 0]), np.uint64(known.arcs[arc, 1]), known.arcs[arc, 2]  # type: ignore[assignment]
        begins, ends, length = known.spells[arc, 0], known.spells[arc, 1], paths.lengths[source]
        level = weight * (paths.states[source, 0] == known.positive)
        if level:
            _step(cells, begins, layer, level)
        for change in range(np.uint64(length)):
            if paths.times[source, change] >= ends:
                break
            new = weight * (paths.states[source, change + np.uint64(1)] == known.positive)
            _step(cells, max(paths.times[source, change], begins), layer, new - level)
            level = new
        if level and ends < finish:
            _step(cells, ends, layer, -level)
        steps += length + 2
    for layer in range(np.uint64(cells.counts.shape[1])):
        for cell in range(np.uint64(points)):
            cells.counts[cell + np.uint64(1), layer] += cells.counts[cell, layer]
    return steps
