"""What every estimator returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypedDict

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.notices import Json, Notice, Noticed, plain_json
from bayes_hc.core.stack import container, datasets
from bayes_hc.core.text import listing
from bayes_hc.results.posterior import Factors, Hidden, from_idata

if TYPE_CHECKING:
    import arviz
    import xarray

WORKING = "unconstrained_posterior"  # with covariates, the group of `idata` that has the factors and the centred rates


@dataclass(frozen=True)
class Estimate:
    """One parameter by one method. What the method cannot give is None."""

    estimate: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None
    r_hat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None
    mcse: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, float(value) if value is not None and math.isfinite(value) else None)


ESTIMATE_FIELDS = tuple(item.name for item in fields(Estimate))


class Matrix(Protocol):
    """One that is too large to write out. It is read with `np.ix_`."""

    def __getitem__(self, cells: tuple[Ints, ...]) -> Floats: ...


class Details(TypedDict, total=False):
    """How a method ran."""

    chains: int
    draws: int
    tune: int
    attempts: int
    target_accept: float
    sampler: str
    uninformed: list[str]
    rates: str
    weights: str
    classes_used: int
    underdetermined: bool
    working: dict[str, float]  # with covariates, the factors and the centred rates at the maximum


@dataclass(frozen=True, eq=False)
class Fit(Noticed):
    """One method's answer. `idata` holds a posterior's draws, in ArviZ's own container."""

    method: str
    parameters: Mapping[str, Estimate]
    notices: Sequence[Notice] = ()
    log_likelihood: float | None = None
    divergences: int | None = None
    details: Details = field(default_factory=Details)
    sampled: "xarray.DataTree | arviz.InferenceData | None" = field(default=None, repr=False)  # the draws alone
    hidden: Hidden | None = field(default=None, repr=False)  # if changes were imputed
    factors: Factors | None = field(default=None, repr=False)  # with frailty
    # At a maximum. It is not stored.
    log_covariance: tuple[Sequence[str], Floats | Matrix] | None = field(default=None, repr=False)
    more_groups: "Callable[[], Mapping[str, xarray.Dataset]] | None" = field(default=None, repr=False)

    @cached_property
    def idata(self) -> "xarray.DataTree | arviz.InferenceData | None":
        """The draws, and where the fit has one, the log-likelihood by block. That is computed at the first use."""
        if self.sampled is None or self.more_groups is None:
            return self.sampled
        return container(datasets(self.sampled) | dict(self.more_groups()))

    def __getitem__(self, parameter: str) -> Estimate:
        if parameter not in self.parameters:
            raise KeyError(f"{self.method} has no estimate named {parameter!r}; it has {listing(self.parameters)}")
        return self.parameters[parameter]

    @property
    def chains(self) -> dict[str, Floats]:
        """Each parameter's draws, [chain, draw]. Empty if there are none."""
        return {} if self.sampled is None else from_idata(self.sampled)

    @cached_property
    def working_chains(self) -> dict[str, Floats]:
        """The same as the sampler had them."""
        return (
            from_idata(self.sampled, WORKING)
            if self.sampled is not None and WORKING in datasets(self.sampled)
            else self.chains
        )

    def statistic(self, name: str) -> Floats:
        """One of the sampler's statistics, [chain, draw]."""
        return datasets(self.sampled)["sample_stats"][name].values

    def to_dict(self) -> dict[str, Json]:
        return {
            "parameters": {str(name): asdict(estimate) for name, estimate in self.parameters.items()},
            "log_likelihood": self.log_likelihood,
            "divergences": self.divergences,
            "details": plain_json(self.details),
            **self.notices_json(),
        }
