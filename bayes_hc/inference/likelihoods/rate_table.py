"""A rate table with its fixed parameters folded in. It is the fast path: optimisers and samplers know its form."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayes_hc.core.arrays import Flags, Floats, Ints, distinct_rows
from bayes_hc.core.errors import Fault
from bayes_hc.data.table import RateTable, sparse_powers, widened
from bayes_hc.inference.likelihoods.arrow import MANY, Split, split_by
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.model.parameter import Parameter

_ALWAYS_DENSE_BELOW = 20_000


@dataclass(frozen=True, eq=False)
class TableLikelihood(Likelihood):
    """log L = Σ_k n_k log(F_k·θ) − E·θ, over the rows that have events, where E is the whole table's exposure.

    θ_c = x[scales[c]] · Π_p x[p] ** exponents[c, p] over the free parameters x. A scale of -1 stands for 1.
    """

    names: tuple[Parameter, ...]
    is_factor: Flags
    scales: Ints
    exponents: Floats
    exposures: Floats
    features: Any  # dense, or sparse where that is much smaller
    counts: Floats
    dwell_times: Floats

    def value(self, x: Floats) -> float:
        theta = self.coefficients(x)
        return float(self.counts @ np.log(self.features @ theta) - self.exposures @ theta)

    def coefficients(self, x: Floats) -> Floats:
        return np.append(x, 1.0)[self.scales] * np.prod(x[self.is_factor] ** self.factor_exponents, axis=1)

    def by_scale(self, amounts: Floats) -> Floats:
        """From an amount per column to their sum per parameter."""
        return np.bincount(self.scales + 1, amounts, len(self.names) + 1)[1:].astype(float)

    def in_logarithms(self, slopes: Floats) -> Floats:
        """From slopes in each log θ to those in each log x."""
        found = self.by_scale(slopes)
        found[self.is_factor] += slopes @ self.factor_exponents
        return found

    def rough(self) -> Floats:
        exposures = self.by_scale(self.exposures)
        return np.where(exposures > 0, (self.counts.sum() + 1) / len(self.names) / np.fmax(exposures, 1e-300), 1.0)

    @cached_property
    def factor_exponents(self) -> Floats:
        """The columns of `exponents` that belong to factors. The others are zero."""
        return self.exponents[:, self.is_factor]

    @cached_property
    def sparse_powers(self) -> sparse.csr_array:
        return sparse_powers(self.scales, self.factor_exponents, self.is_factor)

    @cached_property
    def membership(self) -> Floats:
        """[column, parameter]: 1 where the parameter is the column's scale."""
        return (self.scales[:, None] == np.arange(len(self.names))).astype(float)

    @cached_property
    def powers(self) -> Floats:
        """log θ = powers @ log x."""
        return self.membership + self.exponents

    @cached_property
    def is_ratio(self) -> Flags:
        """Which factors stand for coefficients. Their exponents have either sign."""
        return np.array([name.support == "ratio" for name in self.names], np.bool_)

    @cached_property
    def log_exposures(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.exposures)

    @cached_property
    def is_exposed(self) -> Flags:
        found = self.by_scale(self.exposures)
        found[self.is_factor] += self.exposures @ np.abs(self.factor_exponents)
        return found > 0

    def adrift(self, run_off: Flags) -> Flags:
        """The rates whose factors have run off, unless they have events of their own (with an exponent of zero)."""
        tied = self.by_scale(np.abs(self.factor_exponents) @ run_off[self.is_factor]) > 0
        return tied & (self.by_scale((self.features.T @ self.counts) * ~self.factor_exponents.any(axis=1)) == 0)

    def exposure_shares(self, log_factors: Floats, rates: Flags) -> tuple[Floats, Floats]:
        """For the chosen rates, the log of the exposure E_p(factors), and its split over the columns.

        x_p E_p is the number of events expected through p. A column's share is zero if its scale is not chosen.
        """
        own, top = np.append(rates, False)[self.scales], np.where(rates, -np.inf, 0)
        scales, logs = self.scales[own], (self.factor_exponents @ log_factors[self.is_factor] + self.log_exposures)[own]
        np.maximum.at(top, scales, logs)
        weights, shares = np.exp(logs - top[scales]), np.zeros(len(own))
        totals = np.bincount(scales, weights, len(rates)) + ~rates
        shares[own] = weights / totals[scales]
        return top + np.log(totals), shares


