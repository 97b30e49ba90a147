"""The rate table: all that a trajectory says about a model's parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_hc.core.arrays import Flags, Floats, Ints, distinct_rows
from bayes_hc.core.errors import Fault
from bayes_hc.core.text import listing
from bayes_hc.model.parameter import Parameter

MOST_PARAMETERS = 12_000  # `exponents` is dense in a stored table


@dataclass(frozen=True, eq=False, repr=False)
class RateTable:
    """Row k has features F_k, a count n_k and a dwell time R_k, and

        log L(θ) = Σ_k  n_k log(F_k·θ) − R_k F_k·θ

    Column c has the coefficient θ_c = x[scales[c]] · Π_p x[p] ** exponents[c, p], for parameter values x. A row of a
    "class" table is a holding class of the whole network. A row of a "node" table is a holding class of one node and
    one transition. Tables of one kind and one unit of time add with `+`, which matches parameters by name.
    """

    kind: Literal["class", "node"]
    parameters: tuple[Parameter, ...]
    scales: Ints
    exponents: Floats
    features: sparse.csr_array
    counts: Ints
    dwell_times: Floats
    transitions: Ints  # each row's position in transition_names; 0 throughout a class table
    transition_names: tuple[str, ...]
    time_unit: str = ""  # if it is known

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def is_factor(self) -> Flags:
        """Which parameters are the base of a power. Every other one is the scale of at least one column."""
        return np.bincount(self.scales, minlength=len(self.parameters)) == 0

    @cached_property
    def factor_exponents(self) -> Floats:
        """The columns of `exponents` that belong to factors. The others are zero."""
        return self.exponents[:, self.is_factor]

    @cached_property
    def sparse_powers(self) -> sparse.csr_array:
        return sparse_powers(self.scales, self.factor_exponents, self.is_factor)

    @property
    def powers(self) -> Floats:
        """log θ = powers @ log x."""
        return self.exponents + (self.scales[:, None] == np.arange(len(self.parameters)))

    @property
    def exposures(self) -> Floats:
        """Σ_k R_k F_k: each column's time at risk."""
        return self.features.T @ self.dwell_times

    @property
    def is_exposed(self) -> Flags:
        """Whether any time was spent at risk through each parameter."""
        return self.exposures @ abs(self.sparse_powers) > 0

    @property
    def columns(self) -> list[str]:
        """Each column's coefficient as text, such as `beta*delta^2`."""
        names = self.parameters
        return [
            "*".join([names[scale], *(f"{names[p]}^{powers[p]:.12g}" for p in np.flatnonzero(powers))])
            for scale, powers in zip(self.scales, self.exponents, strict=True)
        ]

    def coefficients(self, values: Mapping[Parameter, float]) -> Floats:
        """θ for the given parameter values."""
        x = np.array([values[name] for name in self.parameters], dtype=float)
        return x[self.scales] * np.prod(x[self.is_factor] ** self.factor_exponents, axis=1)

    def coefficient_draws(self, x: Floats) -> Floats:
        """θ for each row of parameter values, [draw, column]."""
        with np.errstate(divide="ignore"):
            logs = np.maximum(np.log(x), -1e6)
        return np.exp(np.minimum(logs[:, self.scales] + logs[:, self.is_factor] @ self.factor_exponents.T, 600))

    def renamed(self, names: Mapping[Parameter, Parameter]) -> "RateTable":
        """The table with new names for some parameters. Those that get the same name become one."""
        new = [names.get(name, name) for name in self.parameters]
        at = {name: index for index, name in enumerate(dict.fromkeys(new))}
        position, exponents = np.array([at[name] for name in new]), np.zeros((len(self.scales), len(at)), order="F")
        for index, own in zip(position[self.is_factor], self.factor_exponents.T, strict=True):
            exponents[:, index] += own
        return canonical(replace(self, parameters=tuple(at), scales=position[self.scales], exponents=exponents))[0]

    def to_frame(self) -> pd.DataFrame:
        """A dense copy, with a column per feature and then `count` and `dwell_time`."""
        frame = pd.DataFrame(self.features.toarray(), columns=self.columns)
        if self.kind == "node":
            names = np.array(self.transition_names)[self.transitions]
            frame.insert(0, "transition", names, allow_duplicates=True)
        return pd.concat([frame, pd.DataFrame({"count": self.counts, "dwell_time": self.dwell_times})], axis=1)

    def __add__(self, other: "RateTable") -> "RateTable":
        return add_tables([self, other]) if isinstance(other, RateTable) else NotImplemented

    def __repr__(self) -> str:
        return f"<{self.kind} table: {len(self):,} rows, {len(self.scales):,} columns, {self.counts.sum():,} events>"


def widened(factor_exponents: Floats, is_factor: Flags) -> Floats:
    """`exponents`, from its factors' columns. The others are never touched, and so take no memory."""
    exponents = np.zeros((len(factor_exponents), len(is_factor)), order="F")
    exponents[:, is_factor] = factor_exponents
    return exponents


