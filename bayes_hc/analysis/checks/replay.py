"""A fitted log, node by node: every stretch of time in which a node's rate of one transition stayed the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from bayes_hc.core.arrays import Flags, Floats, Ints, evenly
from bayes_hc.kernels.history import History
from bayes_hc.kernels.laws import RATES, hazards_until
from bayes_hc.kernels.layout import Layout, lay_out
from bayes_hc.kernels.stretches import Stretches, node_stretches
from bayes_hc.results.findings import Findings

_BAND_DRAWS, _BAND_CELLS = 200, 4_000_000


@dataclass(frozen=True, eq=False)
class Replay:
    """One transition. The first four arrays are per holding class, and the rest per stretch, spell by spell."""

    rates: Floats  # at the posterior mean
    rate_draws: Floats  # [class, draw]
    scores: sparse.csr_array  # [class, free parameter]: the slope of the log rate
    neighbours: Floats
    classes: Ints
    durations: Floats  # in a state with a duration, the time in which its mean rate would give the same hazard
    closes: Flags  # the last stretch of its spell
    happened: Flags  # the spell ends here, in this transition
    nodes: Ints
    begins: Floats
    ends: Floats

    @cached_property
    def hazards(self) -> Floats:
        return np.minimum(self.rates[self.classes] * self.durations, 1e6)


@dataclass(frozen=True, eq=False)
class Replayed:
    """One log, at one value of the layout's parameters and of the nodes' factors."""

    history: History
    layout: Layout
    values: Floats
    factors: Floats | None
    replays: Sequence[Replay]  # by transition


def stacked(parts: Sequence[Any]) -> Any:
    return sparse.vstack(parts, format="csr") if sparse.issparse(parts[0]) else np.concatenate(parts)


class Fitting:
    """The free parameters' scores [class, parameter], scaled by their information under each class's hazard."""

    def __init__(self, scores: sparse.csr_array, hazards: Floats) -> None:
        scale = np.sqrt(hazards @ scores.power(2))
        self.scores = scores[:, np.flatnonzero(scale > 1e-150)] @ sparse.diags_array(1 / scale[scale > 1e-150])
        information = self.scores.T @ sparse.diags_array(hazards) @ self.scores
        ridge = 1e-10 * sparse.eye_array(information.shape[0])  # for parameters that cannot be told apart
        self._factors = splu(sparse.csc_array(information + ridge), diag_pivot_thresh=0) if ridge.size else None

    def solve(self, right: Floats) -> Floats:
        """The inverse of the information times these."""
        return right if self._factors is None else self._factors.solve(right)


def joined_replays(logs: Sequence[Replayed]) -> dict[str, Replay]:
    """By transition, over all logs."""
    joined = {}
    for index, transition in enumerate(logs[0].history.model.transitions):
        pieces = [log.replays[index] for log in logs]
        offsets = np.cumsum([0, *(len(piece.rates) for piece in pieces)])
        pieces = [
            replace(piece, classes=piece.classes + offset) for piece, offset in zip(pieces, offsets, strict=False)
        ]
        joined[transition.name] = Replay(*(stacked([vars(p)[f.name] for p in pieces]) for f in fields(Replay)))
    return joined


def replay(report: Findings, history: History, label: str, values: Mapping[str, float]) -> Replayed:
    """A history that was drawn comes with its own `values`."""
    path, model = history.trajectory, history.model
    layout = lay_out(model, path.network)
    draws, factors = report.values(layout.parameters, label), None
    centre = np.array([values[report.own(name, label)] for name in layout.parameters]) if values else draws.mean(axis=0)
    if model.effects and not values:
        with np.errstate(divide="ignore"):
            centre = np.exp(np.log(draws).mean(axis=0))  # rates and factors trade off in their logarithms
    if model.frailty:
        (centre,), (factors,) = report.joint_values(layout.parameters, label, 1)
    stretches = node_stretches(history, layout.at(centre, factors))
    table, row_of, keys, _, nodes, classes, begins, ends = stretches

    draws = draws[:, : len(table.parameters)]
    theta = table.coefficient_draws(centre[None, : len(table.parameters)])[0]
    at = report.positions
    columns = np.array([at.get(report.own(name, label), -1) for name in table.parameters])
    rates, powers = table.features @ theta, table.sparse_powers
    slopes = powers.data * np.repeat(theta, np.diff(powers.indptr)) * (columns[powers.indices] >= 0)
    slopes = sparse.csr_array((slopes, np.maximum(columns, 0)[powers.indices], powers.indptr), (len(theta), len(at)))
    scores = table.features @ slopes
    scores.data /= np.repeat(np.fmax(rates, 1e-300), np.diff(scores.indptr))
    scores.resize((len(table) + 1, len(at)))  # the last row is for a class that has none
    count = min(len(draws), int(np.clip(_BAND_CELLS // (len(table) + len(table.scales) + 1), 40, _BAND_DRAWS)))
    rate_draws = table.features @ table.coefficient_draws(evenly(draws, count)).T

    is_last = np.append(nodes[1:] != nodes[:-1], True)
    durations = _paced(history, layout, stretches, layout.expanded(centre)) if model.durations else ends - begins
    states = keys[:, 0].astype(np.int64)[classes]
    following = np.where(is_last, -1, np.roll(states, -1))

    replays = []
    for index, transition in enumerate(model.transitions):
        own = np.flatnonzero(keys[:, 0] == transition.source)
        rows, at_risk = row_of[own, index], states == transition.source
        firsts = {layout.rules.emits[model.states.index(term.neighbour)] for term in transition.terms if term.neighbour}
        channels = [2 + first + layer for first in firsts for layer in range(len(path.network.layers))]
        per_class = (np.concatenate([a, np.zeros((1, *a.shape[1:]))])[rows] for a in (rates, rate_draws))
        closing = following[at_risk] != transition.source, following[at_risk] == transition.target
        per_stretch = np.searchsorted(own, classes[at_risk]), durations[at_risk], *closing
        places = nodes[at_risk], begins[at_risk], ends[at_risk]
        replays.append(Replay(*per_class, scores[rows], keys[own][:, channels].sum(axis=1), *per_stretch, *places))  # type: ignore[call-arg]
    return Replayed(history, layout, centre, factors, replays)


def _paced(history: History, layout: Layout, stretches: Stretches, values: Floats) -> Floats:
    """The stretches' lengths, on a clock that runs with the hazard in each state that has a duration."""
    nodes, begins, ends, timing = stretches.nodes, stretches.begins, stretches.ends, layout.timing
    states, strata = stretches.keys[stretches.classes, :2].astype(np.int64).T
    opens = (np.diff(nodes, prepend=-1) > 0) | (np.diff(states, prepend=-1) != 0)
    entered = np.where(begins <= history.trajectory.stays[0][nodes], history.since[nodes], begins)[opens][
        np.cumsum(opens) - 1
    ]
    timed, lengths = np.flatnonzero(timing.is_timed[states]), ends - begins
    laws, hazards = timing.law[strata[timed], states[timed]], np.zeros((2, len(timed)))
    for found, times in zip(hazards, (begins, ends), strict=True):
        hazards_until(timing.laws, values, laws, (times - entered)[timed], found)
    rates = np.append(values, 0.0)[timing.laws[:, RATES:]].sum(axis=1)
    lengths[timed] = np.nan_to_num(hazards[1] - hazards[0]) / np.maximum(rates[laws], 1e-300)
    return lengths


