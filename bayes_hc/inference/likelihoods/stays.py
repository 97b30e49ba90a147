"""The likelihood of stays and of unseen exposures, and its sum with a table's."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.data.table import RateTable, add_tables
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import Sum, likelihood_of
from bayes_hc.inference.likelihoods.stay_terms import StayTerms
from bayes_hc.kernels.laws import GIVEN, IMPLIED, SHAPE_AT, link_table
from bayes_hc.kernels.stays.blocks import FIRST, KIND, LAST, LAW, LOG_AGE, OWNER, WEIGHT, Blocks, evaluate
from bayes_hc.kernels.stays.exposure import FAR, NO_ONSET, ROW
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.settings import Settings

_NO_RANDOM, _NO_LAGS = np.zeros(0, np.int64), np.zeros(0)
_CELL, _POINTS = 0.4, 6  # the width of a cell of log ages, in their sds; and the points that stand for its stays


@dataclass(frozen=True, eq=False)
class StayLikelihood(Likelihood):
    """`offset` is the log density of the index cases' times."""

    names: tuple[Parameter, ...]
    blocks: Blocks
    start: Floats
    offset: float
    has_gradient = True

    def by_owner(self, x: Floats, owners: int) -> Floats:
        parts = np.zeros(owners)
        evaluate(self.blocks, np.array(x, float), parts, _NO_RANDOM, _NO_LAGS)
        return parts

    def value(self, x: Floats) -> float:
        return self.gradient(x)[0]

    def gradient(self, x: Floats) -> tuple[float, Floats]:
        slopes = evaluate(self.blocks, np.array(x, float), parts := np.zeros(1), _NO_RANDOM, _NO_LAGS)
        return (
            (float(parts[0] + self.offset), slopes)
            if np.isfinite(parts[0] + slopes.sum())
            else (-np.inf, np.zeros(len(x)))
        )

    def lags(self, x: Floats, random: Ints) -> Floats:
        """For each wait, a draw of the time from its exposure to its end."""
        evaluate(self.blocks, np.array(x, float), np.zeros(1), random, lags := np.zeros(len(self.blocks.waits)))
        return lags

    def rough(self) -> Floats:
        return self.start

    @property
    def is_costly(self) -> bool:
        return len(self.blocks.waits) > 0

    @cached_property
    def is_exposed(self) -> Flags:
        blocks = self.blocks
        laws = blocks.laws[np.unique(np.append(blocks.stays[:, LAW], blocks.waits[:, LAW])).astype(np.int64), SHAPE_AT:]
        used = np.union1d(laws, blocks.powers[np.isin(blocks.powers[:, 0], blocks.features[:, 1]), 1])
        used = np.union1d(used, blocks.products[np.isin(blocks.products[:, 0], used), 1])
        return np.isin(blocks.free, np.union1d(used, blocks.links[np.isin(blocks.links[:, IMPLIED], used), GIVEN]))


def stay_likelihood(
    parts: Mapping[str, StayTerms],
    settings: Settings,
    rough: Mapping[Parameter, float],
    owners: Ints | None = None,
    merged: bool = True,
) -> StayLikelihood:
    """Over the free parameters in `rough`. `owners` has, for all nodes in turn, the part of the sum to add to."""
    own = {
        label: [name.of_trajectory(label, settings.pooling) for name in part.parameters]
        for label, part in parts.items()
    }
    known = dict.fromkeys(itertools.chain(*own.values()))
    links = [link for link in settings.links if link.implied in known]
    known |= dict.fromkeys(link.given for link in links)
    at, implied = {name: index for index, name in enumerate(known)}, {link.implied for link in links}
    names = tuple(name for name in rough if name in at and name not in settings.fixed and name not in implied)
    found, firsts, offset = [], np.zeros(6, np.int64), 0.0  # the first node, law, piece, row, column and product
    for label, part in parts.items():
        products, table = part.products.copy(), part.table
        more = len(at) + firsts[5] + np.arange(len(np.unique(products[:, 0])))
        place = np.concatenate([[at[name] for name in own[label]], more, [-1]])
        products[:, :2] = place[products[:, :2].astype(np.int64)]
        laws, stays, waits = part.laws.copy(), part.stays.copy(), part.waits.copy()
        laws[:, SHAPE_AT:], stays[:, KIND] = place[laws[:, SHAPE_AT:]], place[stays[:, KIND].astype(np.int64)]
        for rows in (stays, waits):
            rows[:, OWNER] = 0 if owners is None else owners[firsts[0] + rows[:, OWNER].astype(np.int64)]
            rows[:, LAW] += firsts[1]
        waits[:, FIRST:] += firsts[2]
        cells = sparse.coo_array(table.sparse_powers if len(waits) else (0, 0))
        powers = np.column_stack([cells.row + firsts[4], place[cells.col], cells.data])
        found.append(
            (
                laws,
                stays,
                waits,
                part.pieces + [firsts[3], 0, 0, 0, 0],
                part.features + [firsts[3], firsts[4], 0],
                powers,
                products,
            )
        )
        path, classes = part.history.trajectory, int(part.pieces[:, ROW].max(initial=-1)) + 1
        offset -= part.has_index * np.log(path.end - path.start)
        firsts += path.network.node_count, len(laws), len(part.pieces), classes, len(table.scales), len(more)
    width = max(arrays[0].shape[1] for arrays in found)
    laws = np.vstack([np.pad(own[0], [(0, 0), (0, width - own[0].shape[1])], constant_values=-1) for own in found])
    stays, waits, pieces, features, powers, products = (np.vstack([own[i] for own in found]) for i in range(1, 7))
    laws, same = np.unique(laws, axis=0, return_inverse=True)
    for rows in (stays, waits):
        rows[:, LAW] = same.ravel()[rows[:, LAW].astype(np.int64)]
    if merged:
        stays, waits = _condensed(stays), _merged(waits, pieces)
    sizes = np.array([*firsts[3:5], (waits[:, LAST] - waits[:, FIRST]).max(initial=0)], np.int64)
    values, free = (
        np.array([settings.fixed.get(name, 1.0) for name in at] + [1.0] * firsts[5], float),
        np.array([at[name] for name in names], np.int64),
    )
    arrays: list[Any] = [*map(np.ascontiguousarray, (laws, stays, waits, pieces, features, powers, products)), sizes]
    blocks = Blocks(free, values, link_table(links, list(at)), *arrays)
    return StayLikelihood(names, blocks, np.array([rough[name] for name in names]), float(offset))


