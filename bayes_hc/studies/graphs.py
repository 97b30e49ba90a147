"""A study's graphs: families that each replicate draws from, and networks that stay the same."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.api.loading import load_network
from bayes_hc.api.simulating import power_grid
from bayes_hc.core.errors import Fault, unknown, whole_number
from bayes_hc.data.network import Network
from bayes_hc.io.covariates.contacts import names_in
from bayes_hc.io.covariates.values import table_of_values
from bayes_hc.io.networks.assemble import read_network, warn_if_directed
from bayes_hc.io.networks.forms import names_layers
from bayes_hc.model.model import Model
from bayes_hc.studies.randomness import Uncertain, draw, new_seed, plain, quantity

_SETTINGS = {"erdos-renyi": ("p",), "watts-strogatz": ("neighbours", "p"), "barabasi-albert": ("m",)}
_KINDS = (*_SETTINGS, "households", "ieee118")
_CONTACTS = ("mixing", "coordinates", "cutoff")
_MAX_NODES = 10_000_000
_MAX_ATTEMPTS = 5_000


@dataclass(frozen=True)
class RandomGraph:
    """If it must be connected, its settings are drawn again along with it until it is."""

    place: str
    kind: str
    nodes: int
    settings: Mapping[str, Uncertain]
    connected: bool

    @property
    def example(self) -> Network:
        """A network on which a model has the same parameters."""
        return read_network(pd.DataFrame({"source": [0], "target": [1]}))

    def draw(self, rng: np.random.Generator) -> Network:
        import networkx as nx

        for _ in range(_MAX_ATTEMPTS):
            drawn, seed = {name: draw(value, rng) for name, value in self.settings.items()}, new_seed(rng)
            if self.kind == "erdos-renyi":
                graph = nx.fast_gnp_random_graph(self.nodes, drawn["p"], seed)
            elif self.kind == "watts-strogatz":
                degree = min(2 * round(drawn["neighbours"]), self.nodes)
                graph = nx.watts_strogatz_graph(self.nodes, degree, drawn["p"], seed)
            else:
                graph = nx.barabasi_albert_graph(self.nodes, round(drawn["m"]), seed)
            if not self.connected or nx.is_connected(graph):
                return read_network(graph)
        raise Fault.IMPOSSIBLE(
            f"none of {_MAX_ATTEMPTS:,} graphs was connected. Ask for more edges, or drop `connected`.", self.place
        )

    def to_dict(self) -> dict[str, Any]:
        settings = {name: plain(value) for name, value in self.settings.items()}
        return {"kind": self.kind, "nodes": self.nodes, **settings, "connected": self.connected}


@dataclass(frozen=True)
class Households:
    """All members of each are in contact."""

    count: int
    size: int

    @property
    def example(self) -> Network:
        return _households(1, self.size)

    def draw(self, rng: np.random.Generator) -> Network:
        return _households(self.count, self.size)

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "households", "count": self.count, "size": self.size}


def _households(count: int, size: int) -> Network:
    sources, targets = (np.add.outer(size * np.arange(count), ends).ravel() for ends in np.triu_indices(size, 1))
    return read_network(pd.DataFrame({"source": sources, "target": targets}))


@dataclass(frozen=True)
class FixedGraph:
    """`contacts` has any of mixing, coordinates and cutoff, and `values` the terms that change, as for `simulate`."""

    example: Network
    contacts: Mapping[str, Any] = field(default_factory=dict)
    values: pd.DataFrame | None = None

    def draw(self, rng: np.random.Generator) -> Network:
        return self.example

    def to_dict(self) -> dict[str, Any]:
        """It is known by its content, so a file may move but not change."""
        network, digest = self.example, hashlib.sha256()
        arrays: list[Any] = [network.entries, network.exits]
        for layer in network.layers:
            digest.update(json.dumps([layer.name, layer.directed, len(layer)]).encode())
            arrays += [layer.sources, layer.targets, layer.weights, layer.starts, layer.ends]
        for array in arrays:
            digest.update(b"-" if array is None else np.asarray(array, "<f8").tobytes())
        if network.attributes is not None and len(network.attributes.columns):
            digest.update(network.attributes.to_csv(index=False, lineterminator="\n").encode(errors="replace"))
        if self.values is not None:
            digest.update(self.values.to_csv(index=False, lineterminator="\n").encode(errors="replace"))
        return {"nodes": network.node_count, "edges": network.edge_count, "sha256": digest.hexdigest(), **self.contacts}


Graph = RandomGraph | Households | FixedGraph


def contacts_of(graph: Graph) -> Mapping[str, Any]:
    return graph.contacts if isinstance(graph, FixedGraph) else {}


def values_for(graph: Graph, model: Model) -> pd.DataFrame | None:
    """The graph's terms that change, if the model has one of them."""
    values, terms = getattr(graph, "values", None), {term.column.casefold() for _, term in model.parsed_covariates}
    return values if values is not None and terms & {str(name).casefold() for name in values} else None


