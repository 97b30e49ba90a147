"""The posterior of a likelihood: sample it, check the run, and try again more carefully if it went badly."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from bayes_hc.core.arrays import Floats
from bayes_hc.inference.diagnostics import CHAINS, Chains, method_seeds, no_posterior
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood
from bayes_hc.inference.nuts.density import posterior_density
from bayes_hc.inference.nuts.hierarchy import Hierarchy
from bayes_hc.inference.nuts.laplace import Approximation
from bayes_hc.inference.nuts.run import Effort, Target, run_nuts, whitened_target
from bayes_hc.model.parameter import Parameter
from bayes_hc.model.priors.base import Prior
from bayes_hc.results.fit import Details, Fit
from bayes_hc.results.settings import Settings

EFFORTS = (Effort(250, 1000, 0.85), Effort(500, 1500, 0.95), Effort(1000, 2500, 0.995))
COSTLY_EFFORTS = (Effort(100, 550, 0.8), Effort(200, 800, 0.9), EFFORTS[2])  # with fewer draws, R-hat fails by chance
WIDE_EFFORTS = (Effort(150, 900, 0.8), *EFFORTS[1:])
PARTIAL_EFFORTS = (Effort(400, 1500, 0.99), Effort(700, 5000, 0.995), Effort(1000, 12_000, 0.999))
# With many members the spreads are well known and each draw is large; and beside a table, each step is slow.
COSTLY_PARTIAL_EFFORTS = (Effort(400, 1000, 0.93), Effort(700, 1500, 0.98), Effort(1000, 2500, 0.998))
_MANY_NAMES = 400


def fit_posterior(method: str, likelihood: Likelihood, settings: Settings) -> Fit:
    if settings.families:
        hierarchy = Hierarchy(likelihood, settings)
        is_cheap = len(hierarchy.names) < _MANY_NAMES and isinstance(likelihood, TableLikelihood)
        efforts = PARTIAL_EFFORTS if is_cheap else COSTLY_PARTIAL_EFFORTS
        fit = _sample(method, hierarchy.names, hierarchy.target, settings, efforts, settings.priors)
        stems = list(dict.fromkeys(name.stem for name in likelihood.names))
        owner = {name: family.stem for family in settings.families for name in family.hyperparameters}
        order = sorted([*owner, *likelihood.names], key=lambda name: stems.index(owner.get(name, name.stem)))
        return replace(fit, parameters={name: fit[name] for name in order})

    density = posterior_density(likelihood, settings.priors)
    approximation = Approximation(likelihood, settings.priors, density)

    def target(draws: Floats | None) -> Target:
        return whitened_target(density, approximation.at_peak() if draws is None else approximation.from_draws(draws))

    informed = {name: settings.priors[name] for name in itertools.compress(likelihood.names, likelihood.is_exposed)}
    efforts = (
        COSTLY_EFFORTS if likelihood.is_costly else EFFORTS if len(likelihood.names) < _MANY_NAMES else WIDE_EFFORTS
    )
    return _sample(method, likelihood.names, target, settings, efforts, informed)


def _sample(
    method: str,
    names: Sequence[Parameter],
    target_of: Callable[[Floats | None], Target],
    settings: Settings,
    efforts: Sequence[Effort],
    informed: Mapping[Parameter, Prior],
) -> Fit:
    """`target_of` is given the last attempt's draws, if any."""
    draws, seeds = None, method_seeds(method, settings.seed, len(efforts))
    for attempt, (effort, seed) in enumerate(zip(efforts, seeds, strict=True), start=1):
        try:
            target, task = target_of(draws), f"Sampling {method}" + " again" * (attempt > 1)
            chains = Chains(names, *run_nuts(target, effort, seed, task), settings.interval)
        except ArithmeticError as error:
            return no_posterior(method, names, error, "Check that the priors suit the log's unit of time.")
        draws = chains.draws.reshape(-1, len(names))
        if not chains.faults:
            break
    details = Details(
        attempts=attempt, chains=CHAINS, tune=effort.tune, draws=effort.draws, target_accept=effort.target_accept
    )
    fit = chains.to_fit(method, informed, f"{attempt} attempts", details)
    return replace(fit, notices=[*fit.notices, *target.notices])
