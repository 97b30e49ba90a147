"""The posterior when changes are hidden: four chains, run until they are healthy or the budget is spent."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Floats, evenly
from bayes_hc.core.threads import in_threads
from bayes_hc.inference.diagnostics import CHAINS, Chains, method_seeds, no_posterior
from bayes_hc.inference.imputation.chain import Chain, Stretch
from bayes_hc.inference.imputation.priors import free_names, starting_values
from bayes_hc.inference.panels.defaults import uninformed
from bayes_hc.inference.panels.panel import Panel, too_far_apart
from bayes_hc.inference.panels.pruning import pruned
from bayes_hc.kernels.paths.known import FINISH, ORIGIN
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.fit import Details, Fit
from bayes_hc.results.posterior import Hidden, histories_to_keep, state_shares, time_grid
from bayes_hc.results.settings import Settings

MOST_SWEEPS = 40_000
_GROWTH = 0.4  # each further stretch, as a share of the sweeps so far
_BUDGET = 1.5e9  # per chain: sweeps times the work of one, which makes about ten minutes on two cores
_COSTLY = 40_000  # the work of a sweep
_SAMPLES, _SAMPLE_CELLS = 1000, 2e7
MOSTLY_UNSEEN = 2 / 3


def fit_by_imputing(
    panel: Panel, settings: Settings, rough: Mapping[Parameter, float], kind: Callable[..., Chain] = Chain
) -> Fit:
    """`kind` makes a chain."""
    names, known = free_names(settings), panel.known
    panel = panel.with_values([*names, *settings.fixed])
    start, size = starting_values(panel, settings, rough), len(known.starts)
    lean = pruned(panel)
    chains = [kind(lean, settings, start, seed) for seed in method_seeds("bayes", settings.seed, CHAINS)]
    columns, grid = (
        [panel.names.index(name) for name in names],
        time_grid(panel.start, panel.end, size * len(known.distances), known.visit_times),
    )
    samples = int(np.clip(_SAMPLE_CELLS / size, 40, _SAMPLES)) // CHAINS
    stretches: list[list[Stretch]] = []
    halved = 2 if panel.work(0) > _COSTLY else 1  # the chains go on in any case until they are healthy
    warm_up, first, done = chains[0].warm_up // halved, chains[0].first_sweeps // halved, 0
    count = first
    try:
        chains[0].begin(0)  # compiles in this thread, where Ctrl-C is heard
        _together(chains, lambda chain: chain.begin(warm_up), warm_up, "Warming up")
        while True:
            task = "Imputing hidden changes" + f" (sweeps {done:,} to {done + count:,})" * bool(done)
            stretches.append(
                _together(chains, partial(Chain.run, count=count, grid=grid, samples=samples), count, task)
            )
            kept, done = stretches[len(stretches) // 5 :], done + count  # a slow chain needs a longer warm-up too
            draws = np.concatenate([[stretch.draws for stretch in part] for part in kept], axis=1)
            changes, unseen = draws[:, :, -2], draws[:, :, -1]
            counts = {"changes": changes, "unseen_changes" if len(known.visit_times) else "unlogged_cases": unseen}
            found = Chains(names, draws[:, :, columns], counts, settings.interval)
            count = max(int(_GROWTH * done), first // 2)
            if not found.faults or done + count > min(MOST_SWEEPS, _BUDGET / panel.work(changes.mean())):
                break
    except ArithmeticError as error:
        return no_posterior("bayes", names, error, "Give tighter priors, or check their unit of time.")

    silent, length = [str(name) for name in uninformed(panel) if name in names], draws.shape[1]
    details = Details(chains=CHAINS, draws=length, tune=warm_up + done - length, sampler="gibbs", uninformed=silent)
    informed = {name: prior for name, prior in settings.priors.items() if name not in silent}
    fit = found.to_fit("bayes", informed, f"{done:,} sweeps", details)
    if (
        len(known.visit_times)
        and not known.resolution
        and (share := unseen.sum() / max(changes.sum(), 1)) > MOSTLY_UNSEEN
    ):
        rates = [name for name in names if name in panel.layout.rates]
        fit = replace(
            fit, notices=[too_far_apart(rates, f"about {share:.0%} of the changes went unseen"), *fit.notices]
        )
    return replace(fit, hidden=_hidden(panel, grid, list(itertools.chain(*kept)), samples * CHAINS, chains[0]))


def _together(chains: list[Chain], step: Callable[[Chain], Any], sweeps: int, task: str) -> list[Any]:
    """Run a step of every chain. Each has its own random numbers, so their order does not matter."""
    before = sum(chain.sweeps for chain in chains)
    return in_threads(step, chains, task, lambda: (sum(chain.sweeps for chain in chains) - before) / sweeps / CHAINS)


def _hidden(panel: Panel, grid: Floats, stretches: list[Stretch], samples: int, chain: Chain) -> Hidden:
    """The samples that have whole histories come on top of so many others."""
    occupancy, times = sum(stretch.occupancy for stretch in stretches), panel.known.times
    probabilities = state_shares(occupancy, grid, times[:, ORIGIN], times[:, FINISH])  # type: ignore[arg-type]
    values = np.vstack([stretch.draws[stretch.sampled, :-2] for stretch in stretches])
    initial, final = (np.vstack([getattr(stretch, name) for stretch in stretches]) for name in ("initial", "final"))
    firsts = np.cumsum([0, *(len(stretch.sampled) for stretch in stretches)])
    whole = {
        first + k: events
        for first, stretch in zip(firsts, stretches, strict=False)
        for k, events in stretch.histories.items()
    }
    last = chain.events()
    kept = evenly(np.array(list(whole)), min(len(whole), histories_to_keep(len(last[0]))))
    chosen = np.unique(np.linspace(0, len(values) - 1, samples).astype(int))
    chosen = np.concatenate([chosen, np.setdiff1d(kept, chosen)])
    hidden, place = (
        Hidden(grid, probabilities, panel.names, values[chosen], initial[chosen], final[chosen], *last),
        {k: i for i, k in enumerate(chosen)},
    )
    return hidden.with_histories(chain.since, {place[k]: whole[k] for k in kept})
