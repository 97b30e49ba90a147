"""From a row per fit to measures of error, each with its Monte Carlo standard error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_hc.studies.design import Job
from bayes_hc.studies.replicate import RANKED_DRAWS

ALL = "(all)"
CELL = [*(name for name in Job._fields if name != "replicate"), "method"]
RANK_BINS = 10
ALPHA = 0.01
MIN_RANKS = 5 * RANK_BINS
_INDEPENDENT = ["graph", "model", "replicate"]  # the parameters and lengths of one replicate are not
_SHARES = ("failure_rate", "coverage")
_WITH_UNITS = ("mae", "bias", "rmse", "width")


def scores(results: pd.DataFrame) -> pd.DataFrame:
    """Each row's part in each measure, or NaN where it has none.

    A fit with no estimate has a SMAPE of 100%, the largest there is. If its method gives intervals elsewhere in the
    study, a fit with no interval misses the truth.
    """
    truth, estimate = results["truth"], results["estimate"]
    error = estimate - truth
    smape = (100 * error.abs() / (estimate.abs() + truth.abs())).mask(error == 0, 0.0)
    gives_intervals = results["lower"].notna().groupby(results["method"]).transform("any")
    covered = (results["lower"] <= truth) & (truth <= results["upper"])
    parts = {
        "failure_rate": results["failed"].astype(float),
        "mae": error.abs(),
        "smape": smape.fillna(100.0),
        "smape_fitted": smape,
        "bias": error,
        "rmse": error**2,
        "coverage": covered.astype(float).where(gives_intervals),
        "width": results["upper"] - results["lower"],
        "seconds": results["seconds"],
    }
    return pd.DataFrame(parts)


def measure(results: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The measures for each group of rows. Standard errors take whole replicates as the independent units."""
    parts, groups = scores(results), results.groupby(list(by), sort=False).ngroup()
    clusters = [groups, results.groupby(_INDEPENDENT, sort=False).ngroup()]
    grouped = parts.groupby(groups)
    means, counts = grouped.mean(), grouped.count()
    with np.errstate(invalid="ignore", over="ignore"):
        spreads, residuals = grouped.std(), (parts - grouped.transform("mean")).groupby(clusters).sum(min_count=1)
        units = residuals.groupby(level=0).count()
        errors = np.sqrt((residuals**2).groupby(level=0).sum() * units / (units - 1).where(units > 1)) / counts
    errors = errors.where(np.isfinite(means))
    for name in _SHARES:  # a share of none or of all is not certain, so it gets the error of (k + 1) / (n + 2)
        size = units[name].where(units[name] > 1)
        errors[name] = errors[name].mask(means[name].isin([0, 1]), np.sqrt((size + 1) / size) / (size + 2))
    means["rmse"] = np.sqrt(means["rmse"])
    errors["rmse"] = (errors["rmse"] / (2 * means["rmse"])).mask(errors["rmse"] == 0, 0.0)

    rows = results.groupby(groups)
    table = rows[list(by)].first()
    table["fits"], table["failures"], table["unhealthy"] = rows.size(), rows["failed"].sum(), rows["unhealthy"].sum()
    for name in parts:
        table[name], table[f"{name}_se"] = means[name], errors[name]
        if name in ("mae", "smape"):
            table[f"{name}_sd"] = spreads[name]
    return table.reset_index(drop=True)


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """A row per parameter, and one for all together that has only the measures without a parameter's unit."""
    pooled = measure(results, CELL).assign(parameter=ALL)
    pooled[[name for name in pooled if name.partition("_")[0] in _WITH_UNITS]] = np.nan
    table = pd.concat([measure(results, [*CELL, "parameter"]), pooled], ignore_index=True)
    return table.iloc[np.argsort(table.groupby(CELL, sort=False).ngroup(), kind="stable")].reset_index(drop=True)


def rank_counts(ranks: Any) -> Any:
    return np.bincount(np.asarray(ranks, int) * RANK_BINS // (RANKED_DRAWS + 1), minlength=RANK_BINS)


def calibration_tests(results: pd.DataFrame) -> pd.DataFrame:
    """Pearson's test that ranks are uniform over ten bins, for each parameter of each method that gave draws.

    A method's tests share one level, by Bonferroni's rule. `uniform` is missing if there are too few ranks to say.
    """
    rows, by = [], [*CELL, "parameter"]
    ranked = results[results["rank"].notna().groupby(results["method"]).transform("any")]
    for key, group in ranked.groupby(by, sort=False):
        counts = rank_counts(group["rank"].dropna())
        enough = counts.sum() >= MIN_RANKS
        statistic = ((counts - counts.mean()) ** 2).sum() / counts.mean() if enough else np.nan
        rows.append(
            [*key, counts.sum(), len(group) - counts.sum(), statistic, special.chdtrc(RANK_BINS - 1, statistic)]
        )
    table = pd.DataFrame(rows, columns=[*by, "ranks", "missing", "chi_square", "p"]).astype({"p": float})
    table["threshold"] = ALPHA / table.groupby("method")["p"].transform("size")
    table["uniform"] = (table["p"] >= table["threshold"]).astype("boolean").where(table["p"].notna())
    return table
