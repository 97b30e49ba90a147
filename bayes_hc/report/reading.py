"""What was read: the facts that open every report."""

from typing import Any

import numpy as np

from bayes_hc.core.errors import plural
from bayes_hc.process.history import History


def describe(history: History) -> dict[str, Any]:
    """The `data` object of the JSON report."""
    path, model = history.trajectory, history.model
    by_kind = np.bincount(history.transitions, minlength=len(model.transitions))
    initial = np.bincount(history.initial, minlength=len(model.states))
    return {
        "nodes": path.network.node_count,
        "edges": path.network.edge_count,
        "events": len(history.times),
        "start": float(path.start),
        "end": float(path.end),
        "layers": {layer.name: len(layer) for layer in path.network.layers if layer.name},
        "events_by_kind": {transition.name: int(n) for transition, n in zip(model.transitions, by_kind, strict=True)},
        "initial_state": {state: int(n) for state, n in zip(model.states, initial, strict=False)},
        "rows_ignored": dict(history.ignored),
        "notes": [*path.network.notes, *path.notes],
    }


def reading_warnings(history: History) -> list[str]:
    """Doubts about the log itself."""
    if not len(history.chained):
        return []
    return [
        f"A node changes more than once at one time, in {plural(len(history.chained), 'row')} (the first: "
        f"{history.trajectory.place(history.chained[0])}). The changes were put in the order that the model allows."
    ]
