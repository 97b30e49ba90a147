"""--values: a table of terms that change, with a time, perhaps a node, and a column for each term."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.errors import Fault
from bayes_hc.data.columns import EVERY_NODE, Spare
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.io.tabular.cells import as_text, first
from bayes_hc.io.tabular.labels import Coded, locate, node_keys, positions_in, unite
from bayes_hc.io.tabular.numbers import cells_of
from bayes_hc.io.tabular.options import Reading
from bayes_hc.io.tabular.sheet import Sheet
from bayes_hc.io.tabular.tables import read_table
from bayes_hc.io.tabular.times import clock_of
from bayes_hc.io.tabular.vocabulary import NODE, TIME, Kind

_VALUES = Kind("table of values", 1, {"time": TIME, "node": NODE}, "log")


def table_of_values(source: Any) -> pd.DataFrame:
    """Its cells as text, to be read again where the file is not at hand."""
    sheet = read_table(source, _VALUES, Reading())
    return pd.DataFrame(
        {name: as_text(column).to_pylist() for name, column in zip(sheet.names, sheet.columns, strict=True)}
    )


def read_values(source: Any, paths: Mapping[str, Trajectory], terms: list[str]) -> dict[str, Spare]:
    """Each trajectory's rows. A row with no node is for every node. `terms` are the columns that the model uses."""
    some = next(iter(paths.values()))
    sheet = read_table(source, _VALUES, Reading(**some.spelling))  # type: ignore[arg-type]
    if not sheet.headed or not len(sheet):
        raise Fault.MISSING("it needs a header, such as time,node,vaccinated, and a row for each change.", sheet.name)
    taken = [column for name in terms for column in sheet.all_named(name)]
    if (time := sheet.find("time", taken)) is None:
        raise Fault.MISSING("it has no column of times. Call that one time.", sheet.name)
    node = sheet.find("node", [time, *taken])
    run = next((sheet.named(use.column) for use in some.plan if use.role == "trajectory"), None)
    nodes, runs = (None if column is None else sheet.coded(column) for column in (node, run))
    keys = {id(path.network): node_keys(path.network.labels) for path in paths.values()} if nodes else {}
    if nodes:
        _check_nodes(sheet, nodes, list(keys.values()), runs)
    cells = {name: sheet.columns[i] for i, name in enumerate(sheet.names) if name and i not in (time, node, run)}
    whole, times, found = Spare(sheet.name, sheet.source, sheet.lines, cells, np.arange(len(sheet))), {}, {}
    for label, path in paths.items():
        clock = clock_of(path)
        if (scale := (clock.unit, clock.origin)) not in times:
            times[scale] = clock.read(cells_of(sheet, time, "time"))
        who = np.full(len(sheet), EVERY_NODE)
        if nodes:
            known = positions_in(keys[id(path.network)], nodes.keys)
            who = np.where(np.array(nodes.keys) == "", EVERY_NODE, np.where(known < 0, -2, known))[nodes.codes]
        is_own = True if runs is None else np.isin(np.array(runs.keys), [label, ""])[runs.codes]
        found[label] = replace(whole, nodes=who, times=times[scale]).take(np.flatnonzero((who >= EVERY_NODE) & is_own))
    if runs is None and nodes is None:
        _check_one_row_a_time(sheet, next(iter(times.values())), cells, terms)
    return found


def _check_nodes(sheet: Sheet, nodes: Coded, keys: list[Any], runs: Coded | None) -> None:
    named = np.flatnonzero((np.array(nodes.keys) != "")[nodes.codes])
    locate(everyone := unite(keys)[0], nodes.take(named), lambda row: sheet.place(named[row]), None)
    if runs is None and len(everyone) < sum(map(len, keys)) and len({tuple(own.to_pylist()) for own in keys}) > 1:
        raise Fault.AMBIGUOUS(
            "ids repeat from one trajectory to the next, so a row could mean several nodes. Add the log's column of "
            "trajectories, or make the ids differ.",
            sheet.name,
        )


def _check_one_row_a_time(sheet: Sheet, times: np.ndarray, cells: Mapping[str, Any], terms: list[str]) -> None:
    """Else its ids may be under a heading that we do not know, and each node's row would count for all."""
    others = [name for name in cells if name.casefold() not in map(str.casefold, terms)]
    if others and (row := first(np.diff(np.sort(times)) == 0)) is not None:
        raise Fault.AMBIGUOUS(
            f"it has no node column, so each row is for every node, yet two have the time {np.sort(times)[row]:g}. If "
            f"a column such as {others[0]!r} names the nodes, call it node.",
            sheet.name,
        )
