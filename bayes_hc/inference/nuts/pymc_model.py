"""The PyMC models: one with a named variable per parameter, and one of any size that is compiled for sampling."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bayes_hc.core.arrays import Ints
from bayes_hc.core.stack import library
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood
from bayes_hc.model.parameter import Parameter
from bayes_hc.model.priors.base import FAMILIES, Prior


def likelihood_data(likelihood: TableLikelihood, places: Ints | None = None) -> dict[str, Any]:
    """The arrays that the likelihood reads. The features are dense, or else in rows, columns and values.

    A row with no events is added, so that the arrays in use are never empty. `places` renumbers the parameters.
    """
    padding = np.ones((1, len(likelihood.exposures)))
    if sparse.issparse(likelihood.features):
        dense, entries = padding[:0], sparse.coo_array(sparse.vstack([likelihood.features, sparse.csr_array(padding)]))
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        dense, (rows, columns, values) = np.vstack([likelihood.features, padding]), np.zeros((3, 0))
    powers = sparse.coo_array(likelihood.sparse_powers)
    return {
        "power_columns": np.append(powers.row, 0).astype(np.int64),
        "power_bases": np.append(powers.col if places is None else places[powers.col], 0).astype(np.int64),
        "powers": np.append(powers.data, 0.0),
        "exposures": likelihood.exposures,
        "counts": np.append(likelihood.counts, 0.0),
        "features": dense,
        "rows": rows.astype(np.int64),
        "columns": columns.astype(np.int64),
        "values": values,
    }


def add_likelihood(log_parameters: Any, arrays: Mapping[str, Any]) -> None:
    """Add the table's data and its likelihood to the model in context."""
    pm, pt = library("pymc"), library("pytensor.tensor")

    def data(name: str) -> Any:
        return pm.Data(f"table_{name}", arrays[name])

    counts, exposures = data("counts"), data("exposures")
    logs = data("powers") * log_parameters[data("power_bases")]
    theta = pt.exp(pt.inc_subtensor(pt.zeros_like(exposures)[data("power_columns")], logs))
    if len(arrays["features"]):
        rates = data("features") @ theta
    else:
        rates = pt.inc_subtensor(pt.zeros_like(counts)[data("rows")], data("values") * theta[data("columns")])
    pm.Potential("table_likelihood", (counts * pt.log(rates)).sum() - (exposures * theta).sum())


def named_model(likelihood: TableLikelihood, priors: Mapping[Parameter, Prior]) -> Any:
    """The model to inspect or extend."""
    pm, pt = library("pymc"), library("pytensor.tensor")
    with pm.Model() as model:
        variables = [_named_variable(name.replace("/", "|"), priors[name]) for name in likelihood.names]
        add_likelihood(pt.log(pt.stack(variables)), likelihood_data(likelihood))
    return model


def _named_variable(name: str, prior: Prior) -> Any:
    pm, (lower, upper) = library("pymc"), prior.support
    limits = {"lower": lower, "upper": upper if np.isfinite(upper) else None}
    if not prior.in_pymc:
        within = pm.distributions.transforms.Interval(**limits)
        return _from_formula(type(prior.base), name, prior.base.arguments.values(), default_transform=within)
    family = "TruncatedNormal" if prior.family == "Normal" else prior.family
    return getattr(pm, family)(name, **prior.arguments | (limits if family in ("TruncatedNormal", "Uniform") else {}))


def _from_formula(family: type[Prior], name: str, arguments: Iterable[Any], **options: Any) -> Any:
    pm = library("pymc")
    variable = pm.HalfFlat(name, **options)
    pm.Potential(f"{name}_prior", family.log_kernel(variable, *arguments))
    return variable


def add_priors(families: Sequence[str], x: Any, bounds: Any, arguments: Any) -> dict[Any, Any]:
    """Add a vector variable per family to the model in context. Return what to put in place of it and its data."""
    pm = library("pymc")
    inputs: dict[Any, Any] = {}
    for index, name in enumerate(families):
        family, part = FAMILIES[name], slice(bounds[index], bounds[index + 1])
        data = {key: pm.Data(f"{name}_{key}", np.full(2, 1.0 + i)) for i, key in enumerate(family.argument_names())}
        if family.in_pymc:
            variable = getattr(pm, name)(name, **data, default_transform=None)
        else:
            variable = _from_formula(
                family, name, data.values(), shape=[*data.values()][0].shape, default_transform=None
            )
        inputs |= {given: arguments[row, part] for row, given in enumerate(data.values())}
        inputs[pm.modelcontext(None).rvs_to_values[variable]] = x[part]
    return inputs


def table_inputs(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """A symbolic input of any size for each array."""
    pt = library("pytensor.tensor")
    return {name: pt.tensor(name, dtype=str(a.dtype), shape=(None,) * a.ndim) for name, a in arrays.items()}


def log_density_of(model: Any, inputs: Mapping[Any, Any], table: Mapping[str, Any]) -> Any:
    """The model's log density, with symbolic inputs in place of its variables and its data."""
    graph = library("pytensor.graph")
    data = {model[f"table_{name}"]: array for name, array in table.items() if f"table_{name}" in model.named_vars}
    replacements = {old: new.astype(old.dtype) for old, new in {**inputs, **data}.items()}
    rewrites = ["local_remove_check_parameter", "canonicalize", "stabilize"]
    return graph.rewrite_graph(graph.clone_replace(model.logp(), replacements), include=rewrites)


def compile_density(families: Sequence[str], arrays: Mapping[str, Any]) -> Any:
    """Compile `f(x, order, bounds, arguments, *arrays) -> (log posterior, gradient)`, for any table and any size.

    `order` sorts the parameters by their priors' families, and `bounds` says where each family starts and the last
    ends. The priors' arguments, and the bases of the powers, are in that order. Only the form of `arrays` matters.
    """
    pm, pt, pytensor = library("pymc"), library("pytensor.tensor"), library("pytensor")
    x, arguments = pt.dvector("x"), pt.dmatrix("arguments")
    order, bounds = pt.lvectors("order", "bounds")
    table = table_inputs(arrays)
    with pm.Model(check_bounds=False) as model:
        inputs = add_priors(families, x[order], bounds, arguments)
        add_likelihood(pt.log(x[order]), arrays)
    log_density = log_density_of(model, inputs, table)
    given, outputs = [x, order, bounds, arguments, *table.values()], [log_density, pt.grad(log_density, x)]
    return pytensor.function(given, outputs, mode="NUMBA", on_unused_input="ignore")