@dataclass(frozen=True, eq=False)
class Sum(Likelihood):
    """A table and a further block, over the same parameters."""

    table: TableLikelihood
    rest: Likelihood
    has_gradient = True

    @property
    def names(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        return self.table.names

    @property
    def is_exposed(self) -> Flags:
        return self.table.is_exposed | self.rest.is_exposed

    @property
    def is_costly(self) -> bool:
        return self.rest.is_costly

    def value(self, x: Floats) -> float:
        return self.gradient(x)[0]

    def gradient(self, x: Floats) -> tuple[float, Floats]:
        table, (value, gradient) = self.table, self.rest.gradient(x)
        with np.errstate(all="ignore"):
            rates = table.features @ (theta := table.coefficients(x))
            slopes = ((table.counts / rates) @ table.features - table.exposures) * theta
            return value + table.value(x), gradient + table.in_logarithms(np.nan_to_num(slopes))

    def rough(self) -> Floats:
        return self.rest.rough()


def blocks_of(likelihood: Likelihood) -> tuple[TableLikelihood, Likelihood | None]:
    """A likelihood as the sum of a table, which is compiled, and the rest. An empty table has a row per parameter."""
    if isinstance(likelihood, TableLikelihood):
        return likelihood, None
    if isinstance(likelihood, Sum):
        return likelihood.table, likelihood.rest
    size, zeros = len(likelihood.names), np.zeros(len(likelihood.names))
    columns = zeros > 0, np.arange(size), np.zeros((size, size)), zeros
    return TableLikelihood(likelihood.names, *columns, np.eye(size), zeros, zeros), likelihood


def split_of(likelihood: Likelihood) -> Split | None:
    """Its parameters as shared ones and many small blocks, if they fall so. A factor counts as shared."""
    if len(likelihood.names) <= MANY:
        return None
    table, rest = blocks_of(likelihood)
    uses = sparse.csr_array(table.features) @ sparse_powers(
        table.scales, table.factor_exponents[:, :0], table.is_factor
    )
    return split_by(uses, table.is_factor | (False if rest is None else rest.is_exposed))


def impossible_rows(table: RateTable, fixed: Mapping[Parameter, float]) -> Flags:
    """The rows that hold events although their rate is zero whatever the free parameters are."""
    alive = table.coefficients({name: float(fixed.get(name, 1) > 0) for name in table.parameters})
    return (table.counts > 0) & (table.features @ alive == 0)


def likelihood_of(table: RateTable, fixed: Mapping[Parameter, float]) -> TableLikelihood:
    """Fold the fixed values into the features, and merge the columns that then have the same coefficient."""
    if count := table.counts[impossible_rows(table, fixed)].sum():
        raise Fault.IMPOSSIBLE(
            f"the model gives a rate of zero to {count:,} of the table's events. "
            "Add an outside rate to the model, or free a parameter that is fixed at 0."
        )
    is_free = np.array([name not in fixed for name in table.parameters])
    with np.errstate(over="ignore"):
        multipliers = table.coefficients({name: fixed.get(name, 1.0) for name in table.parameters})
    if not np.isfinite(multipliers).all():
        raise Fault.INVALID("a fixed factor overflows at the neighbour counts in this log. Fix it nearer to 1.")
    alive = np.flatnonzero(multipliers)
    scales = np.where(is_free, np.cumsum(is_free) - 1, -1)[table.scales]
    keys, merged = distinct_rows(np.column_stack([scales, table.factor_exponents[:, is_free[table.is_factor]]])[alive])
    fold = sparse.csr_array((multipliers[alive], (alive, merged)), shape=(len(scales), len(keys)))
    features, scales = table.features @ fold, keys[:, 0].astype(np.int64)
    exposures = features.T @ table.dwell_times

    # A node that passes through a state within one timestamp leaves an event with no time at risk. If that is all
    # that a rate has, its likelihood grows without limit, so such events are set aside.
    unexposed = np.bincount(scales + 1, exposures, 1)[scales + 1] == 0
    rows = (table.counts > 0) & (features @ (unexposed & (scales >= 0)) == 0)
    features = features[rows]
    if features.shape[0] * features.shape[1] <= max(_ALWAYS_DENSE_BELOW, 6 * features.nnz):
        features = features.toarray()
    return TableLikelihood(
        tuple(name for name in table.parameters if name not in fixed),
        table.is_factor[is_free],
        scales,
        widened(keys[:, 1:], table.is_factor[is_free]),
        exposures,
        features,
        table.counts[rows].astype(float),
        table.dwell_times[rows],
    )
