"""The compiled pass that counts events and dwell times per holding class, at O(degree) per event.

A node's class is its state, its stratum and the neighbour counts that its rates depend on. The network's class is the
sum of its nodes' features, recognised by a 128-bit hash that is kept up to date as nodes move.
"""

from typing import NamedTuple

import numpy as np

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.kernels.compiler import inlined, kernel, part
from bayes_hc.kernels.layout import Rules
from bayes_hc.kernels.live_network import (
    CLASS,
    COUNTS,
    STATE,
    STRATUM,
    LiveNetwork,
    Schedule,
    apply_change,
    curve_amount,
    is_counted,
    look_ahead,
    set_state,
)
from bayes_hc.kernels.registry import Registry, register, room, scramble
from bayes_hc.model.terms.base import COUNTED, CURVE, LINEAR, POWER

# Where the pass stands, so that it can stop for more memory, or for Ctrl-C, and go on.
EVENT, SEEN, CHANGE, TOUCHED, NETWORK_CLASS, IN_USE, WRITTEN, LOG = range(8)
DONE, PAUSED, NEEDS_ROOM = range(3)


class NodeClasses(NamedTuple):
    registry: Registry  # state, stratum, counts
    members: Ints
    since: Floats  # when `members` last changed
    dwell_times: Floats
    counts: Ints  # [class, transition]
    columns: Ints  # [class, term of its state]
    values: Ints  # likewise
    shortcuts: Ints  # a class with small counts, under its key read as digits; or -1
    base: int  # of those digits


class Columns(NamedTuple):
    registry: Registry  # the scale parameter, then an exponent per factor
    key_index: Ints  # where each factor's exponent stands in a key
    totals: Ints  # the whole network's features
    in_use: Ints  # the columns whose total is not zero, and
    position: Ints  # where each stands in that list


class NetworkClasses(NamedTuple):
    registry: Registry  # its key is the hash of the present totals
    counts: Ints
    dwell_times: Floats
    offsets: Ints  # with the next two, the features in compressed rows
    columns: Ints
    values: Ints


class Journal(NamedTuple):
    """Each move of a node to a class, in time order. It is empty unless it was asked for."""

    times: Floats
    nodes: Ints
    classes: Ints


class Logs(NamedTuple):
    """Those that are replayed in turn. One's nodes have all left before the next one's enter."""

    events: Ints  # where each one's end,
    changes: Ints  # and its scheduled changes
    windows: Floats


class Tally(NamedTuple):
    nodes: NodeClasses
    columns: Columns
    network: NetworkClasses
    with_network: bool
    journal: Journal
    cursor: Ints
    clock: Floats  # one entry
    unit: int  # the value of a feature of 1


