"""Redraw one node's path where rates add over neighbours. It is `redraw_path`, in cells and so several times as quick.

Candidates come at one rate that bounds the node's own. They are drawn first, and thinned once those are known.
"""

import math

import numpy as np

from bayes_hc.kernels.compiler import inlined, part
from bayes_hc.kernels.paths import redraw
from bayes_hc.kernels.paths.cells import (
    BEFORE,
    CHANCE,
    NEEDED,
    RATIO,
    STEP,
    TAIL,
    Cells,
    cell_at,
    close_cells,
    count_neighbours,
)
from bayes_hc.kernels.paths.known import (
    BEGIN,
    FINISH,
    FLOOR,
    FREE,
    ORIGIN,
    SOURCE,
    TARGET,
    emission,
    first_stratum,
    start_probability,
)
from bayes_hc.kernels.paths.neighbourhood import Marks, Scene
from bayes_hc.kernels.paths.redraw import Grid
from bayes_hc.kernels.paths.sampler import Sampler
from bayes_hc.kernels.randomness import uniform
from bayes_hc.model.terms.base import LINEAR

Sizes = tuple[int, int, int]  # the states, the transitions and the layers
_MARGIN = 1.25  # of the rate of candidates over the bound


@part
def fill_coefficients(sampler: Sampler) -> None:
    scene, rules, table, loads = sampler.scene, sampler.scene.rules, sampler.cells.coefficients, sampler.cells.loads
    last = table.shape[2] - 1
    table[:, :, :], loads[:, :, :] = 0.0, 0.0
    for stratum in range(len(table)):
        for term in range(len(rules.operation)):
            rate, is_linear = scene.values[rules.scale[stratum, term]], rules.operation[term] == LINEAR
            column = rules.channel[term] if is_linear else last
            table[stratum, rules.transition[term], column] += rate / scene.scratch.one if is_linear else rate
        for move in range(table.shape[1]):
            table[stratum, move, last] += scene.leaks[move]
            for column in range(last + 1):
                loads[stratum, scene.known.transitions[move, SOURCE], column] += table[stratum, move, column]


@part
def _candidate_rate(scene: Scene, cells: Cells, node: int) -> float:
    known, loads, highest = scene.known, cells.loads[first_stratum(scene.known, node)], 0.0
    for state in range(len(loads)):
        rate = loads[state, loads.shape[1] - 1]
        for arc in range(np.uint64(known.first_arc[node]), np.uint64(known.first_arc[node + 1])):
            rate += loads[state, np.uint64(known.arcs[arc, 1])] * known.arcs[arc, 2]
        highest = max(highest, rate)
    return _MARGIN * highest + known.times[node, FLOOR]


@part
def _lay_candidates(scene: Scene, cells: Cells, node: int, rate: float, room: int) -> int:
    """Among the present changes. Each cell gets the state before, and the draw that thins a new candidate."""
    paths, effects, finish, free = (
        scene.paths,
        cells.effects,
        scene.known.times[node, FINISH],
        scene.known.times[node, FREE],
    )
    time, change, gap = scene.known.times[node, BEGIN], 0, 1 / rate
    time -= math.log(uniform(scene.random)) * gap
    for point in range(np.uint64(room)):
        due = paths.times[node, change] if change < paths.lengths[node] else np.inf
        due = due if due <= free else np.inf  # after that the old path is dropped, and the new one is a fresh draw
        effects[point, STEP], effects[point, TAIL], effects[point, RATIO], effects[point, NEEDED] = 0.0, 0.0, 1.0, 0.0
        effects[point, BEFORE], effects[point, CHANCE], cells.ends[point] = (
            paths.states[node, change],
            np.inf,
            min(due, time),
        )
        if due <= time:
            change += 1
        elif time < finish:
            effects[point, CHANCE] = uniform(scene.random) * rate if time < free else np.inf
            time -= math.log(uniform(scene.random)) * gap
        else:
            return np.int64(point)  # type: ignore[return-value]
    return -1


@inlined
def _add_load(cells: Cells, cell: int, time: float, step: float) -> None:
    cells.effects[cell, STEP] += step
    cells.effects[cell, TAIL] += step * (cells.ends[cell] - time)