def score_test(transition: Replay, observed: Floats | Ints, hazards: Floats) -> float | None:
    """The p-value of events observed in bins against the hazard [bin, class] spent in them; None if they must agree.

    This is the score test of a free factor for each bin. It allows for the parameters having been fitted to the same
    events, which a plain chi-square does not.
    """
    expected, per_class = hazards.sum(axis=1), hazards.sum(axis=0)
    used = expected > 0
    fitting = Fitting(transition.scores, per_class)
    scores, events = fitting.scores, np.bincount(transition.classes, transition.happened, len(per_class))
    slopes = hazards[used] @ scores / np.sqrt(expected[used, None])
    fitted = fitting.solve(slopes.T).T
    excess = (observed - expected)[used] / np.sqrt(expected[used]) - fitted @ (scores.T @ (events - per_class))
    variances, directions = np.linalg.eigh(np.eye(used.sum()) - fitted @ slopes.T)
    if not (kept := variances > 1e-4).any():
        return None
    return float(special.chdtrc(kept.sum(), ((excess @ directions[:, kept]) ** 2 / variances[kept]).sum()))


def joint_p_value(p_values: list[float]) -> float:
    """Šidák's p-value for the smallest of several."""
    return float(-np.expm1(len(p_values) * np.log1p(-min(*p_values, 1 - 1e-16))))
