"""`hc.load`."""

from typing import Any

from bayes_hc.core.trajectory import Trajectory
from bayes_hc.io.events import read_trajectory
from bayes_hc.io.networks import read_network


def load(
    events: Any, graph: Any, nodes: Any = None, start: float | None = None, end: float | None = None
) -> Trajectory:
    """Read an event log and the network that it happened on.

    events: a CSV file or a DataFrame with the columns time, node and state.
    graph: an edge list (a CSV file or a DataFrame with source and target) or a networkx graph. A dict of these gives
        named layers, each with its own neighbour parameter.
    nodes: a file or DataFrame with a node column, or a list of labels. It adds nodes that have no edge.
    start, end: the window of observation, by default from the earliest row to the latest.
    """
    return read_trajectory(events, read_network(graph, nodes), start, end)
