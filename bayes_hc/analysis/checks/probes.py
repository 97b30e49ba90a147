"""Probes: numbers that are known just before a change, and on which its rate does not depend if the model is right.

Each is taken at every event, and at *controls*: moments of a node at risk that are drawn in proportion to the fitted
hazard. Under the model, events and controls have the same distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

from bayes_hc.analysis.causes import Moments, causes_of, infections, rates_of
from bayes_hc.analysis.checks.replay import Fitting, Replay, Replayed, stacked
from bayes_hc.core.arrays import Flags, Floats, Ints, joined

_CONTROLS, _FEWEST_PER_EVENT, _MOST_PER_EVENT = 30_000, 10, 100
_MOST_PAIRS = 3_000_000
_PRIOR_INFECTIONS = 1.0  # how many a source is taken to have caused, as expected, before its first


@dataclass(frozen=True, eq=False)
class Points:
    """The events and the controls of one transition."""

    is_event: Flags
    hazards: Floats  # that a control stands for; 0 at an event
    times: Floats
    classes: Ints
    scores: sparse.csr_array  # [class, free parameter]
    probes: dict[str, Floats]


@dataclass(frozen=True)
class Departure:
    """`observed` and `expected` count the events where the probe is above its mean."""

    deviate: float  # standard normal under the model, and positive if the rate rises with the probe
    size: float  # the root mean square of the relative error in the rate
    observed: int
    expected: float

    def p_value(self, side: int = 0) -> float:
        """Against a rise (1), a fall (-1) or either (0)."""
        return float(special.ndtr(-side * self.deviate) if side else 2 * special.ndtr(-abs(self.deviate)))


def points_of(logs: Sequence[Replayed], move: int, rng: np.random.Generator) -> Points:
    replays = [log.replays[move] for log in logs]
    events, total = sum(r.happened.sum() for r in replays), sum(r.hazards.sum() for r in replays)
    spacing = total / np.clip(_CONTROLS, _FEWEST_PER_EVENT * events, _MOST_PER_EVENT * events)
    degree = max(log.history.trajectory.network.degrees().mean() for log in logs)
    if traced := move in infections(logs[0].history.model) and _FEWEST_PER_EVENT * events * degree <= _MOST_PAIRS:
        spacing = max(spacing, total * degree / _MOST_PAIRS)
    lag = _lag(logs, move)
    parts = [_points(log, move, spacing, lag, bool(traced), rng) for log in logs]
    offsets = np.cumsum([0, *(part.scores.shape[0] for part in parts)])
    is_event, hazards, times = joined(*((part.is_event, part.hazards, part.times) for part in parts))
    return Points(
        is_event,
        hazards,
        times,
        classes=np.concatenate([part.classes + offset for part, offset in zip(parts, offsets, strict=False)]),
        scores=stacked([part.scores for part in parts]),
        probes={name: np.concatenate([part.probes[name] for part in parts]) for name in parts[0].probes},
    )


def _lag(logs: Sequence[Replayed], move: int) -> float:
    """The time in which a node's exposure changes: the mean infectious stay, or if shorter, a typical wait."""
    model = logs[0].history.model
    waits = np.concatenate([(r := log.replays[move]).rates[r.classes[r.happened]] for log in logs])
    exits = next((i for i, t in enumerate(model.transitions) if model.states[t.source] == model.spreading), None)
    stays = [log.replays[exits] for log in logs if exits is not None]
    leaving = sum(r.closes.sum() for r in stays) / max(sum((r.ends - r.begins).sum() for r in stays), 1e-300)
    return 1 / max(leaving, float(np.median(waits)), 1e-300)


def _points(log: Replayed, move: int, spacing: float, lag: float, traced: bool, rng: np.random.Generator) -> Points:
    history, replay, model = log.history, log.replays[move], log.history.model
    transition, reached = model.transitions[move], np.append(0, np.cumsum(replay.hazards))
    count, events = int(np.ceil(reached[-1] / spacing)), np.flatnonzero(replay.happened)
    marks = (np.arange(count) + rng.uniform(1e-6, 1 - 1e-6, count)) * reached[-1] / max(count, 1)
    controls = np.searchsorted(reached, marks, "right") - 1
    stretches, is_event = np.append(events, controls), np.arange(len(events) + count) < len(events)
    within = np.append(np.ones(len(events)), (marks - reached[controls]) / replay.hazards[controls])
    lengths = (replay.ends - replay.begins)[stretches]
    times = np.where(is_event, replay.ends[stretches], replay.begins[stretches] + within * lengths)
    firsts = np.flatnonzero(np.append(True, replay.closes))[np.cumsum(replay.closes) - replay.closes][stretches]
    gathered = reached[stretches] + within * replay.hazards[stretches]
    hazards = np.where(is_event, 0, reached[-1] / max(count, 1))
    probes = {"wait": -np.expm1(reached[firsts] - gathered)}
    if transition.is_driven:
        probes["delay"] = _delay(replay, stretches, within, firsts, gathered, lag)
        probes["neighbours"] = np.log1p(replay.neighbours[replay.classes[stretches]])
    if traced:
        passed = np.searchsorted(history.times, times)
        moments = Moments(times, replay.nodes[stretches], np.full(len(times), move), passed)
        probes |= _of_causes(log, moments, is_event - hazards, hazards)
    if model.states[transition.source] in model.durations:  # the hazard is uneven within a stretch
        times = replay.begins[stretches]
    return Points(is_event, hazards, times, replay.classes[stretches], replay.scores, probes)


