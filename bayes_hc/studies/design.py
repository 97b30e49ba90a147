"""A study once it has been checked, with its files read."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bayes_hc.api.risks import ready_to_simulate
from bayes_hc.core.errors import Fault, InputError, finite_number, unknown, whole_number
from bayes_hc.core.text import listing, plural
from bayes_hc.data.network import Network
from bayes_hc.inference.evidence.gaps import DEFAULT_TOP
from bayes_hc.inference.moments import with_moments
from bayes_hc.inference.request import Request, checked_interval
from bayes_hc.kernels.layout import lay_out
from bayes_hc.kernels.simulate import MAX_EVENTS
from bayes_hc.model.covariates import Effect
from bayes_hc.model.model import Model
from bayes_hc.model.moments import without_moments
from bayes_hc.model.parameter import Parameter, assign, assign_values
from bayes_hc.model.priors.base import Prior
from bayes_hc.model.priors.coefficients import coefficient_prior
from bayes_hc.model.priors.text import parse_prior
from bayes_hc.studies.estimators import check_function, choose_variants
from bayes_hc.studies.fingerprint import fingerprint
from bayes_hc.studies.fits import Approach, read_fit, read_true_model
from bayes_hc.studies.graphs import Graph, contacts_of, flag, read_graph, values_for
from bayes_hc.studies.randomness import Uncertain, plain, quantity
from bayes_hc.studies.study import Study
from bayes_hc.studies.thinning import Seen, read_seen, read_visits

_MAX_TRAJECTORIES = 1_000_000
_QUICK_REPLICATES = 3
_QUICK_LENGTHS = 2
INDEX, NO_LIMIT = "index", 0  # as `infected`, and as a length
_DEFAULT_METHODS = ("bayes", "mle", "wls")


class Job(NamedTuple):
    """One trajectory, which every method is run on. The fields are the first columns of the results."""

    graph: str
    model: str
    events: int
    replicate: int


@dataclass(frozen=True)
class Case:
    """One graph with one model: each parameter's truth, and what the fits are told."""

    truth: Mapping[str, Uncertain]
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]
    judged: Mapping[str, Sequence[str]] = field(default_factory=dict)  # for each fit that is run: the parameters
    known: Mapping[str, Collection[str]] = field(default_factory=dict)  # likewise, all that its model has

    @property
    def free(self) -> list[str]:
        return [name for name in self.truth if name not in self.fixed]


@dataclass(frozen=True)
class Design:
    graphs: Mapping[str, Graph]
    models: Mapping[str, Model]
    cases: Mapping[tuple[str, str], Case]
    events: tuple[int, ...]
    methods: tuple[str, ...]
    estimators: Mapping[str, Callable[..., Any]]
    replicates: int
    infected: Uncertain | str
    interval: float
    max_events: Mapping[str, int]
    calibrate: bool
    seed: int
    seen: Seen
    fits: Mapping[str, Approach]
    until: float | None

    def jobs(self) -> list[Job]:
        return [
            Job(graph, model, events, replicate)
            for (graph, model), events in itertools.product(self.cases, self.events)
            for replicate in range(1, self.replicates + 1)
        ]

    @property
    def names(self) -> list[str]:
        """Of all that stands in the column `method`."""
        return [*self.methods, *self.fits, *self.estimators]

    def methods_at(self, events: int) -> list[str]:
        return [name for name in self.names if events <= self.max_events.get(name, events)]

    def length(self, events: int) -> str:
        return f"until {self.until:g}" if events == NO_LIMIT else plural(events, "event")

    def quick(self) -> "Design":
        return replace(self, replicates=min(self.replicates, _QUICK_REPLICATES), events=self.events[:_QUICK_LENGTHS])

    def to_dict(self) -> dict[str, Any]:
        """All that decides the results. An option that is not used is left out, so that adding one harms no folder."""
        settings: dict[str, Any] = {"parameters": {}, "priors": {}, "fix": {}}
        for (graph, model), case in self.cases.items():
            parts: list[Mapping[str, Uncertain]] = [case.truth, case.priors, case.fixed]
            for key, values in zip(settings, parts, strict=True):
                if values:
                    settings[key].setdefault(graph, {})[model] = {name: plain(x) for name, x in values.items()}
        described = {
            "graphs": {name: graph.to_dict() for name, graph in self.graphs.items()},
            "models": {name: model.to_dict() for name, model in self.models.items()},
            **settings,
            "events": list(self.events),
            "methods": sorted(self.methods),
            "estimators": {name: fingerprint(function) for name, function in self.estimators.items()},
            "infected": self.infected if isinstance(self.infected, str) else plain(self.infected),
            "seen" if self.seen.every is None else "snapshots": self.seen.to_dict(),
            "fits": {name: fit.to_dict() for name, fit in self.fits.items()},
            "until": self.until or False,
            **{name: getattr(self, name) for name in ("replicates", "interval", "max_events", "calibrate", "seed")},
        }
        return {key: value for key, value in described.items() if value is not False and value != {}}


