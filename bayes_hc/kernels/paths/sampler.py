"""The memory of one chain."""

from typing import NamedTuple

from bayes_hc.core.arrays import Flags, Floats, Ints
from bayes_hc.kernels.layout import Timing
from bayes_hc.kernels.live_network import LiveNetwork
from bayes_hc.kernels.paths.cells import Cells
from bayes_hc.kernels.paths.neighbourhood import Marks, Pieces, Scene
from bayes_hc.kernels.paths.redraw import Grid
from bayes_hc.kernels.registry import Registry

SWEEP, NODE, CHANGES, UNSEEN, HAPPENINGS, STAYS = range(6)
SEARCHING, WARMING_UP, SAMPLING = range(3)
RATE, FACTOR, PROBABILITY, OF_STAY, OF_FAMILY, OF_PAIR = range(6)  # what a free parameter is


class Table(NamedTuple):
    """The node table of the present paths. The registry's keys are nodes' records, and `live` has them as its nodes."""

    registry: Registry
    live: LiveNetwork
    dwell_times: Floats
    events: Ints  # [row, transition]
    happenings: Ints  # the row and the transition of each cell that has events
    trials: Ints  # [value, 2]: for a probability, how often it came true and how often not
    exposures: Floats  # [3, value]: the time at risk through each rate; an earlier one; and scratch
    stays: Floats  # for each stay in a timed state: its law, its ages at the beginning and the end, and if it closed
    stranded: Flags  # per node: whether its path has a change with no rate, or one that a visit rules out


class Priors(NamedTuple):
    """An entry per free parameter."""

    positions: Ints  # among the values
    kinds: Ints
    families: Ints  # positions in BASES
    arguments: Floats
    lower: Floats
    upper: Floats
    parents: Ints  # [parameter, 2]: if it is partially pooled, the positions of its median and its spread; or -1
    in_strata: Flags  # [parameter, stratum]: whether it bears on a rate there
    in_laws: Flags  # [parameter, law]
    links: Ints
    products: Floats
    bases: Ints  # per value of the layout: the parameter that it is, or is a multiple of


class Sampler(NamedTuple):
    scene: Scene
    marks: Marks
    inner: Marks
    pieces: Pieces
    grid: Grid
    cells: Cells
    table: Table
    priors: Priors
    timing: Timing
    since: Floats  # per node: when its first stay began
    cursor: Ints
