"""Event logs."""

import os

import numpy as np
import pandas as pd

from bayes_hc.core.errors import InputError
from bayes_hc.core.network import Network
from bayes_hc.core.trajectory import Trajectory, from_rows
from bayes_hc.io.files import replacing
from bayes_hc.io.labels import find_nodes, label_text
from bayes_hc.io.tables import read_table


def read_trajectory(events: object, network: Network, start: float | None, end: float | None) -> Trajectory:
    sheet = read_table(events, "event log")
    time, node, state = sheet.columns(["time", "node", "state"])
    if not len(time):
        raise InputError(f"{sheet.name}: the log has no rows. Add a time,node,state row for each change.")
    if len(bad := np.flatnonzero(~np.isfinite(pd.to_numeric(time, errors="coerce").to_numpy(float)))):
        raise InputError(f"{sheet.place(bad[0])}: the time {time.iloc[bad[0]]!r} is no number. Write it like 12.5.")
    states, names = state.factorize()
    return from_rows(
        network,
        time.to_numpy(float),
        find_nodes(network, node, sheet.place),
        states,
        [label_text(name) for name in names],
        start=start,
        end=end,
        source=sheet.source,
        lines=sheet.lines,
    )


def write_trajectory(path: Trajectory, file: str | os.PathLike[str]) -> None:
    """Write a log as CSV. If the window runs past the last row, one more row repeats that row at the end."""
    frame = path.to_frame()
    if path.end > path.times[-1]:
        frame = pd.concat([frame, frame.tail(1).assign(time=path.end)])
    with replacing(file) as draft:
        frame.to_csv(draft, index=False, lineterminator="\n")
