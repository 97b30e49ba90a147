"""A picture of each fit's bias, coverage and precision, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_hc.render.plots.style import text

_MEASURES = {
    "bias": "bias (% of the truth)",
    "coverage": "intervals that cover (%)",
    "half_width": "half width (% of the truth)",
}
_MARKS = tuple(zip(("#0072B2", "#D55E00", "#009E73", "#CC79A7"), "osD^", strict=True))
MOST_PARAMETERS, MOST_ROWS = len(_MARKS), 30


def row_labels(relative: pd.DataFrame) -> pd.Series:
    """Each row's fit, with whatever else tells it from another."""
    labels = relative["method"]
    for key in ("graph", "model", "events"):
        if (relative.groupby(labels)[key].nunique() > 1).any():
            labels = labels + ", " + relative[key].astype(str) + " events" * (key == "events")
    return labels


def fits_figure(rows: pd.DataFrame, names: Sequence[str], interval: float) -> Any:
    """`rows` are of the relative table, with their `label`."""
    labels = list(dict.fromkeys(rows["label"]))
    figure = Figure(figsize=(12, 1.6 + len(labels) * (0.2 + 0.08 * len(names))), layout="constrained")
    figure.suptitle("Each fit beside the truth (bars: one Monte Carlo error)", fontsize=11)
    grid = figure.subplots(1, len(_MEASURES), sharey=True)
    for axes, (measure, title), mark in zip(grid, _MEASURES.items(), (0, 100 * interval, 0), strict=True):
        for index, (name, (colour, marker)) in enumerate(zip(names, _MARKS, strict=False)):
            own = rows[rows["parameter"] == name].replace(np.inf, np.nan)
            places = np.array([labels.index(label) for label in own["label"]]) + 0.2 * (index - (len(names) - 1) / 2)
            errors = own[f"{measure}_se"].fillna(0)
            axes.errorbar(
                own[measure], places, xerr=errors, fmt=marker, color=colour, ms=4, lw=1, label=f" {text(name, 30)}"
            )
        for row in range(0, len(labels), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
        axes.axvline(mark, color="black", lw=0.8)
        axes.set_xlabel(title)
    grid[0].set_yticks(range(len(labels)), [text(label, 50) for label in labels])
    grid[0].set_ylim(len(labels) - 0.5, -0.5)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=9)
    return figure
