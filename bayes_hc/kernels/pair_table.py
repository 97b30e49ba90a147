"""The node table where contacts have covariates or factors of their own, or where groups mix.

Every rate is then a sum over contacts, and nodes rarely share a holding class. So the table has a row for each event,
with no dwell time, and a row for each transition's time at risk, with the mean features.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_hc.core.arrays import Floats, Ints, distinct_rows, joined
from bayes_hc.core.errors import Fault
from bayes_hc.data.network import Network
from bayes_hc.data.table import RateTable
from bayes_hc.kernels.history import History
from bayes_hc.kernels.layout import Layout
from bayes_hc.kernels.pair_sums import Contacts, PairSums
from bayes_hc.kernels.spells import spells_of
from bayes_hc.model.model import Model

_MOST_COLUMNS, _MOST_ENTRIES = 2_000_000, 30_000_000


class PairTable(NamedTuple):
    """The first rows are the events, in order. Equal rows are not merged."""

    table: RateTable
    blocks: Ints  # per row
    frailties: Ints  # per column: the position of its node's own factor, or -1


def needs_pairs(model: Model, network: Network) -> bool:
    return model.weighs_pairs or (network.mixes and all(term.additive for term in model.terms))


def pair_table(history: History, layout: Layout, ends: Floats | None = None, owners: Ints | None = None) -> PairTable:
    """The time at risk can be kept apart by blocks: of time, with these `ends`, or of nodes, with these `owners`."""
    model, rules, scaling, layers = layout.model, layout.rules, layout.scaling, layout.contacts.layers
    spells, ticks = spells_of(history, layout.timelines, np.zeros(0) if ends is None else ends)
    clock, events, moves = ticks.times, len(history.times), len(model.transitions)
    blocks = np.zeros(len(spells.nodes), np.int64) if owners is None else owners[spells.nodes]
    blocks = blocks if ends is None else np.searchsorted(ends, clock[spells.ends])
    count, lengths = int(blocks.max(initial=0)) + 1, clock[spells.ends] - clock[spells.begins]
    dwell_times, row_blocks = (
        np.zeros(events + moves * count),
        np.append(np.zeros(events, int), [*range(count)] * moves),
    )
    row_blocks[spells.events[spells.events >= 0]] = blocks[spells.events >= 0]
    frail = next((i for i, side in enumerate(model.frailty.values()) if side == "source"), 0) * len(history.initial)

    rates = np.flatnonzero([not name.is_factor for name in layout.rates])  # each gets a column, even if never at work
    keys, entries = [np.column_stack([rates, np.full(len(rates), -1), np.zeros((len(rates), len(model.effects)))])], []
    for term, move in enumerate(rules.transition):
        own = np.flatnonzero(spells.states == model.transitions[move].source)
        targets, at_risk = spells.take(own), events + move * count + blocks[own]
        dwell_times[events + move * count :][:count] = np.bincount(blocks[own], lengths[own], count)
        happened = np.where(np.append(history.transitions, -1)[targets.events] == move, targets.events, -1)
        values, zeros = rules.scale[targets.strata, term], np.zeros(len(own), np.int64)
        if neighbour := layout.terms[term].neighbour:
            sources = spells.take(np.flatnonzero(spells.states == model.states.index(neighbour)))
            layer = layers[rules.channel[term] % len(layers)]
            sums = PairSums(layout, layer, ticks, sources, targets, len(np.unique(values)))
            found, terms = sums.contacts(), sums.terms
        else:
            found = iter(
                [Contacts(np.arange(len(own)), lengths[own], 1.0 + zeros, zeros, zeros, 0.0 * zeros, zeros - 1)]
            )
            terms = _no_terms
        rows, amounts, which, (value, *kinds, source) = _gathered(found, values, at_risk, happened)
        entries.append((rows, which + sum(map(len, keys)), amounts))
        factors = np.where(source >= 0, frail + source, scaling.frailties[value])
        keys.append(np.column_stack([scaling.bases[value], factors, scaling.exponents[value] + terms(*kinds)]))
        _check_size(sum(map(len, keys)), _MOST_COLUMNS)

    distinct, column_of = distinct_rows(np.vstack(keys))
    rows, columns, amounts = joined(*entries)
    amounts = amounts / np.where(rows < events, 1, dwell_times[rows])
    exponents = np.zeros((len(distinct), len(layout.rates)), order="F")
    exponents[:, scaling.coefficients] = distinct[:, 2:]
    table = RateTable(
        "node",
        layout.rates,
        distinct[:, 0].astype(np.int64),
        exponents,
        sparse.csr_array((amounts, (rows, column_of[columns])), (len(dwell_times), len(distinct))),
        (np.arange(len(dwell_times)) < events).astype(np.int64),
        dwell_times,
        np.append(history.transitions, np.arange(moves).repeat(count)),
        tuple(transition.name for transition in model.transitions),
    )
    return PairTable(table, row_blocks, distinct[:, 1].astype(np.int64))


def _no_terms(source_kinds: Ints, edge_kinds: Ints, distances: Floats) -> Any:
    return 0.0


def _gathered(
    found: Iterator[Contacts], values: Ints, at_risk: Ints, happened: Ints
) -> tuple[Ints, Floats, Ints, list[Any]]:
    """The entries' rows, amounts and columns; and each column's value, kinds, distance and source."""
    none = np.zeros(0, np.int64)
    parts: list[Sequence[Any]] = [(0.0 * none, none, none, none, none, 0.0 * none, none)]
    for contacts in found:
        keys = values[contacts.targets], *contacts[3:]
        for rows, amounts in ((at_risk, contacts.exposures), (happened, contacts.weights)):
            kept = np.flatnonzero((amounts > 0) & (rows[contacts.targets] >= 0))
            parts.append(_summed(amounts[kept], rows[contacts.targets[kept]], *(key[kept] for key in keys)))
        if sum(len(part[0]) for part in parts[1:]) > max(len(parts[0][0]), _MOST_COLUMNS):
            parts = [_summed(*joined(*parts))]
            _check_size(len(parts[0][0]), _MOST_ENTRIES)
            _check_size(len(_numbered(parts[0][2:])[1]), _MOST_COLUMNS)
    amounts, rows, *keys_found = joined(*parts)
    which, firsts = _numbered(keys_found)
    return rows, amounts, which, [key[firsts] for key in keys_found]


def _numbered(keys: Sequence[Any]) -> tuple[Ints, Ints]:
    """A number for each distinct combination, and a row that has it."""
    codes, count = np.zeros(len(keys[0]), np.int64), min(len(keys[0]), 1)
    for key in (key for key in keys if len(key) and (key != key[0]).any()):
        own, distinct = pd.factorize(key)
        codes, distinct = (own, distinct) if count == 1 else pd.factorize(codes * len(distinct) + own)
        count = len(distinct)
    rows = np.empty(count, np.int64)
    rows[codes] = np.arange(len(codes))
    return codes, rows


def _summed(amounts: Floats, *keys: Any) -> tuple[Any, ...]:
    codes, rows = _numbered(keys)
    return np.bincount(codes, amounts, len(rows)), *(key[rows] for key in keys)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise Fault.TOO_LARGE(
            f"the pairs of a case and a node at risk differ in more ways than the limit of {limit:,}. Give a --cutoff "
            "or smaller groups, round the nodes' covariates to a few values, or leave out --frailty.",
            limit=limit,
        )
