"""One job: simulate a trajectory, run every method on it, and set the answers beside the truth."""

import copy
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bayes_hc.api.risks import ready_to_simulate, with_terms
from bayes_hc.api.simulating import simulate
from bayes_hc.api.thinning import thin
from bayes_hc.core.arrays import Flags, Floats, Ints, joined
from bayes_hc.core.errors import InputError
from bayes_hc.data.network import Network
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.coefficients import presented
from bayes_hc.inference.pipeline import fitted, prepare
from bayes_hc.inference.request import Request
from bayes_hc.io.models import read_model
from bayes_hc.results.fit import Estimate
from bayes_hc.studies.design import INDEX, Design, Job
from bayes_hc.studies.estimators import VARIANTS, Answer, answer_of_fit, answer_of_function
from bayes_hc.studies.fits import Approach
from bayes_hc.studies.graphs import contacts_of, values_for
from bayes_hc.studies.randomness import Uncertain, draw, new_seed, stream
from bayes_hc.studies.thinning import Seen

RANKED_DRAWS = 99
_WARM_UP_EVENTS = 50
_WARM_UP_GAPS = 50  # close and perfect visits hide little, so the sampler ends early
_warm: set[Any] = set()


def run_replicate(design: Design, job: Job) -> list[dict[str, Any]]:
    """A row per method and free parameter."""
    _warm_up(design, job)
    truth, path = simulate_job(design, job)
    network = path.network
    seen = {"nodes": network.node_count, "edges": network.edge_count, "events_seen": int((path.times > 0).sum())}
    answers, case = _answers(design, job, path), design.cases[job.graph, job.model]
    truths = {name: truth | design.fits[name].estimated if name in design.fits else truth for name in answers}
    return [
        {"method": method, "parameter": name, **_scored(answer, name, truths[method][name]), "seconds": seconds, **seen}
        for method, (answer, seconds) in answers.items()
        for name in case.judged.get(method, case.free)
    ]


def simulate_job(design: Design, job: Job) -> tuple[dict[str, float], Trajectory]:
    """A replicate's graph serves every model. Its truth and start serve every length: short runs begin long ones."""
    network = design.graphs[job.graph].draw(stream(design.seed, "graph", job.graph, job.replicate))
    case, which = design.cases[job.graph, job.model], (job.graph, job.model, job.replicate)
    truth: dict[str, float] = {
        name: draw(value, stream(design.seed, "truth", *which, name)) for name, value in case.truth.items()
    }
    rng = stream(design.seed, "path", *which)
    graph, model = design.graphs[job.graph], design.models[job.model]
    linked = (
        ready_to_simulate(network, read_model("si"), **contacts_of(graph))[0] if design.infected == INDEX else network
    )
    infected = _first_cases(linked, design.infected, rng)
    options = {
        "events": job.events or None,
        "until": design.until,
        "values": values_for(graph, model),
        **contacts_of(graph),
    }
    return truth, simulate(
        network, model, truth, infected=list(network.labels[infected]), seed=new_seed(rng), **options
    )


def _first_cases(network: Network, infected: Uncertain | str, rng: np.random.Generator) -> Flags | Ints:
    if not isinstance(infected, str):
        return draw(infected, rng) > rng.random(network.node_count)
    sources, targets = joined(*((layer.sources, layer.targets) for layer in network.listed().layers))
    links = sparse.coo_array((np.ones(len(sources)), (sources, targets)), shape=(network.node_count,) * 2)
    order = rng.permutation(network.node_count)
    return order[np.unique(connected_components(links, directed=False)[1][order], return_index=True)[1]]


def _answers(design: Design, job: Job, path: Trajectory) -> dict[str, tuple[Answer, float]]:
    names, case, answers = design.methods_at(job.events), design.cases[job[:2]], dict[str, tuple[Answer, float]]()
    shared = [name for name in names if name not in design.fits]
    for own, approach in [(shared, Approach(design.seen)), *(([k], design.fits[k]) for k in names if k in case.judged)]:
        seen = _thinned(design, job, path, approach.seen) if own else path
        if isinstance(seen, Answer):
            answers |= dict.fromkeys(own, (seen, 0.0))
        else:
            answers |= _built_in_answers(design, job, seen, [k for k in own if k not in design.estimators], approach)
            answers |= _own_answers(design, job, seen, [k for k in own if k in design.estimators])
    return answers


def _thinned(design: Design, job: Job, path: Trajectory, seen: Seen) -> Trajectory | Answer:
    """Fits that see alike get the very same rows."""
    if seen.every is not None and path.end - path.start < seen.every:
        return Answer({}, {}, f"the trajectory lasts {path.end - path.start:g}, so it ends before the second visit.")
    if seen.is_whole:
        return path
    graph, seed = design.graphs[job.graph], new_seed(stream(design.seed, "thin", job.graph, job.model, job.replicate))
    try:
        model = with_terms({"": path}, model := design.models[job.model], values_for(graph, model), False)[1]
        return thin(path, replace(model, frailty={}), **seen._asdict(), seed=seed)
    except InputError as error:
        return _failure(error, path)


