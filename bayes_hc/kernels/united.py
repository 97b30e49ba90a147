"""Several logs' networks as one, side by side."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Ints
from bayes_hc.data.columns import side_by_side
from bayes_hc.data.network import Layer, Network
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.kernels.layout import Layout, lay_out
from bayes_hc.kernels.strata import Apart
from bayes_hc.model.model import Model


def united(paths: Sequence[Trajectory], with_attributes: bool = True) -> Network:
    """Its edges are directed, and each node's entry and exit are cut to its own trajectory's window."""
    networks = [path.network.listed() for path in paths]
    offsets = np.cumsum([0, *(network.node_count for network in networks)]).tolist()
    by_name: dict[str, list[tuple[Layer, int]]] = {}
    for network, offset in zip(networks, offsets, strict=False):
        for layer in network.layers:
            by_name.setdefault(layer.name, []).append((layer, offset))
    entries, exits = map(np.concatenate, zip(*(path.stays for path in paths), strict=True))
    frames = (pd.DataFrame(index=range(n.node_count)) if n.attributes is None else n.attributes for n in networks)
    return Network(
        networks[0].labels.append([network.labels for network in networks[1:]]),
        tuple(_directed(*zip(*own, strict=True)) for own in by_name.values()),
        pd.concat(frames, ignore_index=True) if with_attributes else None,
        entries=entries,
        exits=exits,
        places=tuple(place for n in networks for place in (n.places if len(n.places) else [""] * n.node_count)),
        columns={name: side_by_side([n.columns[name] for n in networks]) for name in networks[0].columns},
        space=networks[0].space
        and replace(networks[0].space, points=np.vstack([n.space.points for n in networks if n.space])),
    )


def _directed(layers: Sequence[Layer], offsets: Sequence[int]) -> Layer:
    """Layers of one name as one. Each one's edges come in turn, and then the same the other way."""
    sizes = [len(layer) for layer in layers]
    owners, shifts = np.repeat(np.arange(len(layers)), sizes), np.repeat(offsets, sizes)
    back = np.flatnonzero(~np.array([layer.directed for layer in layers])[owners])
    edges = np.append(np.arange(len(owners)), back)
    order = np.argsort(owners[edges], kind="stable")

    def column(name: str, usual: float = 0) -> np.ndarray:
        parts = [getattr(layer, name) for layer in layers]
        if all(part is None for part in parts):
            return np.full(len(owners), usual)
        return np.concatenate([np.full(size, usual) if p is None else p for p, size in zip(parts, sizes, strict=True)])

    sources, targets, edges = column("sources") + shifts, column("targets") + shifts, edges[order]
    ends = np.append(sources, targets[back])[order], np.append(targets, sources[back])[order]
    spells = column("starts", -np.inf)[edges], column("ends", np.inf)[edges]
    columns = {k: side_by_side([layer.columns[k] for layer in layers]).take(edges) for k in layers[0].columns}
    starts, stops = spells if np.isfinite(spells).any() else (None, None)
    return Layer(layers[0].name, *ends, column("weights", 1.0)[edges], True, starts, stops, columns=columns)


def united_layout(paths: Mapping[str, Trajectory], model: Model, apart: Collection[str] = ()) -> Layout:
    """`apart` has the stems with a value per trajectory."""
    return lay_out(model, united(list(paths.values()), bool(model.by)), Apart(apart, list(paths), owners_of(paths)))


def owners_of(paths: Mapping[str, Trajectory]) -> Ints:
    """Each node's trajectory, when they lie side by side."""
    return np.repeat(np.arange(len(paths)), [path.network.node_count for path in paths.values()])
