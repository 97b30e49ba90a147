"""Many small logs are tabulated in one pass: their networks lie side by side, and the logs are replayed in turn."""

from collections.abc import Collection, Mapping

import numpy as np

from bayes_hc.data.table import RateTable
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.kernels.history import History
from bayes_hc.kernels.tabulate import Tabulator
from bayes_hc.kernels.united import owners_of, united_layout
from bayes_hc.model.model import Model

_FEWEST_LOGS = 20
_LARGEST_LOG, _LARGEST_BUNDLE = 20_000, 1_000_000  # nodes, edges and rows


def bundles(paths: Mapping[str, Trajectory], model: Model) -> list[list[str]]:
    """The labels of the logs that gain by it. Those of a bundle have the same layers and unit of time."""
    alike: dict[tuple[str, ...], list[list[str]]] = {}
    room: dict[tuple[str, ...], int] = {}
    for label, path in () if model.weighs_pairs or model.frailty else paths.items():
        if (size := path.network.node_count + path.network.edge_count + len(path.times)) <= _LARGEST_LOG:
            key = path.time_unit, *(layer.name for layer in path.network.layers)
            if room.get(key, 0) < size:
                alike.setdefault(key, []).append([])
                room[key] = _LARGEST_BUNDLE
            alike[key][-1].append(label)
            room[key] -= size
    return [bundle for own in alike.values() for bundle in own if len(bundle) >= _FEWEST_LOGS]


def bundle_tables(bundle: Mapping[str, History], with_classes: bool, apart: Collection[str]) -> dict[str, RateTable]:
    """The sum of the logs' tables. `apart` has the stems with a value per log."""
    histories, paths = list(bundle.values()), {label: history.trajectory for label, history in bundle.items()}
    layout, owners = united_layout(paths, histories[0].model, apart), owners_of(paths)
    initial, times, nodes, transitions, opens = (
        np.concatenate([getattr(history, name) for history in histories])
        for name in ("initial", "times", "nodes", "transitions", "opens")
    )
    counts = np.array([len(history.times) for history in histories])
    nodes = nodes + np.searchsorted(owners, np.arange(len(counts))).astype(np.int32).repeat(counts)
    windows = np.array([(path.start, path.end) for path in paths.values()], float)
    tabulator = Tabulator(layout, initial, -np.inf, with_classes)
    tabulator.feed_logs((times, nodes, transitions, opens), np.cumsum(counts), owners, windows)
    return tabulator.tables()
