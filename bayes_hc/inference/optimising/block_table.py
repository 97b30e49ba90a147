"""A table's log-likelihood block by block, each with its own copy of the shared parameters."""

from typing import Any

import numpy as np
from scipy import sparse

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.inference.likelihoods.arrow import Arrow, Split
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood
from bayes_hc.inference.optimising.batches import Slopes


def _adding(owners: Ints, count: int) -> sparse.csr_array:
    """The matrix that sums by owner."""
    return sparse.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), shape=(count, len(owners)))


class BlockTable:
    """A point is [block, its own places and then the shared ones]. One more block, the last, has what is in no other.

    A rate is written as its value times its `units`, the events expected through it; a factor as its logarithm.
    """

    def __init__(self, likelihood: TableLikelihood, split: Split) -> None:
        (count, self.own), table, size = split.members.shape, likelihood, len(likelihood.names)
        self.split, self.shape = split, (count + 1, self.own + len(split.shared))
        exposures = np.bincount(table.scales + 1, table.exposures, size + 1)[1:]
        self.units = np.where(exposures > 0, exposures, 1.0)
        owners, places = np.indices(split.members.shape)
        blocks = np.append(split.together(count, owners), count)[table.scales]
        slots = np.append(split.together(self.own + np.arange(len(split.shared)), places), self.shape[1])

        # An *entry* is a feature of a row with events, or else a column's exposure.
        entries, exposed = sparse.coo_array(table.features), np.flatnonzero(table.exposures)
        entries.eliminate_zeros()
        of_rows = np.full(len(table.counts), count)
        np.minimum.at(of_rows, entries.row, blocks[entries.col])
        columns, self._rows = np.append(entries.col, exposed), entries.row
        self._amounts = (
            np.append(entries.data, table.exposures[exposed]) / np.append(self.units, 1)[table.scales[columns]]
        )
        self._blocks, self._slots = np.append(of_rows[entries.row], blocks[exposed]), slots[table.scales[columns]]
        self._factors, self._exponents = slots[:-1][table.is_factor], table.factor_exponents[columns]
        self._counts, self._spent = table.counts, slice(len(entries.row), None)
        self._by_row, self._rows_by_block = _adding(entries.row, len(of_rows)), _adding(of_rows, count + 1)
        self._by_block = _adding(self._blocks, count + 1)

    def spread_out(self, vector: Any) -> Any:
        """From an item per parameter to a point."""
        shared, own = self.split.apart(vector)
        return np.column_stack([np.vstack([own, np.zeros_like(own[:1])]), np.tile(shared, (self.shape[0], 1))])

    def gathered(self, point: Floats) -> Floats:
        return self.split.together(point[-1, self.own :], point[:-1, : self.own])

    def arrow(self, matrices: Floats) -> Arrow:
        """The sum of a matrix per block."""
        own, shared = slice(self.own), slice(self.own, None)
        return Arrow(
            self.split, matrices[:, shared, shared].sum(axis=0), matrices[:-1, own, shared], matrices[:-1, own, own]
        )

    def _terms(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each block's value, each row's rate, and each entry's term, with and without its scale."""
        plain = self._amounts
        if len(self._factors):
            plain = plain * np.exp((self._exponents * point[:, self._factors][self._blocks]).sum(axis=1))
        terms = plain * np.column_stack([point, np.ones(len(point))])[self._blocks, self._slots]
        rates = self._by_row @ terms[: self._spent.start]
        spent = np.bincount(self._blocks[self._spent], terms[self._spent], len(point))
        value = self._rows_by_block @ (self._counts * np.log(rates)) - spent
        return np.where(np.isfinite(value), value, -np.inf), rates, terms, plain

    @np.errstate(all="ignore")
    def value(self, point: Floats) -> Floats:
        return self._terms(point)[0]

    @np.errstate(all="ignore")
    def slopes(self, point: Floats, outer_only: bool = False) -> Slopes:
        """With `outer_only`, the information's never negative part."""
        value, rates, terms, plain = self._terms(point)
        by_scale = np.zeros((len(terms), self.shape[1] + 1))
        by_scale[np.arange(len(terms)), self._slots] = plain
        jacobian = by_scale[:, :-1].copy()
        jacobian[:, self._factors] = terms[:, None] * self._exponents
        weights = np.full((len(terms), 1), -1.0)
        weights[: self._spent.start, 0] = (self._counts / rates)[self._rows]
        scores = self._by_row @ jacobian[: self._spent.start] * (np.sqrt(self._counts) / rates)[:, None]
        information = np.stack([self._rows_by_block @ (scores * column[:, None]) for column in scores.T], axis=1)
        for slot, exponents in zip(() if outer_only else self._factors, self._exponents.T, strict=False):
            bend = self._by_block @ (jacobian * weights * exponents[:, None])
            information[:, slot] -= bend
            bend[:, self._factors] = 0
            information[:, :, slot] -= bend
        return Slopes(value, self._by_block @ (jacobian * weights), information)
