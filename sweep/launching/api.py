"""Launching a study, in the foreground or detached, from Python or from the command line."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pyarrow.compute as pc
from rich.console import Console

from cluster.address import check_reachable, parse_address
from cluster.cores import available_cpus
from cluster.versions import arithmetic, kernel_versions
from solvers import InputError
from studies.arm import Arm
from studies.reading.study_file import StudySource, earlier_editions, load_study
from studies.resuming import DifferentStudy, continuing
from studies.study import WARNING, Study
from sweep.launching import detached
from sweep.launching.display import Display
from sweep.launching.driver import drive, warn_of_other_arithmetic
from sweep.launching.interrupts import interruptible
from sweep.launching.messages import introduce
from sweep.launching.pictures import draw_best_solutions
from sweep.launching.retrying import retry_failed_runs
from sweep.launching.reusing import how_to_reuse, with_evidence
from sweep.launching.run_loop import Placement
from sweep.results import Results
from sweep.store.files import files_to_keep, found_from
from sweep.store.folder import MANIFEST, RUNS, TRIALS, locked
from sweep.store.manifest import read_manifest
from sweep.store.reader import check_parts, parts, read_runs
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
    for note in (note for note in loaded.notes if quiet and note.startswith(WARNING)):
        warnings.warn(note.removeprefix(WARNING), stacklevel=2)
    console = Console(quiet=quiet, force_jupyter=False)
    abandoned = run_study(loaded, folder, place(address, cpus, dashboard), console, retry_failed)
    if abandoned:
        warnings.warn(f"stopped early because all their runs failed: {', '.join(abandoned)}", stacklevel=2)
    return Results(folder)


def open_study(
    source: StudySource,
    overrides: Sequence[str],
    out: str | Path | None,
    allow_changed_code: bool = False,
    options: Sequence[str] = (),
) -> tuple[Study, Path]:
    """The study as it will run, and its folder.

    An earlier edition of a bundled study still serves the folders that it began, and the overrides that only it takes.
    `options` are the launch's other flags, for a command that it may suggest.
    """

    def opened(edition: StudySource) -> tuple[Study, Path]:
        study = replace(load_study(edition, overrides), allow_changed_code=allow_changed_code)
        folder = results_folder(study, out)
        try:
            return _opened_in(folder, study), folder
        except DifferentStudy as error:
            raise InputError(f"{error}{how_to_reuse(study, folder, source, overrides, options)}") from None

    try:
        return opened(source)
    except InputError:
        for edition in earlier_editions(source):
            with suppress(InputError):
                study, folder = opened(edition)
                return replace(study, notes=(*study.notes, f"This is the study's earlier edition: {edition}")), folder
        raise


def _opened_in(folder: Path, study: Study) -> Study:
    study = study_in(folder, study)
    stored = read_manifest(folder)["study"]["arms"] if (folder / MANIFEST).exists() else ()
    return with_evidence(study, {(arm["name"], arm["problem"]) for arm in stored})


def results_folder(study: Study, out: str | Path | None) -> Path:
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
            detached.forget_earlier_job(folder)
        introduce(study, folder, display)
        if retry_failed:
            retry_failed_runs(study, folder, placement, display, check_interrupt)
        abandoned = drive(study, folder, placement, display, check_interrupt)
        draw_best_solutions(study, folder, display)
    from sweep.launching.ending import conclude  # Loading SciPy and pandas would hold up the first run.

    conclude(study, folder, abandoned, display)
    return abandoned


def submit_study(study: Study, folder: Path, placement: Placement, display: Display, retry_failed: bool) -> None:
    """Launch as a Ray job, and return once the job has taken the study on."""
    hosted = placement.address is None
    if hosted and not placement.dashboard:
        raise InputError("--detach can't go with --no-dashboard: Ray takes jobs through its dashboard")
    placement.check_fits(study)
    request = detached.JobRequest(
        study.to_json(),
        str(folder.resolve()),
        placement.cpus,
        kernel_versions(),
        study.allow_changed_code,
        retry_failed,
    )
    with ExitStack() as undo:
        with claimed(folder, study):
            detached.forget_earlier_job(folder)
            introduce(study, folder, display)
            if hosted:
                display.say("Starting Ray in the background ...")
            job = detached.new_job(study.name, folder, placement.address, placement.cpus, undo)
        files = {} if hosted else {file.sha256: file.local() for file in files_to_keep(request.study, folder)}
        recorded = detached.submit(job, request, files, hosted=hosted)
        undo.pop_all()
    warn_of_other_arithmetic(study, arithmetic(), recorded.get("arithmetic"), display)
    detached.announce(detached.JobRecord(job, recorded.get("elsewhere")), folder, display, hosted=hosted)


@contextmanager
def claimed(folder: Path, study: Study) -> Iterator[Study]:
    """Lock a folder, which must be new or hold the same study and no damage, and give the study as it runs there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way of the results folder: choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{folder}: cannot make the results folder: {error.strerror}") from None
    with locked(folder):
        study = study_in(folder, study)
        check_parts(folder)
        yield study


def study_in(folder: Path, study: Study) -> Study:
    """The study as it continues what the folder holds."""
    if (folder / MANIFEST).exists():
        stored = found_from(folder, read_manifest(folder)["study"])
        try:
            return continuing(study, Study.from_json(stored), lambda arm: _last_validated(folder, arm))
        except InputError as error:
            kind = DifferentStudy if isinstance(error, DifferentStudy) else InputError
            raise kind(f"{folder}: {error}") from None
    if parts(folder / RUNS) or parts(folder / TRIALS):
        raise InputError(
            f"{folder}: it holds Parquet parts but no {MANIFEST} to say of which study: "
            "restore that file or choose another --out"
        )
    return study


def _last_validated(folder: Path, arm: Arm) -> int:
    which = (pc.field("phase") == "validation") & (pc.field("arm") == arm.name) & (pc.field("problem") == arm.problem)
    return max(read_runs(folder, ["trial"], which)["trial"].to_pylist(), default=-1)
