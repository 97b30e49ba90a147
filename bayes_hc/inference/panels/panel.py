"""A panel: logs whose changes are hidden, read through a model and laid out for the kernels."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Flags, Floats, Ints, distinct_rows
from bayes_hc.core.errors import Fault, InputError
from bayes_hc.core.notices import Notice, warning
from bayes_hc.data.observations import OF_TESTS, PREVALENCE, SENSITIVITY, SPECIFICITY
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.panels.visits import Visits, no_visits, visits_of
from bayes_hc.kernels.layout import Layout
from bayes_hc.kernels.live_network import COUNTS, LiveNetwork, arc_records
from bayes_hc.kernels.paths import known as parts
from bayes_hc.kernels.paths.known import Known
from bayes_hc.kernels.paths.reweighing import Weighing, weigh
from bayes_hc.kernels.united import united_layout
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Parameter, index_labels

_WEIGHT_BITS = 32  # of a usual weight, where it has room to shrink and to grow


@dataclass(frozen=True, eq=False)
class Panel:
    """Several trajectories are one network here, side by side. `names` leave out the products of covariates."""

    layout: Layout
    known: Known
    names: tuple[Parameter, ...]
    one: int
    start: float
    end: float
    gap: float  # the usual time between a node's visits, or the resolution
    paths: Mapping[str, Trajectory]
    visits: Mapping[str, Visits]
    weighing: Weighing | None  # if contacts have covariates

    @property
    def products(self) -> slice:
        """Where they stand among the kernels' values."""
        return slice(len(self.layout.parameters), len(self.layout.scaling.bases))

    @cached_property
    def slots(self) -> tuple[Parameter, ...]:
        """The names of the kernels' values. A product has none."""
        first, last = self.products.start, self.products.stop
        return (*self.names[:first], *[Parameter("")] * (last - first), *self.names[first:])

    def expanded(self, values: Floats) -> Floats:
        """From a value for each name to the kernels' values."""
        return np.append(self.layout.expanded(values[: self.products.start]), values[self.products.start :])

    def known_at(self, values: Floats) -> Known:
        """With arcs of its own, if their weights depend on the values."""
        if self.weighing is None:
            return self.known
        weigh(
            self.weighing, np.array(values, float), np.zeros(len(self.weighing.terms)), arcs := self.known.arcs.copy()
        )
        return self.known._replace(arcs=arcs)

    def with_values(self, names: Iterable[Parameter]) -> "Panel":
        """With a place among the values for each of these too."""
        count, known = len(self.layout.parameters), set(self.names)
        more = (name for name in names if name not in known)
        return replace(self, names=(*self.names[:count], *more, *self.names[count:]))

    def scratch(self, rows: int) -> LiveNetwork:
        """Nodes' records with no network, for evaluating rates."""
        none, table = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
        nodes = np.zeros((rows, COUNTS + max(self.layout.rules.listens.shape[1], 1)), np.int64)
        return LiveNetwork(nodes, table.astype(np.int32), none, table, none, none, none, self.one)

    def possible_moves(self, values: Floats) -> Flags:
        """The transitions whose rates are not fixed at zero."""
        rules = self.layout.rules
        return np.bincount(rules.transition, values[rules.scale].any(axis=0)) > 0

    @cached_property
    def is_additive(self) -> bool:
        """Whether the kernels can work in cells: see `kernels/paths/cells.py`."""
        layout, lines = self.layout, self.known.lines
        is_steady = (lines.closing[lines.first] == lines.first + 1).all()
        is_static = all(layer.starts is None for layer in layout.network.layers)
        return bool(
            self.known.linear and is_steady and is_static and layout.model.infectious == (layout.model.spreading,)
        )

    def work(self, changes: float) -> float:
        """The rough cost of one sweep."""
        degree = len(self.known.arcs) / len(self.known.starts)
        reach = 1 + degree * (1 if self.known.linear else 1 + degree / 3)
        return len(self.known.visit_times) + len(self.known.arcs) + changes * reach


def impossible_node(paths: Mapping[str, Trajectory], node: int, reason: str) -> InputError:
    sizes = np.cumsum([0, *(path.network.node_count for path in paths.values())])
    number = int(np.searchsorted(sizes, node, "right")) - 1
    path, own = list(paths.values())[number], node - sizes[number]
    rows = np.flatnonzero(path.nodes == own)
    other = "give an earlier --start, or allow for unlogged cases with --detection"
    if path.snapshots:
        other = "or allow for imperfect tests with --sensitivity and --specificity"
    return Fault.IMPOSSIBLE(
        f"for node {str(path.network.labels[own])!r}, {reason}. Add an outside rate to the model, free a parameter "
        f"that is fixed at 0, check the network, {other}.",
        f"{path.place(rows[0])} and the node's later rows" if len(rows) else "",
    )


