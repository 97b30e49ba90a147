"""Tables and trajectories as NumPy archives: plain arrays and one JSON header, with nothing pickled."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_hc.core.errors import InputError
from bayes_hc.core.hidden import Hidden
from bayes_hc.core.model import Model
from bayes_hc.core.network import Layer, Network
from bayes_hc.core.summary import Summary
from bayes_hc.core.table import RateTable
from bayes_hc.core.trajectory import Trajectory

FORMAT = 1


def check_format(header: Mapping[str, Any], file: Path) -> None:
    if header["format"] > FORMAT:
        raise InputError(f"{file}: it has format {header['format']}, from a newer bayes_hc. Upgrade to open it.")


def write_summaries(summaries: Mapping[str, Summary], file: Path) -> None:
    stored = [
        {
            "label": label,
            "about": json.dumps({"model": s.model.to_dict(), "data": s.data, "warnings": s.warnings}),
            "tables": [_fields(table) | {"features": _sparse_parts(table)} for table in s.tables.values()],
        }
        for label, s in summaries.items()
    ]
    _write(file, {"trajectories": stored})


def read_summaries(file: Path) -> dict[str, Summary]:
    summaries = {}
    for stored in _read(file)["trajectories"]:
        about, tables = json.loads(stored["about"]), {table["kind"]: _table(table) for table in stored["tables"]}
        summaries[stored["label"]] = Summary(Model(**about["model"]), about["data"], tables, tuple(about["warnings"]))
    return summaries


def _table(stored: Mapping[str, Any]) -> RateTable:
    parts, shape = stored["features"], (len(stored["counts"]), len(stored["scales"]))
    features = sparse.csr_array((parts["values"], parts["columns"], parts["offsets"]), shape=shape)
    features.check_format()
    return RateTable(**{**stored, "features": features})


def write_paths(paths: Mapping[str, Trajectory], file: Path) -> None:
    """A network that several trajectories share is stored once."""
    networks = list({id(path.network): path.network for path in paths.values()}.values())
    logs = [(label, _fields(path) | {"network": networks.index(path.network)}) for label, path in paths.items()]
    _write(file, {"networks": [_network_parts(network) for network in networks], "trajectories": logs})


def read_paths(file: Path) -> dict[str, Trajectory]:
    stored = _read(file)
    networks = [_network(parts) for parts in stored["networks"]]
    return {label: Trajectory(**log | {"network": networks[log["network"]]}) for label, log in stored["trajectories"]}


def write_hidden(hidden: Hidden, file: Path) -> None:
    _write(file, _fields(hidden))


def read_hidden(file: Path) -> Hidden:
    return Hidden(**_read(file))


def _network_parts(network: Network) -> dict[str, Any]:
    attributes = network.attributes
    return _fields(network) | {
        "labels": [_plain(label) for label in network.labels.tolist()],
        "layers": [_fields(layer) for layer in network.layers],
        "attributes": None if attributes is None else [(str(k), list(map(_plain, v))) for k, v in attributes.items()],
    }


def _network(stored: dict[str, Any]) -> Network:
    labels = pd.Index(stored["labels"], dtype=object, tupleize_cols=False)
    attributes = None if stored["attributes"] is None else pd.DataFrame(dict(stored["attributes"]), dtype=object)
    layers = tuple(Layer(**layer) for layer in stored["layers"])
    return replace(Network(**stored), labels=labels, layers=layers, attributes=attributes)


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
