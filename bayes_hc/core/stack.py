"""Loading PyMC and ArviZ on first use, and what differs between ArviZ 0.x and 1.x."""

import importlib
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import platformdirs

from bayes_hc.core.arrays import Floats
from bayes_hc.core.cache import can_write, scratch_folder


@contextmanager
def without_notices() -> Iterator[None]:
    """Hide notices that no user of this package can act on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", ".*Cannot cache compiled function")
        warnings.filterwarnings("ignore", r".*np.dot\(\) is faster")
        yield


def library(name: str) -> Any:
    """Import pymc, pytensor, nutpie or arviz."""
    if name in sys.modules:
        return importlib.import_module(name)
    with without_notices(), _writable_folders():
        return importlib.import_module(name)


@contextmanager
def _writable_folders() -> Iterator[None]:
    """PyTensor and ArviZ 0.x write under the home folder as they load. If they cannot, lend them a temporary one."""
    flags, changed = os.environ.get("PYTENSOR_FLAGS", ""), {}
    is_chosen = (
        "compiledir" in flags or "PYTENSORRC" in os.environ or os.path.isfile(os.path.expanduser("~/.pytensorrc"))
    )
    if sys.platform != "win32" and not is_chosen and not can_write(os.path.expanduser("~/.pytensor")):
        changed["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={scratch_folder()}"]))
    if not can_write(platformdirs.user_cache_dir("arviz")):
        changed["XDG_CACHE_HOME"] = scratch_folder()
    before = {name: os.environ[name] for name in changed if name in os.environ}
    os.environ.update(changed)
    try:
        yield
    finally:
        for name in changed:
            del os.environ[name]
        os.environ.update(before)


def _is_arviz_1() -> bool:
    return not library("arviz").__version__.startswith("0.")


def container(groups: Mapping[str, Any]) -> Any:
    """ArviZ's own container of the given xarray datasets."""
    if _is_arviz_1():
        return library("xarray").DataTree.from_dict(dict(groups))
    return library("arviz").InferenceData(**groups)


def datasets(idata: Any) -> dict[str, Any]:
    """The inverse of `container`."""
    if _is_arviz_1():
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return dict(idata.items())


def chain_diagnostics(draws: Floats) -> dict[str, float]:
    """ArviZ's diagnostics of one parameter's draws, [chain, draw]."""
    arviz = library("arviz")
    # ArviZ takes a range below 1e-15 for a constant, whatever the unit. A power of two rescales without rounding.
    unit = 2.0 ** math.frexp(abs(draws).max())[1]
    draws = draws / unit
    return {
        "r_hat": float(arviz.rhat(draws)),
        "ess_bulk": float(arviz.ess(draws, method="bulk")),
        "ess_tail": float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))),
        "mcse": float(unit * arviz.mcse(draws, method="mean").item()),
    }


def leave_one_out(log_likelihood: Floats) -> tuple[Floats, float, Floats]:
    """ArviZ's PSIS-LOO on [chain, draw, point]: each point's score, the effective parameters, each point's Pareto k."""
    arviz, xarray = library("arviz"), library("xarray")
    data = xarray.Dataset({"blocks": (("chain", "draw", "block"), log_likelihood)})
    total = log_likelihood.sum(axis=2)
    efficiency = min(float(arviz.ess(total, method="mean")) / total.size, 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its warnings are about Pareto k, which the caller reports
        result = arviz.loo(container({"log_likelihood": data}), pointwise=True, reff=efficiency)
    scores, effective = (result.elpd_i, result.p) if _is_arviz_1() else (result.loo_i, result.p_loo)
    return scores.values, float(effective), result.pareto_k.values
