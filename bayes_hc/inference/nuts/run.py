"""One run of nutpie's NUTS on a density in the sampler's coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.notices import Notice, warning
from bayes_hc.core.progress import Progress
from bayes_hc.core.stack import library
from bayes_hc.inference.diagnostics import CHAINS
from bayes_hc.inference.likelihoods.stays import StayLikelihood
from bayes_hc.inference.nuts import native
from bayes_hc.inference.nuts.density import Density
from bayes_hc.inference.nuts.nutpie_internals import native_model
from bayes_hc.inference.nuts.transform import Geometry, pull_back, to_parameters
from bayes_hc.kernels.packing import Packed

SLOW = warning(
    "slow-density",
    "the compiled density could not be linked to the sampler, so it ran through Python: as right, but slower. "
    "Reinstall bayes_hc, to get versions of PyTensor and numba that it knows.",
)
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
class Target:
    """A model that nutpie samples. `done[0]` counts its draws, roughly."""

    model: Any
    done: Ints
    cores: int | None
    notices: Sequence[Notice] = ()


def whitened_target(density: Density, geometry: Geometry) -> Target:
    """A posterior in the sampler's coordinates."""
    size, blocks = len(geometry.order), density.rest.blocks if isinstance(density.rest, StayLikelihood) else None
    is_compiled = density.rest is None or blocks is not None
    if is_compiled and (
        target := native_target(size, native.directory(density.function, density.data, geometry, blocks), density)
    ):
        return target

    def log_density(z: Floats) -> tuple[float, Floats]:
        tape, found = to_parameters(z, geometry), np.empty(size)
        value, gradient = density(tape[0][:size].copy())
        return pull_back(float(value), gradient, *tape, found), found

    target = python_target(size, size, log_density, lambda z: to_parameters(z, geometry)[0][:size].copy())
    return replace(target, notices=[SLOW] * is_compiled)


def native_target(size: int, directory: Packed | None, function: Any) -> Target | None:
    """It runs on every core, and keeps the compiled `function` alive."""
    if directory is None:
        return None
    model = native_model(size, *native.callbacks(directory), directory.words, _starts(size), (directory, function))
    return Target(model, directory.given.done, None)


def python_target(
    size: int, outputs: int, log_density: Callable[[Floats], tuple[float, Floats]], expand: Callable[[Floats], Floats]
) -> Target:
    """Any density with its gradient, and the values to keep of each draw. Python's lock leaves it one core."""
    done = np.zeros(1, np.int64)

    def keep(z: Floats) -> dict[str, Floats]:
        done[0] += 1
        return {"x": expand(z)}

    log_density(np.zeros(size))  # compile in this thread, where Ctrl-C is heard
    expand(np.zeros(size))
    model = library("nutpie.compiled_pyfunc").from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: keep,
        [np.dtype(np.float64)],
        [(outputs,)],
        ["x"],
        make_initial_point_fn=_starts(size),
    )
    return Target(model, done, 1)


def _starts(size: int) -> Callable[[int], Floats]:
    return lambda chain_seed: np.random.default_rng(chain_seed).uniform(-2, 2, size)


def run_nuts(target: Target, effort: Effort, seed: int, task: str) -> tuple[Floats, dict[str, Any]]:
    """The draws [chain, draw, value], and the statistics."""
    progress, target.done[0] = Progress(task), 0
    # Not blocking, because then nutpie would take Ctrl-C as a request for the draws so far.
    sampler = library("nutpie").sample(
        target.model,
        draws=effort.draws,
        tune=effort.tune,
        target_accept=effort.target_accept,
        chains=CHAINS,
        cores=target.cores,
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        while True:
            try:
                draws, statistics = sampler.wait(timeout=0.5).get_arrow_trace()
                break
            except TimeoutError:
                progress.update(target.done[0], CHAINS * (effort.tune + effort.draws))
    except KeyboardInterrupt:
        sampler.cancel()
        raise

    def kept(batches: Any, name: str) -> Any:
        columns = [library("pyarrow").array(batch.column(name)).slice(effort.tune) for batch in batches]
        return np.array([(c.flatten() if name == "x" else c).to_numpy(zero_copy_only=False) for c in columns])

    x = kept(draws, "x").reshape(CHAINS, effort.draws, -1)
    return x, {ours: kept(statistics, theirs) for theirs, ours in _STATISTICS.items()}
