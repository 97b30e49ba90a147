"""Tables and trajectories as NumPy archives: plain arrays and one JSON header, with nothing pickled."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_hc.core.errors import InputError
from bayes_hc.core.network import Layer, Network
from bayes_hc.core.table import RateTable
from bayes_hc.core.trajectory import Trajectory

FORMAT = 1


def check_format(header: Mapping[str, Any], file: Path) -> None:
    if header["format"] > FORMAT:
        raise InputError(f"{file}: it has format {header['format']}, from a newer bayes_hc. Upgrade to open it.")


def write_tables(tables: Mapping[str, RateTable], file: Path) -> None:
    _write(file, {kind: _fields(table) | {"features": _sparse_parts(table)} for kind, table in tables.items()})


def read_tables(file: Path) -> dict[str, RateTable]:
    tables = {}
    for kind, stored in _read(file).items():
        parts = stored["features"]
        shape = len(stored["counts"]), len(stored["scales"])
        features = sparse.csr_array((parts["values"], parts["columns"], parts["offsets"]), shape=shape)
        features.check_format()
        tables[kind] = RateTable(**stored | {"features": features})
    return tables


def write_path(path: Trajectory, file: Path) -> None:
    network, attributes = path.network, path.network.attributes
    stored = _fields(network) | {
        "labels": [_plain(label) for label in network.labels.tolist()],
        "layers": [_fields(layer) for layer in network.layers],
        "attributes": None if attributes is None else {str(k): list(map(_plain, v)) for k, v in attributes.items()},
    }
    _write(file, _fields(path) | {"network": stored})


def read_path(file: Path) -> Trajectory:
    stored = _read(file)
    network = stored["network"] | {
        "labels": pd.Index(stored["network"]["labels"], dtype=object, tupleize_cols=False),
        "layers": tuple(Layer(**layer) for layer in stored["network"]["layers"]),
    }
    if network["attributes"] is not None:
        network["attributes"] = pd.DataFrame(network["attributes"], dtype=object)
    stored["network"] = Network(**network)
    return Trajectory(**stored)


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _sparse_parts(table: RateTable) -> dict[str, Any]:
    return {"values": table.features.data, "columns": table.features.indices, "offsets": table.features.indptr}


def _plain(label: Any) -> Any:
    """Text, numbers and tuples of them keep their type. Any other label is stored as its text."""
    if isinstance(label, tuple):
        return [_plain(part) for part in label]
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    return label if label is None or isinstance(label, str | int | float) else str(label)


def _write(file: Path, content: Mapping[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def set_aside(array: Any) -> dict[str, Any]:
        arrays[f"array_{len(arrays)}"] = np.asarray(array)
        return {"$array": len(arrays) - 1}

    header = json.dumps({"format": FORMAT, "content": content}, default=set_aside)
    with file.open("wb") as handle:
        np.savez(handle, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def _read(file: Path) -> dict[str, Any]:
    with np.load(file, allow_pickle=False) as archive:

        def restore(value: Any) -> Any:
            if isinstance(value, dict):
                if value.keys() == {"$array"}:
                    return archive[f"array_{value['$array']}"]
                return {key: restore(item) for key, item in value.items()}
            return tuple(map(restore, value)) if isinstance(value, list) else value

        header = json.loads(archive["header"].tobytes())
        check_format(header, file)
        return restore(header["content"])
