"""Default priors on the log scale, for fits in which changes have no row. Their unit of time is the data's."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Ints
from bayes_hc.data.table import RateTable
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.panels.entries import Entries, as_log, filled
from bayes_hc.kernels.history import read_history
from bayes_hc.kernels.periods import tables_of
from bayes_hc.kernels.united import owners_of, united
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Parameter
from bayes_hc.model.priors.base import Prior
from bayes_hc.model.priors.defaults import UNSEEN_STAY, WIDE, default_prior, log_scale_prior, median_of, shape_prior
from bayes_hc.model.priors.standard import LogNormal, Uniform
from bayes_hc.results.settings import Settings


def log_scale_priors(
    parameters: Sequence[Parameter],
    paths: Mapping[str, Trajectory],
    entries: Entries,
    model: Model,
    unseen: Collection[str],
) -> dict[Parameter, Prior]:
    """A rate is centred where it explains an equal share of its kind of event, with typical unseen stays."""
    plain, network = replace(model.without_risks(), by={}, change_points={}, durations={}), united(list(paths.values()))
    assert network.entries is not None and network.exits is not None
    stay = _typical_stay(entries, model, owners_of(paths), float(np.max(network.exits - network.entries)))
    means = np.array([stay * bool(model.constant_exits(state)) for state in model.states])
    events = filled(entries, model, unseen, means, (network.entries, network.exits), np.random.default_rng(0))
    window = min(path.start for path in paths.values()), max(path.end for path in paths.values())
    log = as_log(model, network, entries.initial, entries.since, events, window)
    centres = rate_centres(tables_of(read_history(log, plain), False)["node"], 1 / stay)
    return priors_about(
        centres,
        parameters,
        model,
        {stem for state in partly_unseen(model, unseen) for stem in model.constant_exits(state)},
    )


def partly_unseen(model: Model, unseen: Collection[str]) -> list[str]:
    """The states in which the beginning or the end of a stay may have no row."""
    left = {model.states[t.source] for t in model.transitions if model.states[t.target] in unseen}
    return [state for state in model.states if state in unseen or state in left]


def rate_centres(table: RateTable, otherwise: float) -> dict[Parameter, float]:
    """By the parameter less its group, period and trajectory."""
    table = table.renamed({name: _overall(name) for name in table.parameters})
    exposures = np.bincount(table.scales, table.exposures, len(table.parameters))
    shares = np.zeros(len(exposures))
    for kind in range(len(table.transition_names)):
        rows = table.transitions == kind
        at_work = np.bincount(table.scales, (table.dwell_times * rows) @ table.features, len(exposures)) > 0
        shares += at_work * (table.counts[rows].sum() + 0.5) / max(at_work.sum(), 1)
    return {
        name: share / time if time > 0 else otherwise
        for name, share, time in zip(table.parameters, shares, exposures, strict=True)
    }


def priors_about(
    centres: Mapping[Parameter, float], parameters: Sequence[Parameter], model: Model, guessed: Collection[str] = ()
) -> dict[Parameter, Prior]:
    """`guessed` has the stems of stays that were not seen whole, whose priors are narrower."""

    def prior(name: Parameter) -> Prior:
        if name.support == "shape":
            return shape_prior(name, model)
        if name.support == "probability":
            return Uniform(default=True)
        if name.is_factor:
            return default_prior(name, 1.0, 0)
        return log_scale_prior(centres[_overall(name)], UNSEEN_STAY if name.stem in guessed else WIDE)

    return {name: prior(name) for name in parameters}


def _overall(name: Parameter) -> Parameter:
    return name.at({"group": "", "period": "", "trajectory": ""})


def _typical_stay(entries: Entries, model: Model, owners: Ints, span: float) -> float:
    """The mean of the stays that were seen whole; or else a third of the middle half of an outbreak's entries."""
    follows, gaps = np.diff(entries.nodes) == 0, np.diff(entries.latest)
    on_its_own = np.array([bool(model.constant_exits(state)) for state in model.states])
    whole = follows & (on_its_own[entries.before] & (model.steps[entries.before, entries.states] == 1))[1:]
    if whole.sum() >= 3 and gaps[whole].mean() > 0:
        return float(gaps[whole].mean())
    times = pd.Series(entries.latest).groupby(owners[entries.nodes])
    offsets = (entries.latest - times.transform("mean"))[times.transform("size") > 1]
    stay = float(np.diff(np.quantile(offsets, [0.25, 0.75]))[0]) / 3 if len(offsets) else 0.0
    stay = min(stay, float(np.median(gaps[follows])) / 2) if follows.sum() >= 3 else stay
    return stay or span / 10


def rough_from(centres: Mapping[Parameter, Prior], settings: Settings) -> dict[Parameter, float]:
    """Starting values: a default's median, or for a moment its own prior's; and within any limits."""
    given, rough = {link.implied: link.given for link in settings.links}, {}
    for name in centres:
        name, own = given.get(name, name), settings.priors.get(given.get(name, name))
        prior = centres.get(name, own)
        if prior is not None:
            rough[name] = math.exp(prior.mu) if isinstance(prior, LogNormal) else median_of(prior)
            if own is not None and not own.support[0] < rough[name] < own.support[1]:
                rough[name] = median_of(own)
    return rough
