"""The fitted model, run again from each log's first state: prevalence, and the epidemic curve."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_hc.analysis.histories import one_history
from bayes_hc.core.arrays import Floats, Ints, evenly
from bayes_hc.core.clock import SECONDS, origin_date
from bayes_hc.core.errors import Fault
from bayes_hc.core.progress import Progress
from bayes_hc.data.observations import DETECTION
from bayes_hc.data.states import state_codes
from bayes_hc.kernels.history import History, read_history
from bayes_hc.kernels.layout import lay_out
from bayes_hc.kernels.simulate import Simulator
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.findings import Findings
from bayes_hc.results.posterior import Events

_WORK, _FEWEST_BINS, _MOST_BINS = 10_000_000, 8, 50
Values = Callable[[Sequence[Parameter], str], Floats]  # like `Findings.values`


class Curve(NamedTuple):
    """Entries into one state per bin. Logs that begin apart are summed on the time since each began."""

    state: str
    edges: Floats
    observed: Ints
    is_elapsed: bool


def count_runs(work: float) -> int:
    """Fewer for a large log. One more than each makes a p-value of exactly 5% possible."""
    return int(np.clip(_WORK / max(work, 1) // 20 * 20, 40, 200)) - 1


def runs_for(report: Findings, histories: Mapping[str, History]) -> int:
    work = sum(len(h.times) + 3 * len(h.initial) for h in histories.values())
    work += 1500 * max(len(histories) - 500, 0)  # starting a run costs as much as so many events
    return count_runs(work + report.model.weighs_pairs * report.data["edges"] / 5)


def reruns(
    histories: Mapping[str, History], values: Values, runs: int, rng: np.random.Generator
) -> Iterator[tuple[str, int, Events]]:
    """Each log's label with each run's number and events. A run has its own draw of the parameters."""
    progress = Progress("Simulating the fitted model")
    for number, (label, history) in enumerate(histories.items()):
        path = history.trajectory
        layout = lay_out(history.model, path.network)
        simulator = Simulator(layout, history.initial, path.start, history.since)
        most = 20 * (len(history.times) + len(history.initial)) + 1000
        for index, drawn in enumerate(evenly(values(layout.parameters, label), runs)):
            yield label, index, simulator.run(drawn, rng, most, path.end).events
            progress.update(number * runs + index + 1, len(histories) * runs)


def whole_histories(report: Findings) -> dict[str, History]:
    """The logs; or if changes are hidden, one draw of all that happened."""
    if not report.has_logs:
        raise Fault.MISSING("this needs the log, but the report is from stored tables or a stream. Fit the log.")
    if report.hidden is None and not report.tables:
        raise Fault.MISSING("this needs a draw of the hidden changes. Fit again with --method bayes.")
    paths = report.paths if report.hidden is None else one_history(report, report.hidden)[0]
    return {label: read_history(path, report.model) for label, path in paths.items()}


def logged_curve(report: Findings) -> Curve:
    """Of the state that spreads, or if that is unseen, of the first that is seen."""
    if not report.has_logs or "samples" in report.data:
        raise Fault.MISSING("an epidemic curve needs a log of changes, not snapshots or stored tables.")
    model, paths, unseen = report.model, list(report.paths.values()), report.data.get("unseen", ())
    state = next(s for s in (model.spreading, *model.states[1:], model.states[0]) if s not in unseen)
    if report.tables:
        histories = (read_history(path, model) for path in paths)
        times = [h.times[h.states == model.states.index(state)] for h in histories]
    else:
        rows = [np.flatnonzero((path.times > path.start) & (path.times <= path.end)) for path in paths]
        codes = (state_codes(path, model, own) for path, own in zip(paths, rows, strict=True))
        times = [
            p.times[own[found == model.states.index(state)]] for p, own, found in zip(paths, rows, codes, strict=True)
        ]
    is_elapsed = len({(path.start, path.time_origin) for path in paths}) > 1
    elapsed = np.concatenate([own - path.start for own, path in zip(times, paths, strict=True)])
    span = max(path.end - path.start for path in paths)
    width = span / np.clip(round(2 * len(elapsed) ** 0.5), _FEWEST_BINS, _MOST_BINS)
    power = 10 ** np.floor(np.log10(width))
    width = min((power * step for step in (1, 2, 5, 10)), key=lambda rounded: abs(np.log(rounded / width)))
    day = SECONDS["day"] / SECONDS[paths[0].time_unit] if origin_date(paths[0].time_origin) else 0.0
    grain = report.data.get("resolution") or (1.0 if (elapsed % 1 == 0).all() else day * (width > day / 2))
    width = grain * max(round(width / grain), 1) if grain else width  # else whole days would fall unevenly
    edges = np.minimum(np.arange(np.ceil(span / width - 1e-9) + 1) * width, span)
    return Curve(state, edges + (0 if is_elapsed else paths[0].start), _binned(elapsed, edges), is_elapsed)


def simulated_curves(report: Findings, curve: Curve, values: Values, rng: np.random.Generator) -> Ints:
    """[run, bin]: what the log would have shown."""
    histories, state = whole_histories(report), report.model.states.index(curve.state)
    counts = np.zeros((runs_for(report, histories), len(curve.observed)), np.int64)
    for label, run, (times, _, states) in reruns(histories, values, len(counts), rng):
        counts[run] += _binned(times[states == state] - report.paths[label].start, curve.edges - curve.edges[0])
    if DETECTION in (*report.settings.priors, *report.settings.fixed) and DETECTION not in report.model.parameters:
        return rng.binomial(counts, evenly(values([Parameter(DETECTION)], ""), len(counts)))
    return counts


def _binned(times: Floats, edges: Floats) -> Ints:
    """A bin includes its end."""
    return np.bincount(np.searchsorted(edges[1:-1], times - 1e-9 * edges[1]), minlength=len(edges) - 1)
