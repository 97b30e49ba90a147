"""python -m bayes_hc.api.rehearsals JOB: tiny fits that leave compiled code in the caches. See `core/rehearsal.py`."""

import os
import sys


def posterior() -> None:
    """The PyMC model with the default priors."""
    from bayes_hc.inference.nuts.density import usual_density

    usual_density()


def snapshots() -> None:
    """What follows the sampler: the exact likelihood, and the simulations of the checks."""
    import pandas as pd

    from bayes_hc.api.simulating import simulate
    from bayes_hc.api.thinning import thin
    from bayes_hc.data.observations import Observations
    from bayes_hc.inference.pipeline import estimate
    from bayes_hc.inference.request import Request
    from bayes_hc.model.builtin import BUILT_IN

    pair, rates = pd.DataFrame({"source": [0], "target": [1]}), {"mu": 1, "beta": 1, "delta": 1}
    visits = thin(simulate(pair, "contact", rates, until=5, seed=1), "contact", 0.5)
    estimate(Observations({"": visits}), BUILT_IN["contact"], Request("mle", fix={"mu": 1, "beta": 1}))


if __name__ == "__main__":
    {"posterior": posterior, "snapshots": snapshots}[sys.argv[1]]()
    os._exit(0)  # a fit is waiting
