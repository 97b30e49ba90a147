"""Quantities that follow from the rates, each with an interval from the posterior's draws."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from bayes_hc.analysis.course import course_quantities
from bayes_hc.analysis.risks import risk_quantities
from bayes_hc.analysis.sources import infection_shares
from bayes_hc.analysis.threshold import thresholds
from bayes_hc.core.arrays import Floats, evenly
from bayes_hc.data.observations import DETECTION
from bayes_hc.inference.panels.records import of_a_case
from bayes_hc.kernels.laws import variations
from bayes_hc.model.durations.base import SD_TIME, SHAPE
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Axis, Parameter, indexed, period_labels
from bayes_hc.results.findings import Findings
from bayes_hc.results.quantity import Derived, Quantity

_ALL_PAIRS_UP_TO, _MOST_COLUMNS = 3, 100_000
Variants = Mapping[str, Sequence[Parameter]]  # by stem


def derive(report: Findings) -> dict[str, Derived]:
    """Each has its posterior median as the estimate, since the mean of a ratio need not exist."""
    if not report.draws:
        return {}
    known = [name for name in (*report.draws, *report.settings.fixed) if name not in report.uninformed]
    variants = {stem: [p for p in cast(list[Parameter], known) if p.stem == stem] for stem in report.model.parameters}
    tail, derived = (1 - report.settings.interval) / 2, {}
    with np.errstate(all="ignore"):
        quantities = [
            *risk_quantities(report),
            *_mean_times(report, variants),
            *_sd_times(report, variants),
            *course_quantities(report),
            *_per_healing(report, variants),
            *thresholds(report),
            *infection_shares(report),
            *_ratios(report, variants),
            *_unseen(report),
        ]
    for name, meaning, draws, against_one in quantities:
        if np.isfinite(draws).all():
            lower, median, upper = np.quantile(draws, [tail, 0.5, 1 - tail]).tolist()
            derived[name] = Derived(estimate=median, lower=lower, upper=upper, meaning=meaning)
            if against_one:
                derived[name]["probability_above_1"] = float((draws > 1).mean())
    return derived


def _unseen(report: Findings) -> Iterator[Quantity]:
    if "samples" in report.data:
        statistic = report["bayes"].statistic
        yield Quantity("changes", "changes between first and last visits", statistic("changes"))
        yield Quantity("unseen_changes", "those that the states at visits do not imply", statistic("unseen_changes"))
    if "unseen" in report.data and report.hidden is not None and not np.isfinite(np.diag(report.model.steps)).any():
        is_case = of_a_case(report.model)
        cases = (is_case[report.hidden.final] & ~is_case[report.hidden.initial]).sum(axis=1)
        if report.data["unseen"] or DETECTION in (*report.draws, *report.settings.fixed):
            yield Quantity("infections", "infections in the window, with or without a row", cases.astype(float))
    if DETECTION in (*report.draws, *report.settings.fixed) and DETECTION not in report.model.parameters:
        yield Quantity("unlogged_cases", "cases that the log missed", report["bayes"].statistic("unlogged_cases"))


def _as_given(report: Findings, parameters: Sequence[Parameter]) -> tuple[Floats, str]:
    """[draw, parameter] where every term is 0, and the words to add if that matters."""
    draws = report.values(parameters)
    for index, name in enumerate(parameters):
        draws[:, index] = report.draws.get(name, draws[:, index])
    stems = [name.stem for name in parameters]
    words = ["every term 0"] * any(e.bears_on(name) for e in report.model.effects for name in parameters)
    words += ["a factor of 1"] * any(stem in report.model.frailty for stem in stems)
    return draws, f", with {' and '.join(words)}" * bool(words)


def _period(model: Model, parameter: Parameter) -> tuple[float, float]:
    times = model.change_points.get(parameter.stem, ())
    index = period_labels(times).index(parameter.label("period")) if times else 0
    return [-np.inf, *times][index], [*times, np.inf][index]


def _meet(model: Model, a: Parameter, b: Parameter) -> bool:
    """Whether two parameters can apply to the same node at the same time."""
    (a_begins, a_ends), (b_begins, b_ends) = _period(model, a), _period(model, b)
    return (
        (a.label("group") == b.label("group") or model.by.get(a.stem) != model.by.get(b.stem))
        and len({a.label("trajectory"), b.label("trajectory")} - {""}) <= 1
        and max(a_begins, b_begins) < min(a_ends, b_ends)
    )


def _combinations(model: Model, choices: Sequence[Sequence[Parameter]]) -> list[tuple[Parameter, ...]]:
    found: list[tuple[Parameter, ...]] = [()]
    for options in choices:
        found = [
            (*chosen, b)
            for chosen, near in _near(model, found, options)
            for b in near
            if all(_meet(model, a, b) for a in chosen)
        ]
    return found


def _near(
    model: Model, found: Sequence[tuple[Parameter, ...]], options: Sequence[Parameter]
) -> Iterator[tuple[tuple[Parameter, ...], Sequence[Parameter]]]:
    """Each choice so far, with the options of its own group and trajectory. Trying all would be quadratic in those."""
    if not found or not options:
        return
    stem, index = options[0].stem, dict[tuple[str, ...], list[Parameter]]()
    ties: list[tuple[int, Axis]] = [
        (place, axis)
        for place, a in enumerate(found[0])
        for axis in a.labels
        if axis in options[0].labels
        and (axis == "trajectory" or (axis == "group" and model.by.get(a.stem) == model.by.get(stem)))
    ]
    for option in options:
        index.setdefault(tuple(option.label(axis) for _, axis in ties), []).append(option)
    for chosen in found:
        yield chosen, index.get(tuple(chosen[place].label(axis) for place, axis in ties), [])


def _mean_times(report: Findings, variants: Variants) -> Iterator[Quantity]:
    model = report.model
    for source, state in enumerate(model.states):
        if stems := model.constant_exits(state):
            for chosen in _combinations(model, [variants[stem] for stem in stems]):
                labels = dict.fromkeys(label for parameter in chosen for label in parameter.labels.values())
                draws, where = _as_given(report, chosen)
                yield Quantity(
                    indexed("mean_time", [state, *labels]), f"mean time in {state}{where}", 1 / draws.sum(axis=1)
                )
        elif (names := [t.name for t in model.transitions if t.source == source]) and report.tables:
            if model.frailty or len((table := report.tables["node"]).scales) > _MOST_COLUMNS:
                continue
            rows = [table.transitions == table.transition_names.index(name) for name in names]
            exposures = (table.dwell_times * np.any(rows, axis=0)) @ table.features
            draws = report.values(table.parameters)
            expected = table.coefficient_draws(evenly(draws, min(len(draws), 10**7 // len(exposures)))) @ exposures
            meaning = f"mean time in {state}, at the neighbour counts in the log"
            yield Quantity(f"mean_time[{state}]", meaning, table.dwell_times[rows[0]].sum() / expected)


def _sd_times(report: Findings, variants: Variants) -> Iterator[Quantity]:
    model = report.model
    for state, family in model.durations.items():
        shapes = [name for name in variants[SHAPE] if name.label("state") == state]
        for chosen in _combinations(model, [shapes, *(variants[stem] for stem in model.constant_exits(state))]):
            labels = dict.fromkeys(text for name in chosen for text in name.labels.values())
            draws, where = _as_given(report, chosen)
            sds = variations(family, draws[:, 0]) / draws[:, 1:].sum(axis=1)
            yield Quantity(indexed(SD_TIME, list(labels)), f"standard deviation of the time in {state}{where}", sds)


def _per_healing(report: Findings, variants: Variants) -> Iterator[Quantity]:
    for term in dict.fromkeys(report.model.terms):
        if term.additive and term.neighbour and (exits := report.model.constant_exits(term.neighbour)):
            for chosen in _combinations(report.model, [variants[stem] for stem in (term.scale, *exits)]):
                (draws, where), below = _as_given(report, chosen), "+".join(chosen[1:])
                name = f"{chosen[0]}/{below}" if len(exits) == 1 else f"{chosen[0]}/({below})"
                if draws[:, 0].any():
                    meaning = f"hazard to a neighbour over a spell in {term.neighbour}{where}"
                    yield Quantity(name, meaning, draws[:, 0] / draws[:, 1:].sum(axis=1))


def _ratios(report: Findings, variants: Variants) -> Iterator[Quantity]:
    """Between groups, and between periods: every pair of a few, or else each against the first."""
    pooled = {name for members in report.settings.families.values() for name in members}
    axes: tuple[Axis, ...] = "group", "period"
    for axis in axes:
        alike: dict[Parameter, list[Parameter]] = {}
        for parameter in itertools.chain(*variants.values()):
            alike.setdefault(parameter.at({axis: ""}), []).append(parameter)
        for names in alike.values():
            pairs = [*itertools.combinations(names, 2)] if len(names) <= _ALL_PAIRS_UP_TO else []
            for below, above in pairs or [(names[0], name) for name in names[1:] if name not in pooled]:
                if above in report.draws or below in report.draws:
                    draws = report.values([above, below])
                    yield Quantity(f"{above}/{below}", f"ratio between {axis}s", draws[:, 0] / draws[:, 1], True)
