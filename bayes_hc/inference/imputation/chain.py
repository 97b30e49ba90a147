"""One chain that imputes paths: its memory, its first history, and stretches of sweeps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Floats, Ints
from bayes_hc.core.errors import Fault
from bayes_hc.core.progress import heed_stop
from bayes_hc.inference.diagnostics import CHAINS
from bayes_hc.inference.imputation.mirror import Mirror
from bayes_hc.inference.imputation.priors import priors_for, scattered
from bayes_hc.inference.panels.panel import Panel, impossible_node
from bayes_hc.kernels.laws import settle_rows
from bayes_hc.kernels.packing import Packed
from bayes_hc.kernels.paths import gibbs, redraw
from bayes_hc.kernels.paths.cells import Cells, new_cells
from bayes_hc.kernels.paths.known import BEGIN, TARGET, move_table
from bayes_hc.kernels.paths.neighbourhood import Marks, Paths, Pieces, Scene
from bayes_hc.kernels.paths.reweighing import Steps, reweigh
from bayes_hc.kernels.paths.sampler import NODE, OF_PAIR, SAMPLING, SEARCHING, STAYS, SWEEP, WARMING_UP, Sampler, Table
from bayes_hc.kernels.paths.survey import survey
from bayes_hc.kernels.registry import new_registry
from bayes_hc.results.posterior import Events, histories_to_keep
from bayes_hc.results.settings import Settings

_MOST_CANDIDATES, _MOST_CHANGES = 1 << 21, 100_000_000
NODES_BETWEEN_PAUSES = 2000
_REPAYS_MIRROR = 4000  # the work of a sweep
_NO_GRID, _NOWHERE = np.zeros(0), np.zeros((0, 0, 0), np.int32)
_SEARCHES, _PAIR_STEPS, _LOOSE = 80, 3, 32


@dataclass(frozen=True, eq=False)
class Stretch:
    """`draws` is as in `gibbs.advance`, less the products.

    `initial` and `final` are [sample, node], for the sweeps in `sampled`.
    """

    draws: Floats
    occupancy: Ints
    sampled: Ints
    initial: Ints
    final: Ints
    histories: Mapping[int, Events]  # by sample


class Chain:
    """It redraws whole paths from their conditional distribution, which takes exponential stays."""

    warm_up, first_sweeps = 150, 400
    _last_packed: Packed | None = None
    ends_surveyed = True  # whether a sweep leaves the table of its paths

    def __init__(self, panel: Panel, settings: Settings, values: Floats, seed: int) -> None:
        self._panel, self.sweeps, self._rng = panel, 0, np.random.default_rng(seed)
        priors = priors_for(panel, settings)
        values = scattered(panel.expanded(values), priors, panel.layout.scaling.coefficients, self._rng)
        settle_rows(priors.links, values[None])
        values = panel.expanded(np.delete(values, panel.products))
        known, of_pairs = panel.known_at(values), np.tile(priors.positions[priors.kinds == OF_PAIR], _PAIR_STEPS)
        kinds, count = 0 if panel.weighing is None else len(panel.weighing.terms), len(of_pairs)
        self._steps = Steps(of_pairs, np.full(count, 0.2), np.zeros(count, int), values.copy(), np.zeros(kinds))
        leaks, random = np.zeros(len(known.transitions)), self._rng.integers(2**63, size=1)
        scene = Scene(panel.layout.rules, known, self._first_paths(values), panel.scratch(3), values, leaks, random)
        self._is_additive = panel.is_additive
        parts = (
            *self._marks(64),
            self._grid(64),
            self._cells(64),
            self._table(16, 16),
            priors,
            panel.layout.timing,
            self.since,
        )
        self._sampler = Sampler(scene, *parts, np.array([0, -1, 0, 0, 0, 0]))
        self._mirror = Mirror(priors, values, self._rng)
        self._mirror.can_serve &= self.ends_surveyed and panel.work(0) > _REPAYS_MIRROR

    @property
    def since(self) -> Floats:
        """When each node's first stay began, as far as that matters."""
        return self._panel.known.times[:, BEGIN].copy()

    def _first_paths(self, values: Floats) -> Paths:
        """Known changes at random times in their periods; or else enough candidate times between every two visits."""
        known = self._panel.known
        nodes, ends = np.repeat(np.arange(len(known.starts)), np.diff(known.first_visit)), known.visit_times
        if known.resolution:
            begins = np.maximum(ends - known.resolution, known.times[nodes, BEGIN])
        else:
            later = np.flatnonzero((nodes[1:] == nodes[:-1]) & (ends[1:] > ends[:-1])).repeat(known.distances.max())
            nodes, begins, ends = nodes[later], ends[later], ends[later + 1]
        times = begins + (ends - begins) * self._rng.uniform(0.001, 0.999, len(ends))
        states = known.transitions[known.visit_states, TARGET] if known.resolution else None
        return paths_of(self._panel, np.maximum(known.starts, 0), times[np.lexsort((times, nodes))], nodes, states)

    def _marks(self, size: int) -> tuple[Marks, Marks, Pieces]:
        known, channels = self._panel.known, self._panel.layout.rules.listens.shape[1]

        def per_state() -> Floats:
            return np.zeros((size + 2, len(known.distances)))

        def marks() -> Marks:
            return Marks(np.zeros(size), np.zeros((size, 3), int), per_state(), per_state(), np.zeros((2, size), int))

        rest = np.zeros((size + 2, len(known.transitions))), np.zeros((size + 2, channels), int)
        return marks(), marks(), Pieces(np.zeros(size + 2), per_state(), per_state(), per_state(), *rest)

    def _grid(self, size: int) -> redraw.Grid:
        states = len(self._panel.known.distances)
        return redraw.Grid(
            np.zeros(size), np.zeros(size, int), np.zeros(size, int), np.zeros((size, states)), np.zeros(states)
        )

    def _cells(self, size: int) -> Cells:
        known, rules = self._panel.known, self._panel.layout.rules
        sizes = len(rules.scale), len(known.distances), len(known.transitions), rules.listens.shape[1]
        return new_cells(size * self._is_additive, *sizes)

    def _table(self, size: int, stays: int) -> Table:
        live, moves, values = self._panel.scratch(0), len(self._panel.known.transitions), len(self._panel.slots)
        registry = new_registry(live.nodes.shape[1], size)
        cells = np.zeros((size, moves), int), np.zeros((size * moves, 2), int), np.zeros((values, 2), int)
        rest = np.zeros((3, values)), np.zeros((stays, 4)), np.zeros(len(self._panel.known.starts), bool)
        return Table(registry, live._replace(nodes=registry.keys), np.zeros(size), *cells, *rest)

    def _grow(self, status: int) -> None:
        sampler, paths = self._sampler, self._sampler.scene.paths
        if len(sampler.grid.times) > _MOST_CANDIDATES or (
            status == redraw.PATH_FULL and paths.times.size > _MOST_CHANGES
        ):
            raise ArithmeticError("the rates run so high that the hidden changes are too many to impute")
        if status == redraw.MARKS_FULL:
            marks, inner, pieces = self._marks(2 * len(sampler.marks.times))
            self._sampler = sampler._replace(marks=marks, inner=inner, pieces=pieces)
        elif status == redraw.GRID_FULL:
            self._sampler = sampler._replace(grid=self._grid(2 * len(sampler.grid.times)))
        elif status in (redraw.TABLE_FULL, redraw.STAYS_FULL):
            rows = len(sampler.table.events) * (1 + (status == redraw.TABLE_FULL))
            stays = max(len(sampler.table.stays), 2 * int(sampler.cursor[STAYS]))
            self._sampler = sampler._replace(table=self._table(rows, stays))
        else:
            wider: Any = (np.pad(a, [(0, 0), (0, paths.times.shape[1]), (0, 0)][: a.ndim]) for a in paths[1:])
            self._sampler = sampler._replace(scene=sampler.scene._replace(paths=Paths(paths.lengths, *wider)))
        listed, candidates = len(self._sampler.marks.times), len(self._sampler.grid.times)
        # Candidates come at a bound on the rate. If they far outnumber all that happens, the bound is too loose.
        self._is_additive &= candidates <= _LOOSE * (listed + int(np.diff(self._panel.known.first_visit).max()))
        self._sampler = self._sampler._replace(cells=self._cells(max(listed, candidates)))

    def _advance(self, draws: Floats, grid: Floats, occupancy: Ints, phase: int) -> int:
        advance = gibbs.advance_additive if self._is_additive and not self._panel.known.resolution else gibbs.advance
        return advance(self._packed, draws, grid, occupancy, phase == SEARCHING, NODES_BETWEEN_PAUSES)

    def _sweep(self, count: int, phase: int, grid: Floats = _NO_GRID, occupancy: Ints = _NOWHERE) -> Floats:
        draws, cursor = np.zeros((count, len(self._sampler.scene.values) + 2)), self._sampler.cursor
        cursor[SWEEP], before = 0, self.sweeps
        while cursor[SWEEP] < count:
            heed_stop()
            if phase != SEARCHING and (len(self._steps.positions) or self._mirror.can_serve):
                if cursor[NODE] < 0:
                    self._begin_sweep(phase)
                status = self._advance(draws[: cursor[SWEEP] + 1], grid, occupancy, phase)
            else:
                status = self._advance(draws, grid, occupancy, phase)
            if status == redraw.NO_WEIGHT:
                raise impossible_node(
                    self._panel.paths, int(cursor[NODE]), "no path that the model allows gives its results"
                )
            if status != redraw.FINE:
                self._grow(status)
            self.sweeps = before + int(cursor[SWEEP])
        return np.delete(draws, self._panel.products, axis=1)

    def _begin_sweep(self, phase: int) -> None:
        """The steps that not every chain has."""
        is_surveyed, weighing = self.ends_surveyed, self._panel.weighing
        while len(self._steps.positions) and (
            status := reweigh(self._packed, weighing, self._steps, is_surveyed, phase == WARMING_UP)  # type: ignore[arg-type]
        ):
            self._grow(status)
            is_surveyed = False
        if self._mirror.can_serve and phase == WARMING_UP:
            self._mirror.watch(self._packed)
        elif self._mirror.can_serve and self._mirror.step(self._packed):
            self._sampler.cursor[NODE] = 0

    @property
    def _packed(self) -> Any:
        """The sampler, as the kernels take it."""
        if self._last_packed is None or self._last_packed.given is not self._sampler:
            self._last_packed = Packed(self._sampler)
        return self._last_packed

    def _survey(self) -> None:
        while (status := survey(self._sampler)) != redraw.FINE:
            self._grow(status)

    def _stranded(self) -> Ints:
        """The nodes whose present paths are impossible."""
        return np.flatnonzero(self._sampler.table.stranded)

    def _search(self, leaks: Floats) -> None:
        """Look for a possible history. Changes with a rate of zero are allowed at first, and then ever less."""
        self._sampler.scene.leaks[:] = leaks
        self._sweep(1, SEARCHING)
        for _ in range(_SEARCHES):
            if not len(self._stranded()):
                break
            self._sampler.scene.leaks[:] *= 0.7
            self._sweep(5, SEARCHING)
        self._sampler.scene.leaks[:] = 0

    def _find_history(self) -> None:
        if self._panel.known.resolution:
            self._survey()
        self._search(0.1 * self._panel.possible_moves(self._sampler.scene.values) / self._panel.gap)

    def begin(self, warm_up: int) -> None:
        self._find_history()
        for node in self._stranded()[::-1]:
            raise impossible_node(
                self._panel.paths, int(node), "no history was found in which each of its changes has a rate above zero"
            )
        self._sweep(warm_up, WARMING_UP)
        if warm_up:
            self._mirror.settle()

    def run(self, count: int, grid: Floats, samples: int) -> Stretch:
        """So many sweeps, with the first and last states of some of them, and the whole histories of some of those."""
        size, stops = len(self._panel.known.starts), np.unique(np.linspace(0, count, samples + 1).astype(int))
        occupancy = np.zeros((size, len(grid), len(self._panel.known.distances)), np.int32)
        every = math.ceil(len(stops) * CHAINS / histories_to_keep(int(self._sampler.scene.paths.lengths.sum())))
        draws, initial, final, histories = [], [], [], dict[int, Events]()
        for sample, length in enumerate(np.diff(stops)):
            draws.append(self._sweep(length, SAMPLING, grid, occupancy))
            paths = self._sampler.scene.paths
            initial.append(paths.states[:, 0].astype(np.int8))
            final.append(paths.states[np.arange(size), paths.lengths].astype(np.int8))
            histories |= {} if sample % every else {sample: self.events()}
        return Stretch(np.vstack(draws), occupancy, stops[1:] - 1, np.array(initial), np.array(final), histories)

    def events(self) -> Events:
        """The present history."""
        paths = self._sampler.scene.paths
        nodes, changes = np.nonzero(np.arange(paths.times.shape[1]) < paths.lengths[:, None])
        return paths.times[nodes, changes], nodes.astype(np.int32), paths.states[nodes, changes + 1].astype(np.int8)


def paths_of(panel: Panel, initial: Ints, times: Floats, nodes: Ints, states: Ints | None) -> Paths:
    """The changes come sorted by node and then by time. Without `states` they are only candidates."""
    size, transitions = len(initial), panel.known.transitions
    lengths = np.bincount(nodes, minlength=size)
    if size * (width := int(lengths.max()) + 4) > _MOST_CHANGES:
        raise Fault.TOO_LARGE(
            f"a node has {width - 4:,} rows, too many for a network of this size. Fit a shorter window."
        )
    changes = np.arange(len(nodes)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    counts = np.zeros((size, width, panel.layout.rules.listens.shape[1]), np.int64)
    paths = Paths(
        lengths,
        np.zeros((size, width)),
        np.full((size, width), -1),
        np.repeat(initial[:, None], width + 1, axis=1),
        counts,
    )
    paths.times[nodes, changes] = times
    if states is not None:
        paths.states[nodes, changes + 1] = states
        paths.moves[nodes, changes] = move_table(transitions, len(panel.known.distances))[
            paths.states[nodes, changes], states
        ]
    return paths