def _merged(waits: Floats, pieces: Floats) -> Floats:
    """Most nodes of a large network wait in one class throughout, and so alike."""
    is_plain = (waits[:, KIND] == NO_ONSET) & (waits[:, LAST] - waits[:, FIRST] == 1)
    keys = np.column_stack(
        [waits[is_plain][:, [OWNER, LAW]], pieces[waits[is_plain, FIRST].astype(np.int64)][:, [ROW, FAR]]]
    )
    _, firsts, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    alike = waits[is_plain][firsts]
    alike[:, WEIGHT] = counts
    return np.vstack([waits[~is_plain], alike])


def _condensed(stays: Floats) -> Floats:
    """The same sum from few rows, however many stays there are.

    Each term is smooth in the log age. So within a narrow cell it is a polynomial through a few points, to about 1e-9,
    and those points can stand for all the cell's stays.
    """
    kinds = pd.DataFrame(stays[:, [LAW, OWNER, KIND]]).groupby([0, 1, 2]).indices if len(stays) else {}
    points, found = np.cos(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS), [stays[:0]]
    ended = stays[(stays[:, KIND] >= 0) & np.isfinite(stays[:, LOG_AGE])]
    spreads = pd.Series(ended[:, LOG_AGE]).groupby(ended[:, LAW]).std().fillna(0)
    for (law, _, _), rows in sorted(kinds.items()):
        if len(rows) <= _POINTS:
            found.append(stays[rows])
            continue
        own, width = stays[rows], _CELL * float(np.clip(spreads.get(law, 0), 0.01, 1))
        with np.errstate(invalid="ignore"):
            cells, cell, counts = np.unique(np.floor(own[:, LOG_AGE] / width), return_inverse=True, return_counts=True)
            within = 2 * (own[:, LOG_AGE] / width - cells[cell]) - 1
        is_full = (counts > _POINTS) & np.isfinite(cells)
        found.append(own[~is_full[cell]])
        for point in points:
            shares = np.prod([(within - other) / (point - other) for other in points if other != point], axis=0)
            standing = np.tile(own[0], (int(is_full.sum()), 1))
            standing[:, WEIGHT] = np.bincount(cell, own[:, WEIGHT] * shares)[is_full]
            standing[:, LOG_AGE] = (cells[is_full] + (point + 1) / 2) * width
            found.append(standing)
    return np.vstack(found)


def with_table(rest: StayLikelihood, table: RateTable, settings: Settings) -> Likelihood:
    """The table gets an empty column for each parameter that it lacks."""
    held = {name: settings.fixed.get(name, 1.0) for name in table.parameters if name not in rest.names}
    size, kinds = len(rest.names), np.zeros(0, np.int64)
    rates = np.flatnonzero([not name.is_factor for name in rest.names])
    empty = RateTable(
        table.kind,
        rest.names,
        rates,
        np.zeros((len(rates), size)),
        sparse.csr_array((0, len(rates))),
        kinds,
        np.zeros(0),
        kinds,
        table.transition_names,
    )
    return Sum(likelihood_of(add_tables([table, empty], [*rest.names, *held]), held), rest)
