"""Effective draws a second with unseen infection times, beside a plain PyMC model that has those as parameters."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.speed import plain_hidden
from benchmarks.speed.risks import tomato_command
from benchmarks.speed.unseen import HAGELLOCH, LATENT, hagelloch_command
from benchmarks.tools import agree, process, shared_data

# PyMC's better way with each model, and its draws. The likelihood jumps with the times, which slows NUTS.
PEERS = {"hagelloch": ("metropolis", 5000), "tomato": ("metropolis", 80)}


def _compared(name: str, folder: Path, command: Sequence[object]) -> str:
    """We are charged for the whole command, and PyMC for its sampling alone."""
    ours = process(*command, "--method=bayes", "--no-check", "--seed=1", "--json")
    peer = json.loads(process(sys.executable, "-m", plain_hidden.__name__, name, folder, *PEERS[name]).output)
    found = json.loads(ours.output)["fits"]["bayes"]["parameters"]
    for key, (mean, _, size) in peer["parameters"].items():
        error = found[key]["sd"] * (1 / size + 1 / found[key]["ess_bulk"]) ** 0.5
        agree(f"the means of {key}", [found[key]["estimate"]], [mean], 5 * error)
    least = min(p["ess_bulk"] for p in found.values()), min(size for _, _, size in peer["parameters"].values())
    speeds = least[0] / ours.seconds, least[1] / peer["seconds"]
    return (
        f"{name}: {speeds[0] / speeds[1]:.0f}x; least ESS {least[0]:.0f} in {ours.seconds:.0f} s, against "
        f"{least[1]:.0f} in {peer['seconds']:.0f} s"
    )


def run() -> Iterator[str]:
    priors = [f"--prior={name}=LogNormal{prior}" for name, prior in plain_hidden.HAGELLOCH.items()]
    yield _compared("hagelloch", HAGELLOCH, (*hagelloch_command(), *LATENT, *priors))
    if folder := shared_data("tswv"):
        yield _compared("tomato", folder, tomato_command(folder))