def check_study(study: Study) -> Design:
    """Raise what can be known to be wrong before any work is done."""
    graphs = {name: read_graph(graph, f"graphs.{name}") for name, graph in _table(study.graphs, "graphs").items()}
    listed = [read_true_model(model) for model in _several(study.models)]
    models = {model.name: model for model in listed}
    if len(models) < len(listed):
        raise Fault.CONFLICT("models: two have the same name. Give each its own `name`.")
    (events, until), estimators = _lengths(study), _table(study.estimators, "estimators")
    if study.snapshots is not None and study.seen is not None:
        raise Fault.CONFLICT("`snapshots` and `seen` both say what is recorded. Keep one.")
    seen = (
        read_seen({} if study.seen is None else study.seen, "seen")
        if study.snapshots is None
        else read_visits(study.snapshots)
    )
    fits = {name: read_fit(name, fit, seen, models) for name, fit in _table(study.fits, "fits").items()}
    for name in fits.keys() & estimators.keys():
        raise Fault.CONFLICT(f"{name!r} is both among the fits and among the estimators. Rename one.")
    methods = _methods(() if fits and study.methods is None else study.methods, listed, Approach(seen))
    names = (*methods, *fits, *estimators)
    for key, found in {"graphs": graphs, "models": models, "events": events, "methods": names}.items():
        if not found:
            raise Fault.MISSING(f"`{key}` is empty. Give at least one.")
    if events[-1] > MAX_EVENTS:
        raise Fault.TOO_LARGE(f"events is past the limit of {MAX_EVENTS:,}. Ask for fewer.", limit=MAX_EVENTS)
    for name, function in estimators.items():
        check_function(name, function)
    max_events = {}
    for name, limit in _table(study.max_events, "max_events").items():
        if name not in names:
            raise unknown("method", name, names, "max_events")
        max_events[name] = whole_number(limit, f"max_events.{name}", minimum=events[0])
    replicates = whole_number(study.replicates, "replicates", minimum=1)
    if replicates * len(graphs) * len(models) * len(events) > _MAX_TRAJECTORIES:
        raise Fault.TOO_LARGE(
            f"the study is past the limit of {_MAX_TRAJECTORIES:,} trajectories. Ask for fewer replicates.",
            limit=_MAX_TRAJECTORIES,
        )
    calibrate = flag(study.calibrate, "calibrate")
    if calibrate and not (
        estimators or any(m.endswith("bayes") for m in (*methods, *(f.method for f in fits.values())))
    ):
        raise Fault.MISSING("calibrate tests posteriors, and no method gives one. Add bayes or class-bayes to methods.")
    cases = _cases(study, graphs, models)
    for graph, model in cases if methods else ():
        Approach(seen).check(graphs[graph], models[model])
    for name, fit in fits.items():
        try:
            cases = {key: _with_fit(case, name, fit, graphs[key[0]], models[key[1]]) for key, case in cases.items()}
        except InputError as error:
            raise error.within(f"fits.{name}") from None
    for _, model in (key for key, case in cases.items() if not (methods or estimators or case.judged)):
        raise Fault.MISSING(f"no fit is run on the model {model!r}. Name it in the `truths` of one, or remove it.")
    return Design(
        graphs,
        models,
        cases,
        events,
        methods,
        estimators,
        replicates,
        INDEX if study.infected == INDEX else quantity(study.infected, "infected", 0, 1),
        checked_interval(study.interval),
        max_events,
        calibrate,
        whole_number(study.seed, "seed"),
        seen,
        fits,
        until,
    )


def _lengths(study: Study) -> tuple[tuple[int, ...], float | None]:
    if study.events is None and study.until is None:
        raise Fault.MISSING("there is no `events` and no `until`. Add one; in TOML, plain keys go above every [table].")
    if study.until is not None and (isinstance(study.until, bool) or not finite_number(study.until, "until") > 0):
        raise Fault.INVALID(f"until is {study.until!r}. Give a time after 0.", value=study.until)
    given = (
        [NO_LIMIT] if study.events is None else [whole_number(n, "events", minimum=1) for n in _several(study.events)]
    )
    return tuple(sorted(set(given))), None if study.until is None else float(study.until)


def _ready(graph: Graph, model: Model) -> tuple[Network, Model]:
    return ready_to_simulate(graph.example, model, values_for(graph, model), **contacts_of(graph))


