"""The hierarchical PyMC model: in each family, log x ~ Normal(log median, spread).

Sampled as it stands, it is a funnel where members have few events; non-centred, it is one where they have many. So each
member is written as a standard step from its conditional mean under a normal approximation of its own likelihood (its
*site*), which is the one form or the other as its data ask. A median moves in steps that grow with its spread.

Two members that explain the same events, such as one outbreak's beta and delta, lie on a straight ridge, which
logarithms bend. So such a *pair* is written as its ratio, which the data leave loose, and its level.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_hc.core.stack import library
from bayes_hc.inference.nuts.pymc_model import add_likelihood, add_priors, log_density_of, table_inputs

SPREAD_UNIT = 0.05


def compile_hierarchy(prior_families: Sequence[str], arrays: Mapping[str, Any]) -> Any:
    """Compile `f(z, *data) -> (log posterior, gradient, values)`, for any table and any number of families.

    z and the values hold first the parameters that have priors, sorted by the priors' families, and then the members.
    The data are: `bounds` and `arguments`, as for `compile_density`; the limits and the centre and scale of each
    parameter with a prior; each family's median and spread, as positions; each member's family, and its site's
    precision and precision times mean; the arrays of `Pairs`; and the table's arrays, whose bases are positions among
    the values.
    """
    pm, pt, pytensor = library("pymc"), library("pytensor.tensor"), library("pytensor")
    arguments, (z, lower, width, centre, scale) = pt.dmatrix(), pt.dvectors(5)
    bounds, medians, spreads, family, partners = pt.lvectors(5)
    precision, pull, side, cross, events, alone, odds = pt.dvectors(7)
    table, count = table_inputs(arrays), centre.shape[0]

    # A parameter with no upper limit has a width of 0 here. In logarithms a spread has a long tail on one side and a
    # wall on the other, where NUTS diverges, so it is linear but near zero.
    is_spread = pt.set_subtensor(pt.zeros_like(centre)[spreads], 1) > 0

    def limited(y: Any) -> Any:
        unbounded = pt.switch(is_spread, SPREAD_UNIT * pt.softplus(y), pt.exp(y))
        return lower + pt.switch(width > 0, width * pt.sigmoid(y), unbounded)

    spread = limited(centre + scale * z[:count])[spreads]
    weights = pt.inc_subtensor(pt.zeros_like(spread)[family], precision / (1 + precision * spread[family] ** 2))
    steps = pt.set_subtensor(scale[medians], 1 / pt.sqrt(weights + 1 / scale[medians] ** 2))
    y = centre + steps * z[:count]
    top = limited(y)
    tightness = 1 / spread[family] ** 2
    prior_pull = pt.log(top[medians])[family] * tightness
    total, pulled = precision + tightness, pull + prior_pull

    # A pair's log ratio, from both sites together; and given that, their common level.
    determinant, is_paired = total * total[partners] - cross**2, pt.neq(side, 0)
    ratio_variance = (total + total[partners] + 2 * cross) / determinant
    ratio = (pulled * (total[partners] + cross) - pulled[partners] * (total + cross)) / determinant
    ratio += side * pt.sqrt(ratio_variance) * pt.switch(side > 0, z[count:], z[count:][partners])
    level_precision = events + tightness + tightness[partners]
    level = (
        events * (alone - pt.softplus(odds - ratio)) + prior_pull + prior_pull[partners] + ratio * tightness[partners]
    )
    inverse = 1 / pt.switch(is_paired, level_precision, total)
    step = pt.switch(side > 0, z[count:][partners], z[count:])
    logs = pt.switch(is_paired, level, pulled) * inverse + step * pt.sqrt(inverse)
    volume = (
        pt.switch(width > 0, -pt.softplus(y) - pt.softplus(-y), pt.switch(is_spread, -pt.softplus(-y), y))
        + pt.log(steps)
    ).sum() + pt.log(pt.switch(side > 0, ratio_variance, inverse)).sum() / 2

    with pm.Model(check_bounds=False) as model:
        inputs = add_priors(prior_families, top, bounds, arguments)
        given = pt.concatenate(model.free_RVs)
        median_of, spread_of = (pm.Data(name, [0, 1]) for name in ("median_of", "spread_of"))
        members = pm.Normal("log_members", pt.log(given[median_of]), given[spread_of])
        add_likelihood(pt.concatenate([pt.log(top), logs]), arrays)
    inputs |= {median_of: medians[family], spread_of: spreads[family], model.rvs_to_values[members]: logs}
    log_density = log_density_of(model, inputs, table) + volume
    data = [bounds, arguments, lower, width, centre, scale, medians, spreads, family, precision, pull]
    data += [partners, side, cross, events, alone, odds]
    outputs = [log_density, pt.grad(log_density, z), pt.concatenate([top, pt.exp(logs)])]
    return pytensor.function([z, *data, *table.values()], outputs, mode="NUMBA", on_unused_input="ignore")
