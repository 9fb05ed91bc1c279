"""Launching a study in the foreground, from Python or from the command line."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rich.console import Console

from cluster.address import check_reachable, parse_address
from cluster.local_node import available_cpus
from solvers import InputError
from studies.reading.study_file import StudySource, earlier_editions, load_study
from studies.study import Study
from sweep.launching.claim import claimed, study_in
from sweep.launching.display import Display
from sweep.launching.driver import Driver
from sweep.launching.interrupts import interruptible
from sweep.launching.job_record import forget_earlier_job
from sweep.launching.messages import conclude, introduce
from sweep.launching.pictures import draw_best_solutions
from sweep.launching.retrying import retry_failed_runs
from sweep.launching.run_loop import Placement
from sweep.results import Results
from sweep.wording import counted

_MOST_WORKERS_PER_CORE = 8


def launch(
    study: StudySource = None,
    out: str | Path | None = None,
    *,
    overrides: Sequence[str] = (),
    cpus: int | None = None,
    address: str | None = None,
    dashboard: bool = True,
    quiet: bool = False,
    allow_changed_code: bool = False,
    retry_failed: bool = False,
) -> Results:
    """Run a study to its end, or resume it, and return its results.

    `study` is a file, a bundled study's name, or a dict with a file's keys, in which an `algorithm` may be any
    callable. `overrides` are `dotted.key=value` as with `--set`. Results go to `out`, by default
    `results/<study name>`. Without `address`, Ray is started for this call and ended after it. With
    `retry_failed`, the runs that are stored as failed are done again first.

    Raises `InputError` for bad input and `OSError` when the disk or the cluster fails. Ctrl-C saves, then raises
    `KeyboardInterrupt`. An arm that was stopped because it only fails gives a warning.
    """
    loaded, folder = open_study(
        study, [overrides] if isinstance(overrides, str) else overrides, out, allow_changed_code
    )
    console = Console(quiet=quiet, force_jupyter=False)
    abandoned = run_study(loaded, folder, place(address, cpus, dashboard), console, retry_failed)
    if abandoned:
        warnings.warn(f"stopped early because all their runs failed: {', '.join(abandoned)}", stacklevel=2)
    return Results(folder)


def open_study(
    source: StudySource, overrides: Sequence[str], out: str | Path | None, allow_changed_code: bool = False
) -> tuple[Study, Path]:
    """The study as it will run, and its folder.

    An earlier edition of a bundled study still serves the folders that it began, and the overrides that only it takes.
    """

    def opened(edition: StudySource) -> tuple[Study, Path]:
        study = replace(load_study(edition, overrides), allow_changed_code=allow_changed_code)
        folder = _results_folder(study, out)
        return study_in(folder, study), folder

    try:
        return opened(source)
    except InputError:
        for edition in earlier_editions(source):
            with suppress(InputError):
                study, folder = opened(edition)
                return replace(study, notes=(*study.notes, f"This is the study's earlier edition: {edition}")), folder
        raise


def _results_folder(study: Study, out: str | Path | None) -> Path:
    if out is not None:
        return Path(out).expanduser()
    return Path("results") / (re.sub(r"[/\\]", "-", study.name).strip(". ")[:60] or "study")


def place(address: str | None, cpus: int | None, dashboard: bool, *, detach: bool = False) -> Placement:
    if cpus is not None and cpus < 1:
        raise InputError(f"--cpus: must be at least 1, got {cpus}")
    if address is None:
        if cpus and cpus > _MOST_WORKERS_PER_CORE * (cores := available_cpus()):
            raise InputError(f"--cpus {cpus}: each is a process, and this machine has only {counted(cores, 'core')}")
        return Placement(None, cpus, dashboard)
    parsed = parse_address(address)
    if parsed.is_dashboard and not detach:
        raise InputError(f"--address {parsed}: a dashboard's address needs --detach; without it, give the head's port")
    check_reachable(parsed)
    return Placement(parsed, cpus, dashboard)


def run_study(
    study: Study, folder: Path, placement: Placement, console: Console, retry_failed: bool = False
) -> list[str]:
    """Launch, show progress and the outcome, and return the arms that were abandoned."""
    placement.check_fits(study)
    with claimed(folder, study) as study, interruptible(folder) as check_interrupt, Display(console) as display:
        if not placement.in_job:
            forget_earlier_job(folder)
        introduce(study, folder, display)
        if retry_failed:
            retry_failed_runs(study, folder, placement, display, check_interrupt)
        abandoned = Driver(study, folder, display, check_interrupt).run(placement)
        draw_best_solutions(study, folder, display)
    conclude(study, folder, abandoned, display)
    return abandoned
