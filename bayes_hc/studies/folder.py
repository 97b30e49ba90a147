"""A study's folder: the design that it belongs to, the journal of finished jobs, and the tables."""

import json
import os
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import pandas as pd

from bayes_hc.core.errors import Fault
from bayes_hc.core.text import listing
from bayes_hc.core.version import __version__
from bayes_hc.io.store.atomic import explained, replacing
from bayes_hc.io.store.spreadsheets import csv_text

FORMAT = 1
_DESIGN, _JOURNAL = "design.json", "journal.jsonl"
_OUTPUTS: tuple[str, ...] = (
    "results.csv",
    "summary.csv",
    "summary.txt",
    "calibration.csv",
    "classes.csv",
    "claims.csv",
    "figures",
)
_OUTPUTS += ("relative.csv", "needed.csv")

Key = tuple[Any, ...]
Rows = list[dict[str, Any]]


class Journal:
    """A line per finished job, which is on the disk before the job counts as done."""

    def __init__(self, handle: IO[bytes], folder: Path) -> None:
        self._handle, self._folder = handle, folder
        self.done: dict[Key, Rows] = {}
        self.versions: set[str] = set()
        handle.seek(0)
        line = b"\n"
        for line in handle:
            with suppress(ValueError, KeyError, TypeError):  # a line that was cut short or damaged is run again
                entry = json.loads(line)
                if entry["crc32"] == _checksum(entry["job"], entry["rows"]):
                    self.versions.add(str(entry["version"]))
                    self.done[tuple(entry["job"])] = entry["rows"]
        self._lead = b"" if line.endswith(b"\n") else b"\n"

    def add(self, job: Key, rows: Rows) -> None:
        entry = {"job": job, "version": __version__, "crc32": _checksum(job, rows), "rows": rows}
        with explained(self._folder):
            self._handle.write(self._lead + json.dumps(entry, separators=(",", ":"), allow_nan=False).encode() + b"\n")
            self._handle.flush()
            os.fsync(self._handle.fileno())
        self.done[job], self._lead = rows, b""
        self.versions.add(__version__)


def _checksum(job: Any, rows: Rows) -> int:
    return zlib.crc32(json.dumps([job, rows]).encode())


@contextmanager
def open_folder(folder: Path, design: Mapping[str, Any]) -> Iterator[Journal]:
    """Claim a folder for a design, or take it up again."""
    design = json.loads(json.dumps(design))
    with explained(folder):
        _check_owner(folder, design)
        folder.mkdir(parents=True, exist_ok=True)
        handle = (folder / _JOURNAL).open("a+b")
    try:
        _lock(handle, folder)
        if not _check_owner(folder, design):  # again, now that nobody else can claim it
            stamped = {"format": FORMAT, "version": __version__, "design": design}
            write_text(folder / _DESIGN, json.dumps(stamped, indent=2))
        yield Journal(handle, folder)
    finally:
        with suppress(OSError):  # a write that failed has been reported already
            handle.close()


def _check_owner(folder: Path, design: Mapping[str, Any]) -> bool:
    """Whether the folder is this design's already. One in which no job ever finished is free to take."""
    file, journal = folder / _DESIGN, folder / _JOURNAL
    taken = [name for name in _OUTPUTS if (folder / name).exists()]
    taken += [_JOURNAL] if journal.exists() and journal.stat().st_size else []
    if not file.exists():
        if taken:
            raise Fault.CONFLICT(f"{folder} has {listing(taken)} but no study's {_DESIGN}. Choose another --out.")
        return False
    try:
        stored = json.loads(file.read_bytes())
        version, theirs = stored["format"], dict(stored["design"]) if stored["format"] == FORMAT else {}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Fault.MALFORMED(f"{file} is damaged, or is not from a study. Choose another --out.") from None
    if version != FORMAT:
        raise Fault.UNSUPPORTED(
            f"{file} has the format {version!r}, and this release reads {FORMAT}. Upgrade bayes_hc."
        )
    changed = [key for key in {**design, **theirs} if design.get(key) != theirs.get(key)]
    if changed and taken:
        raise Fault.CONFLICT(
            f"{folder} holds a different study: it differs in {listing(changed)} (see its {_DESIGN}). Choose another "
            "--out, or restore the design to resume it."
        )
    return not changed


def _lock(handle: IO[bytes], folder: Path) -> None:
    """The system drops the lock when the process ends, however it ends."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Fault.UNAVAILABLE(
            f"{folder} is in use by a running study. Wait for it, or choose another --out."
        ) from None
    except OSError:  # some network file systems have no locks
        pass


def write_text(file: Path, text: str) -> None:
    with replacing(file) as draft:
        draft.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def write_table(file: Path, table: pd.DataFrame) -> None:
    with replacing(file) as draft:
        draft.write_bytes(csv_text(table).encode("utf-8", "backslashreplace"))
