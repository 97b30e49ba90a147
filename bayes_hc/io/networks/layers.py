"""From edges as a file gives them to a layer: no self-loops, and no pair that counts twice."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.core.errors import Fault, InputError
from bayes_hc.core.notices import Notice, warning
from bayes_hc.core.text import plural
from bayes_hc.data.columns import Spare
from bayes_hc.data.network import Layer
from bayes_hc.data.plan import ColumnUse
from bayes_hc.io.tabular.cells import first
from bayes_hc.io.tabular.labels import Coded
from bayes_hc.io.tabular.numbering import look_up
from bayes_hc.io.tabular.options import Reading

READ_AS_UNDIRECTED = "read-as-undirected"
_NO_TWINS = np.zeros((2, 0), np.int64)


@dataclass(frozen=True, eq=False)
class Edges:
    """One source's nodes and edges, as read. Ends are positions in `keys`."""

    name: str
    keys: Any
    sources: Ints
    targets: Ints
    place: Callable[[int], str]
    weights: Floats | None = None
    directed: bool = False
    starts: Floats | None = None
    ends: Floats | None = None
    labels: pd.Index | None = None  # the nodes as Python objects, if they are more than their keys
    attributes: pd.DataFrame | None = None
    runs: Coded | None = None  # each edge's trajectory
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    plan: tuple[ColumnUse, ...] = ()
    entries: Floats | None = None  # with `exits`, for each key, if a graph's nodes have them
    exits: Floats | None = None
    spare: Spare | None = None

    def saying(self, notes: Iterable[str] = (), notices: Iterable[Notice] = ()) -> "Edges":
        return replace(self, notes=(*self.notes, *notes), notices=(*self.notices, *notices))

    def take(self, rows: Ints, codes: Ints, used: Ints) -> "Edges":
        """These edges. `codes` has their sources and then their targets, as positions among the `used` keys."""
        optional = {name: getattr(self, name) for name in ("weights", "starts", "ends")}
        changes: dict[str, Any] = {name: values[rows] for name, values in optional.items() if values is not None}
        return replace(
            self,
            keys=self.keys.take(used),
            sources=codes[: len(rows)],
            targets=codes[len(rows) :],
            place=lambda row: self.place(int(rows[row])),
            labels=None if self.labels is None else self.labels[used],
            attributes=None if self.attributes is None else self.attributes.iloc[used],
            runs=None,
            spare=self.spare and self.spare.take(rows),
            entries=None if self.entries is None else self.entries[used],
            exits=None if self.exits is None else self.exits[used],
            **changes,
        )

    def pair(self, row: int) -> str:
        return " to ".join(repr(self.keys[int(ends[row])].as_py()) for ends in (self.sources, self.targets))


def to_layer(name: str, edges: Edges, positions: Ints) -> tuple[Layer, list[str]]:
    """`positions` says where each of the edges' keys is in the network."""
    keep = edges.sources != edges.targets
    dropped = {"self-loop": len(keep) - keep.sum()}
    if edges.weights is not None:
        dropped["edge of weight 0"] = (keep & (edges.weights == 0)).sum()
        keep &= edges.weights > 0
    starts, ends, notes = edges.starts, edges.ends, []
    if starts is None or ends is None:
        rows, both_ways, twins = _distinct(edges, keep)
        if both_ways:
            notes.append(f"{edges.name}: some pairs come in both orders. If each row acts one way, give --directed.")
        dropped["repeated edge"] = keep.sum() - len(rows)
    else:
        dropped["edge that lasts no time"] = (keep & (starts == ends)).sum()
        keep &= starts < ends
        rows, starts, ends, pairs, twins = _merged(edges, np.flatnonzero(keep), starts, ends)
        notes.append(
            f"{edges.name}: the network changes over time. {plural(int(keep.sum()), 'row')} made "
            f"{plural(len(rows), 'spell')} of contact, each counted as an edge, between {plural(pairs, 'pair')}."
        )
    counts = [
        plural(int(count), noun, noun.replace("edge ", "edges ").replace("lasts", "last") if "edge " in noun else "")
        for noun, count in dropped.items()
        if count
    ]
    notes += [f"{edges.name}: dropped {' and '.join(counts)}."] if counts else []
    if edges.directed or edges.weights is not None:
        ways = ["from source to target"] * edges.directed + ["by their weight"] * (edges.weights is not None)
        notes.append(f"{edges.name}: its edges act {', and '.join(ways)}.")
    sources, targets = edges.sources.take(rows), edges.targets.take(rows)
    if sources.dtype != positions.dtype or (positions != np.arange(len(positions))).any():
        sources, targets = look_up(positions, sources), look_up(positions, targets)
    weights = None if edges.weights is None else edges.weights[rows]
    if (spare := edges.spare) is not None:
        spare = replace(spare.take(rows), twins=spare.rows[twins] if twins.size else spare.twins)
    return Layer(name, sources, targets, weights, edges.directed, starts, ends, spare=spare), notes


