"""Networks, from edge lists and networkx graphs."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.errors import InputError, plural
from bayes_hc.core.network import Layer, Network, simple_edges
from bayes_hc.io.labels import label_index, label_text
from bayes_hc.io.tables import read_table


def read_network(graph: Any, nodes: Any = None) -> Network:
    """Read one graph, or a dict of named layers, and add the listed nodes."""
    if isinstance(graph, Network) and nodes is None:
        return graph
    named = {str(name): layer for name, layer in graph.items()} if isinstance(graph, Mapping) else {"": graph}
    if not named or ("" in named and len(named) > 1):
        raise InputError("every layer needs a name. Give them as --graph NAME=FILE.")
    labels: dict[str, tuple[int, Any]] = {}

    def number(column: Any) -> Any:
        return np.array([labels.setdefault(label_text(x), (len(labels), x))[0] for x in column], np.int32)

    layers, notes = [], []
    for name, source in named.items():
        if hasattr(source, "adj") and hasattr(source, "edges"):
            number(source)
            ends = [[edge[side] for edge in source.edges()] for side in (0, 1)]
        else:
            ends = read_table(source, "edge list").columns(["source", "target"])  # type: ignore[assignment]
        sources, targets = number(ends[0]), number(ends[1])
        keep, loops, repeats = simple_edges(sources, targets)
        if loops or repeats:
            notes.append(
                f"Dropped {plural(loops, 'self-loop')} and {plural(repeats, 'repeated edge')} {name}".strip() + "."
            )
        layers.append(Layer(name, sources[keep], targets[keep]))
    if nodes is not None:
        is_table = isinstance(nodes, str | os.PathLike | pd.DataFrame)
        number(read_table(nodes, "node list").columns(["node"])[0] if is_table else nodes)
    if not labels:
        raise InputError("the network has no nodes. Give edges, or list the nodes with --nodes.")
    return Network(label_index(label for _, label in labels.values()), tuple(layers), notes=tuple(notes))
