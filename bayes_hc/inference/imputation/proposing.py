"""A chain that updates paths by proposals, and so serves any stays and changes with no record."""

from collections.abc import Collection

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.data.observations import DETECTION
from bayes_hc.inference.imputation.chain import NODES_BETWEEN_PAUSES, Chain, paths_of
from bayes_hc.inference.panels.entries import Entries, filled
from bayes_hc.inference.panels.panel import Panel
from bayes_hc.inference.panels.records import needs_index, records_of, untied
from bayes_hc.inference.panels.scales import partly_unseen
from bayes_hc.kernels.laws import RATES
from bayes_hc.kernels.paths import metropolis
from bayes_hc.kernels.paths.joint_moves import WAITS, Joint
from bayes_hc.kernels.paths.known import BEGIN, FINISH, SOURCE, TARGET
from bayes_hc.kernels.paths.neighbourhood import Paths
from bayes_hc.kernels.paths.sampler import OF_STAY
from bayes_hc.kernels.paths.scoring import Path, Work
from bayes_hc.kernels.united import owners_of
from bayes_hc.results.settings import Settings

# An index case is an infection at this rate. One outweighs two by so much that there is never a second, and its time
# has a flat prior.
_INDEX_RATE = 1e-100
_ATTEMPTS = 3
_JOINT_MOVES = 3  # for each parameter and sweep


class ProposingChain(Chain):
    warm_up, first_sweeps, ends_surveyed = 300, 600, False

    def __init__(
        self, panel: Panel, settings: Settings, values: Floats, seed: int, *, entries: Entries, unseen: Collection[str]
    ) -> None:
        self._entries, self._unseen = untied(entries, panel.end - panel.start), unseen
        super().__init__(panel, settings, values, seed)
        model, priors, has_visits = panel.layout.model, self._sampler.priors, len(panel.known.visit_times) > 0
        detection = panel.slots.index(DETECTION) if DETECTION in panel.names[len(panel.layout.parameters) :] else -1
        self._records = records_of(panel, self._entries, unseen, detection)
        self._owners, is_infected = owners_of(panel.paths), np.isin(model.states, model.infected)
        unseeded = np.bincount(self._owners, is_infected[entries.initial]) == 0
        self._has_index = unseeded & (not has_visits and needs_index(model, panel.names, settings.fixed))
        vague = np.isin([*model.states, ""], [] if has_visits else partly_unseen(model, unseen))
        laws = np.setdiff1d(panel.layout.timing.law[:, vague], [-1])
        free = np.flatnonzero(priors.in_laws[:, laws].any(axis=1) & (priors.kinds == OF_STAY))
        powers = None if has_visits else self._following_waits()
        free = free if powers is None else np.append(free, [WAITS] * max(len(free) // 2, 1))
        self._joint = Joint(
            min(_JOINT_MOVES * len(free), 12),
            free,
            np.full(len(free), 0.2),
            np.zeros(len(free), int),
            np.zeros(len(priors.positions)) if powers is None else powers,
            self._sampler.scene.values.copy(),
            np.zeros((0, 0)),
            np.zeros((0, 0, 0), int),
        )
        self._make_room()

    def _following_waits(self) -> Floats | None:
        """The `powers` of `Joint`; or None unless infections are unseen and do not spread at once."""
        layout, priors, infection = self._panel.layout, self._sampler.priors, self._records.infection
        source, target = self._panel.known.transitions[infection, [SOURCE, TARGET]]
        if infection < 0 or self._records.is_seen[target] or layout.rules.emits[source] != layout.rules.emits[target]:
            return None
        powers, laws = np.zeros(len(self._panel.slots) + 1), np.setdiff1d(layout.timing.law[:, target], [-1])
        powers[np.append(layout.scaling.bases, -1)[layout.timing.laws[laws, RATES:]]] = -1
        for _, given, rate, _ in priors.links:  # a mean and a standard deviation grow with the stays
            powers[given] = -powers[rate]
        return powers[priors.positions] * (priors.kinds == OF_STAY)

    @property
    def since(self) -> Floats:
        return self._entries.since

    def _first_paths(self, values: Floats) -> Paths:
        timing, times = self._panel.layout.timing, self._panel.known.times
        rates = np.append(np.append(values, 0.0)[timing.laws[:, RATES:]].sum(axis=1), 0.0)[timing.law[0, :-1]]
        means = np.divide(1, rates, out=np.zeros(len(rates)), where=rates > 0)
        unseen, stays = self._unseen, (times[:, BEGIN], times[:, FINISH])
        events = filled(self._entries, self._panel.layout.model, unseen, means, stays, self._rng)
        return paths_of(self._panel, self._entries.initial, *events)

    def _make_room(self) -> None:
        paths, sums = self._sampler.scene.paths, self._sampler.pieces.loads
        width = paths.times.shape[1]
        present, trial = (Path(np.zeros(width), np.zeros(width + 1, int), np.zeros(width, int)) for _ in range(2))
        self._work = Work(present, trial, np.zeros_like(sums), np.zeros_like(sums))
        self._joint = self._joint._replace(times=np.zeros_like(paths.times), counts=np.zeros_like(paths.counts))

    def _grow(self, status: int) -> None:
        super()._grow(status)
        self._make_room()

    def _advance(self, draws: Floats, grid: Floats, occupancy: Ints, phase: int) -> int:
        parts = self._packed, self._records, self._work, self._joint
        return metropolis.advance(*parts, draws, grid, occupancy, phase, NODES_BETWEEN_PAUSES)

    def _stranded(self) -> Ints:
        """But for the first case of each trajectory that needs an index case."""
        nodes, paths = super()._stranded(), self._sampler.scene.paths
        nodes = nodes[np.argsort(paths.times[nodes, 0], kind="stable")]
        firsts = np.unique(self._owners[nodes], return_index=True)[1]
        return np.delete(nodes, firsts[self._has_index[self._owners[nodes[firsts]]]])

    def _find_history(self) -> None:
        """If none is found, try with longer stays, which give more chances to infect."""
        scene = self._sampler.scene
        values, panel = scene.values.copy(), self._panel
        is_driven = np.array([transition.is_driven for transition in panel.layout.model.transitions])
        leaks = is_driven * panel.possible_moves(values) / (panel.end - panel.start) / 10
        for _ in range(_ATTEMPTS):
            self._survey()
            self._search(leaks)
            if not len(self._stranded()):
                break
            scene.values[np.setdiff1d(panel.layout.timing.laws[:, RATES:], [-1])] /= 3
        scene.values[:] = values
        if self._has_index.any():
            scene.leaks[self._records.infection] = _INDEX_RATE / (panel.end - panel.start)
