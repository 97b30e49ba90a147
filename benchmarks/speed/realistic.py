"""Fits with hidden times, each as a whole command beside the default fit of an exact log."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import bayes_hc as hc
from benchmarks.speed.imputing import GAP, truth_at
from benchmarks.speed.risks import tomato_command
from benchmarks.speed.unseen import LATENT, hagelloch_command
from benchmarks.tools import BAYES_HC, process, random_edges, shared_data

SEEDS = 1, 2, 3  # the sweeps that a fit needs vary with its seed


def _beside(title: str, command: Sequence[object], plain: Sequence[object]) -> str:
    times, bases, least = [], [], []
    for seed in SEEDS:
        bases.append(process(*plain, f"--seed={seed}").seconds)
        done = process(*command, f"--seed={seed}", "--json")
        report = json.loads(done.output)
        assert all(notice["code"] != "unhealthy" for notice in report["notices"]), title
        least += [min(p["ess_bulk"], p["ess_tail"]) for p in report["fits"]["bayes"]["parameters"].values()]
        times.append(done.seconds)
    low, high = min(times) / median(bases), max(times) / median(bases)
    found = f"{median(times) / median(bases):.1f}x ({low:.1f}x to {high:.1f}x; target 6x)"
    return f"{title}: {found}, {median(times):.0f} s against {median(bases):.1f} s; least ESS {min(least):.0f}"


def _compile(*command: object) -> None:
    process(*command, "--seed=0")


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        edges, files = random_edges(1000, 6), [Path(folder, f"{name}.csv") for name in ("edges", "log", "visits")]
        path = hc.simulate(edges, "contact", truth_at(6), until=49 * GAP, infected=0.3, seed=1)
        for frame, file in zip((edges, path.to_frame(), hc.thin(path, "contact", GAP).to_frame()), files, strict=True):
            frame.to_csv(file, index=False)
        exact, visits = ((*BAYES_HC, "fit", log, "--graph", files[0]) for log in files[1:])
        _compile(*exact)
        hc.fit(hc.thin(hc.simulate(edges, "contact", truth_at(6), until=2, seed=1), "contact", GAP), seed=1)
        yield _beside("1,000 nodes at 50 visits", (*visits, "--snapshots"), exact)
    plain = *hagelloch_command(), "--model=sir"
    _compile(*hagelloch_command(), *LATENT)
    yield _beside("Hagelloch with unseen exposure", (*hagelloch_command(), *LATENT), plain)
    if folder := shared_data("tswv"):
        _compile(*tomato_command(folder))
        yield _beside("the tomato virus", tomato_command(folder), plain)
