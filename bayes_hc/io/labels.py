"""Node ids are labels. Two of them are the same node if they read the same."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import InputError, near_matches, plural
from bayes_hc.core.network import Network
from bayes_hc.io.cells import Column, as_text, cell_text, first, flags, matches, restored, to_column

_WHOLE = r"-?(0|[1-9]\d{0,18})[.,]0+|[1-9](\.\d{1,15})?[eE]\+[01]\d"  # a whole number as a spreadsheet or R writes it


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of labels: the distinct ones as text, in order of appearance, and each row's position among them."""

    codes: Ints
    keys: Any  # a pyarrow.StringArray

    def text(self, row: int) -> str:
        return self.keys[int(self.codes[row])].as_py()

    def take(self, rows: Any) -> "Coded":
        """These rows, with only the labels that they use."""
        codes, used = _number(self.codes[rows])
        return Coded(codes, self.keys.take(used))


def label_text(label: Any) -> str:
    """7, 7.0, "7" and " 7.0" all read "7", but "007" does not."""
    text = cell_text(label).strip()
    if text.isascii() and "." not in text and "+" not in text and "," not in text:
        return text
    return _canonical(pa.array([text]))[0].as_py()


def label_index(labels: Iterable[Any]) -> pd.Index:
    return pd.Index(list(labels), dtype=object, tupleize_cols=False)


def encode(column: Column, from_text_file: bool = False) -> Coded:
    """Number a column's labels. Only the distinct ones are tidied, and whole numbers need no hashing."""
    if (numbers := _whole_numbers(column)) is not None:
        codes, distinct = _number(numbers)
        return Coded(codes, pa.array(distinct).cast(pa.string()))
    if not pa.types.is_string(column.type) or column.null_count:
        column = as_text(column)
    raw = _hashed(column)
    keys = pc.utf8_trim_whitespace(raw.keys)
    keys = _canonical(restored(keys) if from_text_file else keys)
    if keys.equals(raw.keys):
        return raw
    tidy = _hashed(pa.chunked_array([keys]))
    return Coded(tidy.codes[raw.codes], tidy.keys)


def unite(key_lists: Sequence[Any]) -> tuple[Any, list[Ints]]:
    """The union of lists of distinct keys, in order of appearance, and where each list's keys are in it."""
    if len(key_lists) == 1:
        return key_lists[0], [np.arange(len(key_lists[0]), dtype=np.int32)]
    column = pa.chunked_array(key_lists, pa.string())
    coded = encode(column) if _whole_numbers(column) is not None else _hashed(column)
    return coded.keys, np.split(coded.codes, np.cumsum([len(keys) for keys in key_lists])[:-1])


def positions_in(keys: Any, wanted: Any) -> Ints:
    """Where each wanted key is among the keys, or -1."""
    found = unite([keys, wanted])[1][1]
    return np.where(found < len(keys), found, -1)


def node_keys(labels: Any, place: str = "the network") -> Any:
    """The text of each of these nodes, which must all differ."""
    coded = encode(to_column(labels))
    if (twin := first(coded.codes != np.arange(len(coded.codes)))) is not None:
        pair = [list(labels)[index] for index in (coded.codes[twin], twin)]
        raise InputError(f"{place}: the nodes {pair[0]!r} and {pair[1]!r} read the same. Rename one, or merge them.")
    return coded.keys


def locate(keys: Any, labels: Coded, place: Callable[[int], str], hint: str = "") -> Ints:
    """Each row's position among the network's keys."""
    found = positions_in(keys, labels.keys)
    if (found < 0).any():
        lacking = np.flatnonzero(found < 0)
        row = first(found[labels.codes] < 0)
        name = labels.keys[int(lacking[0])].as_py() if row is None else labels.text(row)
        others = f" It lacks {plural(len(lacking) - 1, 'more id')} too." if len(lacking) > 1 else ""
        raise InputError(
            f"{place(-1 if row is None else row)}: the network has no node {name!r}.{_suggest(name, keys)}{others} "
            f"Correct it, or list it with --nodes if it has no edges.{hint}"
        )
    return found[labels.codes]


