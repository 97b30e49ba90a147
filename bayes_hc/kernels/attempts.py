"""Exact simulation by rejection, for rates that add over neighbours. It is the quicker while many nodes are active.

Every node and every arc makes attempts at a steady rate that bounds its real one, and an attempt comes true with the
ratio of the two. Where and when they fall does not depend on the states, so the processor works on many at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.kernels.compiler import inlined, kernel
from bayes_hc.kernels.layout import Rules
from bayes_hc.kernels.live_network import LAYER, NEIGHBOUR, STATE, STRATUM, LiveNetwork
from bayes_hc.kernels.numba_internals import chosen, prefetch
from bayes_hc.kernels.randomness import stepped, to_uniform
from bayes_hc.model.terms.base import CONSTANT, LINEAR

_SOURCE, _TARGET, _LAYER = range(3)  # a site's record
_TRIED, _CREDIT = range(2)
_BEGAN, _PRODUCT = range(2)
_BATCH = 256
_DRAWS = 3  # random numbers per attempt
_PATIENCE = 2000  # events' worth of attempts that may fail in a row


class Attempts(NamedTuple):
    """A *site* is a node, which acts on itself, or an arc. The nodes come first."""

    states: Ints
    strata: Ints
    sites: Ints
    weights: Floats  # per site; empty if all are 1
    channels: Ints  # [source's state, layer]; a node's layer is the last, and so is its channel
    limits: Floats  # [stratum, state, channel, outcome]: the running sum of the rates
    outcomes: Ints  # likewise, the new state; the last is no change
    per_node: float  # the rates of attempts
    per_arc: float
    total: float
    random: Ints
    tally: Ints  # the attempts of this batch so far, and those left before the direct method is the quicker
    worth: int  # what an event adds to that credit
    batch: Floats  # when it began, and the last of its `waits` so far
    waits: Floats  # with the rest, per attempt of a batch: exp(−total × the time since that began)
    shares: Floats
    picks: Ints
    results: Ints


class Rejection:
    """For a network that no longer changes from outside, and a model whose terms `are_additive`."""

    def __init__(self, live: LiveNetwork, rules: Rules, values: Floats) -> None:
        self._live, self._rules, size = live, rules, len(live.nodes)
        self._limits, self._outcomes = _outcomes(rules, values)
        heaviest, arcs = live.weights.max() / live.one if len(live.weights) else 1.0, int(np.diff(live.spans).sum())
        self._bounds = float(self._limits[:, :, -1].max()), float(self._limits[:, :, :-1].max() * heaviest)
        self._sites = size + arcs
        self._rate, self._worth = size * self._bounds[0] + arcs * self._bounds[1], 8 + 3 * arcs // size // 2

    def pays(self, rate_of_events: float) -> bool:
        """With room to spare, since each change of method costs a pass over the network."""
        return self._rate < rate_of_events * self._worth / 2

    def begin(self, rng: np.random.Generator) -> Attempts:
        live, emits, layers = self._live, self._rules.emits[:, None], self._rules.factor.shape[2]
        silent = self._limits.shape[2] - 2
        sites, weights = np.empty((self._sites, 3), np.int32), np.ones(self._sites if len(live.weights) else 0)
        _list_sites(live, layers, sites, weights)
        channels = np.column_stack(
            [np.where(emits < 0, silent, emits + np.arange(layers)), np.full(len(emits), silent + 1)]
        )
        nodes = live.nodes[:, STATE].astype(np.int16), live.nodes[:, STRATUM].astype(np.int32)
        rest = rng.integers(2**63, size=1), np.array([0, _PATIENCE * self._worth + len(sites)]), self._worth
        batch = np.zeros(2), np.zeros(_BATCH), np.zeros(_BATCH), np.zeros(_BATCH, np.int64), np.zeros(_BATCH, np.int16)
        tables: Any = sites, weights, channels, self._limits, self._outcomes, *self._bounds, self._rate, *rest, *batch
        return Attempts(*nodes, *tables)


def are_additive(rules: Rules) -> bool:
    return bool(np.isin(rules.operation, (CONSTANT, LINEAR)).all())


def _outcomes(rules: Rules, values: Floats) -> tuple[Floats, Ints]:
    """`limits` and `outcomes`. The last channel but one is that of a source that is not infectious."""
    count = len(rules.emits)
    states = np.repeat(np.arange(count), np.diff(rules.first_term))
    channels = np.where(rules.operation == LINEAR, rules.channel, -1)
    places = [((states[:i] == states[i]) & (channels[:i] == channels[i])).sum() for i in range(len(states))]
    shape = len(rules.scale), count, rules.listens.shape[1] + 2, max(places) + 2
    rates, outcomes = np.zeros(shape), np.zeros(shape, np.int16) + np.arange(count, dtype=np.int16)[:, None, None]
    rates[:, states, channels, places] = values[rules.scale]
    outcomes[:, states, channels, places] = rules.target[rules.transition]
    return np.cumsum(rates, axis=3), outcomes


@kernel
def _list_sites(live: LiveNetwork, layers: int, sites: Ints, weights: Floats) -> None:
    site = len(live.nodes)
    for node in range(len(live.nodes)):
        sites[node, _SOURCE], sites[node, _TARGET], sites[node, _LAYER] = node, node, layers
        for arc in range(live.spans[node, 0], live.spans[node, 1]):
            sites[site, _SOURCE], sites[site, _TARGET], sites[site, _LAYER] = (
                node,
                live.arcs[arc, NEIGHBOUR],
                live.arcs[arc, LAYER],
            )
            if len(weights):
                weights[site] = live.weights[arc] / live.one
            site += 1


@inlined
def _draw(attempts: Attempts, count: int, span: float) -> int:
    """The next attempts' waits, sites and shares of their bound. Return how many come within a span of their batch."""
    size, first, waits, total = len(attempts.states), attempts.random[0], attempts.waits, attempts.total
    of_nodes = size * attempts.per_node
    for index in range(count):
        at, random = np.uint64(index), stepped(first, _DRAWS * index)
        pick = to_uniform(stepped(random, 1)) * total
        site = chosen(
            pick < of_nodes, pick * (1 / attempts.per_node), size + (pick - of_nodes) * (1 / attempts.per_arc)
        )
        attempts.picks[at] = site = int(min(site, len(attempts.sites) - 1.0))
        attempts.shares[at] = to_uniform(stepped(random, 2)) * chosen(site < size, attempts.per_node, attempts.per_arc)
        waits[at] = to_uniform(stepped(random, 3))
    attempts.random[0] = stepped(first, _DRAWS * count)
    product, least = attempts.batch[_PRODUCT], math.exp(-span * total)
    for index in range(count):
        prefetch(attempts.sites, attempts.picks[np.uint64(index)])
        product = waits[np.uint64(index)] = product * waits[np.uint64(index)]
        if product < least:
            return index
    attempts.batch[_PRODUCT] = product
    return count


