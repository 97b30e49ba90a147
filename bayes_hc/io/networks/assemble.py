"""A network from its layers and its node table, whatever form each comes in."""

import warnings
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import Fault
from bayes_hc.core.notices import Notice, warning
from bayes_hc.core.text import listing, plural
from bayes_hc.data.network import Layer, Network
from bayes_hc.io.networks.forms import names_layers, read_edges
from bayes_hc.io.networks.hints import Hints
from bayes_hc.io.networks.layers import READ_AS_UNDIRECTED, Edges, to_layer
from bayes_hc.io.networks.nodes import NodeRows, read_nodes
from bayes_hc.io.networks.spellings import group_doubts, id_doubts
from bayes_hc.io.tabular.labels import Coded, label_index, node_keys, unite
from bayes_hc.io.tabular.options import Reading
from bayes_hc.io.tabular.times import Clock

Owner = TypeVar("Owner", Edges, NodeRows)


@dataclass(frozen=True, eq=False)
class Parts:
    """What a network is made of. A later node table's columns replace an earlier one's."""

    layers: Mapping[str, Edges]
    tables: tuple[NodeRows, ...]

    @property
    def key_lists(self) -> list[Any]:
        return [edges.keys for edges in self.layers.values()] + [table.ids.keys for table in self.tables]

    @property
    def run_names(self) -> dict[str, None]:
        """The trajectories that any part names."""
        owners: list[Any] = [*self.layers.values(), *self.tables]
        return dict.fromkeys(name for own in owners if own.runs is not None for name in own.runs.keys.to_pylist())


def read_network(graph: Any, nodes: Any = None) -> Network:
    """Read one graph, or a dict of named layers, with no options."""
    network = network_with_keys(graph, nodes, Reading(), Clock(), keys_too=False)[0]
    if not all(isinstance(layer, Network) for layer in (graph.values() if names_layers(graph) else [graph])):
        warn_if_directed(network, "Read it with hc.load_network(graph, directed=True), or directed=False.")
    return network


def warn_if_directed(network: Network, remedy: str) -> None:
    """A Python warning, for work that has no report. Half a matrix is a usual way to store all of it."""
    for notice in network.notices:
        if notice.code == READ_AS_UNDIRECTED and not notice.facts["triangular"]:
            warnings.warn(f"{notice.place}: it is directed, but was read as undirected. {remedy}", stacklevel=4)


def network_with_keys(
    graph: Any, nodes: Any, reading: Reading, clock: Clock, logged: Any = None, keys_too: bool = True
) -> tuple[Network, Any]:
    """The network and its nodes' text. `logged` is the text of the log's nodes."""
    if isinstance(graph, Network) and nodes is None:
        _check_unchanged(graph, reading)
        return graph, node_keys(graph.labels) if keys_too else None
    return assemble(read_parts(graph, nodes, reading, clock, logged), clock, logged if graph is None else None)


def read_parts(graph: Any, nodes: Any, reading: Reading, clock: Clock, logged: Any = None) -> Parts:
    tables = () if nodes is None else (_doubting_groups(read_nodes(nodes, reading, clock, Hints(logged)), reading),)
    if isinstance(graph, Network):
        _check_unchanged(graph, reading)
        parts = parts_of(graph)
        return replace(parts, tables=parts.tables + tables)
    hints = Hints(logged, tables[0].ids.keys if tables else None)
    graph = list(graph) if isinstance(graph, Set) else graph  # such as G.edges, which is a Mapping too
    named = {str(name): layer for name, layer in graph.items()} if names_layers(graph) else {"": graph}
    if not named or ("" in named and len(named) > 1):
        raise Fault.INVALID("every layer needs a name. Give them as --graph NAME=FILE.")
    layers = (
        {} if graph is None else {name: _layer(layer, name, reading, clock, hints) for name, layer in named.items()}
    )
    if reading.edge_weight and all(edges.weights is None for edges in layers.values()):
        spare = dict.fromkeys(use.column for edges in layers.values() for use in edges.plan if not use.role)
        seen = f" These were not used: {listing(spare)}." if spare else ""
        raise Fault.MISSING(f"--edge-weight: the network has no column {reading.edge_weight!r}. Check its name.{seen}")
    if reading.contact_length is not None and all(edges.starts is None for edges in layers.values()):
        raise Fault.MISSING("--contact-length: the network has no time column. Name it with --column time=NAME.")
    for name, edges in layers.items():
        if reading.edge_weight and edges.weights is None:
            note = f"{edges.name}: it has no column {reading.edge_weight!r}, so each of its edges has the weight 1."
            layers[name] = edges.saying([note])
    return Parts(layers, tables)


