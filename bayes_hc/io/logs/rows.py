"""A log of any shape as rows of time, node and state, before it meets a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.notices import Notice
from bayes_hc.data.columns import Spare
from bayes_hc.data.plan import ColumnUse
from bayes_hc.data.states import letter_of
from bayes_hc.io.tabular.labels import Coded
from bayes_hc.io.tabular.sheet import Sheet


class Presence(NamedTuple):
    """When nodes came under observation and left it, or NaN. With `is_window`, observation ran for that long."""

    nodes: Coded
    runs: Coded | None
    entries: Floats
    exits: Floats
    is_window: bool = False


class Unused(NamedTuple):
    """The table's spare columns, with each row's node and trajectory."""

    spare: Spare
    nodes: Coded
    runs: Coded | None


@dataclass(frozen=True, eq=False)
class Rows:
    """`nodes.keys` also has the nodes that the log names without giving them a row."""

    source: str
    lines: Ints | None
    times: Floats
    nodes: Coded
    states: Ints  # positions in `state_names`, or -1 beside test results
    state_names: Sequence[str]
    previous: Ints | None = None  # the state that each row leaves, if the log says
    tests: Ints | None = None
    runs: Coded | None = None
    roster: tuple[Coded, Coded] | None = None  # the node and the trajectory of each row of the table
    notes: tuple[str, ...] = ()
    hint: str = ""  # for the error about a node that the network lacks
    snapshots: bool = False
    shape: Literal["long", "line list", "spells", "wide", "survival"] = "long"
    presence: tuple[Presence, ...] = ()
    notices: tuple[Notice, ...] = ()
    plan: tuple[ColumnUse, ...] = ()
    written: Mapping[float, str] = field(default_factory=dict)  # some of the times, as the table has them
    infectors: tuple[str, Any] | None = None  # the heading of a column of sources, and its keys
    unsettled: tuple[Sheet, int] | None = None  # the table and its node column, if the network's ids may bear on them
    graph: Any = None  # a simulator's own network and stopping time
    end: float | None = None
    earliest: Floats | None = None  # as in a trajectory
    unused: Unused | None = None

    @property
    def is_line_list(self) -> bool:
        return self.shape == "line list"

    @property
    def time_headings(self) -> list[str]:
        return [use.column for use in self.plan if use.role.startswith(("time", "start", "end"))]

    def letters(self) -> np.ndarray:
        """S, E, I or R for each row, or "" if its state has no usual name."""
        return letters_of(self.state_names)[self.states]

    def origins(self, sheet: Sheet) -> Ints:
        """The row of the table that each came from."""
        assert self.lines is not None
        return sheet.lines.searchsorted(self.lines)

    def place(self, row: int) -> str:
        if self.lines is None or row < 0:
            return self.source.rpartition(", ")[0] or self.source
        return f"{self.source} {self.lines[row]}"

    def take(self, rows: Any, **others: Any) -> "Rows":
        """These rows, and any other changes. The lists of nodes and trajectories stay whole."""
        arrays = {name: getattr(self, name) for name in ("lines", "times", "states", "previous", "tests", "earliest")}
        changes: dict[str, Any] = {name: array[rows] for name, array in arrays.items() if array is not None}
        changes |= {"nodes": self.nodes.at(rows), "runs": self.runs and self.runs.at(rows)}
        return replace(self, **changes | others)

    def noting(self, *notes: str) -> "Rows":
        return replace(self, notes=(*self.notes, *notes))

    def observed(self) -> "Rows":
        """Without the rows that have neither a state nor a test result."""
        seen = self.states >= 0
        if self.tests is not None:
            seen |= (self.tests >= 0).any(axis=1)
        return self if seen.all() else self.take(np.flatnonzero(seen))


def letters_of(names: Sequence[str]) -> np.ndarray:
    """With one more item, for a row with no state."""
    return np.array([*(letter_of(name) or "" for name in names), ""], "U1")


def identities(nodes: Coded, runs: Coded | None) -> Ints:
    """A number for each row's node, which differs between trajectories."""
    return nodes.codes.astype(np.int64) if runs is None else runs.codes.astype(np.int64) << 32 | nodes.codes
