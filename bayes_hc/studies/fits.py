"""A study's fits: what each sees of a trajectory, what it assumes, and which of the true values it is judged on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayes_hc.api.models import state_names, with_durations, with_strata
from bayes_hc.api.risks import with_risks
from bayes_hc.core.errors import Fault, InputError, unknown
from bayes_hc.data.observations import Observations
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.evidence.refusals import check_observations
from bayes_hc.inference.request import NODE_METHODS
from bayes_hc.io.models import read_model
from bayes_hc.model.model import Model
from bayes_hc.studies.estimators import VARIANTS
from bayes_hc.studies.graphs import Graph
from bayes_hc.studies.thinning import ESTIMATE, Seen, read_seen, read_told

_ADDED = ("durations", "covariates", "frailty", "by", "change_points")
_KEYS = ("model", *_ADDED, "method", "seen", "told", "priors", "fix", "truths")


@dataclass(frozen=True)
class Approach:
    """One way from a trajectory to an answer. By default it fits the true model, and is told all of `seen`."""

    seen: Seen
    model: Model | None = None
    added: Mapping[str, Any] = field(default_factory=dict)  # to the model
    told: Seen | None = None
    method: str = "bayes"
    priors: Mapping[str, Any] = field(default_factory=dict)
    fix: Mapping[str, Any] = field(default_factory=dict)
    truths: tuple[str, ...] = ()  # the names of the true models that it is run on; or all

    def model_for(self, truth: Model) -> Model:
        return with_added(self.model or truth, self.added)

    def observations(self, path: Trajectory, model: Model) -> Observations:
        """A state that the fitted model lacks cannot be told to it."""
        told = self.told or self.seen
        unseen, exact = ([s for s in own if self.told or s in model.states] for own in (told.unseen, told.exact))
        accuracy = told.to_dict().get("sensitivity"), told.to_dict().get("specificity")
        return Observations({"": path}, told.resolution, *accuracy, unseen, told.detection, exact)

    @property
    def estimated(self) -> dict[str, float]:
        """The true chances of being seen that it is to estimate."""
        told = self.told._asdict() if self.told else {}
        return {key: 1.0 if (x := getattr(self.seen, key)) is None else x for key in told if told[key] == ESTIMATE}

    def check(self, graph: Graph, truth: Model) -> None:
        """Raise what would fail in every replicate."""
        none, model = np.zeros(0, np.int32), self.model_for(truth)
        path = Trajectory(graph.example, np.zeros(0), none, none, (), 0.0, 1.0, snapshots=self.seen.every is not None)
        check_observations(Approach(self.seen, told=self.seen).observations(path, truth), replace(truth, frailty={}))
        check_observations(self.observations(path, model), model)

    def able(self, truth: Model) -> tuple[Collection[str], str]:
        """The methods that can serve, and what stops the others."""
        model, told = self.model_for(truth), self.told or self.seen
        if model.frailty or model.covariates:
            return ("bayes",) if model.frailty else NODE_METHODS, "the covariates or frailty of these models"
        if told.every is not None:
            return NODE_METHODS, "snapshots, because holding classes need every change at its time"
        if model.durations or not told.is_whole:
            return NODE_METHODS, "durations or gaps, because holding classes need every change and exponential stays"
        return VARIANTS, ""

    def to_dict(self) -> dict[str, Any]:
        own: dict[str, Any] = {"seen": self.seen.to_dict(), "model": self.model and self.model.to_dict()}
        own |= {"method": self.method, "truths": list(self.truths), "told": self.told and [self.told.to_dict()]}
        own |= {key: {str(k): str(v) for k, v in getattr(self, key).items()} for key in ("added", "priors", "fix")}
        return {key: value for key, value in own.items() if value}


def with_added(model: Model, added: Mapping[str, Any]) -> Model:
    model = with_strata(with_durations(model, added.get("durations")), added.get("by"), added.get("change_points"))
    return with_risks(model, added.get("covariates"), added.get("frailty"))


def read_true_model(given: Any) -> Model:
    """As for `fit`; or a table with such a `model`, what is added to it, and a `name`."""
    if not isinstance(given, Mapping) or "model" not in given:
        return read_model(given)
    for key in given.keys() - {"model", "name", *_ADDED}:
        raise unknown("key", key, ("model", "name", *_ADDED), "models")
    model = with_added(read_model(given["model"]), given)
    return replace(model, name=str(given.get("name", model.name)))


def read_fit(name: str, given: Any, seen: Seen, truths: Collection[str]) -> Approach:
    """`seen` is the study's own."""
    place = f"fits.{name}"
    if name in VARIANTS or name == "least-squares":
        raise Fault.INVALID("that is the name of a built-in method. Choose another.", place)
    if not isinstance(given, Mapping):
        raise Fault.INVALID(f'it is {given!r}. Give a table, such as {{ model = "sir" }}.', place)
    for key in given.keys() - set(_KEYS):
        raise unknown("key", key, _KEYS, place)
    for key in (key for key in ("priors", "fix") if not isinstance(given.get(key, {}), Mapping)):
        raise Fault.INVALID(f"`{key}` must give each entry a name. Give a table.", place)
    for truth in set(own := state_names(given.get("truths"))) - set(truths):
        raise unknown("model", truth, truths, f"{place}.truths")
    if (method := str(given.get("method", "bayes"))) not in VARIANTS:
        raise unknown("method", method, VARIANTS, f"{place}.method")
    seen = read_seen(given["seen"], f"{place}.seen") if "seen" in given else seen
    told = read_told(given["told"], f"{place}.told", seen) if "told" in given else None
    try:
        model = read_model(given["model"]) if "model" in given else None
    except InputError as error:
        raise error.within(place) from None
    added = {key: given[key] for key in _ADDED if key in given}
    return Approach(seen, model, added, told, method, dict(given.get("priors", {})), dict(given.get("fix", {})), own)
