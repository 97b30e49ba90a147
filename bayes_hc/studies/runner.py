"""`hc.run_study`: run the jobs that a folder lacks, and then write its tables and figures."""

import os
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from bayes_hc.core.errors import Fault, InputError, unknown, whole_number
from bayes_hc.core.progress import Progress, announce, quiet
from bayes_hc.core.text import listing, plural
from bayes_hc.studies import named
from bayes_hc.studies.census import Census, CensusJob, census_table, count_graph
from bayes_hc.studies.claims import claims_table
from bayes_hc.studies.design import Design, check_study
from bayes_hc.studies.executors import available_cores, run_here, run_on_dask, run_on_processes
from bayes_hc.studies.folder import Journal, Rows, open_folder, write_table, write_text
from bayes_hc.studies.graphs import Households
from bayes_hc.studies.measures import calibration_tests, summarise
from bayes_hc.studies.planning import needed_table, relative_table
from bayes_hc.studies.replicate import run_replicate
from bayes_hc.studies.result import StudyResult, results_table
from bayes_hc.studies.study import Study
from bayes_hc.studies.worker import Work


def run_study(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> StudyResult:
    """Run a study, and write results.csv, summary.csv and figures into the folder `out`.

    study: a `Study`, a TOML file, or a name: "paper" for the paper's experiments, "calibration" for the test of the
        posteriors, "assumptions" for the cost of wrong ones, and "households" for how many of those and visits to have.
    out: a new folder, or one that this study has used: then only the missing replicates are run.
    quick: a trial, with few replicates and short trajectories. It needs a folder of its own.
    workers: how many local processes; by default one per core. With 1, all runs in this process.
    scheduler: the address of a Dask scheduler, whose workers then do the work.

    The estimates do not depend on the workers, on their order or on interruptions.
    """
    if workers is not None and scheduler is not None:
        raise Fault.CONFLICT("--workers and --scheduler are both given. Choose one.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise Fault.INVALID(
            f"--scheduler is {scheduler!r}. Give its address, such as tcp://127.0.0.1:8786.", value=scheduler
        )
    count = available_cores() if workers is None else whole_number(workers, "--workers", minimum=1)
    design, census = _plan(study, quick)
    # Replicate by replicate, so that the share of jobs done is about the share of the work.
    jobs = sorted([*design.jobs(), *(census.jobs() if census else ())], key=lambda job: job.replicate)
    described = design.to_dict() | ({"census": census.to_dict()} if census else {})
    with quiet(not progress), open_folder(Path(out), described) as journal:
        _run_missing(partial(_run_job, design, census), jobs, journal, count, scheduler)
        return _write_results(Path(out), design, census, journal)


def _plan(study: Any, quick: bool) -> tuple[Design, Census | None]:
    if isinstance(study, str) and study in named.STUDIES:
        chosen, census = named.STUDIES[study](quick)
        return check_study(chosen), census
    if isinstance(study, Study):
        design = check_study(study)
    elif isinstance(study, str | os.PathLike) and (Path(study).suffix or os.path.isfile(study)):
        read = Study.read(study)
        try:
            design = check_study(read)
        except InputError as error:
            raise error.within(study) from None
    else:
        raise unknown("study", study, [*named.STUDIES, "a .toml file"])
    return design.quick() if quick else design, None


def _run_job(design: Design, census: Census | None, job: Any) -> Rows:
    return count_graph(census, job) if census and isinstance(job, CensusJob) else run_replicate(design, job)


def _run_missing(work: Work, jobs: Sequence[Any], journal: Journal, workers: int, scheduler: str | None) -> None:
    missing = [job for job in jobs if job not in journal.done]
    if not missing:
        return
    if len(missing) < len(jobs):
        announce(f"Resuming: {len(jobs) - len(missing):,} of {len(jobs):,} jobs are done already.")
    if scheduler is not None:
        finished = run_on_dask(work, missing, scheduler)
    else:
        finished = run_here(work, missing) if workers == 1 else run_on_processes(work, missing, workers)
    meter, fatal = Progress("Running the study"), []
    with closing(finished):
        for job, rows in finished:
            if rows is None:
                fatal.append(job)
            else:
                journal.add(job, rows)
            meter.update(len(journal.done), len(jobs))
    if fatal:
        first = ", ".join(f"{name} {value}" for name, value in min(fatal)._asdict().items())
        raise Fault.UNAVAILABLE(
            f"{plural(len(fatal), 'job')} killed each worker that tried (such as {first}). The others are finished and "
            "kept. Run it again with fewer workers if memory is short, or with --workers 1 to see a crash."
        )


def _write_results(folder: Path, design: Design, census: Census | None, journal: Journal) -> StudyResult:
    from bayes_hc.studies import figures  # slow to import, and workers draw nothing

    results = results_table(design, journal.done)
    tables = {"results": results, "summary": summarise(results)}
    if design.calibrate:
        tables["calibration"] = calibration_tests(results)
    if design.fits:
        tables["relative"] = relative_table(results)
        if any(isinstance(graph, Households) for graph in design.graphs.values()):
            tables["needed"] = needed_table(tables["relative"], design)
    if census:
        tables |= {"classes": census_table(census, journal.done), "claims": claims_table(results)}
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
    notes = []
    if len(journal.versions) > 1:
        notes.append(f"The replicates were run by different releases of bayes_hc: {listing(sorted(journal.versions))}.")
    result = StudyResult(folder, tables, figures.draw_all(folder / "figures", tables, design), design, notes)
    write_text(folder / "summary.txt", result.text())
    return result