@inlined
def _try(attempts: Attempts, index: int) -> None:
    """Leave the attempt's node in `picks`, or -1 if it fails."""
    sites, present, limits, site = attempts.sites, attempts.states, attempts.limits, np.uint64(attempts.picks[index])
    node, source = np.uint64(sites[site, _TARGET]), np.uint64(sites[site, _SOURCE])
    state, stratum = np.uint64(present[node]), np.uint64(attempts.strata[node] if len(limits) > 1 else 0)
    channel = np.uint64(attempts.channels[np.uint64(present[source]), np.uint64(sites[site, _LAYER])])
    left = attempts.shares[index] / attempts.weights[site] if len(attempts.weights) else attempts.shares[index]
    outcome = np.uint64(limits[stratum, state, channel, 0] <= left)
    if limits.shape[3] > 2:
        for other in range(1, limits.shape[3] - 1):
            outcome += np.uint64(limits[stratum, state, channel, other] <= left)
    new = present[node] = attempts.results[index] = attempts.outcomes[stratum, state, channel, outcome]
    attempts.picks[index] = chosen(np.uint64(new) != state, np.int64(node), -1)


@kernel
def attempt(
    attempts: Attempts, clock: float, until: float, times: Floats, nodes: Ints, states: Ints
) -> tuple[int, float]:
    """Fill the output arrays with events, unless the time or the credit runs out. Return their number and the time.

    Attempts go in batches, step by step, so that the loops have no branch that the processor could not foresee. The
    credit is settled only after a whole batch, wherever the outputs end.
    """
    count, tally = 0, attempts.tally
    while count < len(times):
        if tally[_TRIED] == _BATCH:
            tally[_TRIED], tally[_CREDIT] = (
                0,
                min(tally[_CREDIT] - _BATCH, _PATIENCE * attempts.worth + len(attempts.sites)),
            )
            if tally[_CREDIT] < 0:
                break
        if tally[_TRIED] == 0:
            attempts.batch[_BEGAN], attempts.batch[_PRODUCT] = clock, 1.0
        began = attempts.batch[_BEGAN]
        wanted, before = min(_BATCH - tally[_TRIED], len(times) - count), count
        drawn = _draw(attempts, wanted, until - began)
        for index in range(np.uint64(drawn)):
            _try(attempts, index)
        for index in range(np.uint64(drawn)):
            at, node = np.uint64(count), attempts.picks[index]
            times[at], nodes[at], states[at], count = (
                attempts.waits[index],
                node,
                attempts.results[index],
                count + (node >= 0),
            )
        for event in range(np.uint64(before), np.uint64(count)):
            time = began - math.log(times[event]) / attempts.total
            clock = times[event] = min(max(time, clock + abs(clock) * 2.0**-52), until)
        tally[_TRIED], tally[_CREDIT] = tally[_TRIED] + drawn, tally[_CREDIT] + (count - before) * attempts.worth
        if drawn < wanted:
            return count, until
        if tally[_TRIED] == _BATCH:
            clock = max(began - math.log(attempts.batch[_PRODUCT]) / attempts.total, clock)
    return count, clock