@inlined
def _add_effects(scene: Scene, cells: Cells, marks: Marks, node: int, layers: int) -> int:
    """What the node would do to its neighbours' likelihood by being infectious in each cell.

    STEP and TAIL are as for the counts, of the rate that it adds to theirs. RATIO is the factor on their changes, and
    NEEDED is 1 if one of those has no other cause, or 2 if it has none at all. `marks` lists the counts that it is in.
    """
    known, paths, effects, count = scene.known, scene.paths, cells.effects, 0
    for pair in range(np.uint64(known.first_pair[node]), np.uint64(known.first_pair[node + 1])):
        target, first, last = np.uint64(known.pairs[pair, 0]), known.pairs[pair, 1], known.pairs[pair, 2]
        stratum, length = np.uint64(first_stratum(known, known.pairs[pair, 0])), paths.lengths[target]
        begins, ends, rates, loads = (
            known.spells[first, 0],
            known.spells[first, 1],
            cells.coefficients[stratum],
            cells.loads[stratum],
        )
        load = 0.0
        for arc in range(np.uint64(first), np.uint64(last)):
            load += loads[np.uint64(paths.states[target, 0]), np.uint64(known.arcs[arc, 1])] * known.arcs[arc, 2]
        _add_load(cells, cell_at(cells, begins), begins, load)
        for change in range(np.uint64(length)):
            time, move, state = (
                paths.times[target, change],
                paths.moves[target, change],
                paths.states[target, change + np.uint64(1)],
            )
            if time > ends:
                break
            cell, new, gain = cell_at(cells, max(time, begins)), 0.0, 0.0
            for arc in range(np.uint64(first), np.uint64(last)):
                layer, weight = np.uint64(known.arcs[arc, 1]), known.arcs[arc, 2]
                new += loads[np.uint64(state), layer] * weight
                if time > begins and move >= 0:
                    gain += rates[np.uint64(move), layer] * weight
                    paths.counts[target, change, layer] -= weight * (effects[cell, BEFORE] == known.positive)
                    marks.info[count, 0] = (
                        np.int64(target) * paths.counts.shape[1] + np.int64(change)
                    ) * layers + np.int64(layer)
                    marks.info[count, 1], marks.info[count, 2], count = cell, weight, count + 1
            _add_load(cells, cell, max(time, begins), new - load)
            load = new
            if time > begins and move >= 0:
                without = rates[np.uint64(move), layers]
                for layer in range(np.uint64(layers)):  # type: ignore[assignment]
                    without += rates[np.uint64(move), layer] * paths.counts[target, change, layer]
                if without > 0:
                    effects[cell, RATIO] *= 1 + gain / without
                    if effects[cell, RATIO] > 1e50:
                        effects[cell, TAIL], effects[cell, RATIO] = (
                            effects[cell, TAIL] - math.log(effects[cell, RATIO]),
                            1.0,
                        )
                else:
                    effects[cell, NEEDED] = max(effects[cell, NEEDED], 1.0 if gain > 0 else 2.0)
        if ends < known.times[node, FINISH]:
            _add_load(cells, cell_at(cells, ends), ends, -load)
    return count


@inlined
def _filter(scene: Scene, cells: Cells, grid: Grid, node: int, points: int, rate: float, sizes: Sizes) -> bool:
    """`grid.weights` becomes the filtered distribution in each cell. Return whether any weight is left."""
    known, weights, effects, (states, moves, layers) = scene.known, grid.weights, cells.effects, sizes
    rates, positive, share = cells.coefficients[first_stratum(known, node)], np.uint64(known.positive), 1 / rate
    for state in range(states):
        weights[0, state] = start_probability(known, scene.values, node, state)
    visit, begins, load = known.first_visit[node], known.times[node, ORIGIN], 0.0
    for cell in range(np.uint64(points + 1)):
        ends, total = cells.ends[cell], 0.0
        while visit < known.first_visit[node + 1] and (known.visit_times[visit] < ends or cell == points):
            for state in range(states):
                seen = known.visit_states[visit]
                weights[cell, state] *= (
                    1.0 * (state == seen) if seen >= 0 else emission(known, scene.values, visit, state)
                )
            visit += 1
        burden, load, begins = load * (ends - begins) + effects[cell, TAIL], load + effects[cell, STEP], ends
        weights[cell, positive] *= effects[cell, RATIO] * math.exp(-min(max(burden, -300.0), 300.0))
        if effects[cell, NEEDED] > 0:
            for state in range(states):
                weights[cell, state] *= state == known.positive and effects[cell, NEEDED] == 1
        for state in range(np.uint64(states)):
            total += weights[cell, state]
        if not 0 < total < np.inf:
            return False
        if cell == points or not 1e-20 < total < 1e20:
            for state in range(states):
                weights[cell, state] /= total
        if cell < points:
            following, leaving = cell + np.uint64(1), 0.0
            for move in range(np.uint64(moves)):
                own = rates[move, layers]
                for layer in range(np.uint64(layers)):
                    own += rates[move, layer] * cells.counts[cell, layer]
                cells.rates[cell, move] = own * share
                leaving += own * (known.transitions[move, SOURCE] == effects[cell, BEFORE])
            for state in range(np.uint64(states)):
                weights[following, state] = weights[cell, state]
            for move in range(np.uint64(moves)):
                cells.rates[cell, move] *= effects[cell, CHANCE] >= leaving
                flow = weights[cell, np.uint64(known.transitions[move, SOURCE])] * cells.rates[cell, move]
                weights[following, np.uint64(known.transitions[move, SOURCE])] -= flow
                weights[following, np.uint64(known.transitions[move, TARGET])] += flow
    return True


