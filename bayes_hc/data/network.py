"""A network: labelled nodes, and one or more layers of edges between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Floats, Ints, joined, spread
from bayes_hc.core.errors import Fault
from bayes_hc.core.notices import Notice
from bayes_hc.data.columns import Column, Spare
from bayes_hc.data.plan import ColumnUse
from bayes_hc.data.space import Space

MOST_LISTED = 5_000_000  # pairs of nodes that mix, where each must be an edge


@dataclass(frozen=True, eq=False)
class Layer:
    """One kind of contact. Ends are positions in the network's labels; there are no self-loops and no repeats.

    A named layer gets its own neighbour parameters. On a directed layer the source acts on the target. An edge with
    `starts` and `ends` is in force for changes after its start, up to and including its end.

    A layer with `groups` lists no edges. It joins all nodes of each group, and if `divided`, with a weight of 1 over
    the group's size.
    """

    name: str
    sources: Ints
    targets: Ints
    weights: Floats | None = None
    directed: bool = False
    starts: Floats | None = None
    ends: Floats | None = None
    groups: Ints | None = None  # per node
    divided: bool = False
    columns: Mapping[str, Column] = field(default_factory=dict)  # per edge, for covariates
    spare: Spare | None = None

    def __len__(self) -> int:
        if self.groups is None:
            return len(self.sources)
        sizes = np.bincount(self.groups)
        return int(sizes @ (sizes - 1)) // 2

    def arcs(self) -> tuple[Ints, Ints, Ints]:
        """The source, the target and the edge of each direction that a listed edge acts in."""
        assert self.groups is None
        edges = np.arange(len(self))
        sides = (self.sources, self.targets, edges), (self.targets, self.sources, edges)
        sources, targets, edges = joined(*sides[: 2 - self.directed])
        return sources, targets, edges

    def take(self, edges: Any) -> "Layer":
        """With these of its listed edges."""
        arrays = {name: getattr(self, name) for name in ("sources", "targets", "weights", "starts", "ends")}
        changes: dict[str, Any] = {name: array[edges] for name, array in arrays.items() if array is not None}
        columns = {name: column.take(edges) for name, column in self.columns.items()}
        return replace(self, groups=None, columns=columns, spare=self.spare and self.spare.take(edges), **changes)

    def mates(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Every other member of each of these nodes' groups, after the node's position among them."""
        assert self.groups is not None
        order, bounds = np.argsort(self.groups, kind="stable"), np.append(0, np.cumsum(np.bincount(self.groups)))
        owners, members = spread(bounds[self.groups[nodes]], bounds[self.groups[nodes] + 1])
        is_other = (members := order[members]) != nodes[owners]
        return owners[is_other], members[is_other]

    @property
    def group_weights(self) -> Floats:
        """The weight of each node's contacts in its group."""
        assert self.groups is not None
        return 1 / np.bincount(self.groups)[self.groups] if self.divided else np.ones(len(self.groups))

    def listed(self) -> "Layer":
        """With an edge for each pair that mixes."""
        if self.groups is None:
            return self
        if len(self) > MOST_LISTED:
            raise Fault.TOO_LARGE(
                f"this needs every pair of nodes that mix as an edge, and {len(self):,} are past the limit of "
                f"{MOST_LISTED:,}. Only a fit of exact times with linear rates does not. Give smaller groups in "
                "--mixing, or with --coordinates a --cutoff.",
                limit=MOST_LISTED,
            )
        sources, targets = self.mates(np.arange(len(self.groups)))
        sources, targets = (ends[sources < targets].astype(np.int32) for ends in (sources, targets))
        return Layer(self.name, sources, targets, self.group_weights[sources] if self.divided else None)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes and layers. `attributes` has a row per node, and `notes` says what was left out in reading.

    A node with an entry and an exit takes part in changes after its entry, up to and including its exit.
    """

    labels: pd.Index
    layers: tuple[Layer, ...]
    attributes: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    entries: Floats | None = None  # per node, -inf if it is there from the start; given together with `exits`
    exits: Floats | None = None  # per node, inf if it stays
    places: tuple[str, ...] = ()  # with `attributes`, where each node's row is ("nodes.csv, line 4"), or ""
    time_unit: str = ""  # with `time_origin`, the scale of its own times, as in a trajectory
    time_origin: str = ""
    notices: tuple[Notice, ...] = ()  # doubts about how it was read
    plan: tuple[ColumnUse, ...] = ()
    columns: Mapping[str, Column] = field(default_factory=dict)  # per node, for covariates
    space: Space | None = None

    @property
    def node_count(self) -> int:
        return len(self.labels)

    @property
    def edge_count(self) -> int:
        """Edges summed over the layers."""
        return sum(len(layer) for layer in self.layers)

    @property
    def has_times(self) -> bool:
        """Whether edges or nodes come and go."""
        return self.entries is not None or any(layer.starts is not None for layer in self.layers)

    @property
    def mixes(self) -> bool:
        """Whether a layer has groups in place of edges."""
        return any(layer.groups is not None for layer in self.layers)

    @property
    def can_be_listed(self) -> bool:
        return all(layer.groups is None or len(layer) <= MOST_LISTED for layer in self.layers)

    def listed(self) -> "Network":
        """With edges on every layer."""
        return replace(self, layers=tuple(layer.listed() for layer in self.layers)) if self.mixes else self

    def degrees(self) -> Ints:
        """For each node, how many edges can act on it, over all layers."""
        degrees = np.zeros(self.node_count, np.int64)
        for layer in self.layers:
            if layer.groups is not None:
                degrees += np.bincount(layer.groups)[layer.groups] - 1
            for ends in (layer.targets,) if layer.directed else (layer.targets, layer.sources):
                degrees += np.bincount(ends, minlength=self.node_count)
        return degrees

    def __repr__(self) -> str:
        return f"<Network: {self.node_count:,} nodes, {self.edge_count:,} edges>"
