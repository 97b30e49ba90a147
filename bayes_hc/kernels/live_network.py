"""The changing state of a network, which the simulator and the tabulator both keep.

Each step here changes the live network and lists, in `touched`, the nodes whose rates may have changed with it.

Neighbour counts are integers, in units of 1 / `one`. Weighted counts therefore return to exactly the same value, and to
exactly zero, however long the run.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.data.network import Network
from bayes_hc.kernels.compiler import aligned, compiled, inlined, kernel, one_of, part
from bayes_hc.kernels.layout import Layout, Rules
from bayes_hc.kernels.numba_internals import prefetch
from bayes_hc.kernels.timelines import later_periods, strata_at
from bayes_hc.model.terms.base import CONSTANT, COUNTED, CURVE, FORMS, LINEAR

STATE, STRATUM, CLASS, COUNTS = range(4)  # a node's record; its counts take a column per channel, from COUNTS on
NEIGHBOUR, LAYER = range(2)  # an arc's record
ARC_ON, ARC_OFF, SET_STATE, NEXT_PERIOD, SHIFT = range(5)  # kinds of scheduled change
AHEAD = 32  # how many steps early to prefetch: on a large network, waiting for memory is most of the time
FITS_CACHE = 10_000  # with no more nodes than this, there is no such wait
_amount = one_of([form.amount for form in FORMS])


class LiveNetwork(NamedTuple):
    nodes: Ints
    arcs: Ints
    weights: Ints  # per arc; empty if all are 1
    spans: Ints  # node i acts through the arcs from spans[i, 0] up to spans[i, 1]; its idle arcs come after these
    arc_at: Ints  # which arc is at each position, and
    position: Ints  # where each arc is; both are empty if no edge comes or goes
    touched: Ints
    one: int


class Schedule(NamedTuple):
    """Changes that come from outside the process, in time order."""

    times: Floats
    kinds: Ints
    nodes: Ints
    values: Ints  # an arc, a state, or a step between strata


def make_live(
    layout: Layout, states: Ints, start: float, like: LiveNetwork | None = None
) -> tuple[LiveNetwork, Schedule]:
    """The live network just after `start`, and the changes that are still to come.

    A node that enters later does so in the state that `states` gives it. `like` is another of this layout, whose
    arcs are shared if they never change.
    """
    assert layout.weighted is not None or not layout.model.weighs_pairs
    network, (strata, shifts) = layout.network, _strata(layout, start)
    wired, switches = (like, []) if like is not None and not len(like.position) else _wired(network, start)
    changes: list[tuple] = [shifts, *switches]
    if network.entries is not None and network.exits is not None:
        absent, stays = len(layout.model.states), network.entries < network.exits
        for times, new in ((network.entries, states), (network.exits, np.full(len(states), absent))):
            due = np.flatnonzero((times > start) & np.isfinite(times) & stays)
            changes.append((times[due], SET_STATE, due, new[due]))
        states = np.where((network.entries <= start) & (start < network.exits), states, absent)

    nodes = aligned(np.broadcast_to(np.int64(0), (network.node_count, COUNTS + layout.rules.listens.shape[1])))
    nodes[:, STRATUM] = strata
    if layout.holds is not None:
        held, step = np.flatnonzero(layout.holds > start), len(layout.rules.scale)
        nodes[held, STRATUM] += step
        changes.append((layout.holds[held], SHIFT, held, -step))
    live = wired._replace(nodes=nodes, touched=np.empty_like(wired.touched))
    set_states(live, layout.rules, states)
    return live, _schedule(changes)


def set_states(live: LiveNetwork, rules: Rules, states: Ints) -> None:
    """Of all nodes at once."""
    live.nodes[:, COUNTS:] = 0
    _populate(live, rules, np.asarray(states, np.int32))


def _strata(layout: Layout, start: float) -> tuple[Ints, tuple]:
    """Each node's stratum just after `start`, and its changes to come. From before all time, each is a node's own."""
    if not layout.model.effects and not layout.model.frailty and start > -np.inf:
        later = layout.change_times[layout.change_times > start]
        return layout.groups + len(layout.change_times) - len(later), (later, NEXT_PERIOD, 0, 0)
    lines, everyone = layout.timelines, np.arange(len(layout.groups))
    nodes, periods = later_periods(lines)
    nodes, periods = (column[lines.begins[periods] > start] for column in (nodes, periods))
    shifts = lines.begins[periods], SHIFT, nodes, lines.strata[periods] - lines.strata[periods - 1]
    return strata_at(lines, everyone, np.full(len(everyone), start), after=True), shifts


def _wired(network: Network, start: float) -> tuple[LiveNetwork, list[tuple]]:
    """A live network that lacks only its nodes, and the arcs that are switched on or off later."""
    sources, arcs, weights, one, spells = arc_records(network)
    active, switches = np.ones(len(sources), np.bool_), []
    if spells is not None:
        starts, ends = spells
        active = (starts <= start) & (start < ends)
        for times, kind in ((starts, ARC_ON), (ends, ARC_OFF)):
            due = np.flatnonzero((times > start) & np.isfinite(times) & (starts < ends))
            switches.append((times[due], kind, sources[due], due))
    position, placed = np.empty(len(sources), np.int64), np.empty(len(sources), np.int64)
    spans = _place_arcs(sources, active, network.node_count, position)
    _scatter(arcs.view(np.int64).ravel(), position, placed)
    arcs, given, weights = placed.view(np.int32).reshape(-1, 2), weights, np.empty_like(weights)
    _scatter(given, position, weights)
    position = np.zeros(0, np.int64) if spells is None else position
    most_arcs = int(np.diff(spans[:, 0], append=len(arcs)).max())
    touched = np.empty(max(network.node_count, 2 * most_arcs + 1), np.int64)
    return LiveNetwork(spans[:0], arcs, weights, spans, np.argsort(position), position, touched, one), switches


def _schedule(changes: list[tuple]) -> Schedule:
    times, *rest = (np.concatenate(column) for column in zip(*(np.broadcast_arrays(*c) for c in changes), strict=True))
    order = np.argsort(times, kind="stable")
    return Schedule(times[order].astype(np.float64), *(column[order].astype(np.int64) for column in rest))


def arc_records(network: Network) -> tuple[Ints, Ints, Ints, int, Floats | None]:
    """Every edge in each direction that it acts in: its source, record and weight; the unit of weight; its spell."""
    assert not network.mixes
    given = [layer.weights for layer in network.layers if layer.weights is not None]
    total = network.node_count + 2 * network.edge_count + 2 * sum(float(column.sum()) for column in given)
    one = 2 ** (54 - math.frexp(total)[1]) if any((column % 1).any() for column in given) else 1
    count = sum(len(layer) * (2 - layer.directed) for layer in network.layers)
    sources = np.empty(count, np.int32)
    arcs = np.empty((count, 2), np.int32)
    weights = np.full(count * bool(given), one)
    spells = (
        np.tile([[-np.inf], [np.inf]], count) if any(layer.starts is not None for layer in network.layers) else None
    )
    span = slice(0, 0)
    for index, layer in enumerate(network.layers):
        for source, target in [(layer.sources, layer.targets), (layer.targets, layer.sources)][: 2 - layer.directed]:
            span = slice(span.stop, span.stop + len(layer))
            sources[span], arcs[span, NEIGHBOUR], arcs[span, LAYER] = source, target, index
            if layer.weights is not None:
                weights[span] = np.ceil(layer.weights * one)
            if spells is not None and layer.starts is not None:
                spells[0, span], spells[1, span] = layer.starts, layer.ends
    return sources, arcs, weights, one, spells


@kernel
def _scatter(values: Ints, position: Ints, placed: Ints) -> None:
    for index in range(len(values)):
        prefetch(placed, position[min(index + AHEAD, len(values) - 1)])
        placed[position[index]] = values[index]


@compiled
def _place_arcs(sources: Ints, active: Flags, node_count: int, position: Ints) -> Ints:
    """Sort arcs by source, each node's active ones first. Fill in each arc's position, and return the spans."""
    spans = np.zeros((node_count, 2), np.int64)
    for source in sources:
        spans[source, 1] += 1
    back = np.cumsum(spans[:, 1])
    for node in range(node_count):
        spans[node, 0] = spans[node, 1] = back[node] - spans[node, 1]
    for arc, source in enumerate(sources):
        prefetch(spans, sources[min(arc + AHEAD, len(sources) - 1)])
        if active[arc]:
            position[arc] = spans[source, 1]
            spans[source, 1] += 1
        else:
            back[source] -= 1
            position[arc] = back[source]
    return spans


@kernel
def _populate(live: LiveNetwork, rules: Rules, states: Ints) -> None:
    for node in range(len(states)):
        live.nodes[node, STATE] = states[node]
        _spread(live, rules, rules.emits[states[node]], 1, live.spans[node, 0], live.spans[node, 1], 0)


@inlined
def _spread(live: LiveNetwork, rules: Rules, first_channel: int, sign: int, first: int, last: int, touched: int) -> int:
    """Add the weights of a run of arcs to their neighbours' counts, or take them away."""
    if first_channel >= 0:
        for arc in range(np.uint64(first), np.uint64(last)):
            # Unsigned indices spare numba its check for negative ones.
            neighbour = np.uint64(live.arcs[arc, NEIGHBOUR])
            channel = np.uint64(first_channel + live.arcs[arc, LAYER])
            live.nodes[neighbour, np.uint64(COUNTS) + channel] += (
                sign * live.weights[arc] if len(live.weights) else sign
            )
            live.touched[np.uint64(touched)] = neighbour
            touched += rules.listens[np.uint64(live.nodes[neighbour, STATE]), channel]
    return touched


