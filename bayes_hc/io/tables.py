"""The table reader that all inputs share."""

import csv
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table, and where each of its rows came from."""

    frame: pd.DataFrame
    name: str
    source: str
    lines: Ints

    def place(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"

    def columns(self, names: Sequence[str]) -> list[pd.Series]:
        """The named columns, none of which may have an empty cell."""
        for name in names:
            if list(self.frame.columns).count(name) != 1:
                raise InputError(
                    f"{self.name}, line 1: there must be one column {name!r}, but the header has "
                    f"{listing(self.frame.columns)}. Name the columns {listing(names)}."
                )
            if len(empty := np.flatnonzero(self.frame[name].isna() | (self.frame[name] == ""))):
                raise InputError(f"{self.place(empty[0])}: the {name} is empty. Fill it in, or remove the row.")
        return [self.frame[name] for name in names]


def read_table(source: Any, what: str) -> Sheet:
    if isinstance(source, pd.DataFrame):
        return Sheet(source, f"the {what} DataFrame", f"the {what} DataFrame, row", np.arange(len(source)))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot read the {what} from {type(source).__name__}. Give a CSV file or a DataFrame.")
    try:
        with open(source, encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(row)]
    except OSError as error:
        raise InputError(f"{source}: cannot open the {what} ({error.strerror}). Check the path.") from None
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{source}: this is not plain CSV ({error}). Save it as CSV in UTF-8.") from None
    if not rows:
        raise InputError(f"{source}: the file is empty. It needs a header and rows.")
    header = rows.pop(0)[1]
    for line, row in rows:
        if len(row) != len(header):
            raise InputError(f"{source}, line {line}: {len(row)} fields under {len(header)} names. Mend the row.")
    frame = pd.DataFrame([row for _, row in rows], columns=header, dtype=object)
    return Sheet(frame, str(source), f"{source}, line", np.array([line for line, _ in rows], np.int64))