def _with_fit(case: Case, name: str, fit: Approach, graph: Graph, truth: Model) -> Case:
    """A fit is judged on the parameters that it estimates and the truth has, by their names."""
    if fit.truths and truth.name not in fit.truths:
        return case
    fit.check(graph, truth)
    _check_able([fit.method], [truth], fit)
    network, model = _ready(graph, fit.model_for(truth).with_tops(lambda _: DEFAULT_TOP))
    parameters = lay_out(model, network).parameters
    assign(
        {k: v for k, v in (without_moments(fit.priors, model) or {}).items() if k not in fit.estimated},
        parameters,
        "priors",
    )
    given = assign(without_moments(fit.fix, model), parameters, "fix")
    fixed = {*given, *with_moments(Request(fix=fit.fix), model, parameters, {})[0]}
    judged = [
        *(own for own in parameters if own in case.truth and own not in case.fixed and own not in fixed),
        *fit.estimated,
    ]
    if not judged:
        raise Fault.MISSING(f"it estimates no parameter of the model {truth.name!r}. Give the rates the same names.")
    return replace(case, judged={**case.judged, name: judged}, known={**case.known, name: parameters})


def _cases(study: Study, graphs: Mapping[str, Graph], models: Mapping[str, Model]) -> dict[tuple[str, str], Case]:
    for term in (term for model in models.values() for term in model.terms_without_top):
        raise Fault.MISSING(
            f"models: {term} must have the same parameters in every replicate. Give its top count, as in "
            f"{replace(term, number=3)}."
        )
    ready = {(g, m): _ready(graphs[g], models[m]) for g, m in itertools.product(graphs, models)}
    names = {key: lay_out(model, network).parameters for key, (network, model) in ready.items()}
    effects = {name: effect for _, model in ready.values() for name, effect in model.coefficients.items()}
    # A setting need only suit some of the cases, so each is given out among the parameters of all.
    every = list(dict.fromkeys(name for parameters in names.values() for name in parameters))
    truth = assign(_table(study.parameters, "parameters"), every, "parameters")
    truth = {k: (finite_number if k in effects else quantity)(value, f"parameters.{k}") for k, value in truth.items()}
    if missing := [name for name in every if name not in truth]:
        raise Fault.MISSING(
            f"parameters: there is no true value for {listing(missing)}. Add a number or a distribution."
        )
    priors = assign(_table(study.priors, "priors"), every, "priors")
    priors = {name: _prior(text, effects.get(name), f"priors.{name}") for name, text in priors.items()}
    fixed = assign(_table(study.fix, "fix"), every, "fix")
    signed = {name: finite_number(value, f"fix.{name}") for name, value in fixed.items() if name in effects}
    fixed = assign_values({name: value for name, value in fixed.items() if name not in effects}, every, "fix") | signed
    if both := [name for name in study.priors if name in fixed]:
        raise Fault.CONFLICT(f"{both[0]} has both a prior and a fixed value. Remove one.")
    priors = {name: prior for name, prior in priors.items() if name not in fixed}
    if study.calibrate:
        if priors or fixed:
            raise Fault.CONFLICT(
                "calibrate takes the priors and fixed values from `parameters`. Remove `priors` and `fix`."
            )
        priors = {name: value for name, value in truth.items() if isinstance(value, Prior)}
        fixed = {name: value for name, value in truth.items() if name not in priors}

    cases = {}
    for key, parameters in names.items():
        cases[key] = Case(_among(truth, parameters), _among(priors, parameters), _among(fixed, parameters))
        if not cases[key].free:
            remedy = "Give one a distribution in `parameters`" if study.calibrate else "Leave one out of `fix`"
            raise Fault.CONFLICT(
                f"every parameter of the model {key[1]!r} is fixed, so nothing is estimated. {remedy}."
            )
    return cases


def _prior(text: object, effect: Effect | None, place: str) -> Prior:
    return parse_prior(text, place) if effect is None else coefficient_prior(text, effect, place)


def _methods(given: Any, models: Sequence[Model], usual: Approach) -> tuple[str, ...]:
    """By default, those of the usual three that suit every model; or bayes, if times are hidden."""
    able = [name for name in _DEFAULT_METHODS if all(name in usual.able(model)[0] for model in models)]
    methods = choose_variants((able if usual.seen.is_whole else "bayes") if given is None else given)
    try:
        _check_able(methods, models, usual)
    except InputError as error:
        raise error.within("methods") from None
    return methods


def _check_able(methods: Sequence[str], models: Sequence[Model], approach: Approach) -> None:
    for able, reason in sorted(map(approach.able, models), key=lambda found: len(found[0])):
        for name in (name for name in methods if name not in able):
            raise Fault.UNSUPPORTED(f"{name} cannot fit {reason}. Use {' or '.join(able)}.")


def _among(settings: Mapping[Parameter, Any], parameters: Sequence[Parameter]) -> dict[str, Any]:
    return {name: settings[name] for name in parameters if name in settings}


def _several(value: Any) -> Sequence[Any]:
    is_list = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
    return list(value) if is_list else [value]


def _table(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) and name.strip() for name in value):
        raise Fault.INVALID(
            f"`{place}` must give each entry a name. Use a dict in Python, or a [{place}] table in TOML."
        )
    return dict(value)
