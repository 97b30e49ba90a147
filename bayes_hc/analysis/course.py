"""What follows from the course of one case: generation time, serial interval, and the number that it infects.

A *course* is one way through the infected states. The times are intrinsic: they are those of a case whose contacts
never run out, which is how studies report them.
"""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_hc.analysis.threshold import spread_varies
from bayes_hc.core.arrays import Floats, Ints, evenly, joined
from bayes_hc.kernels.laws import FAMILY, SHAPE_AT, family_number, quantiles, variations
from bayes_hc.kernels.layout import Layout
from bayes_hc.kernels.united import owners_of, united_layout
from bayes_hc.model.durations.base import DURATIONS
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Axis, indexed
from bayes_hc.results.findings import Findings
from bayes_hc.results.quantity import Quantity

_DRAWS, _MOST_STRATA, _MOST_KINDS, _MOST_ARCS = 1000, 12, 400, 4_000_000
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TAILS, _MASSES = np.sin(np.pi / 4 * (_POINTS + 1)) ** 2, _WEIGHTS * np.pi / 4 * np.sin(np.pi / 2 * (_POINTS + 1))


class Stay(NamedTuple):
    """In one state, by draw."""

    family: str
    shape: Floats
    mean: Floats
    onward: Mapping[int, Floats]  # the chance of each next state

    @property
    def wait(self) -> Floats:
        """The mean time from its beginning to a moment picked evenly from all such stays."""
        return self.mean * (1 + variations(self.family, self.shape) ** 2) / 2


def has_course(model: Model) -> bool:
    """One linear infection, after which a case passes through its states on its own, and through none twice."""
    driven = [t for t in model.transitions if t.is_driven]
    own = [model.states.index(state) for state in model.infected]
    return (
        len(driven) == 1
        and driven[0].target in own
        and all(term.additive for term in driven[0].terms)
        and all(model.constant_exits(state) for state in model.infected)
        and not np.isfinite(model.steps_through(model.infected)[own, own]).any()
    )


def course_quantities(report: Findings) -> Iterator[Quantity]:
    """With durations or unseen states: one of each per period, trajectory or group that has its own values."""
    model = report.model
    if (
        not (model.durations or report.data.get("unseen"))
        or not has_course(model)
        or spread_varies(model)
        or 2 * report.data["edges"] > _MOST_ARCS
    ):
        return
    layout = united_layout(report.paths, model.without_risks(), report.settings.pooling)
    draws, silent = (
        evenly(report.values(layout.parameters), _DRAWS),
        np.isin(layout.parameters, list(report.uninformed)),
    )
    owners = owners_of(report.paths) if report.settings.pooling else np.zeros(len(layout.groups), np.int64)
    found: dict[str, Quantity] = {}
    for owner, period in itertools.product(range(owners.max() + 1), range(len(layout.change_times) + 1)):
        strata = np.where(owners == owner, layout.groups + period, -1)
        if (contacts := _contacts(layout, strata)) is None or owners.max() >= _MOST_STRATA:
            continue
        own = [model.states.index(state) for state in model.infected]
        kinds, kind_of = np.unique(layout.timing.law[:, own], axis=0, return_inverse=True)
        kind_of = kind_of.ravel()
        used = np.unique(kind_of[strata[strata >= 0]])
        stays = {kind: _stays(layout, int(np.argmax(kind_of == kind)), draws) for kind in used[: _MOST_STRATA + 1]}
        of_laws = {kind: np.setdiff1d(layout.timing.laws[kinds[kind], SHAPE_AT:], [-1]) for kind in stays}
        if len(stays) > _MOST_STRATA or silent[np.concatenate([contacts.scales, *of_laws.values()])].any():
            continue
        several = len(model.infectious) > 1
        for kind, course in stays.items():
            totals = contacts.weights[kind_of[strata[contacts.sources]] == kind].sum(axis=0)
            if totals.any():
                rates = {s: draws[:, contacts.scales] @ (totals * (contacts.states == s)) for s in own}
                labels = _labels(layout, of_laws[kind], ("group", "period", "trajectory"))
                labels += [
                    text
                    for text in _labels(layout, contacts.scales, ("period", "trajectory")) * several
                    if text not in labels
                ]
                found |= {q.name: q for q in _times(model, report.data.get("unseen", ()), course, rates, labels)}
        if not any(layer.starts is not None for layer in layout.network.layers):
            labels = _labels(layout, np.concatenate([contacts.scales, *of_laws.values()]), ("period", "trajectory"))
            kinds_of_sources = kind_of[strata[contacts.sources]]
            found |= {q.name: q for q in _reproduction(model, contacts, kinds_of_sources, stays, draws, labels)}
    yield from found.values()