def find_nodes(network: Network, labels: Iterable[Any], place: Callable[[int], str]) -> Ints:
    """The position of each label in the network."""
    return locate(node_keys(network.labels), encode(to_column(labels)), place)


def loosely(keys: Any) -> Any:
    """Keys without case, accents, punctuation and leading zeros: what tends to differ between two files."""
    bare = pc.replace_substring_regex(pc.utf8_lower(pc.utf8_normalize(keys, "NFKD")), r"[^\pL\pN]", "")
    return pc.utf8_ltrim(bare, "0")


def _suggest(name: str, keys: Any) -> str:
    if len(keys) > 5000:  # comparing is slow, so keep those that begin or end alike
        cut = max(len(name) // 2, 1)
        ends = [pc.starts_with(keys, name[:cut], ignore_case=True), pc.ends_with(keys, name[-cut:], ignore_case=True)]
        keys = keys.filter(pc.or_(*ends))[:20_000]
    twins = keys.filter(pc.equal(loosely(keys), loosely(pa.array([name]))[0])).to_pylist()[:3]
    if twins:
        return f" Did you mean {' or '.join(map(repr, twins))}?"
    return near_matches(name[:100], pc.utf8_slice_codeunits(keys, 0, 100).to_pylist())


def _canonical(keys: Any) -> Any:
    if not (plain := flags(pc.string_is_ascii(keys))).all():
        composed = [unicodedata.normalize("NFC", key) for key in keys.filter(~plain).to_pylist()]
        keys = pc.replace_with_mask(keys, ~plain, pa.array(composed, pa.string()))
    if (whole := matches(keys, _WHOLE)).any():
        numbers = pc.replace_substring_regex(keys.filter(whole), "[.,]0+$", "")
        if (powers := flags(pc.match_substring(numbers, "+"))).any():
            values = [Decimal(number) for number in numbers.filter(powers).to_pylist()]
            spelt = [str(int(value) if value == int(value) else value) for value in values]
            numbers = pc.replace_with_mask(numbers, powers, pa.array(spelt))
        keys = pc.replace_with_mask(keys, whole, numbers)
    return keys


def _hashed(column: Column) -> Coded:
    chunks = column.dictionary_encode().chunks
    if not chunks:
        return Coded(np.zeros(0, np.int32), pa.array([], pa.string()))
    return Coded(np.concatenate([chunk.indices.to_numpy() for chunk in chunks]), chunks[-1].dictionary)


def _whole_numbers(column: Column) -> Ints | None:
    """The labels as numbers, if that loses nothing."""
    if column.null_count or not len(column):
        return None
    if pa.types.is_integer(column.type):
        return column.to_numpy()
    if not pa.types.is_string(column.type) or not column[0].as_py().isdecimal():
        return None
    if not pc.all(pc.ascii_is_decimal(column)).as_py():
        return None
    lengths = pc.binary_length(column)
    longest = pc.max(lengths).as_py()
    if longest > 18 or pc.any(pc.and_(pc.starts_with(column, "0"), pc.greater(lengths, 1))).as_py():
        return None
    return column.cast(pa.int32() if longest < 10 else pa.int64()).to_numpy()


def _number(values: Ints) -> tuple[Ints, Ints]:
    """Like `pandas.factorize`, but by a plain table where the values are small."""
    if len(values) < 1000 or values.min() < 0 or values.max() > 4 * len(values):
        codes, distinct = pd.factorize(values)
        return codes.astype(np.int32), distinct
    table = np.full(int(values.max()) + 1, len(values), np.int32)
    np.minimum.at(table, values, np.arange(len(values), dtype=np.int32))
    distinct = values[np.sort(table[table < len(values)])]
    table[distinct] = np.arange(len(distinct), dtype=np.int32)
    return table[values], distinct