def _built_in_answers(
    design: Design, job: Job, path: Trajectory, names: Sequence[str], approach: Approach
) -> dict[str, tuple[Answer, float]]:
    """The log is read once, and each method is charged the time for that."""
    if not names:
        return {}
    case, variants = design.cases[job[:2]], {k: VARIANTS[approach.method if k in design.fits else k] for k in names}
    began, known = time.perf_counter(), case.known.get(names[0], case.truth)
    try:
        model = approach.model_for(design.models[job.model])
        paths, model = with_terms({"": path}, model, values_for(design.graphs[job.graph], model))
        priors = {k: p.text() if k in model.coefficients else p for k, p in case.priors.items() if k in known}
        fixed = {name: value for name, value in case.fixed.items() if name in known and name not in approach.priors}
        priors = {k: prior for k, prior in priors.items() if k not in approach.fix} | dict(approach.priors)
        request = Request([variant.method for variant in variants.values()], priors, fixed | dict(approach.fix))
        request = replace(request, interval=design.interval, seed=_fit_seed(design, job))
        evidence, settings = prepare(approach.observations(paths[""], model), model, request)
    except Exception as error:
        return dict.fromkeys(names, (_failure(error, path), time.perf_counter() - began))
    answers, shared = {}, time.perf_counter() - began
    for name in names:
        began, (method, rates, weights) = time.perf_counter(), variants[name]
        try:
            evidence.refuse([method], settings)
            fit = fitted(evidence, method, replace(settings, ls_rates=rates, ls_weights=weights))
            answer = answer_of_fit(presented(fit, evidence.model, settings))
        except Exception as error:
            answer = _failure(error, path)
        answers[name] = answer, shared + time.perf_counter() - began
    return answers


def _own_answers(design: Design, job: Job, path: Trajectory, names: Sequence[str]) -> dict[str, tuple[Answer, float]]:
    answers, parameters = {}, list(design.cases[job.graph, job.model].truth)
    for name in names:
        own, began = copy.deepcopy(path), time.perf_counter()  # an estimator cannot change what the next one sees
        try:
            returned = design.estimators[name](own, design.models[job.model], _fit_seed(design, job))
            answer = answer_of_function(returned, parameters, design.interval)
        except (Exception, SystemExit) as error:
            answer = _failure(error, path)
        answers[name] = answer, time.perf_counter() - began
    return answers


def _fit_seed(design: Design, job: Job) -> int:
    return new_seed(stream(design.seed, "fit", *job))


def _failure(error: BaseException, path: Trajectory) -> Answer:
    if isinstance(error, MemoryError | ImportError):  # the machine's fault, which must not be stored as the method's
        raise error
    if not path.end > path.start:
        return Answer({}, {}, "the simulation began in an absorbing state, so there is nothing to fit.")
    return Answer({}, {}, f"{type(error).__name__}: {error.text if isinstance(error, InputError) else error}")


def _scored(answer: Answer, name: str, truth: float) -> Mapping[str, Any]:
    found = answer.estimates.get(name, Estimate())
    return {
        "truth": truth,
        **{key: getattr(found, key) for key in ("estimate", "sd", "lower", "upper")},
        "rank": rank(answer.draws[name], truth) if name in answer.draws and found.estimate is not None else None,
        "failed": found.estimate is None,
        "unhealthy": answer.unhealthy,
        "message": answer.message or ("" if found.estimate is not None else f"no finite estimate of {name}."),
    }


def rank(draws: Floats, truth: float) -> int | None:
    """How many of 99 evenly spaced draws lie below the truth. Spacing them makes them nearly independent."""
    if draws.size < RANKED_DRAWS:
        return None
    return int((draws.ravel()[np.arange(RANKED_DRAWS) * draws.size // RANKED_DRAWS] < truth).sum())


def _warm_up(design: Design, job: Job) -> None:
    """Run a short trajectory first, once, so that imports and compiling are not timed as part of a fit."""
    case = design.cases[job.graph, job.model]
    families = tuple(prior.family for prior in case.priors.values())
    key = design.methods, design.models[job.model], families, design.seen, tuple(case.judged)
    if key not in _warm:
        _warm.add(key)
        short = job._replace(events=min(_WARM_UP_EVENTS, design.events[0] or _WARM_UP_EVENTS))
        with suppress(Exception):
            path = simulate_job(design, short)[1]

            def closely(seen: Seen) -> Seen:
                return seen if seen.every is None else Seen((path.end - path.start) / _WARM_UP_GAPS, exact=seen.exact)

            fits = {name: replace(fit, seen=closely(fit.seen)) for name, fit in design.fits.items()}
            _answers(replace(design, estimators={}, seen=closely(design.seen), fits=fits), short, path)
