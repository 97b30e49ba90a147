"""Many trajectories in one log, on one network or each on its own."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import Fault, InputError, near_matches
from bayes_hc.core.text import listing, plural
from bayes_hc.data.network import Network
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.io.logs.doubts import doubts_about
from bayes_hc.io.logs.events import for_sources, read_rows, to_trajectory, window
from bayes_hc.io.logs.evidence import Evidence
from bayes_hc.io.logs.rows import Presence, Rows, Unused
from bayes_hc.io.logs.shapes import settled
from bayes_hc.io.networks.apart import Networks
from bayes_hc.io.networks.assemble import Parts, assemble, network_with_keys, parts_of, read_parts
from bayes_hc.io.tabular.cells import first, to_column
from bayes_hc.io.tabular.labels import Coded, encode, locate, positions_in, unite
from bayes_hc.io.tabular.options import Reading
from bayes_hc.io.tabular.times import Clock
from bayes_hc.io.tabular.vocabulary import plain

_NONE = np.zeros(0, np.int64)


def read_many(
    events: Any, graph: Any, nodes: Any, start: Any, end: Any, reading: Reading, clock: Clock
) -> dict[str, Trajectory]:
    reading = for_sources(reading, events, nodes)
    rows = read_rows(events, reading, clock, end is not None)
    parts = read_parts(graph, nodes, reading, clock, rows.nodes.keys)
    reading.check_all_found()
    rows = settled(rows, clock, unite(lists)[0] if rows.unsettled and (lists := parts.key_lists) else None)
    assert rows.runs is not None and reading.trajectory is not None
    limits, groups = window(start, end, reading, clock), _groups(rows.runs)
    shared = None
    if not parts.run_names and (graph is not None or nodes is not None):
        untouched = isinstance(graph, Network) and nodes is None
        shared = network_with_keys(graph, None, reading, clock) if untouched else assemble(parts, clock)
        if (grouped := _by_attribute(shared[0], reading.trajectory)) is None:
            _check_shared(rows, *shared, reading.trajectory)
        else:
            parts, shared = grouped, None
    names = parts.run_names
    for name in (name for name in groups if names and name not in names):
        raise Fault.UNKNOWN(
            f"the network has no {reading.trajectory} "
            f"{name!r}.{near_matches(name, names)} Correct it, or list its nodes with --nodes.",
            rows.place(groups[name][0] if len(groups[name]) else -1),
        )
    groups |= {name: _NONE for name in names if name not in groups}
    if None in limits and (quiet := [name for name, own in groups.items() if not len(own)]):
        groups = {name: own for name, own in groups.items() if len(own)}
        rows = rows.noting(
            f"Left out {plural(len(quiet), 'trajectory', 'trajectories')} with no row ({listing(quiet, 3)}). "
            "Give --start and --end to count their time at risk."
        )
    if not groups:
        raise Fault.MISSING(
            "it has no change and no sample. Give --start and --end, or check the file.", rows.place(-1)
        )
    if shared:
        networks: Iterable[tuple[Network, Any]] = itertools.repeat(shared)
        cut = _cutter(rows, lambda nodes, _: positions_in(shared[1], nodes.keys)[nodes.codes])
    else:
        assert rows.runs is not None
        roster = rows.roster or (rows.nodes, rows.runs)
        networks = apart = Networks(parts, list(groups), roster, reading.trajectory, clock)
        cut = _cutter(rows, apart.positions)
    paths, latest = {}, float(rows.times.max(initial=-np.inf))
    for name, (network, keys) in zip(groups, networks, strict=False):
        try:
            paths[name] = to_trajectory(cut(name, keys), network, keys, limits, reading, clock, latest)
        except InputError as error:
            raise error.within(f"{reading.trajectory} {name!r}") from None
    doubts = doubts_about(Evidence(rows, list(paths.values()), limits))
    return {name: replace(path, notices=(*path.notices, *doubts)) for name, path in paths.items()} if doubts else paths


def _groups(runs: Coded) -> dict[str, Ints]:
    order = np.argsort(runs.codes, kind="stable")
    bounds = [0, *np.cumsum(np.bincount(runs.codes, minlength=len(runs.keys))).tolist()]
    return {
        name: order[low:high]
        for name, (low, high) in zip(runs.keys.to_pylist(), itertools.pairwise(bounds), strict=True)
    }


def _cutter(rows: Rows, positions: Callable[[Coded, Coded], Ints]) -> Callable[[str, Any], Rows]:
    """Return a function that gives one trajectory's rows, from its name and its nodes' text.

    `positions` finds the nodes of all trajectories in their networks at once.
    """

    def sorted_out(nodes: Coded, runs: Coded | None) -> Callable[[str, Any], tuple[Ints, Coded]]:
        assert runs is not None
        groups, found = _groups(runs), positions(nodes, runs)
        are_known = bool((found >= 0).all())

        def own(name: str, keys: Any) -> tuple[Ints, Coded]:
            codes = found[chosen := groups.get(name, _NONE)]
            return chosen, Coded(codes, keys) if are_known or (codes >= 0).all() else nodes.take(chosen)

        return own

    main, unused = sorted_out(rows.nodes, rows.runs), rows.unused
    stays = [(part, sorted_out(part.nodes, part.runs)) for part in rows.presence if part.runs is not None]
    spare = sorted_out(unused.nodes, unused.runs) if unused is not None and unused.runs is not None else None

    def cut(name: str, keys: Any) -> Rows:
        presence, left = [], unused
        for part, find in stays:
            own, nodes = find(name, keys)
            presence.append(Presence(nodes, None, part.entries[own], part.exits[own], part.is_window))
        if spare is not None and unused is not None:
            own, nodes = spare(name, keys)
            left = Unused(unused.spare.take(own), nodes, None)
        own, nodes = main(name, keys)
        return rows.take(own, nodes=nodes, runs=None, presence=tuple(presence), unused=left)

    return cut


def _by_attribute(network: Network, column: str) -> Parts | None:
    """The network's parts, if its nodes have the trajectory column as an attribute."""
    attributes = {} if network.attributes is None else {plain(str(k)): v for k, v in network.attributes.items()}
    if (values := attributes.get(plain(column))) is None:
        return None
    if (node := first(values.isna().to_numpy())) is not None:
        raise Fault.MISSING(f"the node {network.labels[node]!r} has no {column}. Give it one.")
    parts = parts_of(network)
    return replace(parts, tables=(replace(parts.tables[0], runs=encode(to_column(values))),))


def _check_shared(rows: Rows, network: Network, keys: Any, column: str) -> None:
    """Households in one edge list would each be at risk in every other's trajectory."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    assert rows.runs is not None
    sources, targets = (np.concatenate([getattr(x, side) for x in network.layers]) for side in ("sources", "targets"))
    _, part = connected_components(
        sparse.coo_array((np.ones(len(sources)), (sources, targets)), shape=(len(keys),) * 2)
    )
    touched = part[locate(keys, rows.nodes, rows.place, rows.hint)].astype(np.int64)
    pairs = np.unique(touched << 32 | rows.runs.codes)
    if len(rows.runs.keys) > 1 and len(pairs) == len(np.unique(touched)):
        raise Fault.AMBIGUOUS(
            f"each {column} keeps to its own part of the network, yet every node would count as at "
            f"risk in all of them. Add the column {column!r} to the --nodes table or to the edge list, to say who "
            "belongs to which. If all were at risk each time, list every node under each.",
            rows.place(-1),
        )
