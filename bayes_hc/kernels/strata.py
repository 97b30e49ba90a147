"""Strata: the sets of nodes and times that share their parameter values, one per group and period."""

import itertools
import math
import numbers
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.errors import Fault, unknown
from bayes_hc.data.network import Network
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Axis, index_labels, period_labels

MAX_GROUPS = 10_000


class Apart(NamedTuple):
    """For trajectories that lie side by side in one network: the stems that have a value for each."""

    stems: Collection[str]
    labels: Sequence[str]
    owners: Ints  # each node's trajectory


def stratify(
    model: Model, network: Network, apart: Apart | None = None
) -> tuple[list[dict[str, dict[Axis, str]]], Ints, Floats]:
    """Return each stratum's labels by parameter, each node's first stratum, and the times at which periods end."""
    columns: dict[str | None, tuple[Ints, Sequence[str]]] = {
        column: _groups(network, column) for column in dict.fromkeys(model.by.values())
    }
    if apart is not None and apart.stems:
        columns[None] = apart.owners, apart.labels
    combinations, groups = np.zeros((1, 0), np.int64), np.zeros(network.node_count, np.int64)
    if columns:
        codes = np.column_stack([codes for codes, _ in columns.values()])
        combinations, groups = np.unique(codes, axis=0, return_inverse=True)
    change_times = np.unique(np.array([time for times in model.change_points.values() for time in times], float))
    strata = []
    for combination in combinations:
        group = {column: columns[column][1][code] for column, code in zip(columns, combination, strict=True)}
        for begins in (-np.inf, *change_times):
            labels: dict[str, dict[Axis, str]] = {name: {"group": group[column]} for name, column in model.by.items()}
            for name, times in model.change_points.items():
                labels.setdefault(name, {})["period"] = period_labels(times)[np.searchsorted(times, begins, "right")]
            for name in apart.stems if apart else ():
                labels.setdefault(name, {})["trajectory"] = group[None]
            strata.append(labels)
    return strata, groups.ravel() * (len(change_times) + 1), change_times


def group_count(attributes: Iterable[pd.DataFrame | None], column: str) -> int:
    """About how many groups a column has, over all these networks."""
    own = (
        table[name]
        for table in attributes
        if table is not None
        for name in table
        if str(name).casefold() == column.casefold()
    )
    return len(set(map(str, itertools.chain.from_iterable(cells.unique() for cells in own))))


def _groups(network: Network, column: str) -> tuple[Ints, list[str]]:
    """Each node's group, and the groups' labels, with numbers in numerical order."""
    if network.attributes is None or not len(network.attributes.columns):
        raise Fault.MISSING(
            f"--by names the column {column!r}, but the nodes have no attributes. Give them in --nodes."
        )
    names = {str(name).casefold(): name for name in network.attributes}
    if column not in network.attributes and column.casefold() not in names:
        raise unknown("node attribute", column, map(str, network.attributes), "--by")
    codes, values = pd.factorize(
        network.attributes[column if column in network.attributes else names[column.casefold()]]
    )
    texts = [_text(value) for value in values] + [""]
    if len(missing := np.flatnonzero(np.array([not text for text in texts])[codes])):
        place = network.places[missing[0]] if len(network.places) else ""
        raise Fault.MISSING(
            f"{place + ': ' if place else ''}node {str(network.labels[missing[0]])!r} has no {column} "
            f"({len(missing):,} in all). Give every node one in --nodes; 'unknown' can be a group."
        )
    ordered = sorted(set(texts) - {""}, key=_natural_order)
    if len(ordered) > MAX_GROUPS:
        raise Fault.TOO_LARGE(
            f"--by: {column} has {len(ordered):,} values, past the limit of {MAX_GROUPS:,}. Use bands of it.",
            limit=MAX_GROUPS,
        )
    position = {text: index for index, text in enumerate(ordered)}
    return np.array([position.get(text, 0) for text in texts])[codes], index_labels(ordered, f"the groups of {column}")


def _text(value: Any) -> str:
    is_whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    return str(int(value) if is_whole else value).strip()


def _natural_order(text: str) -> tuple[float, str]:
    try:
        return (float(text) if math.isfinite(float(text)) else math.inf), text
    except ValueError:
        return math.inf, text
