"""Work that cannot finish is refused, and units of time are respected."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import bayes_hc as hc

RATES = {"mu": 1, "beta": 0.1, "delta": 0.3}


def refusal(work, *arguments, **options):
    with pytest.raises(hc.InputError) as caught:
        work(*arguments, **options)
    return caught.value


def test_an_endless_forecast_is_refused_by_its_limit(grid_path):
    error = refusal(hc.forecast, hc.fit(grid_path, methods="bayes", seed=1), 1e9)
    assert (error.code, error.facts["limit"]) == ("too-large", 10**10 // 1000) and "--horizon" in error.text


def test_an_endless_simulation_is_refused_but_an_outbreak_may_run_to_its_end():
    assert refusal(hc.simulate, hc.power_grid(), "contact", RATES, until=1e9, seed=1).code == "too-large"
    path = hc.simulate(hc.power_grid(), "sir", RATES, until=1e9, seed=1)
    assert (path.to_frame()["state"] == "R").sum() == 118


@pytest.mark.parametrize(("groups", "limit"), [(120, 12_000), (10, 1000)])
def test_too_many_parameters_are_refused_with_their_number(groups, limit):
    layers = {f"layer{k}": [(k, k + 1)] for k in range(101)}
    nodes = pd.DataFrame({"node": range(120), "ward": np.arange(120) % groups})
    path = hc.load(pd.DataFrame({"time": [0, 1, 2], "node": [0, 1, 0], "state": list("IIS")}), layers, nodes)
    error = refusal(hc.fit, path, methods="class-mle", by={"delta": "ward"})
    assert error.facts == {"limit": limit, "value": 101 * groups + 2}


@pytest.mark.parametrize("model", ["contact", "reversible"])
@pytest.mark.parametrize("unit", [1e-150, 1e-12, 1e12, 1e150])
def test_least_squares_scale_with_the_unit_of_time(grid_path, model, unit):
    scaled = replace(grid_path, times=grid_path.times * unit, end=grid_path.end * unit)
    usual, other = (hc.fit(path, model, "wls,nnls,lad") for path in (grid_path, scaled))
    for method, fit in usual.fits.items():
        for name, p in fit.parameters.items():
            factor = 1 if (model, name) == ("reversible", "delta") else unit
            assert other[method][name].estimate * factor == pytest.approx(p.estimate, rel=1e-6)
            assert (other[method][name].sd or 0) * factor == pytest.approx(p.sd or 0, rel=1e-6)


def test_tables_add_only_in_one_unit_of_time(grid_path, tmp_path):
    days, weeks, unknown = (hc.node_table(replace(grid_path, time_unit=unit)) for unit in ("day", "week", ""))
    assert (days + unknown).counts.sum() == (days + days).counts.sum() == 4000
    hc.fit(replace(grid_path, time_unit="day"), methods="mle").save_tables(tmp_path / "days.npz")
    for table in (days, unknown + days, hc.fit(tmp_path / "days.npz", methods="mle").tables["node"]):
        assert "day, week" in str(refusal(lambda table=table: table + weeks))


def households(count, rounded):
    paths = [
        hc.simulate(nx.complete_graph(4), "si", {"beta": 0.05, "delta": 0.4}, until=9, seed=k) for k in range(count)
    ]
    return [replace(path, times=np.ceil(path.times)) for path in paths] if rounded else paths


def codes(paths, model):
    return [notice.code for notice in hc.fit(paths, model, "mle").notices]


def test_ties_are_judged_over_all_trajectories_together():
    def in_order(path):
        return hc.load(path.to_frame(), path.network, start=0, end=9)

    assert codes(list(map(in_order, households(60, True))), "si").count("rounded-times") == 1  # none has four ties
    tied = pd.DataFrame({"time": [0, 1, 1, 1, 1], "node": range(5), "state": "I"})
    odd_one = hc.load(tied, nx.complete_graph(5), end=9)
    assert "rounded-times" in codes(odd_one, "si")
    assert "rounded-times" not in codes([odd_one, *households(60, False)], "si")


def test_groups_spelt_alike_are_a_warning_only_if_they_are_used():
    nodes = pd.DataFrame({"node": range(4), "sex": ["m", "M", "f", "f"]})
    path = hc.load(pd.DataFrame({"time": [0, 1, 2], "node": [0, 1, 2], "state": "I"}), nx.path_graph(4), nodes)
    assert "groups-spelt-alike" not in codes(path, "si")
    assert "groups-spelt-alike" in [notice.code for notice in hc.fit(path, "si", "mle", by={"beta": "sex"}).notices]
