"""From a history to its node table and its class table."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.core.progress import Progress
from bayes_hc.data.table import RateTable, canonical, limit_parameters, widened
from bayes_hc.kernels import tally as kernel
from bayes_hc.kernels.history import History
from bayes_hc.kernels.layout import Layout, lay_out
from bayes_hc.kernels.live_network import CLASS, LiveNetwork, Schedule, make_live
from bayes_hc.kernels.pair_table import needs_pairs, pair_table
from bayes_hc.kernels.registry import new_registry, register_all, with_room
from bayes_hc.model.terms.base import CURVE

_STEPS_BETWEEN_PAUSES = 2_000_000
_SHORTCUTS = 4096


@dataclass(frozen=True, eq=False)
class Tabulation:
    """`event_rows` gives each event's row in the node table. The class table is there if it was asked for."""

    layout: Layout
    node_table: RateTable
    class_table: RateTable | None
    event_rows: Ints

    @property
    def tables(self) -> dict[str, RateTable]:
        return {table.kind: table for table in (self.node_table, self.class_table) if table is not None}


def tabulate(history: History, with_classes: bool = True) -> Tabulation:
    """Make both tables in one pass over the events."""
    trajectory = history.trajectory
    layout = lay_out(history.model, trajectory.network)
    if needs_pairs(history.model, trajectory.network) and not with_classes:
        node_table, row_of = canonical(pair_table(history, layout).table)
        return Tabulation(layout, node_table, None, row_of[: len(history.times)])
    tabulator = Tabulator(layout, history.initial, trajectory.start, with_classes)
    classes = tabulator.feed(history.times, history.nodes, history.transitions, history.opens, trajectory.end)
    node_table, row_of = tabulator.node_table()
    class_table = tabulator.class_table() if with_classes else None
    return Tabulation(layout, node_table, class_table, row_of[classes, history.transitions])


