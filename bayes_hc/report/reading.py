"""What was read: the facts that open every report."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_hc.core.errors import plural
from bayes_hc.process.history import History
from bayes_hc.report.blocks import Facts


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
        "time_unit": path.time_unit or None,
        "layers": {layer.name: len(layer) for layer in path.network.layers if layer.name},
        "events_by_kind": {transition.name: int(n) for transition, n in zip(model.transitions, by_kind, strict=True)},
        "initial_state": {state: int(n) for state, n in zip(model.states, initial, strict=False)},
        "rows_ignored": dict(history.ignored),
        "notes": [*path.network.notes, *path.notes],
    }


def _breakdown(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def what_was_read(data: Mapping[str, Any]) -> Facts:
    layers = f" ({_breakdown(data['layers'])})" if data["layers"] else ""
    items = [
        ("network", f"{plural(data['nodes'], 'node')}, {plural(data['edges'], 'edge')}{layers}"),
        ("events", f"{data['events']:,} ({_breakdown(data['events_by_kind'])})"),
        ("window", f"{data['start']:.10g} to {data['end']:.10g}, starting with {_breakdown(data['initial_state'])}"),
    ]
    items += [("ignored", f"rows that {reason}: {count:,}") for reason, count in data["rows_ignored"].items()]
    return Facts("What was read", items + [("note", note) for note in data["notes"]])


def reading_warnings(history: History) -> list[str]:
    """Doubts about the log itself."""
    if not len(history.chained):
        return []
    return [
        f"A node changes more than once at one time, in {plural(len(history.chained), 'row')} (the first: "
        f"{history.trajectory.place(history.chained[0])}). The changes were put in the order that the model allows."
    ]