def _doubting_groups(owner: Owner, reading: Reading) -> Owner:
    ignored: tuple[str, ...] = reading.for_table("nodes").columns.get("ignore", ())
    return replace(owner, notices=(*owner.notices, *group_doubts(owner.name, owner.attributes, ignored)))


def _check_unchanged(network: Network, reading: Reading) -> None:
    layers = network.layers
    asked = {
        "edge_weight": reading.edge_weight and all(layer.weights is None for layer in layers),
        "directed": reading.directed and not any(layer.directed for layer in layers),
        "contact_length": reading.contact_length is not None and all(layer.starts is None for layer in layers),
    }
    for name in filter(asked.get, asked):
        raise Fault.CONFLICT(f"{name} cannot change a network that is already read. Give it to hc.load_network.")


def _layer(source: Any, name: str, reading: Reading, clock: Clock, hints: Hints) -> Edges:
    if isinstance(source, Network) and len(source.layers) == 1:
        return replace(next(iter(parts_of(source).layers.values())), notices=source.notices, plan=source.plan)
    return _doubting_groups(read_edges(source, name, reading, clock, hints), reading)


def parts_of(network: Network) -> Parts:
    """Take a network apart again, to add nodes to it or to split it."""
    keys = node_keys(network.labels)
    layers = {
        layer.name: Edges(
            "the network", keys, layer.sources, layer.targets, "the network, edge {}".format, layer.weights,
            layer.directed, layer.starts, layer.ends, network.labels, spare=layer.spare,
        )
        for layer in network.listed().layers
    }  # fmt: skip
    ids, places = Coded(np.arange(len(keys)), keys), np.array(network.places or [""] * len(keys), object)
    table = NodeRows(
        "",
        ids,
        network.labels,
        network.attributes,
        places,
        network.entries,
        network.exits,
        notes=network.notes,
        notices=network.notices,
        plan=network.plan,
    )
    return Parts(layers, (table,))


def assemble(parts: Parts, clock: Clock, more: Any = None) -> tuple[Network, Any]:
    """Join the parts. `more` has the keys of further nodes, which count only if there is no node table."""
    lists = parts.key_lists + ([more] if more is not None and not parts.tables else [])
    keys, positions = unite(lists or [pa.array([], pa.string())])
    if not len(keys):
        raise Fault.MISSING("the network has no nodes. Give edges, or list the nodes with --nodes.")
    return joined_parts(parts, keys, positions, clock), keys