class Tabulator:
    """Takes a history in pieces, and gives the tables of all that it has taken."""

    def __init__(
        self,
        layout: Layout,
        initial: Ints,
        start: float,
        with_classes: bool,
        journal: bool = False,
        like: LiveNetwork | None = None,
    ) -> None:
        limit_parameters(len(layout.parameters))
        self._layout, self._start = layout, start
        self._live, self._schedule = make_live(layout, initial, start, like)
        self._live.nodes[:, CLASS] = -1
        self._live.touched[: len(initial)] = np.arange(len(initial))
        self._tally = _empty_tally(layout, start, with_classes, _unit(layout, self._live.one))
        self._tally.cursor[kernel.TOUCHED] = len(initial)
        if journal:
            self._tally = self._tally._replace(journal=_longer(self._tally.journal, 1024))

    def restarted(self, states: Ints, start: float) -> "Tabulator":
        """An empty one for the same network, from another time on."""
        return Tabulator(self._layout, states, start, self._tally.with_network, like=self._live)

    def feed(self, times: Floats, nodes: Ints, transitions: Ints, opens: Flags, until: float) -> Ints:
        """Take the next events and the time up to `until`. Return the node class of each event."""
        logs = kernel.Logs(np.array([len(times)]), np.array([len(self._schedule.times)]), np.array([[0.0, until]]))
        return self._replay((times, nodes, transitions, opens), logs)

    def feed_logs(self, events: tuple[Floats, Ints, Ints, Flags], ends: Ints, owners: Ints, windows: Floats) -> None:
        """Take whole logs in turn, from before all time. Each one's events run to its `ends`; `owners` is per node."""
        order = np.argsort(logs := owners[self._schedule.nodes], kind="stable")
        self._schedule = Schedule(*(column[order] for column in self._schedule))  # type: ignore[arg-type]
        self._tally.clock[0], self._start = windows[0, 0], float(np.abs(windows).max())
        self._replay(events, kernel.Logs(ends, np.cumsum(np.bincount(logs, minlength=len(ends))), windows))

    def _replay(self, events: tuple[Floats, Ints, Ints, Flags], logs: kernel.Logs) -> Ints:
        classes, progress = np.empty(len(events[0]), np.int32), Progress("Tabulating")
        self._tally.cursor[[kernel.EVENT, kernel.SEEN]] = 0
        setting = self._live, self._layout.rules, self._schedule
        status = kernel.PAUSED
        while status != kernel.DONE:
            status = kernel.advance(*setting, self._tally, *events, logs, classes, _STEPS_BETWEEN_PAUSES)  # type: ignore[arg-type]
            if status == kernel.NEEDS_ROOM:
                self._tally = _grown(self._tally)
            progress.update(self._tally.cursor[kernel.EVENT], len(classes))
        return classes

    @property
    def _counts(self) -> Ints:
        return self._tally.nodes.counts[: self._tally.nodes.registry.size[0]]

    @property
    def class_keys(self) -> Floats:
        """Each node class's state, its stratum, and its neighbour count on each channel."""
        keys = self._tally.nodes.registry.keys[: len(self._counts)].astype(float)
        keys[:, 2:] /= self._live.one
        return keys

    @property
    def journal(self) -> kernel.Journal:
        return kernel.Journal(*(column[: self._tally.cursor[kernel.WRITTEN]] for column in self._tally.journal))  # type: ignore[arg-type]

    def dwell_times(self) -> Floats:
        """The time that nodes have spent so far in each node class."""
        classes = self._tally.nodes
        return (classes.dwell_times + classes.members * (self._tally.clock[0] - classes.since))[: len(self._counts)]

    def tables(self) -> dict[str, RateTable]:
        return {"node": self.node_table()[0]} | ({"class": self.class_table()} if self._tally.with_network else {})

    def node_table(self) -> tuple[RateTable, Ints]:
        """The node table, and its row for each node class and transition."""
        classes, rules, size = self._tally.nodes, self._layout.rules, len(self._counts)
        dwell_times = self.dwell_times()
        sources = np.array([transition.source for transition in self._layout.model.transitions])
        states = classes.registry.keys[:size, 0]
        seen = (states[:, None] == sources) & ((dwell_times[:, None] > 0) | (self._counts > 0))
        numbers, transitions = np.nonzero(seen)
        terms = rules.first_term[states[numbers], None] + np.arange(classes.columns.shape[1])
        belongs = (
            _padded(rules.transition + 1, len(rules.transition) + terms.shape[1])[terms] == transitions[:, None] + 1
        )
        offsets = np.arange(len(numbers) + 1) * terms.shape[1]
        entries = (classes.values[numbers] * belongs).ravel(), classes.columns[numbers].ravel(), offsets
        table, rows = self._table("node", entries, self._counts[seen], dwell_times[numbers], transitions)
        row_of = np.full(seen.shape, -1)
        row_of[seen] = rows
        return table, row_of

    def class_table(self) -> RateTable:
        network = self._tally.network
        size = int(network.registry.size[0])
        used = network.offsets[size]
        entries = network.values[:used], network.columns[:used], network.offsets[: size + 1]
        counts, dwell_times = network.counts[:size], network.dwell_times[:size]
        return self._table("class", entries, counts, dwell_times, np.zeros(size, np.int64))[0]

    def _table(
        self,
        kind: Literal["class", "node"],
        entries: tuple[Ints, Ints, Ints],
        counts: Ints,
        dwell_times: Floats,
        transitions: Ints,
    ) -> tuple[RateTable, Ints]:
        layout, one, registry = self._layout, self._live.one, self._tally.columns.registry
        keys = registry.keys[: registry.size[0]]
        is_factor = layout.is_factor
        exponents = np.zeros((len(keys), is_factor.sum()))
        exponents[:, _bases_of_powers(layout)[is_factor]] = keys[:, 1:] / one
        values, columns, offsets = entries
        features = sparse.csr_array((values / self._tally.unit, columns, offsets), shape=(len(counts), len(keys)))
        # On a hub, a power can make a wait too short for the times to show. It is then certain, and says nothing.
        tick = 2 * np.spacing(max(abs(self._start), abs(self._tally.clock[0])))
        at_once = (dwell_times > 0) & (dwell_times <= tick * counts) & (features @ exponents.sum(axis=1) > 0)
        if at_once.any():
            features = sparse.diags_array(1.0 * ~at_once) @ features
            counts = counts * ~at_once
            dwell_times = dwell_times * ~at_once
        # A power's column can arise between two events of one batch and never be in force.
        keep = ~exponents.any(axis=1) | (features.sum(axis=0) > 0)
        names = tuple(transition.name for transition in layout.model.transitions) if kind == "node" else ("any",)
        exponents[:, (np.cumsum(is_factor) - 1)[layout.scaling.coefficients]] = layout.scaling.exponents[keys[:, 0]]
        columns_kept = layout.scaling.bases[keys[keep, 0]], widened(exponents[keep], is_factor), features[:, keep]
        return canonical(RateTable(kind, layout.rates, *columns_kept, counts, dwell_times, transitions, names))


