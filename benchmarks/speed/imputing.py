"""The posterior of snapshots: the time to healthy chains, and how the time per sweep grows."""

from collections.abc import Iterator

import bayes_hc as hc
from bayes_hc.data.observations import Observations
from bayes_hc.inference.imputation.chain import Chain
from bayes_hc.inference.panels.defaults import rough_values
from bayes_hc.inference.pipeline import prepare
from bayes_hc.inference.request import Request
from bayes_hc.model.builtin import BUILT_IN
from benchmarks.tools import agree, random_edges, shared_data, timed

GAP = 0.5


def truth_at(degree: int) -> dict[str, float]:
    return {"mu": 1.0, "beta": 0.1, "delta": 1.2 / degree}


def _snapshots(nodes: int, degree: int, visits: int) -> hc.Trajectory:
    path = hc.simulate(
        random_edges(nodes, degree), "contact", truth_at(degree), until=GAP * (visits - 1), infected=0.3, seed=1
    )
    return hc.thin(path, "contact", GAP)


def _sweep_seconds(nodes: int, degree: int, visits: int) -> float:
    evidence, settings = prepare(Observations({"": _snapshots(nodes, degree, visits)}), BUILT_IN["contact"], Request())
    panel = evidence.panel
    chain = Chain(panel, settings, rough_values(panel, settings.fixed), 1)
    chain.begin(30)
    return timed(lambda: chain.run(5, panel.layout.change_times, 1), 5)[0] / 5


def _health(name: str, path: hc.Trajectory, target: str) -> tuple[str, hc.Report]:
    seconds, report = timed(lambda: hc.fit(path, methods="bayes", seed=1))
    found = report["bayes"].parameters.values()
    r_hat, ess = max(p.r_hat for p in found), min(min(p.ess_bulk, p.ess_tail) for p in found)
    return f"{name}: {seconds:.0f} s (target {target}) to R-hat {r_hat:.3f} and ESS {ess:.0f}", report


def run() -> Iterator[str]:
    base = _sweep_seconds(1000, 6, 50)
    yield f"a sweep of 1,000 nodes with mean degree 6 and 50 snapshots takes {1000 * base:.0f} ms. Beside that,"
    for name, sizes in {"nodes and edges": (4000, 6, 50), "edges": (1000, 24, 50), "time span": (1000, 6, 197)}.items():
        yield f"4x the {name}: {_sweep_seconds(*sizes) / base:.1f}x"
    cattle = shared_data("ecoli_cattle")
    for name, tests in {"cattle": None, "cattle with imperfect tests": ["rams", "faecal"]}.items() if cattle else ():
        yield _health(name, hc.load(cattle / "panel.csv", cattle / "edges.csv", snapshots=True, tests=tests), "60")[0]
    line, report = _health("those 1,000 nodes", _snapshots(1000, 6, 50), "300")
    found = report["bayes"].parameters.values()
    agree(
        "the estimates and the truth", [p.estimate for p in found], [*truth_at(6).values()], [4 * p.sd for p in found]
    )
    yield line
