"""Random small models, networks and logs for the property tests."""

import itertools

from hypothesis import strategies as st
from reference import Process


@st.composite
def processes(draw):
    states = ["S", "I", "R", "V"][: draw(st.integers(2, 4))]
    state = st.sampled_from(states)
    constant = st.tuples(st.sampled_from(["a", "b"]), st.none(), st.none())
    linear = st.tuples(st.sampled_from(["c", "d"]), state, st.none())
    power = st.tuples(st.sampled_from(["a", "e"]), state, st.sampled_from(["f", "g"]))
    changes = st.sampled_from(list(itertools.permutations(states, 2)))
    terms = st.lists(constant | linear | power, min_size=1, max_size=3)
    rates = {("S", "I"): draw(terms), **draw(st.dictionaries(changes, terms, min_size=1, max_size=5))}
    size = draw(st.integers(2, 6))
    pairs = st.lists(st.sampled_from(list(itertools.combinations(range(size), 2))), unique=True, min_size=1)
    names = draw(st.sampled_from([[""], ["home"], ["home", "work"]]))
    return Process(states, rates, {name: draw(pairs) for name in names}, size)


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
