"""The posterior of a table: sample it, check the run, and try again more carefully if it went badly."""

import zlib
from dataclasses import asdict

import numpy as np

from bayes_hc.core.errors import listing
from bayes_hc.core.table import RateTable
from bayes_hc.inference.density import posterior_density
from bayes_hc.inference.draws import diagnose, prior_warnings, sampling_faults, to_idata
from bayes_hc.inference.laplace import Approximation
from bayes_hc.inference.likelihood import likelihood_of
from bayes_hc.inference.nuts import CHAINS, Effort, run_nuts, table_target
from bayes_hc.inference.result import Estimate, Fit, Settings

EFFORTS = (Effort(250, 1000, 0.85), Effort(500, 1500, 0.95), Effort(1000, 2500, 0.995))


def method_seeds(method: str, seed: int, count: int) -> list[int]:
    """Seeds for one method, which do not depend on what other methods are run."""
    return [int(value) for value in np.random.SeedSequence([seed, zlib.crc32(method.encode())]).generate_state(count)]


def fit_posterior(method: str, table: RateTable, settings: Settings) -> Fit:
    likelihood = likelihood_of(table, settings.fixed)
    names = likelihood.names
    density = posterior_density(likelihood, settings.priors)
    approximation = Approximation(likelihood, settings.priors, density)
    try:
        geometry = approximation.at_peak()
    except ArithmeticError as error:
        reason = f"no posterior of {listing(names)}: {error}. Check that the priors suit the log's unit of time."
        return Fit(method, dict.fromkeys(names, Estimate()), (reason,))

    seeds = method_seeds(method, settings.seed, len(EFFORTS))
    for attempt, (effort, seed) in enumerate(zip(EFFORTS, seeds, strict=True), start=1):
        task = f"Sampling {method}" + " again" * (attempt > 1)
        chains = run_nuts(table_target(density, geometry), effort, seed, task)
        parameters = {name: diagnose(chains.draws[:, :, index], settings.interval) for index, name in enumerate(names)}
        faults = sampling_faults(parameters, chains.divergences)
        if not faults:
            break
        if attempt < len(EFFORTS):
            geometry = approximation.from_draws(chains.draws.reshape(-1, len(names)))

    informed = {name: chains.draws[:, :, i].ravel() for i, name in enumerate(names) if likelihood.is_exposed[i]}
    warnings = prior_warnings(informed, settings.priors)
    if faults:
        warnings.append(
            f"the sampler is unhealthy after {attempt} attempts ({'; '.join(faults)}). Do not rely on this "
            "posterior. Give a tighter --prior, or --fix what the data cannot identify."
        )
    return Fit(
        method,
        parameters,
        tuple(warnings),
        divergences=chains.divergences,
        details={"attempts": attempt, "chains": CHAINS, **asdict(effort)},
        idata=to_idata(names, chains.draws, chains.statistics),
    )