@inlined
def look_ahead(live: LiveNetwork, nodes: Ints, event: int) -> None:
    """Prefetch what coming events will touch, in the three steps that lead from a node to its neighbours."""
    if event + 3 * AHEAD // 4 < len(nodes) and len(live.nodes) > FITS_CACHE:
        far, middle, near = nodes[event + 3 * AHEAD // 4], nodes[event + AHEAD // 2], nodes[event + AHEAD // 4]
        prefetch(live.spans, far)
        prefetch(live.nodes, far)
        prefetch(live.arcs, live.spans[middle, 0])
        prefetch(live.arcs, (live.spans[middle, 0] + live.spans[middle, 1]) // 2)
        prefetch(live.arcs, live.spans[middle, 1] - 1)
        for arc in range(live.spans[near, 0], min(live.spans[near, 1], live.spans[near, 0] + AHEAD)):
            prefetch(live.nodes, live.arcs[arc, NEIGHBOUR])


@inlined
def set_state(live: LiveNetwork, rules: Rules, node: int, state: int) -> int:
    """Move a node to a state. Return how many nodes are touched."""
    first, last = live.spans[node, 0], live.spans[node, 1]
    live.touched[0] = node
    touched = _spread(live, rules, rules.emits[live.nodes[node, STATE]], -1, first, last, 1)
    live.nodes[node, STATE] = state
    return _spread(live, rules, rules.emits[state], 1, first, last, touched)


@part
def apply_change(live: LiveNetwork, rules: Rules, schedule: Schedule, index: int) -> int:
    """Carry out one scheduled change. Return how many nodes are touched."""
    kind, node, value = schedule.kinds[index], schedule.nodes[index], schedule.values[index]
    if kind == SET_STATE:
        return set_state(live, rules, node, value)
    if kind == SHIFT:
        live.nodes[node, STRATUM] += value
        live.touched[0] = node
        return 1
    if kind == NEXT_PERIOD:
        for node in range(len(live.nodes)):
            live.nodes[node, STRATUM] += 1
            live.touched[node] = node
        return len(live.nodes)
    # Swap the arc with the one at the border between the node's active and idle arcs, and move the border past it.
    sign = 1 if kind == ARC_ON else -1
    here, border = live.position[value], live.spans[node, 1] - (kind == ARC_OFF)
    other = live.arc_at[border]
    if len(live.weights):
        live.weights[here], live.weights[border] = live.weights[border], live.weights[here]
    for column in range(2):
        live.arcs[here, column], live.arcs[border, column] = live.arcs[border, column], live.arcs[here, column]
    live.arc_at[here], live.arc_at[border] = other, value
    live.position[other], live.position[value] = here, border
    live.spans[node, 1] += sign
    return _spread(live, rules, rules.emits[live.nodes[node, STATE]], sign, border, border + 1, 0)


@inlined
def _total_count(live: LiveNetwork, rules: Rules, node: int, term: int) -> int:
    count = 0
    for layer in range(rules.factor.shape[2]):
        count += live.nodes[node, COUNTS + rules.channel[term] + layer]
    return count


@inlined
def is_counted(live: LiveNetwork, rules: Rules, node: int, term: int) -> bool:
    """Whether the node's count, over all layers, is the one of this counted term."""
    return rules.counts[term, 0] <= _total_count(live, rules, node, term) <= rules.counts[term, 1]


@inlined
def curve_amount(live: LiveNetwork, rules: Rules, node: int, term: int) -> float:
    return _amount(
        rules.operation[term] - CURVE, _total_count(live, rules, node, term) / live.one, (rules.number[term],)
    )


@inlined
def term_rate(live: LiveNetwork, rules: Rules, values: Floats, node: int, term: int) -> float:
    """One term's rate for one node, given the parameter values."""
    stratum, column = np.uint64(live.nodes[node, STRATUM]), COUNTS + rules.channel[np.uint64(term)]
    rate, kind = values[np.uint64(rules.scale[stratum, np.uint64(term)])], rules.operation[np.uint64(term)]
    if kind == CONSTANT or rate == 0:
        return rate
    if kind == LINEAR:
        return rate * live.nodes[node, np.uint64(column)] / live.one
    if kind == COUNTED:
        return rate * is_counted(live, rules, node, term)
    if kind >= CURVE:
        return rate * curve_amount(live, rules, node, term)
    logarithm = 0.0
    for layer in range(rules.factor.shape[2]):
        count = live.nodes[node, column + layer]
        if count > 0:
            logarithm += count / live.one * math.log(values[rules.factor[stratum, term, layer]])
    return rate * math.exp(min(logarithm, 600.0))  # a rate this high already means "at once", and sums stay finite
