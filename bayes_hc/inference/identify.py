"""What a table cannot say, whichever method reads it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from bayes_hc.core.notices import Notice, warning
from bayes_hc.data.table import RateTable
from bayes_hc.inference.likelihoods.arrow import MANY, arrow_of, one_block, split_by
from bayes_hc.inference.likelihoods.rate_table import TableLikelihood, likelihood_of
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.fit import Estimate, Fit

_UNEXPOSED = (
    "The data cannot identify {names}: no node spent any time at risk through it{cause}. There is no estimate, and a "
    "posterior only repeats the prior."
)
_EVENTLESS = (
    "The data cannot identify {name}, only limit it from above: no {changes} event happened while it was at work."
)
_MANY_EVENTLESS = (
    "The data cannot identify {names}, only limit them from above: no {changes} event happened while they were at work."
)
_LISTED = 5  # among many parameters, those that get a warning each
_CONFOUNDED = (
    "The data cannot identify {names} separately: they always act together. The prior decides their split. Use --fix "
    "on one, merge layers that are the same, or leave out a covariate that follows from others."
)
_SEPARATED = (
    "The data can limit {name} on one side only: all events came where its term is at its {end} (perfect separation). "
    "There is no maximum, and the prior decides the other side. Quote that one limit, or merge levels."
)
_WEAK = (
    "the class methods are weak here: with real-valued weights, {share:.0%} of the events are in a holding class that "
    "was visited once. Use bayes or mle."
)
_APART = (
    "{first} and {second} disagree about {names} by far more than their uncertainty. That suggests that the model does "
    "not fit these data, so every interval may be too narrow."
)


def unexposed(names: Sequence[str], has_edges: bool) -> list[Notice]:
    cause = "" if has_edges else " (the network has no edges)"
    return [warning("no-exposure", _UNEXPOSED, names=names, cause=cause)] if names else []


def table_notices(table: RateTable, fixed: Mapping[Parameter, float], has_edges: bool) -> list[Notice]:
    """Name the parameters with no time at risk, those with no events, and those that only act together."""
    likelihood = likelihood_of(table, fixed)
    names = np.array(likelihood.names)
    notices = unexposed(names[~likelihood.is_exposed].tolist(), has_edges)
    powers = table.sparse_powers[:, np.flatnonzero([name not in fixed for name in table.parameters])]
    uses = sparse.csc_array(table.features @ abs(powers))
    is_ratio = np.array([name.support == "ratio" for name in likelihood.names], bool)
    eventless = likelihood.is_exposed & (table.counts @ uses == 0)
    notices += [n for i in np.flatnonzero(is_ratio & likelihood.is_exposed) for n in _separation(likelihood, int(i))]
    quiet: dict[str, list[str]] = {}
    for index in np.flatnonzero(eventless & ~is_ratio):
        moves = np.unique(table.transitions[uses.indices[uses.indptr[index] : uses.indptr[index + 1]]])
        quiet.setdefault(" or ".join(table.transition_names[move] for move in moves), []).append(names[index])
    for kinds, own in quiet.items():
        if len(names) > MANY and len(own) > _LISTED:
            notices.append(warning("no-events", _MANY_EVENTLESS, names=own, changes=kinds))
        else:
            notices += [warning("no-events", _EVENTLESS, name=name, changes=kinds) for name in own]

    # Rates are linear in θ, so parameters that cannot be told apart show as dependent columns of the Jacobian.
    keep = likelihood.is_exposed & ~eventless
    alive = table.coefficients({name: float(fixed.get(name, 1) > 0) for name in table.parameters})
    if keep.any():
        split = split_by(sparse.csr_array(uses), likelihood.is_factor) or one_block(len(names))
        jacobian = table.features @ sparse.diags_array(alive) @ powers
        if confounded := list(
            names[arrow_of(split, sparse.csr_array(jacobian.T @ jacobian)).in_null_space(keep, 1e-12)]
        ):
            notices.append(warning("confounded", _CONFOUNDED, names=confounded))
    return notices


def _separation(likelihood: TableLikelihood, index: int) -> list[Notice]:
    """If every event came at one end of a term's range, the likelihood rises for ever towards that end."""
    terms = likelihood.exponents[:, index]
    own = np.isin(likelihood.scales, likelihood.scales[terms != 0])
    at_risk, through = terms[own & (likelihood.exposures > 0)], likelihood.features @ (1.0 * own) > 0
    for end, extreme in (("lowest", at_risk.min()), ("highest", at_risk.max())):
        if (
            np.ptp(at_risk) > 0
            and through.any()
            and (likelihood.features @ (1.0 * own * (terms != extreme)) == 0).all()
        ):
            return [warning("separation", _SEPARATED, name=likelihood.names[index], end=end)]
    return []


def weakness(table: RateTable) -> list[Notice]:
    """The warning for class methods where real-valued weights leave nearly every class with one visit."""
    single = (table.counts == 1).sum() / max(table.counts.sum(), 1)
    if (
        table.kind == "node"
        or single < 0.5
        or not ((table.features.data % 1).any() or (table.factor_exponents % 1).any())
    ):
        return []
    return [warning("weak-classes", _WEAK, share=single)]


def disagreements(fits: Mapping[str, Fit]) -> list[Notice]:
    """Both tables are right under the model, so a gap of over four standard deviations speaks against the model."""
    for first, second in (("bayes", "class-bayes"), ("mle", "class-mle")):
        both = fits[first].parameters.items() if first in fits and second in fits else ()
        if apart := [name for name, estimate in both if _are_apart(estimate, fits[second][name])]:
            return [warning("methods-disagree", _APART, first=first, second=second, names=apart)]
    return []


def _are_apart(a: Estimate, b: Estimate) -> bool:
    return bool(a.estimate and b.estimate and a.sd and b.sd and abs(a.estimate - b.estimate) > 4 * np.hypot(a.sd, b.sd))
