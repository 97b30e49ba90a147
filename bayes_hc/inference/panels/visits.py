"""What each row of a log says when changes are hidden."""

from dataclasses import dataclass

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.errors import Fault
from bayes_hc.data.states import state_codes
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.kernels.history import read_history
from bayes_hc.kernels.paths.known import ANY, FIRST_OR_POSITIVE
from bayes_hc.model.model import Model


@dataclass(frozen=True, eq=False)
class Visits:
    """Sorted by node and then by time. With a resolution they are the events, and `states` holds their transitions."""

    nodes: Ints
    times: Floats
    states: Ints
    results: Ints
    starts: Ints  # per node
    apparent: Ints  # the state that each visit suggests: positive if any test is
    ignored: dict[str, int]


def no_visits(starts: Ints) -> Visits:
    none = np.zeros(0, np.int64)
    return Visits(none, np.zeros(0), none, np.zeros((0, 0), np.int64), starts, none, {})


def visits_of(path: Trajectory, model: Model, distances: Ints, imperfect: bool, resolution: float) -> Visits:
    if resolution:
        history = read_history(path, model)
        order = np.argsort(history.nodes, kind="stable")
        nodes, moves, starts = (
            a.astype(np.int64) for a in (history.nodes[order], history.transitions[order], history.initial)
        )
        return Visits(
            nodes, history.times[order], moves, np.zeros((len(order), 0), np.int64), starts, history.states[order], {}
        )

    (entries, exits), positive = path.stays, model.states.index(model.spreading)
    inside = np.flatnonzero((entries[path.nodes] <= path.times) & (path.times <= exits[path.nodes]))
    rows = inside[np.argsort(path.nodes[inside], kind="stable")]
    apparent = states = state_codes(path, model, rows).astype(np.int64)
    results, uncertain = np.zeros((len(rows), 0), np.int64), np.isin(states, (-1, 0, positive))
    if path.tests is not None and path.test_names:
        results = np.array(path.tests[rows], np.int64, order="C")
        apparent = np.where(uncertain, positive * (results == 1).any(axis=1), states)
        states = np.where(uncertain, ANY, states)
    elif imperfect:
        results = np.where(uncertain, states == positive, -1)[:, None].astype(np.int64)
        states = np.where(uncertain, FIRST_OR_POSITIVE, states)
    keep = (states >= 0) | (results >= 0).any(axis=1)
    ignored = {
        "lie outside the window or the node's stay": len(path.times) - len(rows),
        "have no result": int((~keep).sum()),
    }
    rows, states, results, apparent = rows[keep], states[keep], results[keep], apparent[keep]
    _check_reachable(path, model, distances, rows[states >= 0], states[states >= 0])
    nodes, starts = path.nodes[rows].astype(np.int64), np.full(path.network.node_count, ANY if imperfect else 0)
    firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
    starts[nodes[firsts]] = np.maximum(states[firsts], ANY)
    return Visits(nodes, path.times[rows], states, results, starts, apparent, {k: v for k, v in ignored.items() if v})


def _check_reachable(path: Trajectory, model: Model, distances: Ints, rows: Ints, states: Ints) -> None:
    steps, same = distances[states[:-1], states[1:]], np.diff(path.nodes[rows]) == 0
    at_once = np.diff(path.times[rows]) == 0
    if len(bad := np.flatnonzero(same & ((steps < 0) | (at_once & (steps > 0))))):
        (before, row), (old, new) = rows[bad[0] : bad[0] + 2], (model.states[s] for s in states[bad[0] : bad[0] + 2])
        fault = (
            "at the same time" if at_once[bad[0]] else f"and the model {model.name!r} has no way from one to the other"
        )
        raise Fault.IMPOSSIBLE(
            f"node {path.label(row)} is {new} here and was {old} at {path.place(before)}, {fault} "
            f"({len(bad):,} in all). Correct the row, choose another --model, or allow for imperfect tests with "
            "--sensitivity and --specificity.",
            path.place(row),
        )
