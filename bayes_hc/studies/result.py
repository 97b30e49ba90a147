"""A finished study: its tables, and what it prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.text import number, plural
from bayes_hc.render.blocks import Block, Document, Facts, Notes, Table
from bayes_hc.studies.design import Design, Job
from bayes_hc.studies.folder import Key, Rows
from bayes_hc.studies.measures import ALL, ALPHA, MIN_RANKS, measure

_NUMBERS = ("truth", "estimate", "sd", "lower", "upper")
_COLUMNS = ["method", "parameter", *_NUMBERS, "rank", "failed", "unhealthy", "seconds", "nodes", "edges", "events_seen"]
_FEW_REPLICATES = 20


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Document):
    """`tables` has each CSV file of the folder as a DataFrame, and `figures` the path of each picture, by name."""

    folder: Path
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Path]
    design: Design
    notes: Sequence[str] = ()

    @property
    def results(self) -> pd.DataFrame:
        """A row per replicate, method and parameter."""
        return self.tables["results"]

    @property
    def summary(self) -> pd.DataFrame:
        """The measures, with a row per graph, model, length, method and parameter."""
        return self.tables["summary"]

    def blocks(self) -> list[Block]:
        design, pooled = self.design, self.summary[self.summary["parameter"] == ALL]
        size = f"{plural(design.replicates, 'replicate')} of each graph, model and length; seed {design.seed}"
        blocks: list[Block] = [Facts("Study", [("size", size), ("numbers", "mean ± Monte Carlo standard error")])]
        for (graph, model), rows in () if design.fits else pooled.groupby(["graph", "model"], sort=False):
            blocks.append(_by_length(f"SMAPE (%) over all parameters: {model} on {graph}", rows, design))
        if "relative" in self.tables:
            blocks += _relative(self.tables["relative"], design)
        if "needed" in self.tables:
            blocks.append(_needed(self.tables["needed"], design))
        blocks.append(_overall(self.results, design.interval))
        if "calibration" in self.tables:
            blocks.append(_calibration(self.tables["calibration"]))
        if "claims" in self.tables:
            blocks.append(_ratios(self.tables["claims"]))
        files = ", ".join(f"{name}.csv" for name in self.tables)
        return [
            *blocks,
            Notes("Notes", [*self.notes, *_notes(self.results, design)]),
            Facts("Files", [("tables", files), ("figures", f"{len(self.figures)} in figures/")]),
        ]


def results_table(design: Design, done: Mapping[Key, Rows]) -> pd.DataFrame:
    """In the design's order, whatever the order in which the jobs finished."""
    order = {name: index for index, name in enumerate(design.names)}
    rows = [
        job._asdict() | row for job in design.jobs() for row in sorted(done[job], key=lambda row: order[row["method"]])
    ]
    table = pd.DataFrame(rows, columns=[*Job._fields, *_COLUMNS, "message"])
    table = table.astype(dict.fromkeys(_NUMBERS, float) | {"rank": "Int64"})
    lower, upper = table["lower"], table["upper"]  # an interval with one limit is open on the other side
    return table.assign(
        lower=lower.mask(lower.isna() & upper.notna(), -np.inf), upper=upper.mask(upper.isna() & lower.notna(), np.inf)
    )


def with_error(mean: float, error: float, decimals: int = 1) -> str:
    if not np.isfinite(mean):
        return "-" if np.isnan(mean) else "no limit"
    return f"{mean:z.{decimals}f}" + ("" if np.isnan(error) else f" ± {error:.{decimals}f}")


def _by_length(title: str, rows: pd.DataFrame, design: Design) -> Table:
    cells: dict[str, dict[Any, str]] = {}
    for row in rows.itertuples():
        cells.setdefault(row.method, {})[row.events] = with_error(row.smape, row.smape_se)
    body = [[method, *(found.get(length, "not run") for length in design.events)] for method, found in cells.items()]
    return Table(title, ["method", *map(design.length, design.events)], body)