@inlined
def _sample_backward(scene: Scene, cells: Cells, grid: Grid, node: int, points: int, moves: int) -> int:
    """If the new path has room, it is kept, and BEFORE becomes its state."""
    paths, transitions, weights = scene.paths, scene.known.transitions, grid.weights
    state, left, length = 0, uniform(scene.random), 0
    for option in range(weights.shape[1]):
        if weights[points, option] > 0 and left >= 0:
            state, left = option, left - weights[points, option]
    for point in range(points - 1, -1, -1):
        cell, stays, arrives, chosen = np.uint64(point), 1.0, 0.0, -1
        for move in range(np.uint64(moves)):
            stays -= cells.rates[cell, move] * (transitions[move, SOURCE] == state)
            arrives += (
                weights[cell, np.uint64(transitions[move, SOURCE])]
                * cells.rates[cell, move]
                * (transitions[move, TARGET] == state)
            )
        left = uniform(scene.random) * (arrives + stays * weights[cell, np.uint64(state)])
        if left < arrives:
            for move in range(moves):
                flow = weights[cell, transitions[move, SOURCE]] * cells.rates[cell, move]
                if transitions[move, TARGET] == state and flow > 0 and left >= 0:
                    chosen, left = move, left - flow
            state, length = transitions[chosen, SOURCE], length + 1
        grid.moves[cell] = chosen
    if length > paths.times.shape[1]:
        return redraw.PATH_FULL
    paths.lengths[node], paths.states[node, 0], change = length, state, 0
    for cell in range(np.uint64(points)):  # type: ignore[assignment]
        cells.effects[cell, BEFORE] = state
        if grid.moves[cell] >= 0:
            state = paths.states[node, change + 1] = transitions[grid.moves[cell], TARGET]
            paths.moves[node, change], paths.times[node, change] = grid.moves[cell], cells.ends[cell]
            for layer in range(cells.counts.shape[1]):
                paths.counts[node, change, layer] = cells.counts[cell, layer]
            change += 1
    cells.effects[points, BEFORE] = state
    return redraw.FINE


@part
def redraw_additive(sampler: Sampler, node: int) -> int:
    """The usual sizes get a copy of the code, with its loops unrolled."""
    sizes = sampler.grid.weights.shape[1], len(sampler.scene.known.transitions), sampler.cells.counts.shape[1]
    return _redraw(sampler, node, (2, 2, 1)) if sizes == (2, 2, 1) else _redraw(sampler, node, sizes)


@inlined
def _redraw(sampler: Sampler, node: int, sizes: Sizes) -> int:
    scene, cells, marks, known = sampler.scene, sampler.cells, sampler.marks, sampler.scene.known
    arcs = 0
    for pair in range(known.first_pair[node], known.first_pair[node + 1]):
        arcs += scene.paths.lengths[known.pairs[pair, 0]] * (known.pairs[pair, 2] - known.pairs[pair, 1])
    if arcs >= len(marks.times):
        return redraw.MARKS_FULL
    rate = _candidate_rate(scene, cells, node)
    points = _lay_candidates(scene, cells, node, rate, len(sampler.grid.times))
    if points < 0:
        return redraw.GRID_FULL
    close_cells(scene, cells, node, points)
    count_neighbours(scene, cells, node, points)
    count, status = _add_effects(scene, cells, marks, node, sizes[2]), redraw.NO_WEIGHT
    if _filter(scene, cells, sampler.grid, node, points, rate, sizes):
        status = _sample_backward(scene, cells, sampler.grid, node, points, sizes[1])
    counts = scene.paths.counts.flat
    for mark in range(np.uint64(count)):
        is_infectious = cells.effects[np.uint64(marks.info[mark, 1]), BEFORE] == known.positive
        counts[marks.info[mark, 0]] += marks.info[mark, 2] * is_infectious
    return status
