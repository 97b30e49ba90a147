"""`hc.stream`: a log that is tabulated piece by piece, and never held whole."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bayes_hc.api.loading import Columns, load_network
from bayes_hc.core.errors import InputError
from bayes_hc.core.model import Model
from bayes_hc.core.progress import Progress
from bayes_hc.core.summary import Summary, joint_data
from bayes_hc.core.trajectory import Trajectory
from bayes_hc.io.chunks import read_chunks
from bayes_hc.process.history import read_history
from bayes_hc.process.rules import lay_out
from bayes_hc.process.tabulate import Tabulator
from bayes_hc.report.reading import describe, reading_warnings


@dataclass(frozen=True)
class Stream:
    """Each call of `pieces` reads the log from its beginning."""

    pieces: Callable[[], Iterator[Trajectory]]


def stream(
    events: Any,
    graph: Any,
    start: Any = None,
    end: Any = None,
    *,
    columns: Columns | None = None,
    states: Mapping[Any, Any] | None = None,
    time_unit: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Stream:
    """Name a log that is too large for memory, for `fit` to read in pieces.

    events: a CSV or Parquet file with a row per event, in time order.
    graph: as for `load`. For isolated nodes, weights and the like, give a network from `load_network`.

    The other arguments are as for `load`.
    """
    forms: dict[str, Any] = {
        "time_unit": time_unit,
        "date_format": date_format,
        "decimal": decimal,
        "encoding": encoding,
    }
    network = load_network(graph, **forms)
    return Stream(lambda: read_chunks(events, network, start, end, columns=columns, states=states, **forms))


def summarise_stream(source: Stream, model: Model, with_classes: bool) -> Summary:
    state = tabulator = first = None
    parts: dict[str, Summary] = {}
    warnings: list[str] = []
    progress, rows = Progress("Reading"), 0
    for piece in source.pieces():
        if piece.network.entries is not None:
            raise InputError("--stream cannot take nodes that enter or leave. Leave it out, or drop those columns.")
        history = read_history(piece, model, state)
        if tabulator is None and piece.end > piece.start:
            tabulator, first = (
                Tabulator(lay_out(model, piece.network), history.initial, piece.start, with_classes),
                describe(history),
            )
        if tabulator is not None and piece.end > piece.start:
            tabulator.feed(history.times, history.nodes, history.transitions, history.opens, piece.end)
        parts[str(len(parts))], state, rows = (
            Summary(model, describe(history), {}),
            history.final,
            rows + len(piece.times),
        )
        warnings = warnings or [
            f"From time {piece.start:.10g} to {piece.end:.10g}: {text}" for text in reading_warnings(history)
        ]
        progress.count(rows, "rows")
    assert tabulator is not None and first is not None  # the reader refuses a window with no time in it
    joint = joint_data(parts)
    data = first | {key: joint[key] for key in ("events", "end", "events_by_kind", "rows_ignored")}
    tables = {"node": tabulator.node_table()[0]} | ({"class": tabulator.class_table()} if with_classes else {})
    return Summary(model, data | {"notes": parts[str(len(parts) - 1)].data["notes"]}, tables, tuple(warnings))