def _labels(layout: Layout, positions: Ints, axes: Sequence[Axis]) -> list[str]:
    return list(dict.fromkeys(filter(None, (layout.parameters[p].label(axis) for axis in axes for p in positions))))


class Contacts(NamedTuple):
    """A row for each ordered pair of nodes, and a column for each infectious state and parameter."""

    sources: Ints
    targets: Ints
    weights: Floats
    states: Ints
    scales: Ints


def _contacts(layout: Layout, strata: Ints) -> Contacts | None:
    """Among the nodes that have a stratum."""
    model, layers, size, parts = layout.model, layout.network.layers, len(strata), []
    for term in (index for index, term in enumerate(layout.terms) if term.neighbour):
        layer = layers[layout.rules.channel[term] % len(layers)]
        sources, targets, edges = layer.arcs()
        kept, state = strata[targets] >= 0, model.states.index(layout.terms[term].neighbour)
        weights = np.ones(len(layer)) if layer.weights is None else layer.weights
        if layer.starts is not None and layer.ends is not None:
            window = np.min(layout.network.entries), np.max(layout.network.exits)  # type: ignore[arg-type]
            weights = weights * np.diff(np.clip([layer.starts, layer.ends], *window), axis=0)[0]
        columns = state * len(layout.parameters) + layout.rules.scale[strata[targets[kept]], term]
        parts.append((sources[kept].astype(np.int64) * size + targets[kept], columns, weights[edges[kept]]))
    pairs, columns, weights = joined(*parts)
    (pairs, row), (columns, column) = (np.unique(a, return_inverse=True) for a in (pairs, columns))
    if not 0 < len(pairs) * len(columns) <= 10 * _MOST_ARCS:
        return None
    matrix = sparse.coo_array((weights, (row, column))).toarray()
    return Contacts(
        pairs // size, pairs % size, matrix, columns // len(layout.parameters), columns % len(layout.parameters)
    )


def _stays(layout: Layout, stratum: int, draws: Floats) -> dict[int, Stay]:
    model, rules, stays = layout.model, layout.rules, {}
    for state in map(model.states.index, model.infected):
        law, terms = layout.timing.laws[layout.timing.law[stratum, state]], range(*rules.first_term[state : state + 2])
        rates: dict[int, Any] = {}
        for term in terms:
            target = int(rules.target[rules.transition[term]])
            rates[target] = rates.get(target, 0) + draws[:, rules.scale[stratum, term]]
        total, shape = (
            np.sum([*rates.values()], axis=0),
            draws[:, law[SHAPE_AT]] if law[SHAPE_AT] >= 0 else np.ones(len(draws)),
        )
        stays[state] = Stay(
            list(DURATIONS)[law[FAMILY]], shape, 1 / total, {k: rate / total for k, rate in rates.items()}
        )
    return stays


def _courses(stays: Mapping[int, Stay], state: int) -> Iterator[tuple[list[int], Any]]:
    """Each way on from a state, with its chance."""
    for target, chance in stays[state].onward.items():
        for rest, further in _courses(stays, target) if target in stays else [([], 1.0)]:
            yield [state, *rest], chance * further


def _first_state(model: Model) -> int:
    return next(t.target for t in model.transitions if t.is_driven)


