"""One summary per log of exact events: what was read, its tables, and the doubts about it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_hc.core.cluster import connected
from bayes_hc.core.errors import Fault
from bayes_hc.core.notices import Notice
from bayes_hc.core.progress import Progress, quiet
from bayes_hc.core.text import listing
from bayes_hc.core.threads import in_threads
from bayes_hc.data.observations import Source, Stream
from bayes_hc.data.states import state_readings
from bayes_hc.data.summary import Bundle, Description, LateTables, Summary, joint_data, joint_tables
from bayes_hc.data.table import RateTable
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.log_doubts import log_doubts, rounding, ties_of
from bayes_hc.kernels.bundles import bundle_tables, bundles
from bayes_hc.kernels.history import History, read_history
from bayes_hc.kernels.layout import lay_out
from bayes_hc.kernels.periods import tables_of
from bayes_hc.kernels.tabulate import Tabulator
from bayes_hc.model.model import Model

_EVENTS_AT_THE_TOP = 5


def need_time(path: Trajectory) -> None:
    if not path.end > path.start:
        raise Fault.MISSING(f"{path.source} covers no time, so there is nothing to fit. Simulate with until=...")


def history_of(path: Trajectory, model: Model) -> History:
    need_time(path)
    if path.earliest is not None:
        raise Fault.UNSUPPORTED("times that are known only to an interval have no table. Fit them with hc.fit.")
    if path.snapshots:
        raise Fault.UNSUPPORTED(
            "snapshots do not say when changes happened, so they have no table. Fit them with hc.fit."
        )
    return read_history(path, model)


def describe(history: History) -> Description:
    path, model = history.trajectory, history.model
    by_kind = np.bincount(history.transitions, minlength=len(model.transitions))
    initial = np.bincount(history.initial, minlength=len(model.states))
    taken = listing(f"{name} as {state}" for name, state in state_readings(path, model).items())
    return {
        "nodes": path.network.node_count,
        "edges": path.network.edge_count,
        "events": len(history.times),
        "start": float(path.start),
        "end": float(path.end),
        "time_unit": path.time_unit or None,
        "time_origin": path.time_origin or None,
        "layers": {layer.name: len(layer) for layer in path.network.layers if layer.name},
        "events_by_kind": {transition.name: int(n) for transition, n in zip(model.transitions, by_kind, strict=True)},
        "initial_state": {state: int(n) for state, n in zip(model.states, initial, strict=False)},
        "rows_ignored": dict(history.ignored),
        "notes": list(dict.fromkeys([*path.network.notes, *path.notes, *([f"Read {taken}."] if taken else [])])),
        "plan": [use._asdict() for use in dict.fromkeys((*path.plan, *path.network.plan))],
    }


def summarise(source: Source, model: Model, with_classes: bool) -> Summary:
    if isinstance(source, Summary):
        return source
    if isinstance(source, Stream):
        return _summarise_stream(source, model, with_classes)
    history = history_of(source, model)
    return _summary(history, _own_tables(history, with_classes))


def _own_tables(history: History, with_classes: bool) -> dict[str, RateTable]:
    return _in_unit(tables_of(history, with_classes), history.trajectory.time_unit)


def _summary(history: History, tables: Mapping[str, RateTable], bundle: Bundle | None = None) -> Summary:
    return Summary(history.model, describe(history), tables, tuple(log_doubts(history)), ties_of(history), bundle)


def _summarise_bundles(
    sources: Mapping[str, Source], model: Model, with_classes: bool, apart: Collection[str]
) -> dict[str, Summary]:
    """Of the logs that are small, if they are many."""
    summaries, paths = {}, {label: path for label, path in sources.items() if isinstance(path, Trajectory)}
    for own in bundles(paths, model):
        histories = {label: history_of(paths[label], model) for label in own}
        tables = _in_unit(bundle_tables(histories, with_classes, apart), paths[own[0]].time_unit)
        bundle = Bundle(frozenset(own), frozenset(apart), tables)
        for label, history in histories.items():
            summaries[label] = _summary(
                history, LateTables(tables, partial(_own_tables, history, with_classes)), bundle
            )
    return summaries


def _in_unit(tables: Mapping[str, RateTable], unit: str) -> dict[str, RateTable]:
    return {kind: replace(table, time_unit=unit) for kind, table in tables.items()}


def summarise_all(
    sources: Mapping[str, Source],
    model: Model,
    with_classes: bool,
    scheduler: str | None = None,
    apart: Collection[str] = (),
) -> dict[str, Summary]:
    """Tabulate, in parallel if there are several. In the summaries' model, every counted term has a top.

    `apart` has the stems with a value per log.
    """
    if model.terms_without_top:
        table = joint_tables(_map(sources, model, False, scheduler, ()), ())["node"]
        model = model.with_tops(lambda term: _top(term.scale, table))
    summaries = _map(sources, model, with_classes, scheduler, apart)
    ties = {label: summary.ties for label, summary in summaries.items() if summary.ties is not None}
    rounded = rounding(list(ties.values()), sum(summaries[label].data["events"] for label in ties))
    return summaries | {k: replace(summaries[k], notices=(*summaries[k].notices, *rounded), ties=None) for k in ties}


def _map(
    sources: Mapping[str, Source], model: Model, with_classes: bool, scheduler: str | None, apart: Collection[str]
) -> dict[str, Summary]:
    if scheduler is None:
        summaries = _summarise_bundles(sources, model, with_classes, apart)
        rest = [label for label in sources if label not in summaries]
        found = in_threads(lambda label: summarise(sources[label], model, with_classes), rest, "Tabulating")
        summaries.update(zip(rest, found, strict=True))
        return {label: summaries[label] for label in sources}
    summaries, progress = {}, Progress("Tabulating")
    with connected(scheduler) as client:
        pool = client.get_executor(pure=False)
        futures = {
            name: pool.submit(_summarise_quietly, source, model, with_classes) for name, source in sources.items()
        }
        for name, future in futures.items():
            summaries[name] = future.result()
            progress.update(len(summaries), len(sources))
    return summaries


def _summarise_quietly(source: Source, model: Model, with_classes: bool) -> Summary:
    with quiet():
        return summarise(source, model, with_classes)


def _top(stem: str, table: RateTable) -> int:
    """The highest count that, with all above it, has five events."""
    counts, events = [], []
    for scale, seen in zip(table.scales, table.counts @ table.features, strict=True):
        if (parameter := table.parameters[scale]).stem == stem:
            counts.append(int(parameter.label("count").rstrip("+")))
            events.append(seen)
    at_least = np.cumsum(np.bincount(counts, events)[::-1])[::-1]
    return max(int((at_least >= _EVENTS_AT_THE_TOP).sum()) - 1, 1)


def _summarise_stream(source: Stream, model: Model, with_classes: bool) -> Summary:
    state = tabulator = None
    parts: dict[str, Description] = {}
    notices: dict[tuple[str, str], Notice] = {}
    progress, rows = Progress("Reading"), 0
    for piece in source.pieces():
        if piece.network.entries is not None:
            raise Fault.UNSUPPORTED(
                "--stream cannot take nodes that enter or leave. Leave it out, or drop those columns."
            )
        history = read_history(piece, model, state)
        parts[str(len(parts))] = last = describe(history)
        if piece.end > piece.start:
            if tabulator is None:
                tabulator = Tabulator(lay_out(model, piece.network), history.initial, piece.start, with_classes)
                data = last.copy()
            tabulator.feed(history.times, history.nodes, history.transitions, history.opens, piece.end)
        state, rows, span = history.final, rows + len(piece.times), f"From time {piece.start:.10g} to {piece.end:.10g}"
        for notice in (*log_doubts(history), *rounding([ties_of(history)], len(history.times))):
            notices.setdefault((notice.code, str(notice.facts.get("column"))), notice.within(span))
        progress.count(rows, "rows")
    assert tabulator is not None  # the reader refuses a window with no time in it
    joint, data["notes"] = joint_data(parts), last["notes"]
    for key in ("events", "end", "events_by_kind", "rows_ignored"):
        data[key] = joint[key]
    return Summary(model, data, _in_unit(tabulator.tables(), data["time_unit"] or ""), tuple(notices.values()))
