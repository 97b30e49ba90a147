"""python -m benchmarks [speed | accuracy | JOB ...]      By default, every speed job."""

import importlib
import sys
import time

from bayes_hc.core.progress import quiet
from benchmarks.tools import machine

SUITES = {
    "speed": (
        "simulation",
        "twinsir",
        "posterior",
        "commands",
        "checking",
        "large",
        "streaming",
        "imputing",
        "unseen",
        "risks",
        "realistic",
        "hidden_peers",
        "populations",
        "first_fit",
        "interrupting",
    ),
    "accuracy": (
        "sampler_health",
        "comparison",
        "residuals",
        "forecasts",
        "contacts",
        "pooling",
        "calibration",
        "gap_calibration",
        "gap_coverage",
        "risk_coverage",
        "gls",
        "misfits",
        "false_alarms",
    ),
}


def main(names: list[str]) -> int:
    modules = {job: f"benchmarks.{suite}.{job}" for suite, jobs in SUITES.items() for job in jobs}
    jobs = [job for name in names or ["speed"] for job in SUITES.get(name, [name])]
    if not set(jobs) <= set(modules):
        sys.exit(f"{__doc__}\nThe jobs are: {', '.join(modules)}.")
    print(machine())
    for job in jobs:
        module, began = importlib.import_module(modules[job]), time.perf_counter()
        print(f"\n{job}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        with quiet():
            for line in module.run():
                print(f"  {line}", flush=True)
        print(f"  ({time.perf_counter() - began:.0f} s)")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