def joined_parts(parts: Parts, keys: Any, positions: list[Ints], clock: Clock, runs: Ints | None = None) -> Network:
    """`positions` says where each part's keys are among all. With each node's trajectory in `runs`, keys may repeat."""
    tables = [table.distinct() for table in parts.tables]
    owners: list[Any] = [*parts.layers.values(), *tables]
    layers, notes = [], []
    for (name, edges), where in zip(parts.layers.items(), positions, strict=False):
        layer, dropped = to_layer(name, edges, where)
        layers.append(layer)
        notes += [*edges.notes, *dropped]
    notes += _lone_layers(parts.layers, positions, len(keys))
    linked = max((int(where.max(initial=-1)) + 1 for where in positions[: len(layers)]), default=0)
    entries = exits = places = None
    for owner, where in zip(owners, positions, strict=False):
        if owner.entries is not None:
            entries, exits = _spread(owner.entries, where, keys, -np.inf), _spread(owner.exits, where, keys, np.inf)
    notices, listed = [notice for owner in owners for notice in owner.notices], np.zeros(len(keys), bool)
    for table, where in zip(tables, positions[len(layers) :], strict=False):
        notes += table.notes
        listed[where] = True
        if table.name and layers and len(added := where[where >= linked]):
            example = keys[int(added[0])].as_py()
            notes.append(f"{table.name}: added {plural(len(added), 'node')} with no edge, such as {example!r}.")
            if linked and len(added) == len(where) > 2 and table.attributes is not None:
                notices.append(_strangers(table.name, example, keys[0].as_py()))
        places = places if table.places is None else _spread(table.places, where, keys, "")
    attributes = _attributes(owners, positions, len(keys))
    slips, twins = id_doubts(keys, listed, runs)
    none = np.zeros(0, np.int32)
    network = Network(
        _labels(keys, owners, positions),
        tuple(layers) or (Layer("", none, none),),
        attributes,
        tuple(dict.fromkeys(notes + slips)),
        entries,
        exits,
        () if attributes is None else ("",) * len(keys) if places is None else tuple(places),
        notices=tuple(dict.fromkeys(notices + twins)),
        plan=tuple(dict.fromkeys(use for owner in owners for use in owner.plan)),
    )
    if network.has_times:
        network = replace(network, time_unit=clock.unit, time_origin=clock.origin or "")
    return network


def _strangers(table: str, listed: str, linked: str) -> Notice:
    template = (
        "none of its nodes has an edge, so all were added to those at risk. It has ids such as {listed!r}, and the "
        "edges such as {linked!r}. If another column has the edges' ids, give --column nodes.node=NAME."
    )
    return warning("nodes-not-in-network", template, table, listed=listed, linked=linked)


def _lone_layers(layers: Mapping[str, Edges], positions: list[Ints], size: int) -> list[str]:
    own = {name: where for name, where in zip(layers, positions, strict=False) if len(where)}
    if len(own) < 2:
        return []
    counts = np.bincount(np.concatenate([*own.values()]), minlength=size)
    for name, where in reversed(own.items()):
        if counts[where].max() == 1:
            return [
                f"The layer {name!r} shares no node with another, and adds {plural(len(where), 'node')} at risk. "
                "If they are the same nodes, give them the same ids."
            ]
    return []


def _spread(values: Any, where: Ints, keys: Any, default: Any) -> Any:
    result = np.full(len(keys), default, values.dtype)
    result[where] = values
    return result


def _labels(keys: Any, owners: list[Any], positions: list[Ints]) -> pd.Index:
    """A node that came as a Python object stays that object."""
    given = [(owner.labels, where) for owner, where in zip(owners, positions, strict=False) if owner.labels is not None]
    if not given:
        return pd.Index(keys.to_pandas())
    if len(given[0][1]) == len(keys) and (given[0][1] == np.arange(len(keys))).all():
        return label_index(given[0][0]) if isinstance(given[0][0], pd.MultiIndex) else given[0][0]
    labels = keys.to_numpy(zero_copy_only=False)
    for objects, where in reversed(given):
        labels[where] = objects.to_numpy(object)
    return label_index(labels)


def _attributes(owners: list[Any], positions: list[Ints], size: int) -> pd.DataFrame | None:
    columns: dict[str, Any] = {}
    for owner, where in zip(owners, positions, strict=False):
        for name, values in () if owner.attributes is None else owner.attributes.items():
            cells = values.to_numpy(object)
            present = pd.notna(cells)
            columns.setdefault(name, np.full(size, None, object))[where[present]] = cells[present]
    return pd.DataFrame(columns, dtype=object) if columns else None
