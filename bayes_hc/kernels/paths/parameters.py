"""Update the parameters given the paths, one at a time, by slice sampling in their logarithms."""

import math

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.kernels.compiler import kernel, one_of, part
from bayes_hc.kernels.laws import law_at, law_with, log_stay, settle
from bayes_hc.kernels.live_network import STATE, STRATUM, term_rate
from bayes_hc.kernels.paths.known import transition_rate
from bayes_hc.kernels.paths.sampler import (
    FACTOR,
    HAPPENINGS,
    OF_FAMILY,
    OF_PAIR,
    PROBABILITY,
    RATE,
    STAYS,
    Priors,
    Sampler,
)
from bayes_hc.kernels.randomness import uniform
from bayes_hc.kernels.scaling import multiply
from bayes_hc.model.priors.base import FAMILIES

BASES = [family for family in FAMILIES.values() if hasattr(family, "log_kernel")]
log_kernel = one_of([family.log_kernel for family in BASES])
EVERY = -1  # in place of a free parameter
_ROUNDS = 2


@part
def settle_all(priors: Priors, values: Floats) -> None:
    """Fill in the values that follow from others."""
    settle(priors.links, values)
    multiply(priors.products, values)


@part
def find_exposures(sampler: Sampler) -> None:
    """The time at risk through each rate, at the present factors. Timed states have none."""
    table, rules, values = sampler.table, sampler.scene.rules, sampler.scene.values
    exposures, units, bases = table.exposures[0], table.exposures[2], sampler.priors.bases
    for position in range(len(values)):
        exposures[position], units[position] = 0.0, values[position]
    for scale in rules.scale.flat:
        units[bases[scale]] = 1.0
    multiply(sampler.priors.products, units)
    for row in range(table.registry.size[0]):
        state, stratum = table.live.nodes[row, STATE], table.live.nodes[row, STRATUM]
        if not sampler.timing.is_timed[state]:
            for term in range(rules.first_term[state], rules.first_term[state + 1]):
                amount = term_rate(table.live, rules, units, row, term)
                exposures[bases[rules.scale[stratum, term]]] += amount * table.dwell_times[row]


@part
def log_likelihood(sampler: Sampler, free: int) -> float:
    """Of the paths: all of it that depends on one free parameter, or on EVERY one."""
    scene, table, priors, total = sampler.scene, sampler.table, sampler.priors, 0.0
    for position in range(len(scene.values)):
        total -= scene.values[position] * table.exposures[0, position]
    for cell in range(sampler.cursor[HAPPENINGS]):
        row, move = table.happenings[cell, 0], table.happenings[cell, 1]
        if free == EVERY or priors.in_strata[free, table.live.nodes[row, STRATUM]]:
            rate = transition_rate(table.live, scene.rules, scene.known, scene.values, row, move)
            total += table.events[row, move] * np.log(rate + scene.leaks[move])
    last, law = -1, law_with(0, 1.0, 1.0)
    for stay in table.stays[: sampler.cursor[STAYS]]:
        if free == EVERY or priors.in_laws[free, int(stay[0])]:
            if stay[0] != last:
                last = int(stay[0])
                law = law_at(sampler.timing.laws, scene.values, last)
            total += log_stay(law, stay[1], stay[2], stay[3] > 0)
    return total


@part
def log_prior(sampler: Sampler, free: int) -> float:
    """The density of one parameter's logarithm."""
    priors, values = sampler.priors, sampler.scene.values
    x, a = values[priors.positions[free]], priors.arguments[free]
    if not priors.lower[free] < x < priors.upper[free]:
        return -np.inf
    if priors.parents[free, 0] >= 0:
        spread = values[priors.parents[free, 1]]
        return -((math.log(x / values[priors.parents[free, 0]]) / spread) ** 2) / 2 - math.log(spread)
    return log_kernel(priors.families[free], x, (a[0], a[1], a[2], a[3])) + math.log(x)


@part
def log_posterior(sampler: Sampler) -> float:
    total = log_likelihood(sampler, EVERY)
    for free in range(len(sampler.priors.positions)):
        total += log_prior(sampler, free)
    return total