def _relative(table: pd.DataFrame, design: Design) -> list[Table]:
    header, blocks = ["fit", "parameter", "bias (%)", "cover (%)", "half width (%)"], []
    for (graph, model, events), rows in table.groupby(["graph", "model", "events"], sort=False):
        body = [
            [row["method"] if is_first else "", row["parameter"]]
            + [with_error(row[name], row[f"{name}_se"], 0) for name in ("bias", "coverage", "half_width")]
            for row, is_first in zip(rows.to_dict("records"), ~rows["method"].duplicated(), strict=True)
        ]
        blocks.append(Table(f"Beside the truth: {model} on {graph}, {design.length(int(events))}", header, body, 2))  # type: ignore[call-overload]
    return blocks


def _needed(table: pd.DataFrame, design: Design) -> Table:
    varying = [key for key in ("model", "size", "events") if table[key].nunique() > 1]
    body = [
        [*map(str, key), *(with_error(row.households, row.households_se, 0) for row in rows.itertuples())]
        for key, rows in table.groupby([*varying, "method", "parameter"], sort=False)
    ]
    header = [*varying, "fit", "parameter", *(f"within {share:g}%" for share in table["within"].unique())]
    title = f"Households needed for a {100 * design.interval:g}% interval, scaled from the most that were run"
    return Table(title, header, body, len(varying) + 2)


def _overall(results: pd.DataFrame, interval: float) -> Table:
    header = ["method", "parameter fits", "failed", "unhealthy", f"{100 * interval:g}% intervals cover (%)", "seconds"]
    body = [
        [row.method, f"{row.fits:,}", f"{row.failures:,}", f"{row.unhealthy:,}"]
        + [with_error(100 * row.coverage, 100 * row.coverage_se), number(row.seconds, 2)]
        for row in measure(results, ["method"]).itertuples()
    ]
    return Table("Over the whole study", header, body)


def _calibration(tests: pd.DataFrame) -> Table:
    body = []
    for method, rows in tests.groupby("method", sort=False):
        passed = rows["uniform"]
        verdict = "NOT uniform" if not passed.all() else "uniform" if passed.notna().all() else "too few ranks to say"
        counts = len(rows), rows["ranks"].sum(), rows["missing"].sum()
        least = number(rows["p"].min(), 2), number(rows["threshold"].min(), 2)
        body.append([method, verdict, *(f"{count:,}" for count in counts), *least])
    title = f"Calibration: are the truth's ranks uniform? (level {ALPHA:g} per method; a test needs {MIN_RANKS} ranks)"
    return Table(title, ["method", "ranks are", "tests", "ranks", "missing", "smallest p", "threshold"], body, 2)


def _ratios(claims: pd.DataFrame) -> Table:
    rows = claims[claims["comparison"] == "against least squares"]
    body = [
        [row.graph, row.model, row.first, row.second, f"{int(row.events):,}", with_error(row.ratio, row.ratio_se, 2)]
        for row in rows.itertuples()
    ]
    header = ["graph", "model", "method", "best of the twelve", "events", "ratio"]
    return Table("SMAPE as a share of the best least-squares variant's", header, body, 4)


def _notes(results: pd.DataFrame, design: Design) -> list[str]:
    notes = []
    if design.replicates < _FEW_REPLICATES:
        notes.append(f"With {plural(design.replicates, 'replicate')}, both the measures and their errors are rough.")
    trajectories = results.drop_duplicates(list(Job._fields))
    if short := int((trajectories["events_seen"] < trajectories["events"]).sum()):
        notes.append(
            f"{short:,} of {len(trajectories):,} trajectories reached an absorbing state"
            f"{' or their end' * bool(design.until)} early. They are counted under the length that was asked for; see "
            "events_seen in results.csv."
        )
    if results["failed"].any():
        notes.append(
            "A failed fit counts as a SMAPE of 100% and, if it has no interval, as a miss. It is left out of MAE, bias "
            "and RMSE. The column `message` of results.csv gives each reason."
        )
    for method, rows in results.groupby("method", sort=False):
        if rows["failed"].mean() > 0.5:
            notes.append(f"{method} failed more often than not, first with: {rows['message'][rows['failed']].iloc[0]}")
    return notes
