"""The one pipeline, from a model and observations to findings."""

from dataclasses import replace

from bayes_hc.core.errors import Fault
from bayes_hc.core.progress import Progress
from bayes_hc.data.observations import Observations
from bayes_hc.data.table import limit_parameters
from bayes_hc.inference.coefficients import far_from_data, in_working_terms, presented, with_covariate_priors
from bayes_hc.inference.cutoff import cutoff_notices
from bayes_hc.inference.evidence.base import Evidence
from bayes_hc.inference.evidence.exact_events import exact_events
from bayes_hc.inference.evidence.frail_events import frail_events
from bayes_hc.inference.evidence.hidden_changes import hidden_changes
from bayes_hc.inference.evidence.refusals import check_observations
from bayes_hc.inference.evidence.timed_events import timed_events
from bayes_hc.inference.evidence.unseen_changes import unseen_changes
from bayes_hc.inference.identify import disagreements
from bayes_hc.inference.likelihoods.stay_terms import integrable
from bayes_hc.inference.moments import check_shapes, for_maximum, standing_in, with_implied, with_moments
from bayes_hc.inference.pooling import are_separate, find_families
from bayes_hc.inference.request import Request
from bayes_hc.model.model import Model
from bayes_hc.model.moments import moments_among, without_moments
from bayes_hc.results.findings import Findings
from bayes_hc.results.fit import Fit
from bayes_hc.results.settings import Settings

_MOST_JOINT = 1_000


def evidence_of(seen: Observations, model: Model, request: Request) -> Evidence:
    """The cheapest reading that is exact."""
    check_observations(seen, model)
    if model.frailty:
        return frail_events(seen, model, request)
    if seen.are_exact and seen.are_complete and not model.durations and not moments_among(request.priors, model):
        return exact_events(seen, model, request)
    if seen.are_exact and seen.detection is None and (not seen.unseen or integrable(model, seen.unseen)):
        return timed_events(seen, model, request)
    paths = seen.paths.values()
    is_rounded = seen.are_complete and not model.durations and all(path.earliest is None for path in paths)
    return (hidden_changes if is_rounded or any(path.snapshots for path in paths) else unseen_changes)(
        seen, model, request
    )


def prepare(seen: Observations, model: Model, request: Request) -> tuple[Evidence, Settings]:
    """Read the observations through the model, and check the request against them."""
    model, request = in_working_terms(model, request)
    evidence = evidence_of(seen, model, request)
    plain = replace(request, fix=without_moments(request.fix, model), priors=without_moments(request.priors, model))
    fixed, links = with_moments(request, evidence.model, evidence.parameters, evidence.fixed(plain))
    check_shapes(fixed, "--fix")
    families = find_families((name for name in evidence.parameters if name not in fixed), model, evidence.sharing)
    for link in (link for link in links if any(link.implied in members for members in families.values())):
        raise Fault.CONFLICT(
            f"the values of {link.implied.stem} are partially pooled, so {link.given.stem} cannot be set. Give a prior "
            f"to {link.implied.stem}_median."
        )
    defaults = with_covariate_priors(evidence.default_priors(fixed), model)
    settings = request.settings(fixed, standing_in(defaults, links), families)
    settings = replace(settings, pooling=evidence.sharing.apart, links=links)
    if are_separate(settings):
        own = with_covariate_priors(evidence.default_priors(fixed, alone=True), model)
        settings = replace(
            settings, priors={name: own[name] if p.default else p for name, p in settings.priors.items()}
        )
    elif len(settings.priors) > _MOST_JOINT and not families:
        is_joint = {"bayes", "mle", "class-bayes", "class-mle"} & set(evidence.methods)
        if is_joint and not evidence.falls_into_blocks(settings):
            limit_parameters(len(settings.priors), _MOST_JOINT, "one joint fit of this kind")
    return evidence, settings


def fitted(evidence: Evidence, method: str, settings: Settings) -> Fit:
    own = for_maximum(settings) if method == "mle" else settings
    return with_implied(evidence.fit(method, own), own, evidence.parameters)


def estimate(seen: Observations, model: Model, request: Request) -> Findings:
    evidence, settings = prepare(seen, model, request)
    evidence.refuse(evidence.methods, settings)
    notices, progress = [*model.notices, *evidence.notices(settings)], Progress("Fitting")
    fits: dict[str, Fit] = {}
    for method in evidence.methods:
        progress.update(len(fits), len(evidence.methods))
        fits[method] = fitted(evidence, method, settings)
    notices += [*disagreements(fits), *evidence.hindsight(fits, settings)]
    notices += cutoff_notices(fits, evidence.model, seen.paths, settings)
    fits = {method: presented(fit, evidence.model, settings) for method, fit in fits.items()}
    notices += far_from_data(fits, evidence.model, settings)
    return Findings(evidence.model, evidence.data, settings, fits, notices, evidence.summaries, seen.paths)
