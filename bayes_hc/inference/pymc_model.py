"""The PyMC models: one with a named variable per parameter, and one of any size that is compiled for sampling."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bayes_hc.inference.likelihood import Likelihood
from bayes_hc.inference.priors import Prior
from bayes_hc.inference.stack import library


def likelihood_data(likelihood: Likelihood) -> dict[str, Any]:
    """The arrays that the likelihood reads. A row with no events is added, so that none of them is empty."""
    data = {"powers": likelihood.powers, "exposures": likelihood.exposures, "counts": np.append(likelihood.counts, 0.0)}
    padding = np.ones((1, len(likelihood.exposures)))
    if not sparse.issparse(likelihood.features):
        return data | {"features": np.vstack([likelihood.features, padding])}
    entries = sparse.coo_array(sparse.vstack([likelihood.features, sparse.csr_array(padding)]))
    return data | {
        "rows": entries.row.astype(np.int64),
        "columns": entries.col.astype(np.int64),
        "values": entries.data,
    }


def _add_likelihood(parameters: Any, arrays: Mapping[str, Any]) -> None:
    pm, pt = library("pymc"), library("pytensor.tensor")
    data = {name: pm.Data(f"table_{name}", array) for name, array in arrays.items()}
    theta = pt.exp(data["powers"] @ pt.log(parameters))
    if "features" in data:
        rates = data["features"] @ theta
    else:
        rates = pt.inc_subtensor(pt.zeros_like(data["counts"])[data["rows"]], data["values"] * theta[data["columns"]])
    pm.Potential("table_likelihood", (data["counts"] * pt.log(rates)).sum() - (data["exposures"] * theta).sum())


def named_model(likelihood: Likelihood, priors: Mapping[str, Prior]) -> Any:
    """The model to inspect or extend."""
    pm, pt = library("pymc"), library("pytensor.tensor")
    with pm.Model() as model:
        variables = []
        for name in likelihood.names:
            prior = priors[name]
            family, arguments = prior.family, prior.named_arguments
            if family == "Normal" or "lower" in arguments:
                lower, upper = prior.support
                family = "TruncatedNormal" if family == "Normal" else family
                arguments |= {"lower": lower, "upper": upper if np.isfinite(upper) else None}  # type: ignore[dict-item]
            variables.append(getattr(pm, family)(name.replace("/", "|"), **arguments))
        _add_likelihood(pt.stack(variables), likelihood_data(likelihood))
    return model


def compile_density(families: Sequence[str], arrays: Mapping[str, Any]) -> Any:
    """Compile `f(x, *data) -> (log posterior, gradient)`, which takes any table and any number of parameters.

    The data are each family's positions in x and its two arguments, and then the likelihood's arrays. The columns of
    `powers` go family by family. Only the types of `arrays` matter here.
    """
    pm, pt, pytensor = library("pymc"), library("pytensor.tensor"), library("pytensor")
    with pm.Model(check_bounds=False) as model:
        variables, positions, data = [], [], []
        for family in families:
            position = pm.Data(f"{family}_positions", np.arange(2))
            first, second = (pm.Data(f"{family}_{index}", np.full(2, float(index))) for index in (1, 2))
            variables.append(getattr(pm, family)(family, first, second, default_transform=None))
            positions.append(position)
            data += [position, first, second]
        _add_likelihood(pt.concatenate(variables), arrays)
    data += [model[f"table_{name}"] for name in arrays]

    x, inputs = pt.dvector("x"), {shared: shared.type(name=shared.name) for shared in data}
    values = {model.rvs_to_values[rv]: x[inputs[index]] for rv, index in zip(variables, positions, strict=True)}
    log_density = pytensor.graph.clone_replace(model.logp(), inputs | values)
    rewrites = ["local_remove_check_parameter", "canonicalize", "stabilize"]
    log_density = pytensor.graph.rewrite_graph(log_density, include=rewrites)
    outputs = [log_density, pt.grad(log_density, x)]
    return pytensor.function([x, *inputs.values()], outputs, mode="NUMBA", on_unused_input="ignore")