@part
def _describe(live: LiveNetwork, rules: Rules, tally: Tally, node: int, number: int) -> None:
    """Record the features of a class that has just been seen for the first time."""
    state, stratum, key = live.nodes[node, STATE], live.nodes[node, STRATUM], tally.columns.registry.key
    for slot, term in enumerate(range(rules.first_term[state], rules.first_term[state + 1])):
        column = COUNTS + rules.channel[term]
        for index in range(len(key)):
            key[index] = 0
        key[0] = rules.scale[stratum, term]
        if rules.operation[term] == POWER:
            for layer in range(rules.factor.shape[2]):
                key[tally.columns.key_index[rules.factor[stratum, term, layer]]] += live.nodes[node, column + layer]
        tally.nodes.columns[number, slot] = register(tally.columns.registry)
        at_work = rules.operation[term] != COUNTED or is_counted(live, rules, node, term)
        amount = live.nodes[node, column] if rules.operation[term] == LINEAR else live.one
        tally.nodes.values[number, slot] = amount * at_work * (tally.unit // live.one)
        if rules.operation[term] >= CURVE:
            tally.nodes.values[number, slot] = np.ceil(curve_amount(live, rules, node, term) * tally.unit)


@part
def _add_features(tally: Tally, number: int, sign: int) -> None:
    columns, cursor, fingerprint = tally.columns, tally.cursor, tally.network.registry.key
    for slot in range(tally.nodes.values.shape[1]):
        column, step = tally.nodes.columns[number, slot], sign * tally.nodes.values[number, slot]
        if step == 0:
            continue
        before = columns.totals[column]
        after = columns.totals[column] = before + step
        for half in range(2):
            salt = scramble(2 * column + half)
            fingerprint[half] ^= scramble(salt ^ before) ^ scramble(salt ^ after)
        if before == 0:
            columns.position[column], columns.in_use[cursor[IN_USE]] = cursor[IN_USE], column
            cursor[IN_USE] += 1
        elif after == 0:
            cursor[IN_USE] -= 1
            last = columns.in_use[cursor[IN_USE]]
            columns.position[last], columns.in_use[columns.position[column]] = columns.position[column], last


@inlined
def _add_member(classes: NodeClasses, number: int, sign: int, clock: float) -> None:
    at = np.uint64(number)
    classes.dwell_times[at] += classes.members[at] * (clock - classes.since[at])
    classes.since[at] = clock
    classes.members[at] += sign


@part
def _look_up(live: LiveNetwork, rules: Rules, tally: Tally, node: int) -> int:
    registry, state = tally.nodes.registry, live.nodes[node, STATE]
    registry.key[0], registry.key[1] = state, live.nodes[node, STRATUM]
    for channel in range(rules.listens.shape[1]):
        registry.key[2 + channel] = live.nodes[node, COUNTS + channel] * rules.listens[state, channel]
    known = registry.size[0]
    number = register(registry)
    if number == known:
        _describe(live, rules, tally, node, number)
    return number


@inlined
def _digits(live: LiveNetwork, rules: Rules, base: int, node: int) -> int:
    """The place of a node's class among the shortcuts, or -1 if its counts are too large."""
    at, is_small = np.uint64(node), True
    state = live.nodes[at, STATE]
    digits = live.nodes[at, STRATUM] * len(rules.listens) + state
    if rules.listens.shape[1] == 1:  # the usual case, where a loop would take longer than its work
        count = live.nodes[at, COUNTS] * rules.listens[np.uint64(state), 0]
        return digits * base + count if count < base else -1
    for channel in range(rules.listens.shape[1]):
        count = live.nodes[at, COUNTS + channel] * rules.listens[np.uint64(state), channel]
        digits, is_small = digits * base + count, is_small & (count < base)
    return digits if is_small else -1


@inlined
def _classify_touched(live: LiveNetwork, rules: Rules, tally: Tally) -> bool:
    """Move the touched nodes to their classes. Return False if some are left for lack of room."""
    classes, journal, cursor, clock = tally.nodes, tally.journal, tally.cursor, tally.clock[0]
    for index in range(cursor[TOUCHED] - 1, -1, -1):
        node = live.touched[np.uint64(index)]
        digits = _digits(live, rules, classes.base, node)
        number = classes.shortcuts[np.uint64(digits)] if digits >= 0 else -1
        if number < 0 or len(journal.times):
            is_full = room(classes.registry) == 0 or room(tally.columns.registry) < classes.columns.shape[1]
            if is_full or 0 < cursor[WRITTEN] == len(journal.times):
                cursor[TOUCHED] = index + 1
                return False
        if number < 0:
            number = _look_up(live, rules, tally, node)
            if digits >= 0:
                classes.shortcuts[digits] = number
        before, live.nodes[np.uint64(node), CLASS] = live.nodes[np.uint64(node), CLASS], number
        if before >= 0:
            _add_member(classes, before, -1, clock)
        _add_member(classes, number, 1, clock)
        if tally.with_network:
            if before >= 0:
                _add_features(tally, before, -1)
            _add_features(tally, number, 1)
        if len(journal.times):
            entry, cursor[WRITTEN] = cursor[WRITTEN], cursor[WRITTEN] + 1
            journal.times[entry], journal.nodes[entry], journal.classes[entry] = clock, node, number
    cursor[TOUCHED] = 0
    return True


@part
def _dwell(tally: Tally, duration: float) -> bool:
    """Add a stretch of time to the network's present class. Return False if there is no room for it."""
    network, in_use = tally.network, tally.cursor[IN_USE]
    known = network.registry.size[0]
    if room(network.registry) == 0 or network.offsets[known] + in_use > len(network.columns):
        return False
    number = tally.cursor[NETWORK_CLASS] = register(network.registry)
    if number == known:
        for index in range(in_use):
            column = network.columns[network.offsets[known] + index] = tally.columns.in_use[index]
            network.values[network.offsets[known] + index] = tally.columns.totals[column]
        network.offsets[known + 1] = network.offsets[known] + in_use
    network.dwell_times[number] += duration
    return True


@kernel
def advance(
    live: LiveNetwork,
    rules: Rules,
    schedule: Schedule,
    tally: Tally,
    times: Floats,
    nodes: Ints,
    transitions: Ints,
    opens: Flags,
    logs: Logs,
    event_classes: Ints,
    budget: int,
) -> int:
    """Replay each log's events and scheduled changes, and write down the class that each event's node was in."""
    cursor = tally.cursor
    while budget > 0:
        budget -= 1 + cursor[TOUCHED]
        if not _classify_touched(live, rules, tally):
            return NEEDS_ROOM

        event, change, log = cursor[EVENT], cursor[CHANGE], cursor[LOG]
        event_time = times[event] if event < logs.events[log] else np.inf
        change_time = schedule.times[change] if change < logs.changes[log] else np.inf
        time = min(event_time, change_time, logs.windows[log, 1])
        if time > tally.clock[0]:
            if tally.with_network and not _dwell(tally, time - tally.clock[0]):
                return NEEDS_ROOM
            tally.clock[0] = time

        if event_time == time:
            # A batch is counted whole before any of it takes effect.
            while cursor[SEEN] == event or (cursor[SEEN] < len(times) and not opens[cursor[SEEN]]):
                number = event_classes[cursor[SEEN]] = live.nodes[nodes[cursor[SEEN]], CLASS]
                tally.nodes.counts[number, transitions[cursor[SEEN]]] += 1
                cursor[SEEN] += 1
            tally.network.counts[cursor[NETWORK_CLASS]] += 1
            look_ahead(live, nodes, event)
            cursor[TOUCHED] = set_state(live, rules, nodes[event], rules.target[transitions[event]])
            cursor[EVENT] += 1
        elif change_time == time:
            cursor[TOUCHED] = apply_change(live, rules, schedule, change)
            cursor[CHANGE] += 1
        elif log + 1 < len(logs.events):
            cursor[LOG], cursor[CHANGE], tally.clock[0] = log + 1, logs.changes[log], logs.windows[log + 1, 0]
        else:
            return DONE
    return PAUSED
