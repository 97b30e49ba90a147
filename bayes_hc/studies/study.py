"""`hc.Study`: a design as its user writes it."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any

from bayes_hc.api.arguments import GraphLike
from bayes_hc.core.errors import Fault, unknown
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.io.models import ModelLike, read_toml
from bayes_hc.model.builtin import BUILT_IN
from bayes_hc.model.model import Model
from bayes_hc.results.fit import Fit

FORMAT = 1
Estimator = Callable[[Trajectory, Model, int], Fit | Mapping[str, object]]


@dataclass(frozen=True, kw_only=True)
class Study:
    """Simulate with known parameters, fit with several methods, and compare. `run_study` checks it and runs it.

        Study(graphs={"grid": "ieee118"}, parameters={"mu": 1, "beta": 0.1, "delta": "Uniform(0, 1)"}, events=[1000])

    Every graph is run with every model and every length. Where a number may be random, write a distribution as for a
    prior, and each replicate draws its own.

    graphs: a name for each. A graph is a dict such as {"kind": "erdos-renyi", "nodes": 100, "p": 0.05}, or "ieee118",
        a file, or a networkx graph.
    parameters: the true value of each parameter, or its distribution.
    events: the lengths of the trajectories.
    until: the time at which each ends, if it has not reached its length. Give either, or both.
    models: the true models: built-in names, TOML files or `Model`s. Or a dict with one of those as `model`, a `name`,
        and any of durations, covariates, frailty, by and change_points.
    methods: names as for `fit`. A least-squares method takes the endings -umvue, -count and -umvue-count, and
        "least-squares" stands for all twelve. By default bayes, mle and wls, or those that can serve.
    fits: further fits, by name, which may assume what is not so. Each is a dict with any of: the `model` to fit and
        what to add to it, as for `models`; `method`; its own `seen`; `told`, which replaces what it knows of that;
        `priors` and `fix`; and `truths`, the names of the true models that it is run on.
    estimators: your own, by name: `function(path, model, seed)`, which returns a dict with an entry per parameter. An
        entry is a number, a dict with any of estimate, sd, lower and upper, or {"draws": array}.
    infected: the chance that a node starts infected, or its distribution. Or "index", for one node in each
        connected part, such as a household.
    priors, fix, interval: as for `fit`.
    max_events: for a slow method, the longest trajectory that it is run on.
    calibrate: fit with the true distributions as priors and the true constants fixed, and test the posteriors' ranks.
    snapshots: fit only the states seen at visits. The time between visits, or a dict with that as `every` and any of
        missing, sensitivity and specificity, as for `thin`.
    seen: what is recorded, as a dict of any of the options of `thin`, such as {"unseen": ["E"], "detection": 0.8}.
    """

    graphs: Mapping[str, GraphLike | Mapping[str, object]]
    parameters: Mapping[str, float | str]
    events: int | Sequence[int] | None = None
    until: float | None = None
    models: ModelLike | Sequence[ModelLike] = ("contact",)
    methods: str | Sequence[str] | None = None
    estimators: Mapping[str, Estimator] = field(default_factory=dict)
    fits: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    replicates: int = 50
    infected: float | str = 0.1
    priors: Mapping[str, str] = field(default_factory=dict)
    fix: Mapping[str, float] = field(default_factory=dict)
    interval: float = 0.95
    max_events: Mapping[str, int] = field(default_factory=dict)
    calibrate: bool = False
    snapshots: float | Mapping[str, float] | None = None
    seen: Mapping[str, object] | None = None
    seed: int = 1

    @classmethod
    def read(cls, file: str | os.PathLike[str], estimators: Mapping[str, Estimator] | None = None) -> "Study":
        """Read a TOML file with the same keys. The files that it names are looked for beside it."""
        content, folder = read_toml(file), Path(file).parent
        if (version := content.pop("format", FORMAT)) != FORMAT:
            raise Fault.UNSUPPORTED(
                f"this release reads study files of format {FORMAT}, not {version!r}. Upgrade.", file
            )
        if "estimators" in content:
            raise Fault.INVALID(
                "a study file cannot hold code. Add estimators in Python: hc.Study.read(file, estimators=...).", file
            )
        known = [item.name for item in fields(cls) if item.name != "estimators"]
        for key in content:
            if key not in known:
                raise unknown("key", key, known, str(file))
        for item in fields(cls):
            if item.default is MISSING and item.default_factory is MISSING and item.name not in content:
                raise Fault.MISSING(
                    f"there is no `{item.name}`. Add it; in TOML, plain keys go above every [table].", file
                )
        if isinstance(content["graphs"], dict):
            content["graphs"] = {name: _graph_beside(graph, folder) for name, graph in content["graphs"].items()}
        if "models" in content:
            models = content["models"] if isinstance(content["models"], list) else [content["models"]]
            content["models"] = [_model_beside(model, folder) for model in models]
        if isinstance(content.get("fits"), dict):
            content["fits"] = {name: _model_beside(fit, folder) for name, fit in content["fits"].items()}
        return cls(**content, estimators=estimators or {})


def _beside(value: Any, folder: Path) -> Any:
    is_file = isinstance(value, str) and (Path(value).suffix or os.path.isfile(folder / value))
    return folder / value if is_file else value


def _model_beside(model: Any, folder: Path) -> Any:
    if isinstance(model, dict):
        return model | {"model": _model_beside(model["model"], folder)} if "model" in model else model
    return model if str(model).lower() in BUILT_IN else _beside(model, folder)


def _graph_beside(graph: Any, folder: Path) -> Any:
    if not isinstance(graph, dict):
        return _beside(graph, folder)
    if "kind" in graph:
        return graph
    found = {key: _beside(graph[key], folder) for key in ("file", "nodes", "values") if key in graph}
    if isinstance(graph.get("file"), dict):
        found["file"] = {name: _beside(file, folder) for name, file in graph["file"].items()}
    return graph | found
