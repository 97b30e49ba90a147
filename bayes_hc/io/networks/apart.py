"""A network for each trajectory. All are assembled as one, in which a node of two trajectories is two nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_hc.core.arrays import Ints, spread
from bayes_hc.core.errors import Fault
from bayes_hc.data.network import Layer, Network
from bayes_hc.io.networks.assemble import Parts, joined_parts
from bayes_hc.io.networks.layers import Edges
from bayes_hc.io.networks.nodes import NodeRows
from bayes_hc.io.tabular.cells import first
from bayes_hc.io.tabular.labels import Coded, positions_in, unite
from bayes_hc.io.tabular.times import Clock

_KEY = 2**32 - 1
_NONE = np.zeros(0, np.int64)


def _paired(runs: Ints, keys: Ints) -> Ints:
    """One number for a trajectory and a key; negative if either is."""
    return runs.astype(np.int64) << 32 | keys


class Networks:
    """`roster` has the node and the trajectory of each row of the log. `column` is the heading of the trajectories."""

    def __init__(
        self, parts: Parts, names: Sequence[str], roster: tuple[Coded, Coded], column: str, clock: Clock
    ) -> None:
        self._names, self._column, self._parts = pa.array(names, pa.string()), column, parts
        self._keys, positions = unite(parts.key_lists or [roster[0].keys])
        self._where = dict(zip([*parts.layers.values(), *parts.tables], positions, strict=False))
        self._roll = next((table for table in parts.tables if table.runs is not None), None)
        self._members = self._find_members(self._pairs_of(*roster))
        edges = {name: self._edges(edges) for name, edges in parts.layers.items()}
        tables = [self._rows(table) for table in parts.tables]
        lists = [pairs for _, pairs in (*edges.values(), *tables)] or [pd.unique(self._members)]
        codes, pairs = pd.factorize(np.concatenate(lists))
        if (empty := first(np.bincount(pairs >> 32, minlength=len(names)) == 0)) is not None:
            raise Fault.MISSING("the network has no nodes. Give edges, or list the nodes with --nodes.").within(
                f"{column} {names[empty]!r}"
            )
        positions = np.split(codes.astype(np.int32), np.cumsum([len(own) for own in lists])[:-1])
        whole = Parts({name: own for name, (own, _) in edges.items()}, tuple(own for own, _ in tables))
        self._whole = joined_parts(whole, self._keys.take(pairs & _KEY), positions, clock, pairs >> 32)
        self._pairs, self._order = pd.Index(pairs), np.argsort(pairs >> 32, kind="stable")
        self._bounds = np.searchsorted(pairs[self._order] >> 32, np.arange(len(names) + 1))
        self._places = np.empty(len(pairs), np.int32)  # each node's, within its own network
        self._places[self._order] = np.arange(len(pairs)) - np.repeat(self._bounds[:-1], np.diff(self._bounds))

    def _runs(self, runs: Coded) -> Ints:
        return positions_in(self._names, runs.keys)[runs.codes]

    def _pairs_of(self, nodes: Coded, runs: Coded) -> Ints:
        return _paired(self._runs(runs), positions_in(self._keys, nodes.keys)[nodes.codes])

    def positions(self, nodes: Coded, runs: Coded) -> Ints:
        """Where each row's node is in its trajectory's network, or -1."""
        return np.append(self._places, -1)[self._pairs.get_indexer(self._pairs_of(nodes, runs))]  # type: ignore[arg-type]

    def _find_members(self, logged: Ints) -> Ints:
        """The pairs for which a layer or a table holds that does not say whose its rows are."""
        parts, roll, names = self._parts, self._roll, self._parts.run_names
        if not parts.key_lists:
            return logged[logged >= 0]
        divided = [(edges, self._where[edges]) for edges in parts.layers.values() if edges.runs is not None]
        # Those that are left out for having no row count too, in judging whether nodes belong to one or to many.
        every = pa.array(list(dict.fromkeys([*self._names.to_pylist(), *names])), pa.string())

        def listed(runs: Any, keys: Ints) -> Ints:
            return _paired(positions_in(every, runs.keys)[runs.codes], keys)

        if roll is not None:
            members = listed(roll.runs, self._where[roll][roll.ids.codes])
        else:
            ends = (
                listed(edges.runs, where[side]) for edges, where in divided for side in (edges.sources, edges.targets)
            )
            members = np.concatenate([logged[logged >= 0], *ends])
        members = pd.unique(members)
        counts = np.bincount(members & _KEY, minlength=len(self._keys))
        if roll is None and counts.max(initial=0) > 1:  # the trajectories are of one population
            if len(divided) == len(parts.layers) and not parts.tables:
                return _NONE
            return _paired(np.arange(len(self._names))[:, None], np.arange(len(self._keys))).ravel()
        if (
            parts.layers
            and (stray := first(counts == 0)) is not None
            and not (roll and len(divided) == len(parts.layers))
        ):
            raise Fault.MISSING(
                f"the node {self._keys[stray].as_py()!r} belongs to no {self._column}. "
                f"List every node in --nodes, with a column {self._column!r}."
            )
        return members[members >> 32 < len(self._names)]

    def _copies(self, keys: Ints) -> tuple[Ints, Ints]:
        """A row for each trajectory that each of these keys is a member of; and that trajectory."""
        members = self._members[np.argsort(self._members & _KEY, kind="stable")]
        bounds = np.append(0, np.cumsum(np.bincount(members & _KEY, minlength=len(self._keys))))
        rows, places = spread(bounds[keys], bounds[keys + 1])
        return rows, members[places] >> 32

    def _edges(self, edges: Edges) -> tuple[Edges, Ints]:
        """With a key for each of its nodes in each trajectory, and those pairs."""
        where = self._where[edges]
        if edges.runs is None:
            (rows, runs), (others, _) = self._copies(where[edges.sources]), self._copies(where[edges.targets])
            kept = pd.Index(_paired(runs, where[edges.targets[rows]])).isin(self._members)
            if kept.sum() < max(len(rows), len(others)):
                edges = edges.saying([f"{edges.name}: edges that lead out of a {self._column} were left out."])
        else:
            rows, runs = np.arange(len(edges.sources)), self._runs(edges.runs)
            kept = runs >= 0
        rows, runs = rows[kept], runs[kept]
        codes, pairs = pd.factorize(_paired(np.tile(runs, 2), np.r_[edges.sources[rows], edges.targets[rows]]))
        return edges.take(rows, codes, pairs & _KEY), _paired(pairs >> 32, where[pairs & _KEY])

    def _rows(self, table: NodeRows) -> tuple[NodeRows, Ints]:
        where = self._where[table]
        if table is self._roll and table.runs is not None:
            rows = np.flatnonzero((runs := self._runs(table.runs)) >= 0)
            runs = runs[rows]
        else:
            rows, runs = self._copies(where[table.ids.codes])  # type: ignore[assignment]
        codes, pairs = pd.factorize(_paired(runs, table.ids.codes[rows]))
        own = replace(table.take(rows), ids=Coded(codes, table.ids.keys.take(pairs & _KEY)))
        return own, _paired(pairs >> 32, where[pairs & _KEY])

    def __iter__(self) -> Iterator[tuple[Network, Any]]:
        """Each trajectory's network and its nodes' text."""
        whole, order = self._whole, self._order
        labels, keys = whole.labels[order], self._keys.take(self._pairs.to_numpy()[order] & _KEY)
        cells = None if whole.attributes is None else whole.attributes.to_numpy(object)[order]
        places = [whole.places[node] for node in order.tolist()] if whole.places else []
        stays = {
            k: own[order] for k, own in {"entries": whole.entries, "exits": whole.exits}.items() if own is not None
        }
        for (low, high), layers in zip(
            pairwise(self._bounds.tolist()), zip(*map(self._cut, whole.layers), strict=True), strict=True
        ):
            own: dict[str, Any] = {name: times[low:high] for name, times in stays.items()}
            if whole.attributes is not None and cells is not None:
                own["attributes"] = pd.DataFrame(cells[low:high], columns=whole.attributes.columns, dtype=object)
            yield (
                replace(whole, labels=labels[low:high], layers=layers, places=tuple(places[low:high]), **own),
                keys[low:high],
            )

    def _cut(self, layer: Layer) -> Iterator[Layer]:
        runs = self._pairs.to_numpy()[layer.sources] >> 32
        layer = replace(layer, sources=self._places[layer.sources], targets=self._places[layer.targets])
        layer, sizes = layer.take(np.argsort(runs, kind="stable")), np.bincount(runs, minlength=len(self._names))
        return (layer.take(slice(*ends)) for ends in pairwise([0, *np.cumsum(sizes).tolist()]))
