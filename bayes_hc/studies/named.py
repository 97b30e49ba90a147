"""The studies that have a name: `paper`, `calibration`, and those whose files are in `designs/`."""

from dataclasses import replace
from functools import partial
from importlib import resources

from bayes_hc.api.fitting import node_table
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.evidence.exact_events import table_settings
from bayes_hc.inference.likelihoods.rate_table import likelihood_of
from bayes_hc.inference.methods import run_method
from bayes_hc.inference.request import Request
from bayes_hc.model.model import Model
from bayes_hc.results.fit import Fit
from bayes_hc.studies.census import MODELS, Census, erdos_renyi
from bayes_hc.studies.fingerprint import known_as
from bayes_hc.studies.study import Study

_CALIBRATION_PRIORS = {"mu": "Gamma(4, 4)", "beta": "Gamma(2, 4)", "delta": "Gamma(4, 4)"}


def paper(quick: bool) -> tuple[Study, Census | None]:
    study = Study(
        graphs={"random": erdos_renyi(100), "grid": "ieee118"},
        models=MODELS,
        parameters=dict.fromkeys(("mu", "beta", "delta"), "Uniform(0, 3)"),
        infected="Uniform(0, 1)",
        events=(100, 1000) if quick else (100, 1000, 10_000, 100_000),
        replicates=3 if quick else 50,
        methods=("bayes", "mle", "class-bayes", "class-mle", "least-squares"),
        max_events={"class-bayes": 10_000},  # at 100,000 it would take longer than all the rest together
    )
    return study, Census(tuple(range(8, 15, 2)), 10) if quick else Census(tuple(range(8, 21, 2)), 50)


def calibration(quick: bool) -> tuple[Study, Census | None]:
    study = Study(
        graphs={"small-world": {"kind": "watts-strogatz", "nodes": 30, "neighbours": 2, "p": 0.2}},
        models=MODELS[:1] if quick else MODELS,
        parameters=_CALIBRATION_PRIORS,
        infected="Uniform(0, 1)",
        events=300,
        replicates=50 if quick else 200,
        methods=("bayes", "class-bayes"),
        estimators={"wrong-likelihood": count_twice},
        calibrate=True,
    )
    return study, None


@known_as("fdf39a26ca05b2bc")
def count_twice(path: Trajectory, model: Model, seed: int) -> Fit:
    """The control: a posterior that sees every event twice, so that it is about √2 too narrow."""
    table = node_table(path, model)
    settings = table_settings(table, Request(priors=_CALIBRATION_PRIORS, seed=seed))
    return run_method("bayes", likelihood_of(table + table, {}), settings)


def _from_file(name: str, quick: bool) -> tuple[Study, Census | None]:
    with resources.as_file(resources.files("bayes_hc.studies") / "designs" / f"{name}.toml") as file:
        study = Study.read(file)
    return replace(study, replicates=2) if quick else study, None


STUDIES = {"paper": paper, "calibration": calibration}
STUDIES |= {name: partial(_from_file, name) for name in ("assumptions", "households")}
