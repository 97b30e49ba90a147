"""A log's columns that took no role, each with the time from which its rows hold."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_hc.data.columns import Spare
from bayes_hc.io.logs.rows import Rows, Unused
from bayes_hc.io.logs.time_columns import optional_times
from bayes_hc.io.tabular.labels import Coded, positions_in
from bayes_hc.io.tabular.sheet import Sheet
from bayes_hc.io.tabular.times import Clock


def unused_of(sheet: Sheet, rows: Rows, clock: Clock, nodes: Coded, runs: Coded | None) -> Unused | None:
    """A row of a long log holds from its time, and a spell from its start. Any other row holds throughout."""
    if (spare := sheet.kept()) is None:
        return None
    times = np.full(len(sheet), -np.inf)
    if rows.shape == "long" and len(rows.times) == len(sheet):
        times = rows.times
    elif rows.shape == "long":
        times[:], times[rows.origins(sheet)] = np.nan, rows.times
    elif rows.shape != "line list" and (start := sheet.column_of("start")) is not None:
        times = np.nan_to_num(optional_times(sheet, start, "start", copy.deepcopy(clock)), nan=-np.inf)
    return Unused(replace(spare, times=times), nodes, runs)


def on_network(unused: Unused | None, keys: Any) -> Spare | None:
    if unused is None:
        return None
    nodes = unused.nodes.codes
    nodes = nodes if unused.nodes.keys is keys else positions_in(keys, unused.nodes.keys)[nodes]
    spare = replace(unused.spare, nodes=nodes)
    return spare if (nodes >= 0).all() else spare.take(nodes >= 0)
