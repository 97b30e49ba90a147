"""Ids and groups that count as different, but may be one thing spelt in two ways."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayes_hc.core.arrays import Flags, Ints
from bayes_hc.core.notices import Notice, warning
from bayes_hc.io.tabular.labels import loosely
from bayes_hc.io.tabular.numbering import number_text, whole_numbers

_MOST_IDS = 200_000
_MOST_ROWS = 20_000


def id_doubts(keys: pa.Array, listed: Flags, runs: Ints | None = None) -> tuple[list[str], list[Notice]]:
    """Notes and warnings on ids that may be slips. Two that a node table has `listed` are taken at its word.

    With `runs`, only the ids of one trajectory are compared.
    """
    if len(keys) > _MOST_IDS or whole_numbers(pa.chunked_array([keys])) is not None:
        return [], []
    notes, notices, (codes, _) = [], [], number_text(pa.chunked_array([loosely(keys)]))
    codes = codes if runs is None else pd.factorize(runs << 32 | codes)[0]
    firsts = np.unique(codes, return_index=True)[1][codes]
    twins = np.flatnonzero(firsts != np.arange(len(keys)))

    def pairs(later: np.ndarray) -> list[str]:
        return [f"{keys[int(firsts[node])].as_py()!r} and {keys[int(node)].as_py()!r}" for node in later[:20]]

    if len(twins):
        notes.append(f"{pairs(twins)[0]} count as two nodes.")
    if len(doubtful := twins[~(listed[twins] & listed[firsts[twins]])]):
        template = (
            "Some ids differ only in letter case, accents, spaces or leading zeros, and count as separate nodes: "
            "{pairs:4}. If they are one node, spell them alike. If not, list both in the node table."
        )
        notices.append(warning("ids-spelt-alike", template, count=len(doubtful), pairs=pairs(doubtful)))
    words = keys.filter(pc.invert(pc.ascii_is_decimal(keys)))
    if 0 < len(words) <= min(3, len(keys) / 3):
        notes.append(f"{words[0].as_py()!r} counts as a node, though the other ids are numbers.")
    return notes, notices


def group_doubts(name: str, attributes: pd.DataFrame | None, ignored: tuple[str, ...]) -> list[Notice]:
    """Columns that sort the nodes into groups, of which two differ only in letter case."""
    notices = []
    for column, cells in () if attributes is None else attributes.iloc[:_MOST_ROWS, :1000].items():
        groups = cells.dropna().unique()
        spellings: dict[str, list[str]] = {}
        for group in map(str, groups if column not in ignored and len(groups) < cells.count() else ()):
            spellings.setdefault(group.casefold(), []).append(group)
        if twins := [" and ".join(map(repr, own)) for own in spellings.values() if len(own) > 1]:
            template = (
                "in the column {column!r}, {pairs:4} differ only in letter case, and count as separate groups. If they "
                'are one group, spell them alike. If that does no harm, give --column "ignore={column}".'
            )
            notices.append(warning("groups-spelt-alike", template, name, column=str(column), pairs=twins[:20]))
    return notices