def without_directions(edges: Edges, reading: Reading, triangular: bool = False) -> Edges:
    """For edges that have directions of their own."""
    if reading.directed:
        return edges
    edges = edges.saying([f"{edges.name}: its edges act both ways. --directed uses their directions."])
    if reading.undirected or _all_mutual(edges):
        return edges
    template = (
        "it is directed, but was read as undirected, so each edge also acts against its direction. Give --directed "
        "if only the source acts on the target, or else --undirected."
    )
    return edges.saying(notices=[warning(READ_AS_UNDIRECTED, template, edges.name, triangular=triangular)])


def _all_mutual(edges: Edges) -> bool:
    """Whether each edge comes the other way round too, so that its direction makes no difference."""
    ends = edges.sources, edges.targets
    if edges.starts is not None or ends[0].sum() != ends[1].sum():
        return False
    there, back = (np.sort(one.astype(np.int64) << 32 | other) for one, other in (ends, ends[::-1]))
    return np.array_equal(there, back)


def pair_count(edges: Edges) -> int:
    """How many pairs of different nodes have an edge, in either order."""
    return len(np.unique(_pairs(replace(edges, directed=False), edges.sources != edges.targets)))


def _pairs(edges: Edges, rows: Any) -> Ints:
    """One number for each pair."""
    sources, targets = edges.sources[rows], edges.targets[rows]
    if not edges.directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs = sources.astype(np.int64)
    pairs <<= 32
    pairs |= targets
    return pairs


def _distinct(edges: Edges, keep: Flags) -> tuple[Ints, bool, Ints]:
    """The first row of each pair, whether any pair also comes the other way round, and each repeat with its first."""
    rows = np.flatnonzero(keep)
    pairs = _pairs(edges, slice(None) if keep.all() else rows)
    ordered = np.sort(pairs)
    if not len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        return rows, False, _NO_TWINS
    near = np.bincount(repeated >> 32, minlength=len(edges.keys)) > 0
    suspects = np.flatnonzero(near[pairs >> 32])
    _, firsts, groups = np.unique(pairs[suspects], return_index=True, return_inverse=True)
    these, originals = rows[suspects], rows[suspects[firsts[groups]]]
    if edges.weights is not None and (bad := first(edges.weights[these] != edges.weights[originals])) is not None:
        raise _clash(edges, these[bad], originals[bad], "is given twice")
    both_ways = bool((edges.sources[these] != edges.sources[originals]).any())
    return np.delete(rows, suspects[these != originals]), both_ways, np.array([these, originals])


def _merged(edges: Edges, rows: Ints, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats, int, Ints]:
    """Join each pair's spells where they overlap or touch.

    Return a row for each result, its times, the number of pairs, and each row that was joined with the one before.
    """
    pairs = _pairs(edges, rows)
    order = np.lexsort((starts[rows], pairs))
    rows, pairs = rows[order], pairs[order]
    starts, ends = starts[rows], ends[rows]
    if not len(rows):
        return rows, starts, ends, 0, _NO_TWINS
    reach = pd.Series(ends).groupby(pairs, sort=False).cummax().to_numpy()
    slack = 4 * np.spacing(np.abs(np.nan_to_num(starts[1:], neginf=0)))  # 0.3 - 0.1 is not quite 0.2
    joins = (pairs[1:] == pairs[:-1]) & (starts[1:] <= reach[:-1] + slack)
    if edges.weights is not None:
        differs = joins & (np.diff(edges.weights[rows]) != 0)
        if (bad := first(differs & (starts[1:] < reach[:-1] - slack))) is not None:
            raise _clash(edges, rows[bad + 1], rows[bad], "has spells that overlap")
        starts[1:][differs] = reach[:-1][differs]
        joins &= ~differs
    opens, closes = np.r_[True, ~joins], np.r_[~joins, True]
    count, twins = 1 + int((pairs[1:] != pairs[:-1]).sum()), np.array([rows[1:][joins], rows[:-1][joins]])
    return rows[opens], starts[opens], reach[closes], count, twins


def _clash(edges: Edges, row: int, other: int, fault: str) -> InputError:
    assert edges.weights is not None
    both_ways = edges.sources[row] != edges.sources[other]
    return Fault.AMBIGUOUS(
        f"the edge {edges.pair(row)} {fault}, with the weights {edges.weights[row]:g} and "
        f"{edges.weights[other]:g} ({edges.place(other)}). "
        + ("Give --directed if each row acts one way, or keep one row." if both_ways else "Make them one row."),
        edges.place(row),
    )
