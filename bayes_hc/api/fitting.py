"""`hc.fit`, the two tables and the PyMC model."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from bayes_hc.api.arguments import ChangePoints, Covariates, Detection, Durations, Frailty, Names, TableLike
from bayes_hc.api.models import model_for, state_names
from bayes_hc.api.report import Report, checked_report
from bayes_hc.api.risks import in_contact, with_risks, with_terms
from bayes_hc.api.sources import named_sources, need_trajectory
from bayes_hc.core.errors import Fault
from bayes_hc.core.progress import quiet
from bayes_hc.core.rehearsal import planned
from bayes_hc.data.observations import Accuracy, Observations, Stream
from bayes_hc.data.table import RateTable
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.evidence.exact_events import table_settings
from bayes_hc.inference.likelihoods.rate_table import likelihood_of
from bayes_hc.inference.nuts.pymc_model import named_model
from bayes_hc.inference.pipeline import estimate
from bayes_hc.inference.request import GroupPooling, Method, Pooling, Request
from bayes_hc.inference.summaries import summarise_all
from bayes_hc.io.models import ModelLike, read_model

if TYPE_CHECKING:
    import pymc

Fittable = Trajectory | Stream | str | os.PathLike[str]


def fit(
    path: Fittable | Sequence[Fittable] | Mapping[str, Fittable],
    model: ModelLike | None = None,
    methods: Method | str | Iterable[Method] | None = None,
    *,
    priors: Mapping[str, str] | None = None,
    fix: Mapping[str, float] | None = None,
    by: Mapping[str, str] | None = None,
    change_points: ChangePoints | None = None,
    durations: Durations | None = None,
    covariates: Covariates | None = None,
    values: TableLike | None = None,
    coordinates: Names | None = None,
    cutoff: float | None = None,
    mixing: Names | None = None,
    frailty: Frailty | None = None,
    unseen: str | Iterable[str] = (),
    detection: Detection = None,
    exact: str | Iterable[str] = (),
    pooling: Pooling | Mapping[str, Pooling] = "pooled",
    group_pooling: GroupPooling | Mapping[str, GroupPooling] = "separate",
    snapshots: bool = False,
    resolution: float | str | None = None,
    sensitivity: Accuracy = None,
    specificity: Accuracy = None,
    interval: float = 0.95,
    ls_rates: Literal["mle", "umvue"] = "mle",
    ls_weights: Literal["variance", "count"] = "variance",
    check: bool | Literal["all"] = True,
    seed: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Report:
    """Estimate a model's rates from one log or many.

    path: a log from `load`, a stream, a file of stored tables, or a list or dict of these.
    model: a built-in model's name, a TOML file or a `Model`. By default contact, or the model of stored tables.
    methods: any of bayes, mle, class-bayes, class-mle, wls, nnls, lad and gls. By default all that apply, less gls,
        and less class-bayes if its table is too large to sample in about ten seconds.
    priors: in PyMC's notation, such as {"mu": "Gamma(2, 1)"} or {"mean_time[E]": "Normal(9, 1)"}.
    fix: parameters with known values, such as {"beta": 0} or {"mean_time[I]": 5, "sd_time[I]": 2}.
    by: a value per group of a node attribute, such as {"beta": "sex"}.
    change_points: a value per period, such as {"delta": [10]}. Times alone apply to every parameter.
    durations: the distribution of the stay in a state, such as {"E": "gamma"}; also weibull or lognormal.
    covariates: terms that multiply a parameter, or every way out of a state, such as {"delta": ["age", "source.sex"]}.
        A term is a column, source.COLUMN, edge.COLUMN, degree or distance, or log(...) of one.
    values: a table of terms that change, with a time, perhaps a node, and a column for each.
    coordinates: the two columns that define distance, such as ["x", "y"]. With no other contacts, all pairs are some.
    cutoff: the longest distance at which nodes are in contact.
    mixing: columns whose groups mix, or "all". Each is a layer. "household/size" divides by the group's size.
    frailty: a gamma factor for each source or target, such as {"delta": "source"}.
    unseen: the states whose entries the log lacks, such as ["E"]. A row that it does have counts as usual.
    detection: the probability that a case has any rows, or "estimate".
    exact: among snapshots, the states whose entries are seen at their time, such as death.
    pooling: whether logs are pooled, separate or partial(ly pooled); for all parameters, or in a dict for some.
    group_pooling: likewise separate or partial, for the groups of `by`.
    snapshots: take the rows as states seen at visits, even if the log was not loaded so.
    resolution: each change happened within this time before its row's, such as "1d" if only the day is known.
    sensitivity, specificity: of the snapshots: a probability or "estimate", or a dict of these by test.
    interval: the probability of each interval.
    ls_rates, ls_weights: for least squares, the class rates (mle or umvue) and their weights (variance or count).
    check: whether to run the quick checks, which warn if the model does not fit. "all" adds the slower ones.
    seed: makes the posteriors repeatable. The report records it, given or not.
    scheduler: the address of a Dask scheduler, to tabulate on.
    progress: whether long work prints to standard error.
    """
    if check not in (True, False, "all"):
        raise Fault.INVALID(f"check is {check!r}. Give True, False or 'all'.", value=check)
    sources = named_sources(path)
    model = with_risks(model_for(sources, model, by, change_points, durations), covariates, frailty)
    if snapshots:
        sources = {k: replace(s, snapshots=True) if isinstance(s, Trajectory) else s for k, s in sources.items()}
    sources, model = with_terms(in_contact(sources, mixing, coordinates, cutoff), model, values)
    seen = Observations(
        sources, resolution, sensitivity, specificity, state_names(unseen), detection, state_names(exact)
    )
    request = Request(methods, priors, fix, pooling, group_pooling, interval, ls_rates, ls_weights, seed, scheduler)
    with quiet(not progress), planned(_rehearsal(seen, request)):
        return checked_report(estimate(seen, model, request), check)


def _rehearsal(seen: Observations, request: Request) -> str:
    """What a first fit had best compile on another core."""
    if any(path.snapshots for path in seen.paths.values()):
        return "snapshots"
    has_posterior = request.methods is None or "bayes" in str(request.methods)
    is_pooled = request.pooling == "pooled" and request.group_pooling == "separate"
    return "posterior" if seen.are_exact and has_posterior and is_pooled else ""


def _table(path: Trajectory, model: ModelLike, kind: str) -> RateTable:
    if (model := read_model(model)).covariates or model.frailty:
        raise Fault.UNSUPPORTED(
            "only fit, compare and simulate take a model with covariates or frailty. Leave them out."
        )
    if model.durations:
        raise Fault.UNSUPPORTED(
            "a table holds all that a log says only if stays are exponential. Leave out the model's durations."
        )
    return summarise_all({"": need_trajectory(path)}, model, kind == "class")[""].tables[kind]


def node_table(path: Trajectory, model: ModelLike = "contact") -> RateTable:
    """Counts and dwell times per holding class of one node and one transition. It gives the full likelihood."""
    return _table(path, model, "node")


def class_table(path: Trajectory, model: ModelLike = "contact") -> RateTable:
    """Counts and dwell times per holding class of the whole network, as in the paper."""
    return _table(path, model, "class")


def pymc_model(
    table: RateTable, priors: Mapping[str, str] | None = None, *, fix: Mapping[str, float] | None = None
) -> "pymc.Model":
    """The `pm.Model` whose posterior `fit` reports for this table, with a variable per free parameter."""
    if not isinstance(table, RateTable):
        raise Fault.INVALID(f"expected a table, not {type(table).__name__}. Make one with hc.node_table.")
    settings = table_settings(table, Request(priors=priors, fix=fix))
    return named_model(likelihood_of(table, settings.fixed), settings.priors)
