"""Which of a model's states each of a log's state names stands for."""

import numpy as np

from bayes_hc.core.arrays import Ints
from bayes_hc.core.errors import InputError, listing, near_matches
from bayes_hc.core.model import Model
from bayes_hc.core.trajectory import Trajectory


def state_codes(trajectory: Trajectory, model: Model, rows: slice | Ints) -> Ints:
    """The position in the model of each of these rows' states."""
    lookup = [model.states.index(name) if name in model.states else -1 for name in trajectory.state_names]
    codes = np.array(lookup, np.int32)[trajectory.states[rows]]
    if len(bad := np.flatnonzero(codes < 0)):
        row = int(np.arange(len(trajectory.times))[rows][bad[0]])
        name = trajectory.state_names[trajectory.states[row]]
        raise InputError(
            f"{trajectory.place(row)}: the model {model.name!r} has no state {name!r}."
            f"{near_matches(name, model.states)} Use one of {listing(model.states)}, or choose another --model."
        )
    return codes
