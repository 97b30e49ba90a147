"""Node ids are labels. Two of them are the same node if they read the same."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import InputError, near_matches
from bayes_hc.core.network import Network


def label_text(label: Any) -> str:
    """7, 7.0 and "7" all read "7"."""
    return str(int(label)) if isinstance(label, float | np.floating) and float(label).is_integer() else str(label)


def label_index(labels: Iterable[Any]) -> pd.Index:
    return pd.Index(list(labels), dtype=object, tupleize_cols=False)


def find_nodes(network: Network, labels: Iterable[Any], place: Callable[[int], str]) -> Ints:
    """The position of each label in the network."""
    known = {label_text(label): position for position, label in enumerate(network.labels)}
    codes, distinct = label_index(labels).factorize()
    positions = np.array([known.get(label_text(label), -1) for label in distinct], np.int64)[codes]
    if len(missing := np.flatnonzero(positions < 0)):
        name = label_text(distinct[codes[missing[0]]])
        raise InputError(
            f"{place(missing[0])}: the network has no node {name!r}.{near_matches(name, known)} "
            "Correct it, or list it with --nodes if it has no edges."
        )
    return positions