@kernel
def score_points(sampler: Sampler, positions: Ints, points: Floats, scores: Floats) -> None:
    """The log posterior of the logarithms given the paths, for each row of values. The last row stays in place."""
    values, priors, trials = sampler.scene.values, sampler.priors, sampler.table.trials
    for row in range(len(points)):
        for index in range(len(positions)):
            values[positions[index]] = points[row, index]
        settle_all(priors, values)
        find_exposures(sampler)
        scores[row] = log_posterior(sampler)
        for free in range(len(priors.positions)):
            if priors.kinds[free] == PROBABILITY and scores[row] > -np.inf:
                position = priors.positions[free]
                scores[row] += trials[position, 0] * math.log(values[position])
                scores[row] += trials[position, 1] * math.log1p(-values[position])


@part
def keep_expected_events(sampler: Sampler) -> None:
    """Move each rate so that it explains as many events at its present exposure as at the earlier one."""
    priors, exposures, values = sampler.priors, sampler.table.exposures, sampler.scene.values
    for free, position in enumerate(priors.positions):
        if priors.kinds[free] == RATE and exposures[0, position] * exposures[1, position] > 0:
            values[position] *= exposures[1, position] / exposures[0, position]
    settle_all(priors, values)


@part
def _set(sampler: Sampler, free: int, x: float, with_members: bool) -> None:
    """With its members, a median or a spread moves them so that their standard scores stay."""
    priors, values, position = sampler.priors, sampler.scene.values, sampler.priors.positions[free]
    for member in range(len(priors.positions) if with_members else 0):
        own, median = priors.positions[member], values[priors.parents[member, 0]]
        if priors.parents[member, 0] == position:
            values[own] *= x / median
        elif priors.parents[member, 1] == position:
            values[own] = median * (values[own] / median) ** (x / values[position])
    values[position] = x
    settle_all(priors, values)
    if priors.kinds[free] == FACTOR or with_members:
        find_exposures(sampler)


@part
def _log_density(sampler: Sampler, free: int, logarithm: float, with_members: bool) -> float:
    """Set one parameter, and return the log posterior of its logarithm given the paths."""
    priors, x, position = sampler.priors, math.exp(logarithm), sampler.priors.positions[free]
    if not priors.lower[free] < x < priors.upper[free]:
        return -np.inf
    if with_members:
        for index in range(len(sampler.scene.values)):
            sampler.scene.values[index] = sampler.table.exposures[1, index]
    _set(sampler, free, x, with_members)
    total = log_prior(sampler, free)
    if priors.kinds[free] == PROBABILITY:
        return (
            total + sampler.table.trials[position, 0] * logarithm + sampler.table.trials[position, 1] * math.log1p(-x)
        )
    if priors.kinds[free] != OF_FAMILY or with_members:
        return total + log_likelihood(sampler, EVERY if with_members else free)
    for member in range(len(priors.positions)):
        if priors.parents[member, 0] == position or priors.parents[member, 1] == position:
            total += log_prior(sampler, member)
    return total


@part
def _update(sampler: Sampler, free: int, with_members: bool) -> None:
    """One step of slice sampling (Neal 2003), by stepping out and shrinking."""
    values, random = sampler.scene.values, sampler.scene.random
    for index in range(len(values) if with_members else 0):
        sampler.table.exposures[1, index] = values[index]
    present = math.log(values[sampler.priors.positions[free]])
    level = _log_density(sampler, free, present, with_members) + math.log(uniform(random))
    lower = present - uniform(random)
    upper, steps = lower + 1, int(40 * uniform(random))
    for _ in range(steps):
        if not _log_density(sampler, free, lower, with_members) > level:
            break
        lower -= 1
    for _ in range(39 - steps):
        if not _log_density(sampler, free, upper, with_members) > level:
            break
        upper += 1
    for _ in range(200):
        trial = lower + (upper - lower) * uniform(random)
        if _log_density(sampler, free, trial, with_members) > level:
            return
        lower, upper = (trial, upper) if trial < present else (lower, trial)
    _log_density(sampler, free, present, with_members)


@kernel
def update_parameters(sampler: Sampler) -> None:
    """A median or a spread is updated with its members held, and again with them in tow. See `reweigh` for OF_PAIR."""
    find_exposures(sampler)
    for index in range(_ROUNDS * len(sampler.priors.positions)):
        free = index % len(sampler.priors.positions)
        kind = sampler.priors.kinds[free]
        for with_members in range((kind != OF_PAIR) + (kind == OF_FAMILY)):
            _update(sampler, free, with_members > 0)
