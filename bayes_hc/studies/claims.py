"""The paper's claims about error, each as a ratio of two mean SMAPEs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.studies.estimators import LEAST_SQUARES
from bayes_hc.studies.measures import scores

_SCOPE = ["graph", "model", "events", "method"]
_NUMBERS = ["first_smape", "second_smape", "ratio", "ratio_se", "ratio_fitted"]


def claims_table(results: pd.DataFrame) -> pd.DataFrame:
    """`ratio` is the first's SMAPE over the second's, and `ratio_fitted` the same without the failed fits.

    An empty graph, model, length or method means that the comparison runs across it, or takes all together.
    """
    scored = pd.concat([results[[*_SCOPE, "replicate", "parameter"]], scores(results)], axis=1)
    lengths = sorted(results["events"].unique())
    rows = [
        *_contrast("longest against shortest", scored, "events", lengths[-1], lengths[0]),
        *_contrast("mu against beta", scored, "parameter", "mu", "beta"),
        *_contrast("mu against delta", scored, "parameter", "mu", "delta"),
        *_contrast("delta against beta", scored, "parameter", "delta", "beta"),
        *_contrast("grid against random", scored, "graph", "grid", "random"),
        *_contrast("contact against reversible", scored, "model", "contact", "reversible"),
        *_against_least_squares(scored),
    ]
    return pd.DataFrame(rows, columns=["comparison", *_SCOPE, "first", "second", *_NUMBERS]).astype({"events": "Int64"})


def _contrast(name: str, scored: pd.DataFrame, column: str, first: Any, second: Any) -> Iterator[dict[str, Any]]:
    """Over all lengths together, as the paper judges, unless length is what is compared."""
    scope = [key for key in _SCOPE if key not in (column, "events")]
    for key, rows in scored.groupby(scope, sort=False):
        sides = [rows[rows[column] == side] for side in (first, second)]
        if len(sides[0]) and len(sides[1]):
            labels = {"comparison": name, "first": str(first), "second": str(second)}
            yield labels | dict(zip(scope, key, strict=True)) | smape_ratio(*sides)


def _against_least_squares(scored: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The best variant is picked afresh for each graph, model and length, which favours least squares."""
    for key, rows in scored.groupby(_SCOPE[:3], sort=False):
        by_method = dict(list(rows.groupby("method", sort=False)))
        best = min(LEAST_SQUARES, key=lambda name: by_method[name]["smape"].mean())
        best_fitted = np.nanmin([by_method[name]["smape_fitted"].mean() for name in LEAST_SQUARES])
        for method in (name for name in ("bayes", "class-bayes") if name in by_method):
            numbers = smape_ratio(by_method[method], by_method[best])
            numbers["ratio_fitted"] = by_method[method]["smape_fitted"].mean() / best_fitted
            labels = {"comparison": "against least squares", "first": method, "second": best}
            yield labels | dict(zip(_SCOPE, key, strict=False)) | numbers


def smape_ratio(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, float]:
    """The error is by the delta method. It pairs the two sides by replicate number, which is harmless if they are
    independent."""
    top, bottom = (side.groupby("replicate")["smape"].mean() for side in (first, second))
    ratio = top.mean() / bottom.mean()
    error = (top - ratio * bottom).sem() / bottom.mean()
    fitted = first["smape_fitted"].mean() / second["smape_fitted"].mean()
    return dict(zip(_NUMBERS, (top.mean(), bottom.mean(), ratio, error, fitted), strict=True))
