"""A report in a folder: report.json, tables.npz, trajectory.npz, and a netCDF file of draws per posterior."""

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bayes_hc.core.errors import InputError
from bayes_hc.inference.stack import container, datasets, library
from bayes_hc.io import archives
from bayes_hc.io.files import current, explained, replacing_together
from bayes_hc.report.report import Report

_REPORT, _TABLES, _TRAJECTORY = "report.json", "tables.npz", "trajectory.npz"


def prepare_folder(folder: str | os.PathLike[str]) -> list[str]:
    """Check that a report can go here without harm, and return the files of the report that it would replace."""
    folder = Path(folder)
    with explained(folder):
        if not os.access(nearest := next(p for p in (folder, *folder.resolve().parents) if p.exists()), os.W_OK):
            raise PermissionError("permission denied")
        if not nearest.is_dir():
            raise NotADirectoryError(f"{nearest} is a file, not a folder")
    if not current(folder, _REPORT).exists():
        return []
    try:
        return list(_read_json(folder)["files"])
    except InputError as error:
        raise InputError(f"{error} It was left as it is: choose another --out.") from None


def save_report(report: Report, folder: str | os.PathLike[str]) -> None:
    folder, earlier = Path(folder), prepare_folder(folder)
    with replacing_together(folder) as drafts:
        archives.write_tables(report.tables, drafts / _TABLES)
        if report.path is not None:
            archives.write_path(report.path, drafts / _TRAJECTORY)
        for method, fit in report.fits.items():
            if fit.idata is not None:
                tree = library("xarray").DataTree.from_dict(datasets(fit.idata))
                (drafts / f"{method}.nc").write_bytes(tree.to_netcdf(engine="h5netcdf"))
        files = sorted(file.name for file in drafts.iterdir())
        if clashes := [name for name in files if name not in earlier and (folder / name).exists()]:
            raise InputError(f"{folder / clashes[0]} is not part of a stored report. Move it, or choose another --out.")
        text = json.dumps(report.to_dict() | {"files": files}, indent=2, allow_nan=False)
        (drafts / _REPORT).write_text(text + "\n", encoding="utf-8")
    for name in set(earlier) - set(files):
        with suppress(OSError):
            (folder / Path(name).name).unlink()


def load_report(folder: str | os.PathLike[str]) -> Report:
    """Open a report that `Report.save` or `bayes-hc fit --out` stored, with its tables, its log and its draws."""
    folder = Path(folder)
    stored = _read_json(folder)
    with _opening(folder, _TABLES) as file:
        tables = archives.read_tables(file)
    path, draws = None, {}
    if _TRAJECTORY in stored["files"]:
        with _opening(folder, _TRAJECTORY) as file:
            path = archives.read_path(file)
    for method in (method for method in stored["fits"] if f"{method}.nc" in stored["files"]):
        with _opening(folder, f"{method}.nc") as file, library("xarray").open_datatree(file, engine="h5netcdf") as tree:
            draws[method] = container({name: group.to_dataset().load() for name, group in tree.children.items()})
    with _opening(folder, _REPORT):
        return Report.from_dict(stored, tables, path, draws)


def _read_json(folder: Path) -> dict[str, Any]:
    if not current(folder, _REPORT).exists():
        raise InputError(f"{folder}: there is no {_REPORT} here. Give a folder that `bayes-hc fit --out` wrote.")
    with _opening(folder, _REPORT) as file:
        stored = json.loads(file.read_text(encoding="utf-8"))
        archives.check_format(stored, file)
        return stored | {"files": list(stored["files"]), "fits": dict(stored["fits"])}


@contextmanager
def _opening(folder: Path, name: str) -> Iterator[Path]:
    try:
        yield current(folder, name)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder / name}: the file is damaged or is not from bayes_hc ({type(error).__name__}: {error}). "
            "Restore it, or fit again."
        ) from error