def _bases_of_powers(layout: Layout) -> Flags:
    return np.array([name.support == "factor" for name in layout.rates])


def _unit(layout: Layout, one: int) -> int:
    """Features are integers, so a curve's are rounded: as finely as their sum over the network allows."""
    if one > 1 or (layout.rules.operation < CURVE).all():
        return one
    return 2 ** max(50 - (layout.network.node_count + 2 * layout.network.edge_count).bit_length(), 0)


def _empty_tally(layout: Layout, start: float, with_classes: bool, unit: int) -> kernel.Tally:
    rules, is_factor = layout.rules, _bases_of_powers(layout)
    ints = np.zeros(0, np.int64)
    floats = np.zeros(0)
    per_term = np.zeros((0, np.diff(rules.first_term).max()), np.int64)
    counts = np.zeros((0, len(layout.model.transitions)), np.int64)
    columns = new_registry(1 + int(is_factor.sum()), len(is_factor))
    # Every rate gets a column, even one that is never at work.
    register_all(columns, np.pad(np.flatnonzero(~layout.is_factor)[:, None], [(0, 0), (0, len(columns.key) - 1)]))
    kinds, channels = len(rules.scale) * len(rules.listens), rules.listens.shape[1]
    base = max(int((_SHORTCUTS / kinds) ** (1 / max(channels, 1))), 1)
    shortcuts = np.full(kinds * base**channels, -1)
    return _grown(
        kernel.Tally(
            kernel.NodeClasses(
                new_registry(2 + channels), ints, floats, floats, counts, per_term, per_term, shortcuts, base
            ),
            kernel.Columns(columns, np.cumsum(is_factor), ints, ints, ints),
            kernel.NetworkClasses(new_registry(2), ints, floats, np.zeros(1, np.int64), ints, ints),
            with_classes,
            kernel.Journal(floats, ints, ints),
            np.zeros(8, np.int64),
            np.array([start], np.float64),
            unit,
        )
    )


def _grown(tally: kernel.Tally) -> kernel.Tally:
    """Make room in whichever part is full."""
    nodes = _with_room(tally.nodes, 1, "members", "since", "dwell_times", "counts", "columns", "values")
    columns = _with_room(tally.columns, nodes.columns.shape[1], "totals", "in_use", "position")
    network = _with_room(tally.network, 1, "counts", "dwell_times", "offsets")
    needed = int(network.offsets[network.registry.size[0]] + tally.cursor[kernel.IN_USE])
    if needed >= len(network.columns):
        length = 2 * needed + 256
        network = network._replace(columns=_padded(network.columns, length), values=_padded(network.values, length))
    journal = _longer(tally.journal, 2 * int(tally.cursor[kernel.WRITTEN]))
    return tally._replace(nodes=nodes, columns=columns, network=network, journal=journal)


def _longer(journal: kernel.Journal, length: int) -> kernel.Journal:
    return kernel.Journal(*(_padded(column, length) for column in journal))


def _with_room(part: Any, needed: int, *per_key: str) -> Any:
    registry = with_room(part.registry, needed)
    arrays = {name: _padded(getattr(part, name), len(registry.keys) + 1) for name in per_key}
    return part._replace(registry=registry, **arrays)


def _padded(array: Any, length: int) -> Any:
    if len(array) >= length:
        return array
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
