"""A fit under check, and the parts of it that checks share."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_hc.analysis.checks.replay import Replay, Replayed, joined_replays, replay
from bayes_hc.analysis.histories import one_history
from bayes_hc.core.notices import Notice
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.inference.likelihoods.arrow import MANY
from bayes_hc.kernels.history import History, read_history
from bayes_hc.results.findings import Findings


class Budget(NamedTuple):
    """A stretch is a node's time between two changes of its rate."""

    stretches: int
    own_classes: int  # the same with covariates, where nearly every stretch has a class of its own
    events: tuple[int, float]  # the fewest and the most
    logs: int


QUICK = Budget(500_000, 200_000, (1_000, 25_000), 200)
THOROUGH = Budget(3_000_000, 400_000, (20_000, np.inf), 500)


class NotPossible(Exception):
    """The fit lacks what a check needs. The message says what."""


class Subject:
    """Each part is made when the first check asks for it."""

    def __init__(self, report: Findings, seed: int, budget: Budget) -> None:
        self.report, self.budget, self.rng = report, budget, np.random.default_rng(seed)
        self.notes, self.notices = list[str](), list[Notice]()
        self.extent = ""  # in words, if only a part of the data is used
        self._values: dict[str, float] = {}

    @property
    def posterior(self) -> Findings:
        if not self.report.draws:
            raise NotPossible("It needs the method bayes.")
        return self.report

    @property
    def looks_rounded(self) -> bool:
        return self.report.hidden is None and any(n.code == "rounded-times" for n in self.report.data_notices)

    @cached_property
    def histories(self) -> dict[str, History]:
        if "samples" in self.report.data:
            raise NotPossible("It needs the times of changes, which snapshots lack.")
        if not self.report.has_logs:
            raise NotPossible("It needs the log, not only its tables.")
        if not self.report.can_be_listed:
            raise NotPossible("It goes through every pair of nodes in contact, and the groups that mix are too large.")
        report = self.report if "mle" in self.report else self.posterior
        paths = dict(report.paths)
        if report.hidden is not None:
            paths, self._values = one_history(report, report.hidden)
            self.notes.append("The checks use one draw of the hidden times.")
        elif not report.tables:
            raise NotPossible("It needs the method bayes, which draws the hidden times.")
        elif self.looks_rounded:
            self.notes.append(
                "The times look rounded, and that alone can fail these checks. Fit with --resolution first."
            )
        kept = self._shortened(dict(itertools.islice(paths.items(), self.budget.logs)))
        histories = {label: read_history(path, report.model) for label, path in kept.items()}
        if any(kept.get(label) is not path for label, path in paths.items()):
            self.extent = f"the first {sum(len(h.times) for h in histories.values()):,} events"
            self.extent += f" of the first {len(kept):,} logs" * (len(kept) < len(paths))
            self.notes.append(f"The checks use {self.extent}.")
        return histories

    def _shortened(self, paths: Mapping[str, Trajectory]) -> dict[str, Trajectory]:
        """The beginning of each log, if the whole would be too much to replay node by node."""
        model, budget = self.report.model, self.budget
        degree = max(2 * path.network.edge_count / path.network.node_count for path in paths.values())
        most = np.clip(budget.stretches / (1 + degree), *budget.events)
        if model.effects or model.frailty:
            most = min(max(budget.own_classes / (1 + degree), 100), budget.events[1])
        times = {k: p.times[slice(*np.searchsorted(p.times, [p.start, p.end], "right"))] for k, p in paths.items()}
        share = most / max(sum(map(len, times.values())), 1)
        return {
            label: replace(path, end=float(times[label][int(share * len(times[label]))]))
            if share < 1 and len(times[label])
            else path
            for label, path in paths.items()
        }

    @cached_property
    def logs(self) -> list[Replayed]:
        histories = self.histories
        if "target" in self.report.model.frailty.values():
            raise NotPossible("With a factor for each target, each node's own waits set its rate.")
        # A test allows for each parameter by looking ahead in its events. Over many groups that bias adds up.
        free, events = len(self.report.positions), sum(len(history.times) for history in histories.values())
        if free > MANY and free**2 > events:
            raise NotPossible(
                f"With {free:,} parameters for {events:,} events, its tests would raise false alarms. Check a fit "
                "with fewer groups."
            )
        if self.report.model.frailty:
            self.notes.append("The checks of waits and neighbours use one draw of the nodes' factors.")
        return [replay(self.report, history, label, self._values) for label, history in histories.items()]

    @cached_property
    def replays(self) -> dict[str, Replay]:
        return joined_replays(self.logs)