def sparse_powers(scales: Ints, factor_exponents: Floats, is_factor: Flags) -> sparse.csr_array:
    """log θ = powers @ log x. A scale of -1 stands for 1."""
    (columns, factors), scaled = np.nonzero(factor_exponents), np.flatnonzero(scales >= 0)
    cells = np.append(scaled, columns), np.append(scales[scaled], np.flatnonzero(is_factor)[factors])
    amounts = np.append(np.ones(len(scaled)), factor_exponents[columns, factors])
    return sparse.csr_array((amounts, cells), shape=(len(scales), len(is_factor)))


def limit_parameters(count: int, limit: int = MOST_PARAMETERS, what: str = "a table") -> None:
    if count > limit:
        raise Fault.TOO_LARGE(
            f"{count:,} parameters are past the limit of {limit:,} for {what}. Merge some layers, groups or periods, "
            "or let the trajectories share their rates.",
            limit=limit,
            value=count,
        )


def add_tables(tables: Sequence[RateTable], order: Sequence[Parameter] | None = None) -> RateTable:
    """Sum tables, matching parameters and transitions by name. `order` lists the sum's parameters."""
    if len({table.kind for table in tables}) > 1:
        raise Fault.CONFLICT("a class table and a node table cannot be added. Add tables of one kind.")
    roles: dict[Parameter, bool] = {}
    for table in tables:
        for name, role in zip(table.parameters, table.is_factor, strict=True):
            if roles.setdefault(name, role) != role:
                raise Fault.CONFLICT(f"{name} is a rate in one table and a factor in another. Use one model for both.")
    if len(units := {table.time_unit for table in tables} - {""}) > 1:
        raise Fault.CONFLICT(
            f"the tables differ in their unit of time: {listing(sorted(units))}. Load every log with one --time-unit."
        )
    limit_parameters(len(parameters := list(order or roles)))
    transition_names = list(dict.fromkeys(name for table in tables for name in table.transition_names))
    at, is_factor = {name: i for i, name in enumerate(parameters)}, np.array([roles.get(k, True) for k in parameters])
    scales, exponents, transitions, among_factors = [], [], [], np.cumsum(is_factor) - 1
    for table in tables:
        position = np.array([at[name] for name in table.parameters])
        scales.append(position[table.scales])
        exponents.append(np.zeros((len(table.scales), among_factors[-1] + 1)))
        exponents[-1][:, among_factors[position[table.is_factor]]] = table.factor_exponents
        transitions.append(np.array([transition_names.index(n) for n in table.transition_names])[table.transitions])
    stacked = RateTable(
        tables[0].kind,
        tuple(parameters),
        np.concatenate(scales),
        widened(np.concatenate(exponents), is_factor),
        sparse.csr_array(sparse.block_diag([table.features for table in tables], format="csr")),
        np.concatenate([table.counts for table in tables]),
        np.concatenate([table.dwell_times for table in tables]),
        np.concatenate(transitions),
        tuple(transition_names),
        min(units, default=""),
    )
    return canonical(stacked)[0]


def canonical(table: RateTable) -> tuple[RateTable, Ints]:
    """Merge equal columns and equal rows, and sort both. Also return where each old row went."""
    keys, column_of = distinct_rows(np.column_stack([table.scales, table.factor_exponents]))
    old = table.features
    features = sparse.csr_array((old.data.copy(), column_of[old.indices], old.indptr.copy()), (len(table), len(keys)))
    features.sum_duplicates()
    features.eliminate_zeros()

    sort_keys = (
        *_fingerprints(features),
        features.sum(axis=1),
        features.sign() @ np.arange(len(keys)),
        table.transitions,
    )
    order = np.lexsort(sort_keys)
    is_new = np.arange(len(table)) == 0
    for key in sort_keys:
        is_new[1:] |= key[order[1:]] != key[order[:-1]]
    row_of = np.empty(len(table), np.int64)
    row_of[order] = np.cumsum(is_new) - 1
    merged = replace(
        table,
        scales=keys[:, 0].astype(np.int64),
        exponents=widened(keys[:, 1:], table.is_factor),
        features=features[order[is_new]],
        counts=np.bincount(row_of, table.counts).astype(np.int64),
        dwell_times=np.bincount(row_of, table.dwell_times).astype(np.float64),
        transitions=table.transitions[order[is_new]],
    )
    return merged, row_of


def _fingerprints(features: sparse.csr_array) -> list[Ints]:
    """Two 64-bit hashes of each row. They stand in for the row, so that comparing rows needs no dense copy."""
    prints = []
    for salt in (0x9E3779B97F4A7C15, 0xD1B54A32D192ED03):
        columns = pd.util.hash_array(features.indices.astype(np.uint64) + np.uint64(salt))
        entries = pd.util.hash_array(columns ^ features.data.view(np.uint64))
        running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(entries)])
        prints.append(np.diff(running[features.indptr]))
    return prints
