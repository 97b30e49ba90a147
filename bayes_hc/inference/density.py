"""The posterior's log density: the PyMC model, compiled once per shape and kept for later fits and later processes.

A shape is the set of prior families, and whether the table is stored dense or sparse.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Floats
from bayes_hc.core.progress import announce
from bayes_hc.inference import pymc_model
from bayes_hc.inference.likelihood import Likelihood
from bayes_hc.inference.priors import Prior
from bayes_hc.inference.stack import without_notices
from bayes_hc.io.cache import cached

_ALWAYS = ("Gamma", "LogNormal")  # the defaults' families, so that most fits share one shape
_compiled: dict[tuple[str, ...], Any] = {}


@dataclass(frozen=True, eq=False)
class Density:
    """A function from the parameter values to the log posterior and its gradient."""

    function: Any
    data: tuple[Any, ...]

    def __call__(self, x: Floats) -> tuple[Any, Floats]:
        return self.function(x, *self.data)


def posterior_density(likelihood: Likelihood, priors: Mapping[str, Prior]) -> Density:
    bases = [priors[name].base for name in likelihood.names]
    families = sorted({*_ALWAYS, *(base[0] for base in bases)})
    members = np.array([families.index(base[0]) for base in bases])
    order = np.argsort(members, kind="stable")
    bounds = np.searchsorted(members[order], np.arange(len(families) + 1))
    first, second = np.array([base[1:] for base in bases], np.float64)[order].T
    arrays = pymc_model.likelihood_data(likelihood)
    arrays["powers"] = arrays["powers"][:, order]
    data = tuple(np.array(array, order="C") for array in (order, bounds, first, second, *arrays.values()))

    def build() -> Any:
        announce("Compiling the PyMC model. This happens once for each set of prior families.")
        return pymc_model.compile_density(families, arrays)

    shape = (*families, "dense" if len(arrays["features"]) else "sparse")
    if shape not in _compiled:
        key = [*shape, inspect.getsource(pymc_model), *map(version, ("pymc", "pytensor", "numba", "numpy"))]
        with without_notices():
            function = cached(key, build).vm.jit_fn
            function(np.full(len(bases), 0.5), *data)
        _compiled[shape] = function
    return Density(_compiled[shape], data)
