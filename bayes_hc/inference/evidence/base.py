"""The interface between what was seen and the one pipeline that fits it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bayes_hc.core.notices import Notice
from bayes_hc.data.observations import Observations
from bayes_hc.data.summary import Description, Summary
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import split_of
from bayes_hc.inference.methods import run_method
from bayes_hc.inference.pooling import Sharing
from bayes_hc.inference.request import NODE_METHODS, Request
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Parameter, assign_values
from bayes_hc.model.priors.base import Prior
from bayes_hc.results.fit import Fit
from bayes_hc.results.settings import Settings


@dataclass(frozen=True, eq=False)
class Evidence(ABC):
    """`model` has a top for every counted term. `summaries` is empty if the observations have no tables."""

    seen: Observations
    model: Model
    data: Description
    parameters: Sequence[Parameter]
    methods: Sequence[str]
    sharing: Sharing
    summaries: Mapping[str, Summary]

    def fixed(self, request: Request) -> dict[Parameter, float]:
        return assign_values(request.fix, self.parameters, "--fix")

    @abstractmethod
    def default_priors(self, fixed: Mapping[Parameter, float], alone: bool = False) -> dict[Parameter, Prior]:
        """With `alone`, those that each trajectory would have by itself."""

    @abstractmethod
    def refuse(self, methods: Sequence[str], settings: Settings) -> None:
        """Raise what can be known to go wrong before these methods are run."""

    @abstractmethod
    def notices(self, settings: Settings) -> list[Notice]:
        """What the data cannot say, whichever method reads them."""

    @abstractmethod
    def likelihood(self, method: str, settings: Settings) -> Likelihood: ...

    def falls_into_blocks(self, settings: Settings) -> bool:
        """Whether the work of every method is linear in the number of groups."""
        return bool(self.summaries) and all(
            method in NODE_METHODS and split_of(self.likelihood(method, settings)) is not None
            for method in self.methods
        )

    def hindsight(self, fits: Mapping[str, Fit], settings: Settings) -> list[Notice]:
        """What only the estimates show about the data."""
        return []

    def fit(self, method: str, settings: Settings) -> Fit:
        return run_method(method, self.likelihood(method, settings), settings)