def _times(
    model: Model, unseen: Collection[str], stays: Mapping[int, Stay], rates: Mapping[int, Floats], labels: Sequence[str]
) -> Iterator[Quantity]:
    """Onset is the entry into I, or else into the first infectious state that is seen."""
    seen = [state for state in ("I", *model.infectious) if state in model.infected and state not in unseen]
    onset = model.states.index(seen[0]) if seen else -1
    total = timed = early = with_onset = after_onset = incubation = symptomatic = np.zeros(1)
    for course, chance in _courses(stays, _first_state(model)):
        begins: dict[int, Any] = dict(
            zip(course, itertools.accumulate((stays[s].mean for s in course), initial=0), strict=False)
        )
        if onset in course:
            symptomatic, incubation = symptomatic + chance, incubation + chance * begins[onset]
        for state in course:
            stay = stays[state]
            amount, is_early = chance * rates[state] * stay.mean, onset in course[course.index(state) + 1 :]
            total, timed = total + amount, timed + amount * (begins[state] + stay.wait)
            if onset in course:  # a stay in which one infects is longer than the mean, and so is the time to onset
                gap = begins[state] - begins[onset] + (stay.mean - stay.wait if is_early else stay.wait)
                with_onset, after_onset, early = (
                    with_onset + amount,
                    after_onset + amount * gap,
                    early + amount * is_early,
                )
    yield Quantity(
        indexed("generation_time", labels), "mean time from a case's infection to those it causes", timed / total
    )
    if seen:
        serial = after_onset / with_onset + incubation / symptomatic
        yield Quantity(indexed("serial_interval", labels), f"mean time from its entry into {seen[0]} to theirs", serial)
    if early.any():
        yield Quantity(
            indexed("share_before_onset", labels), f"share of transmission before {seen[0]}", early / with_onset
        )


def _reproduction(
    model: Model,
    contacts: Contacts,
    kinds: Ints,
    stays: Mapping[int, Mapping[int, Stay]],
    draws: Floats,
    labels: Sequence[str],
) -> Iterator[Quantity]:
    """From the chance that a case infects each neighbour, if nothing else does."""
    classes, counts, steps = pd.DataFrame(np.column_stack([kinds, contacts.weights])), np.zeros(0, np.int64), 2.0**30
    while not 0 < len(counts) <= _MOST_KINDS and steps >= 2:  # real weights are gathered into ever wider classes
        keys = classes.where(classes == 0, np.round(steps * np.log(classes.where(classes > 0, 1))) + 0.5)
        keys[0], steps = kinds, steps / 2 if steps <= 64 else 64
        counts = np.bincount(members := keys.groupby(list(keys.columns)).ngroup().to_numpy())
    if len(counts) > _MOST_KINDS:
        return
    means = classes.groupby(members).mean().to_numpy()
    chances = np.ones((len(draws), len(counts)))
    for kind, own in stays.items():
        which, escapes = np.flatnonzero(means[:, 0].round() == kind), {}
        for state, stay in own.items():
            hazards = (draws[:, contacts.scales] * (contacts.states == state) * stay.mean[:, None]) @ means[which, 1:].T
            lengths = np.zeros((len(draws), len(_TAILS)))
            if hazards.any():
                quantiles(family_number(stay.family), np.ascontiguousarray(stay.shape), _TAILS, lengths)
            escapes[state] = sum(
                mass * np.exp(-hazards * x[:, None]) for mass, x in zip(_MASSES, lengths.T, strict=True)
            )
        for course, chance in _courses(own, _first_state(model)):
            chances[:, which] -= chance[:, None] * np.prod([escapes[state] for state in course], axis=0)
    size, ones = int(max(contacts.sources.max(), contacts.targets.max())) + 1, np.ones(len(members))
    into, out = (
        sparse.csr_array((ones, (ends, members)), (size, len(counts))) for ends in (contacts.targets, contacts.sources)
    )
    back = pd.Index(contacts.sources * size + contacts.targets).get_indexer(contacts.targets * size + contacts.sources)
    chains = (into.T @ out).toarray()
    np.subtract.at(chains, (members[back >= 0], members[back[back >= 0]]), 1)
    onward = ((chances @ chains) * chances).sum(axis=1) / (chances @ counts)
    yield Quantity(
        indexed("reproduction_number", labels),
        "neighbours that a secondary case infects, if all are susceptible",
        onward,
        True,
    )
    first = chances @ counts / len(np.unique(contacts.sources))
    yield Quantity(
        indexed("first_case_infects", labels), "the same for a first case, picked among nodes with a neighbour", first
    )
