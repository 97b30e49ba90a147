"""A study's pictures. They use no pyplot, so they need no display and leave a notebook's figures alone."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import stats

from bayes_hc.analysis.class_bounds import cubic_bound
from bayes_hc.io.store.atomic import replacing
from bayes_hc.render.plots.style import text
from bayes_hc.studies.design import Design
from bayes_hc.studies.estimators import LEAST_SQUARES
from bayes_hc.studies.measures import ALL, RANK_BINS, rank_counts
from bayes_hc.studies.plan_figures import MOST_PARAMETERS, MOST_ROWS, fits_figure, row_labels
from bayes_hc.studies.replicate import RANKED_DRAWS

_COLOURS = {
    "bayes": "#0072B2",
    "mle": "#56B4E9",
    "class-bayes": "#009E73",
    "class-mle": "#86CF9B",
    "wls": "#D55E00",
    "nnls": "#E69F00",
    "lad": "#CC79A7",
    "gls": "#B8B800",
}
_OWN_COLOURS = ("#000000", "#7B3294", "#8C510A", "#777777")
_DASHES = {("mle", "variance"): "-", ("mle", "count"): "--", ("umvue", "variance"): ":", ("umvue", "count"): "-."}
_MAX_COLUMNS = 8  # parameters in one picture


def draw_all(folder: Path, tables: Mapping[str, pd.DataFrame], design: Design) -> dict[str, Path]:
    files: dict[str, Path] = {}
    with matplotlib.style.context(["default", {"axes.spines.top": False, "axes.spines.right": False}]):
        for title, figure in _figures(tables, design):
            stem = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:100]
            name = next(name for count in itertools.count(1) if (name := stem + f"-{count}" * (count > 1)) not in files)
            files[name] = folder / f"{name}.png"
            with replacing(files[name]) as draft:
                figure.savefig(draft, dpi=100)
    return files


def _figures(tables: Mapping[str, pd.DataFrame], design: Design) -> Iterator[tuple[str, Any]]:
    summary, styles = tables["summary"], _styles(design.names)
    if "relative" in tables:
        relative = tables["relative"].assign(label=row_labels(tables["relative"]))
        for names in _batches(list(relative["parameter"].unique()), MOST_PARAMETERS):
            own = relative[relative["parameter"].isin(names)]
            for labels in _batches(list(own["label"].unique()), MOST_ROWS):
                yield "fits", fits_figure(own[own["label"].isin(labels)], names, design.interval)
    if not design.fits or len(design.events) > 1:
        yield from _against_length(summary, styles, design)
    if "calibration" in tables:
        for (graph, model, events), tests in tables["calibration"].groupby(["graph", "model", "events"], sort=False):
            for names in _batches(design.cases[graph, model].free, _MAX_COLUMNS):
                title = f"{model} on {graph}, {design.length(events)}"
                yield f"ranks {model} {graph} {events}", _ranks(tables["results"], tests, names, styles, title)
    if "classes" in tables:
        yield "classes", _classes(tables["classes"])


def _against_length(summary: pd.DataFrame, styles: Mapping[str, Any], design: Design) -> Iterator[tuple[str, Any]]:
    pooled = summary[summary["parameter"] == ALL]
    yield "smape", _overview(pooled, styles, "smape", "SMAPE (%), all parameters")
    if pooled["coverage"].notna().any():
        yield "coverage", _overview(pooled, styles, "coverage", "share that covers the truth", design.interval)
    for (graph, model), case in design.cases.items():
        rows = summary[(summary["graph"] == graph) & (summary["model"] == model)]
        for names in _batches(case.free, _MAX_COLUMNS):
            yield f"error {model} {graph}", _errors(rows, names, styles, f"{model} on {graph}")


def _batches(names: Sequence[str], size: int) -> list[Sequence[str]]:
    return [names[start : start + size] for start in range(0, len(names), size)]


def _text(label: str) -> str:
    return text(label, most=120)


def _grid(rows: int, columns: int, title: str, **sharing: Any) -> tuple[Any, Any]:
    figure = Figure(figsize=(max(3.3 * columns, 5) + 1.8, max(2.8 * rows, 3.6) + 0.6), layout="constrained")
    figure.suptitle(_text(title), fontsize=11)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def _styles(methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    own, styles = itertools.cycle(itertools.product("sD^", _OWN_COLOURS)), {}
    for name in methods:
        if name in LEAST_SQUARES:
            solver, *settings = LEAST_SQUARES[name]
            styles[name] = {
                "color": _COLOURS[solver],
                "ls": _DASHES[settings[0], settings[1]],
                "lw": 1.1,
                "marker": ".",
            }
        else:
            marker, colour = ("o", _COLOURS[name]) if name in _COLOURS else next(own)
            styles[name] = {"color": colour, "lw": 2, "marker": marker, "ms": 4, "zorder": 3 + name.endswith("bayes")}
    return styles


def _lines(axes: Any, rows: pd.DataFrame, measure: str, styles: Mapping[str, Any], log: bool = True) -> None:
    """A line per method against length. Methods stand a little apart, so that their error bars can be told apart."""
    lengths = sorted(rows["events"].unique())
    for index, (method, style) in enumerate(styles.items()):
        line = rows[rows["method"] == method]
        shift = (index - (len(styles) - 1) / 2) * (0.015 if len(lengths) > 1 else 0.1)
        positions = np.searchsorted(lengths, line["events"]) + shift
        mean, error = line[measure].to_numpy(float), np.nan_to_num(line[f"{measure}_se"].to_numpy(float))
        below = np.minimum(error, 0.7 * mean) if log else error  # a bar that reaches zero would flatten a log scale
        axes.errorbar(positions, mean, [np.nan_to_num(below), error], elinewidth=0.7, **style)
    axes.set_xticks(range(len(lengths)), [f"{length:,}" if length else "all" for length in lengths])
    if log and (rows[measure] > 0).any():
        axes.set_yscale("log")
    axes.grid(axis="y", alpha=0.25)


def _legend(figure: Any, styles: Mapping[str, Any]) -> None:
    lines = [Line2D([], [], **style) for style in styles.values()]
    labels = [f" {text(name, 30)}" for name in styles]  # the space keeps one that begins with an underscore
    figure.legend(lines, labels, loc="outside right center", frameon=False, fontsize=9, handlelength=3)


def _overview(pooled: pd.DataFrame, styles: Mapping[str, Any], measure: str, label: str, level: float = 0) -> Any:
    models, graphs = pooled["model"].unique(), pooled["graph"].unique()
    styles = {name: style for name, style in styles.items() if pooled[measure][pooled["method"] == name].notna().any()}
    title = f"Coverage of {100 * level:g}% intervals" if level else "Error against length"
    figure, grid = _grid(len(models), len(graphs), f"{title} (bars: one Monte Carlo error)", sharex=True, sharey=True)
    for axes, (model, graph) in zip(grid.flat, itertools.product(models, graphs), strict=True):
        _lines(axes, pooled[(pooled["model"] == model) & (pooled["graph"] == graph)], measure, styles, log=not level)
        axes.set(title=_text(f"{model} on {graph}"), xlabel="events", ylabel=label)
        axes.label_outer()
        if level:
            axes.axhline(level, color="black", lw=0.8)
    _legend(figure, styles)
    return figure


def _errors(rows: pd.DataFrame, names: Sequence[str], styles: Mapping[str, Any], title: str) -> Any:
    figure, grid = _grid(2, len(names), f"{title} (bars: one Monte Carlo error)", sharex=True, sharey="row")
    for column, name in zip(grid.T, names, strict=True):
        for axes, measure in zip(column, ("mae", "smape"), strict=True):
            _lines(axes, rows[rows["parameter"] == name], measure, styles)
        column[0].set_title(_text(name))
        column[1].set_xlabel("events")
    grid[0, 0].set_ylabel("MAE")
    grid[1, 0].set_ylabel("SMAPE (%)")
    _legend(figure, styles)
    return figure


def _ranks(results: pd.DataFrame, tests: pd.DataFrame, names: Sequence[str], styles: Any, title: str) -> Any:
    methods = list(tests["method"].unique())
    heading = f"Ranks of the truth: {title} (grey: 99% band if uniform)"
    figure, grid = _grid(len(methods), len(names), heading, sharex=True, sharey=True)
    keys, width = ["graph", "model", "events", "method", "parameter"], (RANKED_DRAWS + 1) / RANK_BINS
    for test in tests[tests["parameter"].isin(names)].to_dict("records"):
        axes = grid[methods.index(test["method"]), names.index(test["parameter"])]
        counts = rank_counts(results["rank"][(results[keys] == [test[key] for key in keys]).all(axis=1)].dropna())
        axes.axhspan(*stats.binom.ppf([0.005, 0.995], counts.sum(), 1 / RANK_BINS), color="0.85")
        colour = styles[test["method"]]["color"]
        axes.bar(width * (np.arange(RANK_BINS) + 0.5), counts, 0.8 * width, color=colour, alpha=0.75)
        verdict = "too few to test" if np.isnan(test["p"]) else f"p = {test['p']:.2g}"
        axes.set_title(_text(f"{test['method']}, {test['parameter']}: {verdict}"), fontsize=10)
        axes.set(xlabel=f"rank among {RANKED_DRAWS} draws", ylabel="replicates")
        axes.label_outer()
    return figure


def _classes(counts: pd.DataFrame) -> Any:
    figure, grid = _grid(
        2, 2, "Holding classes of small random graphs (dots: single graphs)", sharex=True, sharey="row"
    )
    sizes = np.sort(counts["nodes"].unique())
    for column, (model, rows) in zip(grid.T, counts.groupby("model", sort=False), strict=True):
        for axes, power in zip(column, (0, 1), strict=True):
            unit = 2.0 ** (power * sizes)
            axes.plot(sizes, 2.0**sizes / unit, color="0.5", label="2^N")
            if model == "contact":
                axes.plot(sizes, [cubic_bound(int(size)) for size in sizes] / unit, color="black", label="cubic bound")
            families = rows.groupby("graph", sort=False)
            for (family, graphs), colour, shift in zip(families, ("#0072B2", "#D55E00"), (-0.15, 0.15), strict=True):
                shown = graphs["holding_classes"] / graphs["states"] ** power
                axes.scatter(graphs["nodes"] + shift, shown, 8, colour, alpha=0.3, linewidths=0)
                means = graphs.groupby("nodes")[["holding_classes", "upper_bound"]].mean()
                axes.plot(sizes, means["holding_classes"] / unit, color=colour, lw=2, label=f"{family}:\nmean K")
                axes.plot(sizes, means["upper_bound"] / unit, color=colour, ls="--", label="mean tightest bound")
            axes.set(yscale="log", xticks=sizes)
        column[0].set_title(model)
        column[1].set_xlabel("nodes, N")
    grid[0, 0].set_ylabel("holding classes, K")
    grid[1, 0].set_ylabel("K / 2^N")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=9)
    return figure
