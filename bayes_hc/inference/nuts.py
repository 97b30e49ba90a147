"""One run of nutpie's NUTS on a density in the sampler's coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Floats
from bayes_hc.core.progress import Progress
from bayes_hc.inference import native
from bayes_hc.inference.density import Density
from bayes_hc.inference.stack import library
from bayes_hc.inference.transform import Geometry, pull_back, to_parameters

CHAINS = 4
_STATISTICS = {  # nutpie's names, and ArviZ's
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Effort:
    tune: int
    draws: int
    target_accept: float


@dataclass(frozen=True, eq=False)
class Chains:
    """`draws` is [chain, draw, parameter], and each statistic is [chain, draw]."""

    draws: Floats
    statistics: dict[str, Any]

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum()) if "diverging" in self.statistics else 0


def table_target(density: Density, geometry: Geometry) -> Any:
    """A table's posterior in the sampler's coordinates, as a model that nutpie samples."""
    size, entries = len(geometry.order), native.directory(density.function, geometry, density.data)

    def log_density(z: Floats) -> tuple[float, Floats]:
        x, volume = to_parameters(z, geometry)
        value, gradient = density(x[:, 0].copy())
        return pull_back(float(value), gradient, x, volume)

    if entries is None:
        return python_target(size, size, log_density, lambda z: to_parameters(z, geometry)[0][:, 0].copy())
    compiled_density, compiled_parameters = native.callbacks()
    return library("nutpie.compile_pymc").CompiledPyMCModel(
        dims={},
        compiled_logp_func=compiled_density,
        compiled_expand_func=compiled_parameters,
        initial_point_func=_starts(size),
        shared_data={"kept alive": (density, geometry)},
        shared_var_keys={},
        user_data=entries,
        n_expanded=size,
        shape_info=(["x"], [slice(size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"x": (size,)},
        _coords={},
    )


def python_target(
    size: int, outputs: int, log_density: Callable[[Floats], tuple[float, Floats]], expand: Callable[[Floats], Floats]
) -> Any:
    """Any density with its gradient, and the values to keep of each draw."""
    log_density(np.zeros(size))  # compile in this thread, where Ctrl-C is heard
    expand(np.zeros(size))
    return library("nutpie.compiled_pyfunc").from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: lambda z: {"x": expand(z)},
        [np.dtype(np.float64)],
        [(outputs,)],
        ["x"],
        make_initial_point_fn=_starts(size),
    )


def _starts(size: int) -> Callable[[int], Floats]:
    return lambda chain_seed: np.random.default_rng(chain_seed).uniform(-2, 2, size)


def run_nuts(target: Any, effort: Effort, seed: int, task: str) -> Chains:
    progress, done = Progress(task), [0]

    def count(chains: Any) -> None:
        done[0] = sum(chain.finished_draws for chain in chains)

    # Not blocking, because then nutpie would take Ctrl-C as a request for the draws so far. A Python density holds the
    # global lock, so that more cores would only wait.
    sampler = library("nutpie").sample(
        target,
        draws=effort.draws,
        tune=effort.tune,
        target_accept=effort.target_accept,
        chains=CHAINS,
        cores=None if hasattr(target, "user_data") else 1,
        seed=seed,
        progress_bar=False,
        progress_callback=count,
        progress_rate=500,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        while True:
            try:
                draws, statistics = sampler.wait(timeout=0.5).get_arrow_trace()
                break
            except TimeoutError:
                progress.update(done[0], CHAINS * (effort.tune + effort.draws))
    except KeyboardInterrupt:
        sampler.cancel()
        raise

    def kept(batches: Any, name: str) -> Any:
        columns = [library("pyarrow").array(batch.column(name)).slice(effort.tune) for batch in batches]
        return np.array([(c.flatten() if name == "x" else c).to_numpy(zero_copy_only=False) for c in columns])

    x = kept(draws, "x").reshape(CHAINS, effort.draws, -1)
    return Chains(x, {ours: kept(statistics, theirs) for theirs, ours in _STATISTICS.items()})
