"""A table from any source: its columns by role, and where each row came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import InputError, listing, near_matches
from bayes_hc.io.cells import Column, as_text, first, restored
from bayes_hc.io.labels import Coded, encode
from bayes_hc.io.options import Reading
from bayes_hc.io.vocabulary import ROLES, Kind, plain

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum", re.IGNORECASE)
_NOT_AN_ID = r"^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)$|[\x00-\x08\x0b-\x1f]"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Without a header the columns are named 1, 2, ... `used` gathers the columns that have been read."""

    name: str
    source: str  # the words before a row's number
    names: Sequence[str]
    columns: Sequence[Column]
    lines: Ints
    kind: Kind
    reading: Reading
    headed: bool = True
    separator: str = ""  # of a text file
    notes: tuple[str, ...] = ()
    used: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def words(self) -> list[str]:
        return [plain(name) for name in self.names]

    def place(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"

    def named(self, name: str) -> int | None:
        """The column of this name, however it is capitalised or spaced."""
        found = [i for i, own in enumerate(self.names) if own == name]
        return self._only(found or [i for i, word in enumerate(self.words) if word and word == plain(name)], name)

    def require(self, name: str, option: str) -> int:
        if (column := self.named(name)) is None:
            raise InputError(
                f"{self.name}: {option} asks for the column {name!r}, but there are only {listing(self.names)}."
                f"{near_matches(name, self.names) or ' Name one of them.'}"
            )
        return column

    def find(self, role: str, but: Iterable[int | None] = ()) -> int | None:
        """The column that the user gave this role, or else the one whose name fits it best."""
        for name in self.reading.columns.get(role, ()):
            if (column := self.named(name)) is not None:
                self.reading.found.add((role, name))
                return column
        taken = {*but, *(self.named(name) for name in self.reading.names())}
        if (own := self.named(role) if role in self.words else None) is not None and own not in set(but):
            others = [name for other, names in self.reading.columns.items() if other != role for name in names]
            if role not in map(plain, others):
                return own
        ranks = {i: self.kind.rank(role, word) for i, word in enumerate(self.words[:1000]) if i not in taken}
        best = min((rank for rank in ranks.values() if rank is not None), default=-1)
        return self._only([i for i, rank in ranks.items() if rank == best], role)

    def need(self, role: str, but: Iterable[int | None] = (), remedy: str = "") -> int:
        if (column := self.find(role, but)) is not None:
            return column
        for name in self.reading.columns.get(role, ()):
            self.require(name, f"--column {role}")
        seen = f"among {listing(self.names)}" if self.headed else "and the table has no header"
        raise InputError(f"{self.name}: there is no {role} column {seen}. Name it with --column {role}=NAME{remedy}.")

    def raw(self, column: int) -> Column:
        self.used.add(column)
        return self.columns[column]

    def text(self, column: int) -> Column:
        text = as_text(self.raw(column))
        return restored(text) if self.separator else text

    def cell(self, column: int, row: int) -> str:
        return as_text(self.columns[column].slice(row, 1))[0].as_py()

    def row(self, row: int) -> list[str]:
        return [self.cell(column, row) for column in range(len(self.columns))]

    def coded(self, column: int) -> Coded:
        return encode(self.raw(column), bool(self.separator))

    def labels(self, column: int, what: str = "node") -> Coded:
        """A column of ids. None may be empty, or be a spreadsheet's error, a total or the header again."""
        coded = self.coded(column)

        def row_of(key: Any) -> int | None:
            return first(coded.codes == code) if (code := pc.index(coded.keys, key).as_py()) >= 0 else None

        if (row := row_of("")) is not None:
            raise InputError(f"{self.place(row)}: the {what} is empty. Fill it in, or remove the row.")
        if len(broken := coded.keys.filter(pc.match_substring_regex(coded.keys, _NOT_AN_ID))):
            raise InputError(
                f"{self.place(row_of(broken[0]) or 0)}: {broken[0].as_py()!r} is no {what}. Mend the cell."
            )
        if self.headed and (row := row_of(self.names[column])) is not None and self.row(row) == list(self.names):
            raise InputError(f"{self.place(row)}: this row repeats the header. Remove it.")
        if len(self) > 1 and _TOTAL.fullmatch(coded.text(-1)) and row_of(coded.text(-1)) == len(self) - 1:
            raise InputError(
                f"{self.place(-1)}: this looks like a row of totals. Remove it, or move it up if it is not."
            )
        return coded

    def take(self, rows: Any) -> "Sheet":
        if isinstance(rows, slice):
            return replace(self, columns=[cells[rows] for cells in self.columns], lines=self.lines[rows])
        return replace(self, columns=[cells.take(rows) for cells in self.columns], lines=self.lines[rows])

    def with_header(self) -> "Sheet":
        """Take the first row as the header."""
        return replace(self.take(slice(1, None)), names=self.row(0), headed=True)

    def unused(self) -> list[str]:
        """The names of the columns that hold something and have not been read."""
        rest = [i for i, name in enumerate(self.names) if i not in self.used and name]
        return [self.names[i] for i in rest if pc.any(pc.not_equal(as_text(self.columns[i][:1000]), "")).as_py()]

    def _only(self, found: list[int], role: str) -> int | None:
        if len(found) > 1:
            names = [self.names[column] for column in found]
            choose = role in ROLES and len(set(names)) > 1
            remedy = f"Choose with --column {role}={names[0]}" if choose else "Rename or remove all but one"
            raise InputError(
                f"{self.name}: the columns {listing(map(repr, names))} could each be the {role}. {remedy}."
            )
        return found[0] if found else None


def joined(sheets: Sequence[Sheet]) -> Sheet:
    """Consecutive pieces of one table."""
    if len(sheets) == 1:
        return sheets[0]
    columns = [
        pa.chunked_array([chunk for sheet in sheets for chunk in sheet.columns[i].chunks], cells.type)
        for i, cells in enumerate(sheets[0].columns)
    ]
    return replace(sheets[-1], columns=columns, lines=np.concatenate([sheet.lines for sheet in sheets]))
