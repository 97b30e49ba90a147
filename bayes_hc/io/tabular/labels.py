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
from bayes_hc.core.errors import Fault, near_matches
from bayes_hc.core.text import plural
from bayes_hc.data.network import Network
from bayes_hc.io.tabular.cells import Column, as_text, cell_text, first, flags, matches, restored, to_column
from bayes_hc.io.tabular.numbering import look_up, number_text, number_values, whole_numbers

_WHOLE = r"-?(0|[1-9]\d{0,18})[.,]0+|[1-9](\.\d{1,15})?[eE]\+[01]\d"  # a whole number as a spreadsheet or R writes it

# Full-width letters and digits, no-break spaces, and marks of no width
_ORDINARY: dict[int, Any] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    0xA0: " ",
    0x202F: " ",
    0x3000: " ",
}
_ORDINARY |= dict.fromkeys((0xAD, 0x200B, 0x200E, 0x200F, 0xFEFF), "")


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of labels: the distinct ones as text, in order of appearance, and each row's position among them."""

    codes: Ints
    keys: Any  # a pyarrow.StringArray

    def text(self, row: int) -> str:
        return self.keys[int(self.codes[row])].as_py()

    def at(self, rows: Any) -> "Coded":
        """These rows, with all the labels."""
        return Coded(self.codes[rows], self.keys)

    def take(self, rows: Any) -> "Coded":
        """These rows, with only the labels that they use."""
        codes, used = number_values(self.codes[rows])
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
    if (numbers := whole_numbers(column)) is not None:
        codes, distinct = number_values(numbers)
        return Coded(codes, pa.array(distinct).cast(pa.string()))
    if not pa.types.is_string(column.type) or column.null_count:
        column = as_text(column)
    raw = Coded(*number_text(column))
    keys = pc.utf8_trim_whitespace(raw.keys)
    keys = _canonical(restored(keys) if from_text_file else keys)
    if keys.equals(raw.keys):
        return raw
    codes, keys = number_text(pa.chunked_array([keys]))
    return Coded(look_up(codes, raw.codes), keys)


def unite(key_lists: Sequence[Any]) -> tuple[Any, list[Ints]]:
    """The union of lists of distinct keys, in order of appearance, and where each list's keys are in it."""
    if len(key_lists) == 1:
        return key_lists[0], [np.arange(len(key_lists[0]), dtype=np.int32)]
    column = pa.chunked_array(key_lists, pa.string())
    if (numbers := whole_numbers(column)) is None:
        codes, union = number_text(column)
    else:
        codes, distinct = number_values(numbers)
        union = key_lists[0] if len(distinct) == len(key_lists[0]) else pa.array(distinct).cast(pa.string())
    return union, np.split(codes, np.cumsum([len(keys) for keys in key_lists])[:-1])


def positions_in(keys: Any, wanted: Any) -> Ints:
    """Where each wanted key is among the keys, or -1."""
    found = unite([keys, wanted])[1][1]
    return np.where(found < len(keys), found, -1)


def node_keys(labels: Any, place: str = "the network") -> Any:
    """The text of each of these nodes, which must all differ."""
    coded = encode(to_column(labels))
    if (twin := first(coded.codes != np.arange(len(coded.codes)))) is not None:
        pair = [list(labels)[index] for index in (coded.codes[twin], twin)]
        raise Fault.AMBIGUOUS(f"the nodes {pair[0]!r} and {pair[1]!r} read the same. Rename one, or merge them.", place)
    return coded.keys


def locate(keys: Any, labels: Coded, place: Callable[[int], str], hint: str | None = "") -> Ints:
    """Each row's position among the network's keys. A `hint` of None says that no node can be added."""
    if labels.keys is keys:
        return labels.codes
    found = positions_in(keys, labels.keys)
    if (found < 0).any():
        lacking = np.flatnonzero(found < 0)
        row = first(found[labels.codes] < 0)
        name = labels.keys[int(lacking[0])].as_py() if row is None else labels.text(row)
        others = f" It lacks {plural(len(lacking) - 1, 'more id')} too." if len(lacking) > 1 else ""
        raise Fault.UNKNOWN(
            f"the network has no node {name!r}.{_suggest(name, keys)}{others} "
            + ("Correct it." if hint is None else f"Correct it, or list it with --nodes if it has no edges.{hint}"),
            place(-1 if row is None else row),
        )
    return look_up(found, labels.codes)


def find_nodes(network: Network, labels: Iterable[Any], place: Callable[[int], str]) -> Ints:
    """The position of each label in the network."""
    return locate(node_keys(network.labels), encode(to_column(labels)), place, None)


def loosely(keys: Any) -> Any:
    """Keys without what tends to differ between two files: case, accents, leading zeros, marks between thousands."""
    bare = pc.replace_substring_regex(pc.utf8_lower(pc.utf8_normalize(keys, "NFKD")), r"[\pM\s]|\.$", "")
    grouped = matches(bare, r"\d{1,3}([.,']\d{3})+")
    return pc.utf8_ltrim(pc.if_else(grouped, pc.replace_substring_regex(bare, r"\D", ""), bare), "0")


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
    if pc.all(pc.ascii_is_alnum(keys)).as_py():
        return keys
    if not (plain := flags(pc.string_is_ascii(keys))).all():
        composed = [
            unicodedata.normalize("NFC", key.translate(_ORDINARY)).strip() for key in keys.filter(~plain).to_pylist()
        ]
        keys = pc.replace_with_mask(keys, ~plain, pa.array(composed, pa.string()))
    if (whole := matches(keys, _WHOLE)).any():
        numbers = pc.replace_substring_regex(keys.filter(whole), "[.,]0+$", "")
        if (powers := flags(pc.match_substring(numbers, "+"))).any():
            values = [Decimal(number) for number in numbers.filter(powers).to_pylist()]
            spelt = [str(int(value) if value == int(value) else value) for value in values]
            numbers = pc.replace_with_mask(numbers, powers, pa.array(spelt))
        keys = pc.replace_with_mask(keys, whole, numbers)
    return keys
