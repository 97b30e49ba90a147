"""From the present paths to all that the parameters' likelihood needs of them."""

from bayes_hc.kernels.compiler import kernel, part
from bayes_hc.kernels.live_network import COUNTS, STATE, STRATUM
from bayes_hc.kernels.paths import neighbourhood as marking
from bayes_hc.kernels.paths import redraw
from bayes_hc.kernels.paths.cells import close_cells, count_neighbours
from bayes_hc.kernels.paths.known import (
    ANY,
    BEGIN,
    FINISH,
    FREE,
    emission,
    first_stratum,
    periods_of,
    transition_rate,
    within_period,
)
from bayes_hc.kernels.paths.sampler import CHANGES, HAPPENINGS, STAYS, UNSEEN, Sampler
from bayes_hc.kernels.registry import register, room


@part
def _enter(sampler: Sampler, node: int, dwell_time: float, change: int) -> bool:
    """Add some time in the first scratch record's class, and then a change of the node, unless that is -1."""
    scene, table = sampler.scene, sampler.table
    paths, row, key = scene.paths, scene.scratch.nodes[0], table.registry.key
    if room(table.registry) == 0:
        return False
    key[STATE], key[STRATUM] = row[STATE], row[STRATUM]
    for channel in range(paths.counts.shape[2]):
        key[COUNTS + channel] = row[COUNTS + channel] * scene.rules.listens[row[STATE], channel]
    number = register(table.registry)
    table.dwell_times[number] += dwell_time
    if change >= 0:
        move = paths.moves[node, change]
        table.events[number, move] += 1
        if table.events[number, move] == 1:
            cell, sampler.cursor[HAPPENINGS] = sampler.cursor[HAPPENINGS], sampler.cursor[HAPPENINGS] + 1
            table.happenings[cell, 0], table.happenings[cell, 1] = number, move
        if transition_rate(table.live, scene.rules, scene.known, scene.values, number, move) == 0:
            table.stranded[node] = True
        for channel in range(paths.counts.shape[2]):
            paths.counts[node, change, channel] = row[COUNTS + channel]
        row[STATE] = paths.states[node, change + 1]
    return True


@part
def _tabulate_cells(sampler: Sampler, node: int) -> int:
    """As `_tabulate`. Rates add, so the time at any counts is entered as time at no count and at a count of one."""
    scene, cells, spent = sampler.scene, sampler.cells, sampler.cells.spent
    known, paths, row, layers = scene.known, scene.paths, scene.scratch.nodes[0], cells.counts.shape[1]
    clock, last, length = (
        known.times[node, BEGIN],
        min(known.times[node, FREE], known.times[node, FINISH]),
        paths.lengths[node],
    )
    if length + 2 >= len(sampler.marks.times):
        return redraw.MARKS_FULL
    for change in range(length):
        cells.ends[change] = paths.times[node, change]
    close_cells(scene, cells, node, length)
    if count_neighbours(scene, cells, node, length) >= len(sampler.marks.times):  # `stretch_waits` lists them
        return redraw.MARKS_FULL
    row[STRATUM], spent[:, :] = first_stratum(known, node), 0.0
    for cell in range(length + 1):
        state, span = paths.states[node, cell], max(min(cells.ends[cell], last) - clock, 0.0)
        row[STATE], clock = state, clock + span
        spent[state, layers] += span
        for layer in range(layers):
            spent[state, layer] += cells.tails[cell, layer] + (cells.counts[cell - 1, layer] * span if cell else 0.0)
            row[COUNTS + layer] = cells.counts[cell, layer]
        if cell < length and cells.ends[cell] <= last and not _enter(sampler, node, 0.0, cell):
            return redraw.TABLE_FULL
    for state in range(len(spent)):
        for column in range(layers + 1 if spent[state, layers] > 0 else 0):
            time, row[STATE] = spent[state, layers], state
            for layer in range(layers):
                amount = spent[state, layer] / scene.scratch.one * scene.rules.listens[state, layer]
                row[COUNTS + layer] = scene.scratch.one * (layer == column)
                time = amount if layer == column else time - amount * (column == layers)
            if time != 0 and not _enter(sampler, node, time, -1):
                return redraw.TABLE_FULL
    return redraw.FINE


