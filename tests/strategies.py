"""Random small models, networks and logs for the property tests."""

import itertools

from hypothesis import strategies as st
from reference import Process, RichProcess


@st.composite
def processes(draw):
    states = ["S", "I", "R", "V"][: draw(st.integers(2, 4))]
    state = st.sampled_from(states)
    constant = st.tuples(st.sampled_from(["a", "b"]), st.none(), st.none())
    linear = st.tuples(st.sampled_from(["c", "d"]), state, st.none())
    power = st.tuples(st.sampled_from(["a", "e"]), state, st.sampled_from(["f", "g"]))
    changes = st.sampled_from(list(itertools.permutations(states, 2)))
    terms = st.lists(constant | linear | power | st.just(("h", "I", 2)), min_size=1, max_size=3)
    rates = {("S", "I"): draw(terms), **draw(st.dictionaries(changes, terms, min_size=1, max_size=5))}
    size = draw(st.integers(2, 6))
    pairs = st.lists(st.sampled_from(list(itertools.combinations(range(size), 2))), unique=True, min_size=1)
    names = draw(st.sampled_from([[""], ["home"], ["home", "work"]]))
    return Process(states, rates, {name: draw(pairs) for name in names}, size)


@st.composite
def rich_processes(draw):
    """Any mix of weights, direction, changing contacts, groups, periods, and entry and exit."""
    plain, times = draw(processes()), st.sampled_from([-1.0, 0.0, 0.25, 0.5, 0.8, 1.0, 2.0, 3.5, 6.0, 99.0])
    names = plain.model().parameters
    weights = st.sampled_from([1.0, 2.0] if "h" in names else [1.0, 2.0, 0.25, 1.5])
    weights = weights if draw(st.booleans()) else st.just(1.0)
    limits = st.lists(times, min_size=2, max_size=4, unique=True).map(sorted)
    spells = limits if draw(st.booleans()) else st.just([-1.0, 99.0])

    def timed(u, v):
        ends = draw(spells)
        return [(*draw(st.permutations([u, v])), draw(weights), *ends[i : i + 2]) for i in range(0, len(ends) - 1, 2)]

    def per_node(values):
        return st.lists(values, min_size=plain.size, max_size=plain.size)

    return RichProcess(
        plain.states,
        plain.rates,
        {name: [edge for pair in pairs for edge in timed(*pair)] for name, pairs in plain.layers.items()},
        plain.size,
        directed=draw(st.booleans()),
        groups=draw(per_node(st.sampled_from(["old", "young"]))),
        by=draw(st.sets(st.sampled_from(names), max_size=2)),
        changes=draw(st.dictionaries(st.sampled_from(names), limits.map(lambda at: at[1:]), max_size=2)),
        stays=draw(st.none() | per_node(st.just((-1.0, 99.0)) | limits.map(lambda at: (at[0], at[-1])))),
    )


@st.composite
def logs(draw, process):
    """Rows in any order, with ties between nodes and repeated states; and a window that may cut off either end."""
    config = [draw(st.sampled_from(process.states)) for _ in range(process.size)]
    rows = [(0.0, node, state) for node, state in enumerate(config)]
    time = 0.0
    for _ in range(draw(st.integers(2, 15))):
        time += draw(st.sampled_from([0.25, 0.5, 1.0, 3.0]))
        for node in draw(st.sets(st.integers(0, process.size - 1), min_size=1, max_size=3)):
            options = [target for source, target in process.rates if source == config[node]]
            config[node] = draw(st.sampled_from([*options, *options, config[node]]))
            rows.append((time, node, config[node]))
    start = draw(st.sampled_from([0.0, 0.0, 0.25, 1.1]))
    end = max(time + draw(st.sampled_from([0.0, 2.0, -0.5])), start + 1)
    return draw(st.permutations(rows)), start, end
