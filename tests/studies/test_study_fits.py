"""Studies whose fits see less than all, or assume what is not so."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_hc as hc
from bayes_hc.studies import figures, named
from bayes_hc.studies.design import check_study

TRUTH = {"mu": 0.3, "beta": 0.02, "delta": 0.3, "sigma": 0.5, "shape[I]": 4}
STUDY = hc.Study(
    graphs={"homes": {"kind": "households", "count": 30, "size": 3}},
    models={"name": "true", "model": "seir", "durations": {"I": "gamma"}},
    parameters=TRUTH,
    until=20,
    infected="index",
    replicates=2,
    seen={"unseen": "E"},
    fits={"plain": {"model": "sir", "method": "mle"}, "right": {"method": "mle", "fix": {"mean_time[E]": 2}}},
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "draw_all", lambda *_: {})
    return lambda out="out", **changes: hc.run_study(replace(STUDY, **changes), tmp_path / out, workers=1)


def test_each_fit_is_what_fit_gives_for_the_same_rows(run):
    logs = []
    results = run(estimators={"keep": lambda path, *_: logs.append(path) or {"mu": 1}}).results.query("replicate == 1")
    frame, found = logs[0].to_frame(), results.set_index(["method", "parameter"])["estimate"]
    first = frame.query("time == 0 and state == 'I'")["node"].astype(int) // 3
    assert sorted(first) == list(range(30)) and "E" not in set(frame["state"]) and logs[0].end == 20
    plain = hc.fit(logs[0], "sir", "mle")["mle"]
    right = hc.fit(logs[0], "seir", "mle", durations={"I": "gamma"}, unseen="E", fix={"sigma": 0.5})["mle"]
    assert found["plain"].to_dict() == pytest.approx({name: plain[name].estimate for name in ("mu", "beta", "delta")})
    for name in ("mu", "beta", "delta", "shape[I]"):
        assert found["right"][name] == pytest.approx(right[name].estimate)
    assert set(found["right"].index) == set(TRUTH) - {"sigma"}


def test_relative_errors_and_needed_households_follow_from_the_rows(run):
    result = run(replicates=3)
    rows = result.results.query("method == 'plain' and parameter == 'mu'")
    relative = result.tables["relative"].query("method == 'plain' and parameter == 'mu'").iloc[0]
    half_width = ((rows["upper"] - rows["lower"]) / 2).mean() / 0.3
    assert relative["bias"] == pytest.approx(100 * (rows["estimate"].mean() / 0.3 - 1))
    assert relative["half_width"] == pytest.approx(100 * half_width)
    needed = result.tables["needed"].query("method == 'plain' and parameter == 'mu' and within == 10")
    assert needed["households"].item() == np.ceil(30 * (half_width / 0.1) ** 2)
    assert "Households needed" in result.text() and "until 20" in result.text()


def test_a_fit_that_is_not_told_takes_missed_cases_for_healthy(run):
    """Half the cases from outside are logged, so their rate comes out at about half."""
    fits = {"blind": {"seen": {"detection": 0.5}, "told": {}, "method": "mle"}}
    changes = {"models": "sir", "parameters": {"mu": 1, "beta": 0.005, "delta": 0}, "fix": {"delta": 0}, "seen": None}
    graphs = {"homes": {"kind": "households", "count": 2000, "size": 2}}
    beta = run(fits=fits, graphs=graphs, infected=0, **changes).results.query("parameter == 'beta'")
    logged = -np.expm1(-0.1) / 2
    expected = logged / (10 + logged / 0.005)  # half of the nodes seem at risk throughout
    assert (abs(beta["estimate"] - expected) < 4 * beta["sd"]).all()


def test_mixing_coordinates_and_values_come_with_the_graph(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "draw_all", lambda *_: {})
    rng = np.random.default_rng(1)
    nodes = pd.DataFrame({"node": range(60), "pen": np.arange(60) // 6, "x": rng.random(60), "y": rng.random(60)})
    nodes.to_csv(tmp_path / "nodes.csv", index=False)
    (tmp_path / "weather.csv").write_text("time,cold\n0,0\n10,1\n20,0\n")
    (tmp_path / "study.toml").write_text(
        """
        models = { model = "contact", covariates = { beta = "cold", delta = "distance" } }
        until = 30
        replicates = 1
        parameters = { mu = 1, beta = 0.1, delta = 0.4, "beta:cold" = 1, "delta:distance" = -1.5 }
        graphs.pens = { nodes = "nodes.csv", mixing = "pen", coordinates = ["x", "y"], values = "weather.csv" }
        fits.right = { method = "mle" }
        fits.plain = { model = "contact", method = "mle" }
        """
    )
    design = check_study(hc.Study.read(tmp_path / "study.toml"))
    results = hc.run_study(tmp_path / "study.toml", tmp_path / "out", workers=1).results
    right = results.query("method == 'right'")
    assert len(right) == 5 and (abs(right["estimate"] - right["truth"]) < 4 * right["sd"]).all()
    assert not results["failed"].any() and len(results) == 8
    assert design.graphs["pens"].values["cold"].tolist() == ["0", "1", "0"]  # so a worker needs no file


@pytest.mark.parametrize("name", ["assumptions", "households"])
def test_a_named_study_judges_every_fit_on_delta(name):
    design = check_study(named.STUDIES[name](False)[0])
    judged = {fit: names for case in design.cases.values() for fit, names in case.judged.items()}
    assert judged.keys() == design.fits.keys() and all("delta" in names for names in judged.values())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"until": None}, "no `events` and no `until`"),
        ({"until": -1}, "until is -1"),
        ({"snapshots": 1}, "both say what is recorded"),
        ({"seen": {"unseen": "X"}}, "unknown state 'X'"),
        ({"seen": {"missing": 0.1}}, "no `every`, which `missing` needs"),
        ({"seen": {"every": 1, "detection": 0.5}}, "Keep one"),
        ({"fits": {"mle": {}}}, "built-in method"),
        ({"fits": {"a": "sir"}}, "fits.a.*Give a table"),
        ({"fits": {"a": {"modle": "sir"}}}, "Did you mean 'model'"),
        ({"fits": {"a": {"truths": "tru"}}}, "Did you mean 'true'"),
        ({"fits": {"a": {"method": "wls"}}}, "fits.a.*wls cannot fit durations or gaps"),
        ({"fits": {"a": {"fix": {"gamma": 1}}}}, "fits.a.*unknown parameter 'gamma'"),
        ({"fits": {"a": {"model": "sir", "told": {"unseen": "E"}}}}, "fits.a.*unknown state 'E'"),
        ({"graphs": {"homes": {"kind": "households", "count": 5}}}, "needs `size`"),
    ],
)
def test_a_design_that_cannot_work_is_refused_before_it_starts(changes, words):
    with pytest.raises(hc.InputError, match=words):
        check_study(replace(STUDY, **changes))
