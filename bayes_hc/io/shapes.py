"""The shapes of a log: long, line list, spells and wide."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from bayes_hc.core.errors import InputError, listing, plural
from bayes_hc.core.states import letter_of
from bayes_hc.io.cells import as_text, first, is_missing, matches, to_column
from bayes_hc.io.header import NUMBER
from bayes_hc.io.labels import Coded, encode
from bayes_hc.io.numbers import Cells, cells_of
from bayes_hc.io.rows import Rows
from bayes_hc.io.sheet import Sheet
from bayes_hc.io.spells import spell_rows
from bayes_hc.io.statuses import read_states, read_tests
from bayes_hc.io.times import Clock
from bayes_hc.io.vocabulary import LOG, RUNS, state_entered

_TIME_OF_DAY = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? *([aApP][mM])?"


def table_rows(sheet: Sheet, clock: Clock) -> Rows:
    """Tell the shape from the columns, and read it."""
    if not len(sheet):
        raise InputError(f"{sheet.name}: the log has no rows. Add a time,node,state row for each change.")
    if not sheet.headed:
        if not NUMBER.fullmatch(sheet.cell(0, 0)) and not any(name.isdecimal() for name in sheet.reading.names()):
            sheet = sheet.with_header()
        elif not sheet.reading.columns:
            raise InputError(
                f"{sheet.name}: the log has no header. Add the line time,node,state, or number the columns, "
                "as in --column time=1 --column node=2 --column state=3."
            )
    reading = sheet.reading
    runs = sheet.labels(sheet.require(reading.trajectory, "--trajectory")) if reading.trajectory else None
    rows = _by_shape(sheet, clock, runs)
    notes = [*sheet.notes, *rows.notes]
    if unused := sheet.unused():
        notes.append(f"{sheet.name}: columns not used: {listing(unused)}.")
    if reading.snapshots and (missing := len(rows.times) - len((rows := rows.observed()).times)):
        notes.append(f"{sheet.name}: left out {plural(missing, 'missing sample')}.")
    return replace(rows, notes=tuple(notes), snapshots=reading.snapshots)


def _by_shape(sheet: Sheet, clock: Clock, runs: Coded | None) -> Rows:
    reading = sheet.reading
    node = sheet.find("node")
    if node is None:
        if sheet.could_have("state") or reading.tests or "node" in reading.columns or not sheet.could_have("time"):
            sheet.need("node")
        return _column_per_node(sheet, clock, runs)
    nodes = sheet.labels(node)
    if runs is None:
        check_one_run(sheet)
    return replace(_with_nodes(sheet, clock, nodes, runs), roster=None if runs is None else (nodes, runs))


def _with_nodes(sheet: Sheet, clock: Clock, nodes: Coded, runs: Coded | None) -> Rows:
    reading = sheet.reading
    if not reading.tests and (entered := _named_by_user(sheet)):
        return _line_list(sheet, clock, nodes, entered, runs)
    spells = not {"time"} & {*sheet.words, *reading.columns} and sheet.could_have("start") and sheet.could_have("end")
    if reading.tests or (not spells and sheet.could_have("time") and sheet.could_have("state")):
        return long_rows(sheet, clock, nodes, runs)
    if spells and not reading.snapshots:
        return spell_rows(sheet, clock, nodes, runs)
    entered = {i: state for i, name in enumerate(sheet.names) if i not in sheet.used and (state := state_entered(name))}
    if entered := {i: state for i, state in entered.items() if not _is_flag(sheet, i)}:
        return _line_list(sheet, clock, nodes, entered, runs)
    if len(visits := [i for i, name in enumerate(sheet.names) if i not in sheet.used and NUMBER.match(name)]) > 1:
        return _column_per_time(sheet, clock, nodes, visits, runs)
    remedy = ". For a row per node, say which state each column of times leads to, as in --state onset=I"
    sheet.need("state" if sheet.could_have("time") else "time", sheet.used, remedy)
    return long_rows(sheet, clock, nodes, runs)


def _is_flag(sheet: Sheet, column: int) -> bool:
    text = pc.unique(as_text(sheet.columns[column]))
    given = ~is_missing(text)
    return (
        bool(given.any())
        and bool(matches(text, "(?i)[01]|true|false|yes|no")[given].all())
        and not re.match(r"t|.*(time|date|_at)", sheet.names[column].lower())
    )


def check_one_run(sheet: Sheet) -> None:
    """Refuse to merge what looks like several runs."""
    for column, word in enumerate(sheet.words):
        if column not in sheet.used and RUNS.fullmatch(word):
            runs = encode(sheet.columns[column])
            if len(runs.keys) > 1:
                name = sheet.names[column]
                raise InputError(
                    f"{sheet.place(first(runs.codes > 0) or 0)}: the column {name!r} changes, so these may be several "
                    f"trajectories. Give --trajectory {name} (in Python, hc.load_many). If they are one, rename it."
                )


def long_rows(sheet: Sheet, clock: Clock, nodes: Coded, runs: Coded | None = None) -> Rows:
    reading, tests = sheet.reading, read_tests(sheet)
    times = _times(sheet, clock)
    column = sheet.find("state", sheet.used) if reading.tests else sheet.need("state", sheet.used)
    if column is None:
        return Rows(sheet.source, sheet.lines, times, nodes, np.full(len(sheet), -1), [], tests=tests, runs=runs)
    before = None if reading.snapshots else sheet.find("previous", {*sheet.used, column})
    coded = sheet.coded(column, *([] if before is None else [before]))
    codes, names = read_states(coded, reading, lambda row: sheet.place(row % len(sheet)))
    states, previous = codes[: len(sheet)], None if before is None else codes[len(sheet) :]
    if not reading.snapshots and (row := first(states < 0)) is not None:
        raise InputError(
            f"{sheet.place(row)}: the state is {'missing' if coded.text(row) else 'empty'}. Fill it in or remove the "
            "row, or give --snapshots if the rows are samples."
        )
    rows = Rows(sheet.source, sheet.lines, times, nodes, states, names, previous, tests, runs)
    if len(nodes.keys) == len(sheet) and set(names) == {"0", "1"} and np.ptp(times[states == names.index("0")]) > 0:
        return rows.noting(
            f"{sheet.name}: each node has one row, as in survival data, and stays at risk after a 0. "
            "If 0 means that observation ended, give that time as the node's exit in --nodes."
        )
    return rows


def _times(sheet: Sheet, clock: Clock) -> Any:
    """The time column, or a date and a time of day in two columns."""
    column = sheet.need("time", sheet.used)
    cells = cells_of(sheet, column, "time")
    if re.fullmatch(_TIME_OF_DAY, sheet.cell(column, 0)):
        if (date := sheet.named("date")) is None:
            raise cells.refuse(0, "is a time of day with no date. Add a column called date, or write a number.")
        days = pc.replace_substring_regex(sheet.text(date), "[T ]00:00:00(.0+)?$", "")
        cells = replace(cells, column=pc.binary_join_element_wise(days, sheet.text(column), " "))
    times = clock.read(cells)
    clock.heed(sheet.names[column], sheet.name)
    longest = {"date": 86400, "day": 24}  # that a time within one could be
    coarse = [
        i
        for i, word in enumerate(sheet.words)
        if word in longest and i not in sheet.used and times.max() <= longest[word]
    ]
    if coarse and "time" not in sheet.reading.columns and not sheet.reading.trajectory:
        # Were the time a time of day, the same dates would come round again in the order of the times.
        dates = encode(sheet.columns[coarse[0]])
        if np.count_nonzero(np.diff(dates.codes[np.lexsort((dates.codes, times))])) >= len(dates.keys):
            raise InputError(
                f"{sheet.name}: the columns {sheet.names[column]!r} and {sheet.names[coarse[0]]!r} put the rows in "
                "different orders. Choose with --column time=NAME, or join them into one timestamp."
            )
    return times


def _named_by_user(sheet: Sheet) -> dict[int, str]:
    """The columns that --state names, if it names nothing else."""
    columns = {sheet.named(word): state for word, state in sheet.reading.states.items() if not word.isdecimal()}
    if None in columns:
        if len(columns) > 1 and not sheet.could_have("state"):
            for word in sheet.reading.states:
                sheet.require(word, "--state")
        return {}
    return {column: state for column, state in columns.items() if column is not None and not _is_flag(sheet, column)}


def _repeated(coded: Coded | None, rows: Any) -> Any:
    return None if coded is None else Coded(coded.codes[rows], coded.keys)


def _line_list(sheet: Sheet, clock: Clock, nodes: Coded, entered: dict[int, str], runs: Coded | None) -> Rows:
    if sheet.reading.snapshots:
        raise InputError(f"{sheet.name}: this is a line list of exact times, not snapshots. Leave out --snapshots.")
    if not sheet.reading.states and len(set(entered.values())) < len(entered):
        raise InputError(
            f"{sheet.name}: the columns {listing(sheet.names[i] for i in entered)} may each be a time of change. "
            f"Say which to use, as in --state {sheet.names[next(iter(entered))]}={next(iter(entered.values()))}."
        )
    size, columns = len(sheet), list(entered)

    def place(cell: int) -> str:
        return f"{sheet.place(cell % size)}, column {sheet.names[columns[cell // size]]}"

    times = clock.read(Cells(sheet.stacked(columns), "time", place, sheet.reading, sheet.separator), optional=True)
    if (cell := first(times == -np.inf)) is not None:
        raise InputError(f"{place(cell)}: the time is minus infinity. Give a time at or before the start.")
    cells = np.flatnonzero(np.isfinite(times))
    names = list(dict.fromkeys(entered.values()))
    states = np.array([names.index(state) for state in entered.values()])[cells // size]
    rows, times = cells % size, times[cells]
    meaning = listing(f"{sheet.names[i]} for {state}" for i, state in entered.items())
    notes = [f"{sheet.name}: a line list, with the times {meaning}. An empty cell means never."]
    for value in (-999, -99, -9, -1, 99, 999, 9999):
        if (count := int((times == value).sum())) > 1 and value in (times.min(), times.max()):
            notes.append(f"{sheet.name}: {value} counts as a time in {count:,} cells. If it means never, empty them.")
    return Rows(
        sheet.source,
        sheet.lines[rows],
        times,
        _repeated(nodes, rows),
        states,
        names,
        runs=_repeated(runs, rows),
        notes=tuple(notes),
        hint=" A line list can be its own --nodes.",
    )


def _column_per_node(sheet: Sheet, clock: Clock, runs: Coded | None) -> Rows:
    time = sheet.named("time") if "time" not in sheet.reading.columns else sheet.find("time")
    if time is None:  # nodes may be called t or day, so the first column that could be the time is
        time = next(
            i for i, word in enumerate(sheet.words) if i not in sheet.used and LOG.rank("time", word) is not None
        )
    times = clock.read(cells_of(sheet, time, "time"))
    clock.heed(sheet.names[time], sheet.name)
    if runs is None:
        check_one_run(sheet)
    columns = [i for i, name in enumerate(sheet.names) if i not in sheet.used and name]
    if not columns:
        sheet.need("node")
    if {"S", "I"} <= {letter_of(word) for word in sheet.words if not word.isdecimal()} and len(columns) <= 5:
        raise InputError(
            f"{sheet.name}: these are counts per state, which do not say who changed. Give a row per change."
        )
    nodes = encode(to_column([sheet.names[i] for i in columns]), bool(sheet.separator))
    if (twin := first(nodes.codes != np.arange(len(columns)))) is not None:
        raise InputError(f"{sheet.name}: the node {nodes.text(twin)!r} has two columns. Remove one.")
    hint = " The log has no node column, so each heading was taken for a node. Name it with --column node=NAME."
    at, row = np.divmod(np.arange(len(columns) * len(sheet)), len(sheet))
    rows = _grid(sheet, columns, times[row], _repeated(nodes, at), row, runs, "node")
    return replace(rows, hint=hint)


def _column_per_time(sheet: Sheet, clock: Clock, nodes: Coded, columns: list[int], runs: Coded | None) -> Rows:
    headings = to_column([sheet.names[i] for i in columns])
    times = clock.read(Cells(headings, "time", lambda _: f"{sheet.name}, header", sheet.reading, sheet.separator))
    at, row = np.divmod(np.arange(len(columns) * len(sheet)), len(sheet))
    return _grid(sheet, columns, times[at], _repeated(nodes, row), row, runs, "time")


def _grid(sheet: Sheet, columns: list[int], times: Any, nodes: Coded, row: Any, runs: Coded | None, per: str) -> Rows:
    """A state in each cell. In an event log an empty cell is no change."""
    coded = sheet.coded(*columns)
    states, names = read_states(coded, sheet.reading, lambda cell: sheet.place(row[cell]))
    note = f"{sheet.name}: a wide table, with a column per {per}."
    rows = Rows(sheet.source, sheet.lines[row], times, nodes, states, names, runs=_repeated(runs, row), notes=(note,))
    return rows if sheet.reading.snapshots else rows.observed()