def make_panel(
    paths: Mapping[str, Trajectory],
    model: Model,
    imperfect: bool,
    resolution: float,
    apart: Collection[str] = (),
    exact: Collection[str] = (),
    starts: Mapping[str, Ints] | None = None,
) -> Panel:
    """With `imperfect` and no test columns, the states are a test's results.

    `apart` has the stems with a value per trajectory. With `starts`, the first states, the panel has no visits.
    """
    if len(tests := {path.test_names for path in paths.values()}) > 1:
        raise Fault.CONFLICT("the trajectories have different tests. Load them all with the same --test columns.")
    labels = index_labels(tests.pop(), "the tests") or [""] * imperfect
    names = [Parameter(stem, {"test": test}, "probability") for stem in (SENSITIVITY, SPECIFICITY) for test in labels]
    names.append(Parameter(PREVALENCE, support="probability"))
    if imperfect and (clash := set(OF_TESTS) & set(model.parameters)):
        raise Fault.CONFLICT(f"imperfect tests need the name {min(clash)}. Rename that parameter of the model.")
    layout, distances = united_layout(paths, model, apart), _distances(model)
    network, size, has_samples = layout.network, layout.network.node_count, starts is None and not resolution
    visits = {
        label: visits_of(path, model, distances, imperfect, resolution) if starts is None else no_visits(starts[label])
        for label, path in paths.items()
    }
    offsets = np.cumsum([0, *(path.network.node_count for path in paths.values())])
    nodes = np.concatenate([part.nodes + offset for part, offset in zip(visits.values(), offsets, strict=False)])
    visit_times, states, results, first_states = (
        np.concatenate([getattr(part, name) for part in visits.values()])
        for name in ("times", "states", "results", "starts")
    )
    first_visit, times = np.searchsorted(nodes, np.arange(size + 1)), np.zeros((size, 5))
    assert network.entries is not None and network.exits is not None
    times[:, parts.ORIGIN] = times[:, parts.BEGIN] = last = network.entries.copy()
    times[:, parts.FINISH], gap = np.maximum(network.exits, network.entries), resolution
    if has_samples:
        seen, steps = np.diff(first_visit) > 0, np.diff(visit_times)[nodes[1:] == nodes[:-1]]
        if not (steps > 0).any():
            raise Fault.MISSING(
                "no node was seen at two times, so the snapshots say nothing of rates. Add later visits."
            )
        times[seen, parts.BEGIN], last[seen] = (
            visit_times[first_visit[:-1][seen]],
            visit_times[first_visit[1:][seen] - 1],
        )
        gap = float(np.median(steps[steps > 0]))
        times[:, parts.FLOOR] = 1 / float(steps[steps > 0].mean())

    arc_parts, one, weighing = _arcs(layout, times)
    alone = (
        (np.diff(arc_parts[0]) == 0) & (np.diff(arc_parts[3]) == 0) & (has_samples and not (exact or model.durations))
    )
    times[:, parts.FREE] = np.where(alone, last, np.inf)
    rules = layout.rules
    terms = [np.flatnonzero(rules.transition == index) for index in range(len(model.transitions))]
    known = Known(
        times,
        layout.timelines,
        first_states,
        *arc_parts,
        first_visit,
        visit_times,
        states,
        results,
        np.array([(t.source, t.target, own[0], own[-1] + 1) for t, own in zip(model.transitions, terms, strict=True)]),
        distances,
        np.array([state in exact for state in model.states]),
        model.states.index(model.spreading),
        all(term.additive for term in model.terms),
        float(resolution),
    )
    start, end = min(path.start for path in paths.values()), max(path.end for path in paths.values())
    return Panel(layout, known, (*layout.parameters, *names), one, start, end, gap, paths, visits, weighing)


def _distances(model: Model) -> Ints:
    """The fewest changes from each state to each other; -1 if there is no way."""
    return np.nan_to_num(model.steps, posinf=-1).astype(np.int64) * ~np.eye(len(model.states), dtype=bool)


def _arcs(layout: Layout, times: Floats) -> tuple[tuple[Any, Any, Any, Any, Any], int, Weighing | None]:
    """The five arrays of arcs and pairs in `Known`, the unit of weight, and the arcs' covariates."""
    network = layout.network if layout.model.infectious else replace(layout.network, layers=())
    sources, records, weights, one, spells = arc_records(network)
    sources, records = (
        sources.astype(np.int64),
        np.column_stack([records, weights if len(weights) else np.ones(len(sources), np.int64)]),
    )
    targets, (starts, ends) = records[:, 0], (-np.inf, np.inf) if spells is None else spells
    starts = np.maximum(np.maximum(times[sources, parts.ORIGIN], times[targets, parts.BEGIN]), starts)
    ends = np.minimum(np.minimum(times[sources, parts.FINISH], times[targets, parts.FINISH]), ends)
    order = np.lexsort((starts, sources, targets))
    order = order[(starts < ends)[order] & (records[order, 2] > 0)]
    sources, targets, arcs = sources[order], targets[order], np.column_stack([sources, records[:, 1:]])[order]
    (first_arc, first_pair, pairs), weighing = indexed_arcs(sources, targets, network.node_count), None
    if layout.model.weighs_pairs:
        plain = arcs[:, 2] / one
        one = 2 ** max(_WEIGHT_BITS - math.frexp(np.median(plain) if len(plain) else 1)[1], 0)
        terms, kinds = distinct_rows(layout.arcs[1][order])
        most = 2.0**62 / max(np.diff(first_arc).max(), 1)
        weighing = Weighing(plain * one, kinds, np.ascontiguousarray(terms), layout.scaling.coefficients, most)
        arcs[:, 2] = np.ceil(weighing.plain)
    return (first_arc, arcs, np.column_stack([starts, ends])[order], first_pair, pairs), one, weighing


def indexed_arcs(sources: Ints, targets: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """`first_arc`, `first_pair` and `pairs` of `Known`, from its arcs' ends."""
    everyone = np.arange(size + 1)
    bounds = np.flatnonzero(np.diff(targets * len(everyone) + sources, prepend=-1, append=-1))
    by_source = np.argsort(sources[bounds[:-1]], kind="stable")
    pairs = np.column_stack([targets[bounds[:-1]], bounds[:-1], bounds[1:]])[by_source]
    return np.searchsorted(targets, everyone), np.searchsorted(sources[bounds[:-1]][by_source], everyone), pairs


def too_far_apart(names: Sequence[str], sign: str) -> Notice:
    words = (
        "the visits are too far apart to identify {names} well: {sign}. The data fix the balance of the rates much "
        "better than their speed. Visit more often, or give a --prior for one rate."
    )
    return warning("visits-too-far-apart", words, names=names, sign=sign)