@part
def _tabulate(sampler: Sampler, node: int) -> int:
    """Add a node's path to the table, and note its counts at each change."""
    scene, marks = sampler.scene, sampler.marks
    known, paths, row = scene.known, scene.paths, scene.scratch.nodes[0]
    count = marking.add_own(scene, marks, marking.add_counts(scene, marks, 0, node, -1), node, paths.lengths[node])
    clock, last = known.times[node, BEGIN], min(known.times[node, FREE], known.times[node, FINISH])
    count = marking.push(marks, count, last, marking.VISIT, 0, 0)
    if marking.overflows(marks, count):
        return redraw.MARKS_FULL
    marking.sort(marks, count)
    row[:] = 0
    row[STATE], row[STRATUM] = paths.states[node, 0], first_stratum(known, node)
    for index in marks.order[0, :count]:
        time, kind, first = marks.times[index], marks.info[index, 0], marks.info[index, 1]
        if time > last:
            break
        if time > clock or kind == marking.CHANGE:
            if not _enter(sampler, node, time - clock, first if kind == marking.CHANGE else -1):
                return redraw.TABLE_FULL
            clock = time
        if kind == marking.COUNT:
            row[COUNTS + first] += marks.info[index, 2]
        elif kind == marking.PERIOD:
            row[STRATUM] = first
    return redraw.FINE


@part
def _tally_visits(sampler: Sampler, node: int) -> None:
    """Count right and wrong test results, and the changes between visits that the visits do not show."""
    known, paths, trials = sampler.scene.known, sampler.scene.paths, sampler.table.trials
    change, before, tests = 0, paths.states[node, 0], known.results.shape[1]
    if known.starts[node] == ANY:
        trials[len(trials) - 1, int(before != known.positive)] += 1
    for visit in range(known.first_visit[node], known.first_visit[node + 1]):
        while change < paths.lengths[node] and paths.times[node, change] <= known.visit_times[visit]:
            change += 1
        state = paths.states[node, change]
        if not known.resolution:  # with one, a visit stands for a change
            sampler.table.stranded[node] |= not emission(known, sampler.scene.values, visit, state) > 0
        sampler.cursor[UNSEEN], before = sampler.cursor[UNSEEN] - known.distances[before, state], state
        for test in range(tests if known.visit_states[visit] < 0 else 0):
            if known.results[visit, test] >= 0:
                position = len(trials) - 1 - (2 if state == known.positive else 1) * tests + test
                trials[position, int(known.results[visit, test] != (state == known.positive))] += 1
    sampler.cursor[CHANGES] += change
    sampler.cursor[UNSEEN] += change


@part
def _list_stays(sampler: Sampler, node: int) -> None:
    """A stay that spans periods is listed for each. Those past the capacity are counted but not kept."""
    known, paths, stays, entered = sampler.scene.known, sampler.scene.paths, sampler.table.stays, sampler.since[node]
    for change in range(paths.lengths[node] + 1):
        closes, state = change < paths.lengths[node], paths.states[node, change]
        leaves = paths.times[node, change] if closes else known.times[node, FINISH]
        for period in periods_of(known, node) if sampler.timing.is_timed[state] else range(0):
            begins, ends = within_period(known, period, max(entered, known.times[node, BEGIN]), leaves)
            if begins < ends:
                stay = stays[min(sampler.cursor[STAYS], len(stays) - 1)]
                stay[0] = sampler.timing.law[known.lines.strata[period], state]
                stay[1], stay[2], stay[3] = begins - entered, ends - entered, closes and ends == leaves
                sampler.cursor[STAYS] += 1
        entered = leaves


@kernel
def survey(sampler: Sampler) -> int:
    """Make the table of the present paths."""
    table, cursor = sampler.table, sampler.cursor
    table.registry.slots[:], table.registry.size[0], table.dwell_times[:] = -1, 0, 0.0
    table.events[:, :], table.trials[:, :], table.stranded[:], cursor[CHANGES:] = 0, 0, False, 0
    for node in range(len(sampler.scene.paths.lengths)):
        status = _tabulate_cells(sampler, node) if len(sampler.cells.counts) else _tabulate(sampler, node)
        if status != redraw.FINE:
            return status
        _tally_visits(sampler, node)
        _list_stays(sampler, node)
    return redraw.STAYS_FULL if cursor[STAYS] > len(table.stays) else redraw.FINE
