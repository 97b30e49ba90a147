"""Exact simulation of a laid-out model: runs, their limits and their logs."""

import math
from dataclasses import dataclass

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.errors import Fault
from bayes_hc.core.progress import Progress
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.kernels.compiler import aligned
from bayes_hc.kernels.course import Course
from bayes_hc.kernels.layout import Layout
from bayes_hc.kernels.live_network import make_live

MAX_EVENTS = 500_000_000
_STEADY_AFTER = 2_000_000  # events
_LARGEST_CHUNK = 1 << 17
_BY_REJECTION_AFTER = 10_000  # events; fewer do not repay setting it up


@dataclass(frozen=True, eq=False)
class Run:
    """The events of one simulation. `absorbed` means that nothing more can ever happen."""

    times: Floats
    nodes: Ints
    states: Ints
    absorbed: bool

    @property
    def events(self) -> tuple[Floats, Ints, Ints]:
        return self.times, self.nodes, self.states


class Simulator:
    """Runs from one initial state, each with its own parameter values."""

    def __init__(self, layout: Layout, initial: Ints, start: float = 0.0, since: Floats | None = None) -> None:
        """`since` is when each node's first stay began. By default that is when it is first free to change."""
        self.layout, self.initial, self.start = layout, initial, start
        if since is None and layout.model.durations:
            later = (times for times in (layout.contacts.entries, layout.holds) if times is not None)
            since = np.max([np.full(len(initial), float(start)), *later], axis=0)
        self._since = since
        self._live, self._schedule = make_live(layout.at(np.ones(len(layout.parameters))), initial, start)

    def run(
        self,
        values: Floats,
        rng: np.random.Generator,
        events: int | None = None,
        until: float = math.inf,
        most: int = MAX_EVENTS,
        factors: Floats | None = None,
    ) -> Run:
        """Simulate until the number of events or the time is reached, or nothing can happen.

        With no number, a run is refused once it has `most` events, or a steady pace that leads to twice as many.
        The nodes' own `factors`, [frailty, node], are by default drawn afresh.
        """
        values = np.array(values, np.float64)
        if (count := len(self.layout.model.frailty)) and factors is None:
            factors = rng.gamma(values[-count:, None], 1 / values[-count:, None], (count, len(self.initial)))
        if self.layout.model.weighs_pairs:
            self._live, self._schedule = make_live(self.layout.at(values, factors), self.initial, self.start)
        changing = ["nodes", "touched"] + (
            ["arcs", "weights", "spans", "arc_at", "position"] if len(self._live.position) else []
        )
        live = self._live._replace(**{name: aligned(getattr(self._live, name)) for name in changing})
        course = Course(
            self.layout, live, self._schedule, self.layout.expanded(values, factors), self.start, self._since, rng
        )
        chunks, progress, done, size = [], Progress("Simulating"), 0, 256
        while True:
            if done >= _BY_REJECTION_AFTER:
                course.try_rejection()
            wanted, before = size if events is None else min(size, events - done), course.clock
            chunk = np.empty(wanted), np.empty(wanted, np.int32), np.empty(wanted, np.int32)
            made = course.fill(chunk, size, float(until))
            chunks.append([column[:made] for column in chunk])
            done, size = done + made, min(2 * size, _LARGEST_CHUNK)
            if made < wanted or done == events:
                break
            to_come = self._to_come(done, made, before, course.clock, course.change, until)
            if events is None and (done > most or to_come > 2 * most):
                raise Fault.TOO_LARGE(
                    f"the simulation would pass the limit of {most:,} events. Give an earlier --until.", limit=most
                )
            progress.update(*((course.clock - self.start, until - self.start) if events is None else (done, events)))
        times, nodes, states = (np.concatenate(column) for column in zip(*chunks, strict=True))
        return Run(times, nodes, states, course.is_absorbed())

    def _to_come(self, done: int, latest: int, before: float, clock: float, change: int, until: float) -> float:
        """The events up to the next outside change, if the pace has held for long. An outbreak's does not."""
        if done < max(_STEADY_AFTER, 20 * len(self.initial)) or latest * (clock - self.start) < 0.9 * done * (
            clock - before
        ):
            return 0.0
        return latest / (clock - before) * (min([until, *self._schedule.times[change : change + 1]]) - clock)

    def trajectory(self, run: Run, until: float = math.inf) -> Trajectory:
        """A run as a log, with a row for each node's initial state. It ends at `until`, or else at the last event."""
        count, notes = len(self.initial), []
        last = float(run.times[-1]) if len(run.times) else self.start
        if run.absorbed:
            notes.append(
                f"The simulation reached an absorbing state at time {last:g}, after {len(run.times):,} events."
            )
        return Trajectory(
            self.layout.contacts,
            np.concatenate([np.full(count, self.start), run.times]),
            np.concatenate([np.arange(count), run.nodes], dtype=np.int32),
            np.concatenate([self.initial, run.states], dtype=np.int32),
            tuple(self.layout.model.states),
            self.start,
            until if math.isfinite(until) else last,
            "the simulation",
            notes=tuple(notes),
        )
