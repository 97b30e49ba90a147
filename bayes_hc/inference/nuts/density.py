"""The posterior's log density: the PyMC model, compiled once per shape and kept for later fits and later processes.

A shape is the set of prior families, and whether the table is stored dense or sparse.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from bayes_hc.core import rehearsal
from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.cache import cached, code_digest
from bayes_hc.core.progress import announce
from bayes_hc.core.stack import library, without_notices
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood, blocks_of
from bayes_hc.inference.likelihoods.stays import StayLikelihood
from bayes_hc.inference.nuts import native, pymc_model
from bayes_hc.inference.nuts.nutpie_internals import compiled_by_numba
from bayes_hc.kernels.late_code import late_code
from bayes_hc.model.parameter import Parameter
from bayes_hc.model.priors.base import FAMILIES, Prior, argument_table
from bayes_hc.model.priors.standard import LogNormal

_ALWAYS = ("Gamma", "LogNormal")  # the defaults' families, so that most fits share one shape
_compiled: dict[tuple[str, ...], Any] = {}


@dataclass(frozen=True, eq=False)
class Density:
    """A function from the parameter values to the log posterior and its gradient.

    The compiled `function` has the priors and the table. Any `rest` of the likelihood is added to it.
    """

    function: Any
    data: tuple[Any, ...]
    rest: Likelihood | None

    def __call__(self, x: Floats) -> tuple[Any, Floats]:
        value, gradient = self.function(x, *self.data)
        if self.rest is None:
            return value, gradient
        more, slope = self.rest.gradient(x)
        return value + more, gradient + slope / x


def sorted_priors(priors: Sequence[Prior], also: Sequence[str] = ()) -> tuple[list[str], Ints, Ints, Floats]:
    """The families in use, the order that sorts the priors by them, where each starts, and [argument, prior]."""
    families = sorted({*_ALWAYS, *also, *(prior.base.family for prior in priors)})
    members = np.array([families.index(prior.base.family) for prior in priors])
    order = np.argsort(members, kind="stable")
    return (
        families,
        order,
        np.searchsorted(members[order], np.arange(len(families) + 1)),
        argument_table(priors)[order].T,
    )


def compiled_once(build: Callable[..., Any], families: Sequence[str], arrays: Mapping[str, Any], trial: Any) -> Any:
    """The function that `build(families, arrays)` compiles, after a first call with the `trial` arguments."""

    def announced() -> Any:
        announce("Compiling the PyMC model. This happens once for each set of prior families.")
        return build(families, arrays)

    shape = (build.__name__, *families, "dense" if len(arrays["features"]) else "sparse")
    if shape not in _compiled:
        rehearsal.wait_for("posterior", "Compiling the PyMC model")
        code = code_digest(pymc_model, build, *(FAMILIES[family] for family in families))
        libraries = map(version, ("pymc", "pytensor", "numba", "numpy"))
        with without_notices(), (config := library("pytensor").config).change_flags(floatX="float64"):
            key = [*shape, code, *libraries, config.floatX]
            _compiled[shape] = compiled_by_numba(cached(key, announced))
            with late_code():
                _compiled[shape](*trial)
    return _compiled[shape]


def posterior_density(likelihood: Likelihood, priors: Mapping[Parameter, Prior]) -> Density:
    table, rest = blocks_of(likelihood)
    families, order, *arguments = sorted_priors([priors[name] for name in likelihood.names])
    arrays = pymc_model.likelihood_data(table, np.argsort(order))
    data = tuple(np.array(array, order="C") for array in (order, *arguments, *arrays.values()))
    trial = np.full(len(order), 0.5), *data
    if rehearsal.is_running("posterior"):  # meanwhile
        library("nutpie.compile_pymc")
        native.prepare(data, rest.blocks if isinstance(rest, StayLikelihood) else None)
    return Density(compiled_once(pymc_model.compile_density, families, arrays, trial), data, rest)


def usual_density() -> Density:
    """One of the shape that most fits have."""
    name, one = Parameter("rate"), np.ones(1)
    table = TableLikelihood((name,), one < 0, np.zeros(1, np.int64), np.zeros((1, 1)), one, np.ones((1, 1)), one, one)
    return posterior_density(table, {name: LogNormal(0, 1)})
