"""One run as it goes on: by Gillespie's direct method, at O(degree × log N) per event, or else by rejection."""

from functools import partial

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.kernels.attempts import Attempts, Rejection, are_additive, attempt
from bayes_hc.kernels.compiler import inlined, kernel
from bayes_hc.kernels.layout import Layout, Rules
from bayes_hc.kernels.live_network import (
    AHEAD,
    FITS_CACHE,
    NEIGHBOUR,
    LiveNetwork,
    Schedule,
    apply_change,
    set_state,
    set_states,
)
from bayes_hc.kernels.numba_internals import prefetch
from bayes_hc.kernels.rate_tree import empty_tree, fill_tree, pick_node, pick_state, update_tree
from bayes_hc.kernels.timed_events import advance_timed, new_timers, set_timers, without_timed_rates

_STEPS_BETWEEN_PAUSES = 20_000_000  # to hear Ctrl-C


class Course:
    """Which method makes an event depends on the run so far alone, so a short run begins a long one."""

    def __init__(
        self,
        layout: Layout,
        live: LiveNetwork,
        schedule: Schedule,
        values: Floats,
        start: float,
        since: Floats | None,
        rng: np.random.Generator,
    ) -> None:
        self.clock, self.change = float(start), 0
        self._live, self._schedule, self._rules, self._values, self._rng = live, schedule, layout.rules, values, rng
        self._advance, self._due, self._tree = partial(_advance), np.full(2, np.inf), empty_tree(len(live.nodes))
        self._is_timed, self._attempts = bool(layout.model.durations), list[Attempts]()
        self._rejection: Rejection | None = None
        if self._is_timed and since is not None:
            self._rules, self._values = without_timed_rates(layout), np.append(values, 0.0)
            set_timers(live, timers := new_timers(layout, since, rng), self._values, self.clock)
            self._advance, self._due = partial(advance_timed, timers), timers.due
        fill_tree(live, self._rules, self._values, self._tree)
        self._pause_every = 1 + _STEPS_BETWEEN_PAUSES // int(1 + np.diff(live.spans).max())

    def try_rejection(self) -> None:
        """It goes on until too many attempts fail."""
        if self._attempts or self._is_timed or self.change < len(self._schedule.times) or not are_additive(self._rules):
            return
        self._rejection = self._rejection or Rejection(self._live, self._rules, self._values)
        if self._rejection.pays(self._tree[1]):
            self._attempts = [self._rejection.begin(self._rng)]

    def _end_rejection(self) -> None:
        while self._attempts:
            set_states(self._live, self._rules, self._attempts.pop().states)
            fill_tree(self._live, self._rules, self._values, self._tree)

    def fill(self, chunk: tuple[Floats, Ints, Ints], size: int, until: float) -> int:
        """With the next events' times, nodes and states; return their number. `size` is that of a whole chunk."""
        made, wanted = 0, len(chunk[0])
        while self._attempts and made < wanted:
            stop = min(made + self._pause_every, wanted)
            count, self.clock = attempt(self._attempts[0], self.clock, until, *(column[made:stop] for column in chunk))  # type: ignore[arg-type]
            if (made := made + count) < stop:
                self._end_rejection()
        if made == wanted or (made and self.clock == until):
            return made
        waits, picks = self._rng.standard_exponential(size), self._rng.random((size, 2))
        setting = self._live, self._rules, self._schedule, self._values, self._tree
        for first in range(made, wanted, self._pause_every):
            stop = min(first + self._pause_every, wanted)
            inputs = waits[first:], picks[first:], self.clock, self.change, until
            count, self.clock, self.change = self._advance(*setting, *inputs, *(column[first:stop] for column in chunk))  # type: ignore[arg-type]
            if (made := made + count) < stop:
                break
        return made

    def is_absorbed(self) -> bool:
        """Whether nothing more can ever happen."""
        self._end_rejection()
        return self._tree[1] == 0 and self._due[1] == np.inf and self.change == len(self._schedule.times)


@inlined
def _look_ahead(live: LiveNetwork, tree: Floats, node: int, guess: int, share: float) -> int:
    """Prefetch for this event's `node`, for the next event's `guess`, and for the one after, whose guess is returned.

    An event barely moves the sums of a large tree. So a later event's node lies close to the one that its random
    `share` would pick now.
    """
    half = len(tree) // 2
    for arc in range(live.spans[node, 0], min(live.spans[node, 1], live.spans[node, 0] + AHEAD)):
        neighbour = live.arcs[arc, NEIGHBOUR]
        prefetch(live.nodes, neighbour)
        prefetch(tree, half + neighbour)
        prefetch(tree, (half + neighbour) >> 3)
    for step in range(-3, 5):
        prefetch(live.arcs, live.spans[guess, 0] + 8 * step)
    guess = pick_node(tree, share)
    for step in range(-2, 3, 2):
        prefetch(live.nodes, guess + step)
        prefetch(live.spans, guess + step)
        prefetch(tree, half + guess + step)
    return guess


@kernel
def _advance(
    live: LiveNetwork,
    rules: Rules,
    schedule: Schedule,
    values: Floats,
    tree: Floats,
    waits: Floats,
    picks: Floats,
    clock: float,
    change: int,
    until: float,
    times: Floats,
    nodes: Ints,
    states: Ints,
) -> tuple[int, float, int]:
    """Fill the three output arrays with events. Return their number, the time and the next scheduled change."""
    guess = 0
    for event in range(len(times)):
        hazard = waits[event]  # the next event comes when this much total rate has accumulated
        while change < len(schedule.times) and schedule.times[change] <= until:
            spent = tree[1] * max(schedule.times[change] - clock, 0.0)
            if spent > hazard:
                break
            hazard, clock = hazard - spent, max(clock, schedule.times[change])
            update_tree(live, rules, values, tree, apply_change(live, rules, schedule, change))
            change += 1
        if tree[1] == 0:
            return event, clock, change
        time = clock + hazard / tree[1]
        if time == clock:
            time = np.nextafter(clock, np.inf)
        if time > until:
            return event, clock, change
        node = pick_node(tree, picks[event, 0])
        if len(live.nodes) > FITS_CACHE and event + 2 < len(times):
            guess = _look_ahead(live, tree, node, guess, picks[event + 2, 0])
        state = pick_state(live, rules, values, node, picks[event, 1] * tree[len(tree) // 2 + node])
        update_tree(live, rules, values, tree, set_state(live, rules, node, state))
        clock = times[event] = time
        nodes[event], states[event] = node, state
    return len(times), clock, change