def read_graph(graph: Any, place: str) -> Graph:
    if isinstance(graph, str) and not (Path(graph).suffix or os.path.isfile(graph)):
        graph = {"kind": graph}
    if not names_layers(graph):
        graph = {"file": graph}
    if "file" in graph or ("kind" not in graph and graph.keys() & {"mixing", "coordinates"}):
        _check_keys(graph, ("file", "nodes", "directed", "edge_weight", *_CONTACTS, "values"), place)
        graph = {"file": None, **graph}
        sources = graph["file"].values() if names_layers(graph["file"]) else [graph["file"]]
        if any(isinstance(source, int | float) for source in [*sources, graph.get("nodes", "")]):
            raise Fault.INVALID('expected the name of a file. Write file = "edges.csv", or give a `kind`.', place)
        options = {key: value for key, value in graph.items() if key in ("nodes", "directed", "edge_weight")}
        flag(options.get("directed", False), f"{place}.directed")
        network = load_network(graph["file"], **options)
        if "directed" not in options and not isinstance(graph["file"], Network):
            warn_if_directed(network, f"In {place}, give it as `file`, beside `directed` as true or false.")
        contacts = {
            key: graph[key] if key == "cutoff" else list(names_in(graph[key])) for key in _CONTACTS if key in graph
        }
        return FixedGraph(network, contacts, table_of_values(graph["values"]) if "values" in graph else None)
    if "kind" not in graph:
        raise Fault.MISSING('there is no `kind` and no `file`. Add one, such as kind = "erdos-renyi".', place)
    if (kind := graph["kind"]) not in _KINDS:
        raise unknown("kind", kind, _KINDS, place)
    if kind == "ieee118":
        _check_keys(graph, ("kind",), place)
        return FixedGraph(read_network(power_grid()))
    if kind == "households":
        _check_keys(graph, ("kind", "count", "size"), place)
        for key in {"count", "size"} - graph.keys():
            raise Fault.MISSING(f"a graph of the kind {kind} needs `{key}`. Add it.", place)
        count, size = (
            whole_number(graph[k], f"{place}.{k}", minimum=least) for k, least in (("count", 1), ("size", 2))
        )
        if count * size * (size - 1) // 2 > _MAX_NODES:
            raise Fault.TOO_LARGE(
                f"{place} is past the limit of {_MAX_NODES:,} edges. Ask for fewer.", limit=_MAX_NODES
            )
        return Households(count, size)

    _check_keys(graph, ("kind", "nodes", *_SETTINGS[kind], "connected"), place)
    if missing := [key for key in ("nodes", *_SETTINGS[kind]) if key not in graph]:
        raise Fault.MISSING(f"a graph of the kind {kind} needs `{missing[0]}`. Add it.", place)
    if (nodes := whole_number(graph["nodes"], f"{place}.nodes", minimum=2)) > _MAX_NODES:
        raise Fault.TOO_LARGE(f"{place}.nodes is past the limit of {_MAX_NODES:,}. Ask for fewer.", limit=_MAX_NODES)
    ranges = {"p": (0, 1), "neighbours": (1, nodes / 2), "m": (1, nodes - 1)}
    settings = {key: quantity(graph[key], f"{place}.{key}", *ranges[key]) for key in _SETTINGS[kind]}
    for key in settings.keys() - {"p"}:
        if isinstance(settings[key], float):
            whole_number(settings[key], f"{place}.{key}", minimum=1)
    return RandomGraph(place, kind, nodes, settings, flag(graph.get("connected", False), f"{place}.connected"))


def flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool):
        raise Fault.INVALID(f"{place} is {value!r}. Give true or false, without quotes.", value=value)
    return value


def _check_keys(graph: Mapping[str, Any], known: tuple[str, ...], place: str) -> None:
    for key in graph:
        if key not in known:
            raise unknown("key", key, known, place)
