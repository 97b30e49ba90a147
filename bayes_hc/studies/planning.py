"""For planning a study: each fit's errors as shares of the truth, and the households that a precision takes."""

import numpy as np
import pandas as pd

from bayes_hc.studies.design import Design
from bayes_hc.studies.graphs import Households
from bayes_hc.studies.measures import CELL, measure

_TARGETS = (0.3, 0.2, 0.1)  # half the interval's width, over the truth


def relative_table(results: pd.DataFrame) -> pd.DataFrame:
    """The bias and half the interval's width in percent of the truth, and the coverage. A truth of 0 is left out."""
    rows = results[results["truth"] != 0]
    shares = {name: rows[name] / rows["truth"].abs() for name in ("truth", "estimate", "lower", "upper")}
    found = measure(rows.assign(**shares), [*CELL, "parameter"])
    table = found[[*CELL, "parameter", "fits", "failures"]].copy()
    for name, source, factor in (("bias", "bias", 100), ("coverage", "coverage", 100), ("half_width", "width", 50)):
        table[name], table[f"{name}_se"] = factor * found[source], factor * found[f"{source}_se"]
    return table


def needed_table(relative: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A width falls as the root of the number of households. It is scaled from the most that were run."""
    graphs = {name: graph for name, graph in design.graphs.items() if isinstance(graph, Households)}
    rows = relative[relative["graph"].isin(graphs)]
    rows = rows.assign(**{key: [getattr(graphs[name], key) for name in rows["graph"]] for key in ("size", "count")})
    keys = ["model", "size", "events", "method", "parameter"]
    rows = rows[rows["count"] == rows.groupby(keys)["count"].transform("max")]
    parts = []
    for target in _TARGETS:
        needed = rows["count"] * (rows["half_width"] / (100 * target)) ** 2
        error = 2 * needed * rows["half_width_se"] / rows["half_width"]
        parts.append(rows[keys].assign(within=100 * target, households=np.ceil(needed), households_se=error))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
