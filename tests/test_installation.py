"""The package in unfriendly places: beside a file of the same name, with no home, and with PyTensor set otherwise."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import baselines
from bayes_hc.core import cache, paper

FIT = """
import bayes_hc as hc
path = hc.simulate(hc.power_grid(), "contact", dict(mu=1, beta=0.1, delta=0.3), events=2000, seed=1)
print(hc.fit(path, methods={method!r}, seed=1)[{method!r}]["mu"].estimate)
"""


def estimate_in(folder, method, **environment):
    (folder / "script.py").write_text(FIT.format(method=method))
    settings = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), **environment}
    run = subprocess.run([sys.executable, "script.py"], cwd=folder, env=settings, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return float(run.stdout)


def test_a_users_own_baselines_file_does_no_harm(tmp_path):
    (tmp_path / "baselines.py").write_text("raise SystemExit('the wrong baselines')")
    assert estimate_in(tmp_path, "wls") == pytest.approx(1, rel=0.5)
    assert paper.baselines.__file__ == baselines.__file__


@pytest.mark.slow
def test_the_posterior_needs_no_home_folder_and_ignores_single_precision(tmp_path, grid_path):
    import bayes_hc as hc

    (tmp_path / "file").touch()  # nothing can be made below a file, even by the administrator
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "BAYES_HC_CACHE"), str(tmp_path / "file" / "home"))
    found = estimate_in(tmp_path, "bayes", **nowhere, PYTENSOR_FLAGS="floatX=float32")
    usual = hc.fit(grid_path, methods="bayes", seed=1)["bayes"]["mu"]
    assert found == pytest.approx(usual.estimate, abs=5 * usual.mcse)


@pytest.mark.skipif(sys.platform == "win32", reason="modes say nothing there")
def test_a_pickle_is_read_only_from_a_private_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_HC_CACHE", str(tmp_path / "cache"))
    assert cache.cached(["key"], lambda: "first") == cache.cached(["key"], lambda: "second") == "first"
    assert cache.cached(["another key"], lambda: "third") == "third"
    (tmp_path / "cache").chmod(0o777)
    assert cache.cached(["key"], lambda: "built again") == "built again"


def test_a_kernel_is_compiled_again_when_a_file_that_it_calls_changes(tmp_path):
    """An upgrade can change a helper's file, and leave the kernel's own as it was."""
    (tmp_path / "outer.py").write_text(
        "from bayes_hc.kernels.compiler import kernel\nfrom inner import number\n"
        "@kernel\ndef answer():\n    return number()\nprint(answer())"
    )
    settings = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTHONDONTWRITEBYTECODE": "1"}
    for value in (1, 2):
        inner = f"from bayes_hc.kernels.compiler import part\n@part\ndef number():\n    return {value}"
        (tmp_path / "inner.py").write_text(inner)
        run = subprocess.run([sys.executable, "-c", "import outer"], cwd=tmp_path, env=settings, capture_output=True)
        assert int(run.stdout) == value
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


@pytest.mark.slow
def test_a_rehearsal_leaves_the_pymc_model_that_a_default_fit_needs(tmp_path):
    own = {"BAYES_HC_CACHE": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-m", "bayes_hc.api.rehearsals", "posterior"], env=os.environ | own, check=True)
    (kept,) = (tmp_path / "cache").iterdir()
    assert estimate_in(tmp_path, "bayes", **own) == pytest.approx(1, rel=0.1)
    assert list((tmp_path / "cache").iterdir()) == [kept]
