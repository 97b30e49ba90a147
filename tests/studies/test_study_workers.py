"""One study gives the same results however it is run: on real processes, on a real Dask cluster, and after a kill."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import pytest

import bayes_hc as hc
from bayes_hc.studies import figures
from bayes_hc.studies.executors import run_on_processes

SCRIPT = """
import os, sys, time
import numpy as np
import bayes_hc as hc

def noisy(path, model, seed, calls=set()):
    calls.add(seed)
    print("a stray line")
    if len(calls) > 2 and "HANG" in os.environ:
        time.sleep(600)
    return {"mu": np.random.default_rng(seed).normal(path.end)}

study = hc.Study(
    graphs={"random": {"kind": "erdos-renyi", "nodes": 20, "p": "Uniform(0.1, 0.3)"}},
    parameters={"mu": "Uniform(0.5, 2)", "beta": 0.3, "delta": 0.4},
    events=[100, 200],
    replicates=4,
    methods=["mle", "nnls"],
    estimators={"noisy": noisy},
    fits={"rounded": {"seen": {"resolution": 1e-3}, "told": {}, "model": "no-network", "method": "mle"}},
)
if sys.argv[0].endswith("script.py"):
    hc.run_study(study, sys.argv[1], workers=2)
"""


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(figures, "draw_all", lambda *_: {})


@pytest.fixture
def study(tmp_path):
    file, names = tmp_path / "script.py", {"__name__": "__main__"}
    file.write_text(SCRIPT)
    exec(compile(SCRIPT, file, "exec"), names)
    return names["study"]


def assert_same_as_on_one_worker(study, folder):
    hc.run_study(study, folder.with_name("one"), workers=1)
    found, expected = (pd.read_csv(each / "results.csv", dtype=str) for each in (folder, folder.with_name("one")))
    pd.testing.assert_frame_equal(found.drop(columns="seconds"), expected.drop(columns="seconds"))
    assert expected["estimate"].nunique() > 40


@contextmanager
def started(*command, **options):
    process = subprocess.Popen([sys.executable, *map(str, command)], **options)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def wait_for(condition, process):
    for _ in range(6000):
        if condition():
            return
        assert process.poll() is None
        time.sleep(0.1)
    pytest.fail("waited ten minutes")


@pytest.mark.slow
def test_a_killed_script_with_two_workers_loses_nothing(study, tmp_path):
    out = tmp_path / "out"
    journal, streams = out / "journal.jsonl", {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with started(tmp_path / "script.py", out, env=os.environ | {"HANG": ""}, **streams) as process:
        wait_for(lambda: journal.exists() and journal.read_bytes().count(b"\n") == 4, process)
        if sys.platform != "win32":
            with pytest.raises(hc.InputError, match="in use"):
                hc.run_study(study, out, workers=1)
        process.kill()
        process.communicate(timeout=300)  # the workers share its standard error, so they have ended too
    finished = journal.read_bytes()
    journal.write_bytes(finished + finished[:100])  # as if the power failed in the middle of a line

    hc.run_study(study, out, workers=1)
    assert journal.read_bytes().startswith(finished) and journal.read_bytes().count(b"\n") == 8 + 1
    assert_same_as_on_one_worker(study, out)

    journal.write_text(journal.read_text().replace('"truth":0.3', '"truth":0.7', 1))
    hc.run_study(study, out, workers=1)
    assert_same_as_on_one_worker(study, out)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same(study, tmp_path):
    pytest.importorskip("distributed")
    file, local = tmp_path / "scheduler.json", ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address"]
    local += ["127.0.0.1:0", "--scheduler-file", file]
    with started("-m", "dask", "scheduler", "--port", 0, *local) as scheduler:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        with started("-m", "dask", "worker", "--nthreads", 2, "--no-nanny", "--local-directory", tmp_path, *local):
            hc.run_study(study, tmp_path / "out", scheduler=address)
    assert_same_as_on_one_worker(study, tmp_path / "out")

    with pytest.MonkeyPatch.context() as patch, pytest.raises(hc.InputError, match="cannot connect"):
        patch.setattr("bayes_hc.core.cluster._CONNECT_SECONDS", 0.2)
        hc.run_study(study, tmp_path / "late", scheduler=address)


def test_a_job_that_kills_its_worker_is_tried_again_and_spares_the_others(tmp_path):
    def work(job):
        if job == "always" or (job == "once" and not (tmp_path / "tried").exists()):
            (tmp_path / ("tried" if job == "once" else "other")).touch()
            os._exit(1)
        return job.upper()

    found = dict(run_on_processes(work, ["once", "a", "always", "b"], 2))
    assert found == {"once": "ONCE", "a": "A", "always": None, "b": "B"}


def test_the_machines_faults_stop_the_study_and_are_not_stored(study, tmp_path):
    def needs_a_package(path, model, seed):
        import a_package_that_is_absent  # noqa: F401

    with pytest.raises(ImportError):
        hc.run_study(replace(study, estimators={"mine": needs_a_package}), tmp_path / "out", workers=1)
    assert (tmp_path / "out" / "journal.jsonl").read_bytes() == b""
