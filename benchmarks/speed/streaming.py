"""10^8 events from Parquet with `fit --stream`."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

import bayes_hc as hc
from benchmarks.tools import BAYES_HC, RATES, agree, process, random_edges

NODES, PIECE = 100_000, 2_500_000
TRUTH = RATES | {"delta": 0.15}


def _write(file: Path, network: Any, pieces: int) -> None:
    """One long run, in pieces that each begin where the last ended."""
    labels, infected, clock = network.labels.to_numpy(int), 0.45, 0.0
    schema = pa.schema({"time": pa.float64(), "node": pa.int64(), "state": pa.string()})
    with parquet.ParquetWriter(file, schema) as writer:
        for piece in range(pieces):
            path = hc.simulate(network, "contact", TRUTH, events=PIECE, infected=infected, seed=piece)
            rows, states = slice(NODES if piece else 0, None), np.zeros(NODES, int)
            columns = [clock + path.times[rows], labels[path.nodes[rows]], pa.array(["S", "I"]).take(path.states[rows])]
            writer.write_table(pa.table(columns, schema=schema))
            states[path.nodes] = path.states
            infected, clock = labels[states == 1].tolist(), clock + path.end


def run() -> Iterator[str]:
    links = random_edges(NODES, 10)
    with TemporaryDirectory() as folder:
        events, edges, network = Path(folder, "events.parquet"), Path(folder, "edges.csv"), hc.load_network(links)
        links.to_csv(edges, index=False)
        _write(events, network, 2)
        pieces, whole = (hc.fit(read(events, network), methods="mle").tables["node"] for read in (hc.stream, hc.load))
        if not pieces.to_frame().drop(columns="dwell_time").equals(whole.to_frame().drop(columns="dwell_time")):
            raise AssertionError("the streamed table differs from the one made in memory")
        gap = np.abs(pieces.dwell_times / whole.dwell_times - 1).max()
        agree("the dwell times", [gap], [0], 1e-10)  # their sums are rounded in another order
        yield f"on {whole.counts.sum():,} events the rows and counts are as in memory, and the dwell times to {gap:.0e}"
        _write(events, network, 10**8 // PIECE)
        done = process(*BAYES_HC, "fit", events, "--graph", edges, "--stream", "--method", "mle", "--json")
    report = json.loads(done.output)
    found = report["fits"]["mle"]["parameters"].values()
    agree(
        "the estimates and the truth", [p["estimate"] for p in found], [*TRUTH.values()], [5 * p["sd"] for p in found]
    )
    count = report["data"]["events"]
    yield f"{count:,} events on {NODES:,} nodes: {done.peak_bytes / 1e9:.2f} GB (target under 2), {done.seconds:.0f} s"
