"""Caches of compiled code. Nothing in them is data: they are always safe to delete.

They hold pickles, which can run anything. So they are read only from where this user alone can write.
"""

import atexit
import hashlib
import inspect
import os
import pickle
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("BAYES_HC_CACHE") or platformdirs.user_cache_dir("bayes_hc"))


def cached(key: Sequence[str], build: Callable[[], Any]) -> Any:
    """Load what `build` returned for this key before, or else build it and try to keep it."""
    folder = cache_folder()
    file = folder / f"{hashlib.sha256(repr([sys.version, *key]).encode()).hexdigest()[:32]}.pickle"
    with suppress(Exception):  # an entry that is missing or damaged is built again
        if is_private(folder) and is_private(file):
            return pickle.loads(file.read_bytes())
    value = build()
    draft = file.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(OSError, RecursionError, pickle.PicklingError):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if is_private(folder):
            try:
                draft.touch(0o600)
                draft.write_bytes(pickle.dumps(value))
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)
    return value


def can_write(folder: str) -> bool:
    """Whether it is, or could be made, a folder that takes files."""
    nearest = next(path for path in (Path(folder), *Path(folder).resolve().parents) if os.path.exists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


@cache
def scratch_folder() -> str:
    """A private one, which lasts as long as the process."""
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="bayes_hc-"), ignore_errors=True)
    return folder


def is_private(path: Path) -> bool:
    """Whether nobody else can write it. A group counts as nobody else if it has the user's own name."""
    if sys.platform == "win32":  # where a user's profile is private, and modes say nothing
        return True
    import grp
    import pwd

    found = path.stat()
    shared = stat.S_IWOTH | stat.S_IWGRP
    with suppress(KeyError):
        if found.st_mode & shared and grp.getgrgid(found.st_gid).gr_name == pwd.getpwuid(os.getuid()).pw_name:
            shared = stat.S_IWOTH
    return found.st_uid == os.getuid() and not found.st_mode & shared


def code_digest(*things: Any) -> str:
    """It changes with any source file in the folders that these modules, classes or functions come from."""
    folders = dict.fromkeys(Path(inspect.getfile(thing)).parent for thing in things)
    return hashlib.sha256("".join(map(_folder_digest, folders)).encode()).hexdigest()[:12]


@cache
def _folder_digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()