def _delay(replay: Replay, stretches: Ints, within: Floats, firsts: Ints, gathered: Floats, lag: float) -> Floats:
    """The node's mean rate in the recent past, as a share of that and its rate now."""
    clock, reached = (np.append(0, np.cumsum(steps)) for steps in (replay.durations, replay.hazards))
    earlier = np.maximum(clock[stretches] + within * replay.durations[stretches] - lag, clock[firsts])
    past = np.maximum(gathered - np.interp(earlier, clock, reached), 0) / lag
    return past / np.maximum(past + replay.rates[replay.classes[stretches]], 1e-300)


def _of_causes(log: Replayed, moments: Moments, surprises: Floats, hazards: Floats) -> dict[str, Floats]:
    """The share from outside times the prevalence; and how the sources have done so far with their other contacts."""
    history, model, count = log.history, log.history.model, len(moments.times)
    causes = causes_of(history, log.layout, moments)
    points, rates = causes["event"].to_numpy(), rates_of(causes, log.layout, log.values, log.factors)
    shares, sources = rates / np.maximum(np.bincount(points, rates, count)[points], 1e-300), causes["source"].to_numpy()

    spreading = model.states.index(model.spreading)
    steps = np.array([(t.target == spreading) - (t.source == spreading) for t in model.transitions])
    ill = np.cumsum(np.append((history.initial == spreading).sum(), steps[history.transitions]))
    outside = np.bincount(points, shares * (sources < 0), count) * ill[moments.passed] / len(history.initial)

    order = np.flatnonzero(sources >= 0)[np.argsort(moments.times[points[sources >= 0]], kind="stable")]
    points, shares, sources = points[order], shares[order], sources[order]
    amounts = shares[:, None] * np.column_stack([surprises, hazards])[points]
    pairs = sources.astype(np.int64) * len(history.initial) + moments.nodes[points]
    surprise, expected = (_running(amounts, sources) - _running(amounts, pairs)).T
    record = np.tanh(surprise / (_PRIOR_INFECTIONS + expected))
    return {"outside": outside, "sources": np.bincount(points, shares * record, count)}


def _running(amounts: Floats, keys: Ints) -> Floats:
    """Each row's sum with the earlier rows of its key."""
    order, sums = np.argsort(keys, kind="stable"), np.empty_like(amounts)
    totals, firsts = np.cumsum(amounts[order], axis=0), np.searchsorted(keys[order], keys[order])
    sums[order] = totals - (totals - amounts[order])[firsts]
    return sums


class Tester:
    """Tests probes against one transition's points, allowing for the parameters having been fitted to its events."""

    def __init__(self, points: Points) -> None:
        self.points, per_class = (
            points,
            np.bincount(points.classes, points.hazards, points.scores.shape[0]).astype(float),
        )
        self._own = Fitting(points.scores, per_class)
        self._with_level = Fitting(
            sparse.hstack([points.scores, np.ones((len(per_class), 1))], format="csr"), per_class
        )

    def departure(self, probe: Floats) -> Departure | None:
        """Whether the rate has a factor exp(slope × probe). None if the model already has one."""
        high = probe > np.average(probe, weights=self.points.hazards)
        return self._tested(probe, self._less_fitted(probe, self._with_level), high)

    def level(self) -> Departure | None:
        """Whether the rate has a constant factor, which only a fixed value or a shared parameter can leave out."""
        ones = np.ones(len(self.points.times))
        return self._tested(ones, self._less_fitted(ones, self._own), ones > 0)

    def _less_fitted(self, probe: Floats, fitting: Fitting) -> Floats:
        points, scores = self.points, fitting.scores
        covariances = np.bincount(points.classes, probe * points.hazards, scores.shape[0]) @ scores
        return probe - (scores @ fitting.solve(covariances))[points.classes]

    def _tested(self, probe: Floats, left: Floats, high: Flags) -> Departure | None:
        """The signed root of the likelihood ratio, whose far tail is nearer the normal's than a score's is."""
        is_event, hazards = self.points.is_event, self.points.hazards
        if (variance := hazards @ left**2) <= 1e-4 * (hazards @ probe**2):
            return None
        left, weights = left / np.sqrt(variance), hazards[~is_event]
        controls = left[~is_event]
        total, reach = left[is_event].clip(controls.min(), controls.max()).sum(), 30 / np.abs(controls).max()
        found = optimize.minimize_scalar(
            lambda slope: weights @ np.expm1(slope * controls) - slope * total, bounds=(-reach, reach), method="bounded"
        )
        deviate = np.sign(found.x) * np.sqrt(2 * max(-found.fun, 0) / (1 + weights.mean() / 2))  # controls add noise
        size = abs(deviate) / np.sqrt(hazards.sum())
        return Departure(float(deviate), float(size), int(is_event[high].sum()), float(hazards[high].sum()))
