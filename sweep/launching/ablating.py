"""Running an ablation in a finished results folder."""

from collections.abc import Sequence
from pathlib import Path

from solvers import InputError
from solvers.values.errors import match_name
from studies.arm import Arm
from studies.resuming import changed_installed_code
from studies.searching.ablation import Ablation, Walk
from studies.spaces.space import Space
from studies.study import Study
from sweep.launching.display import Display
from sweep.launching.interrupts import interruptible
from sweep.launching.progress import read_snapshot
from sweep.launching.run_loop import Placement, RunLoop
from sweep.results import Results
from sweep.store.files import found_from
from sweep.store.folder import ABLATION, locked
from sweep.store.run_writer import RunWriter
from sweep.wording import counted


def ablate(
    folder: Path, arms: Sequence[str], steps: int, seeds: int | None, placement: Placement, display: Display
) -> None:
    """Of the arms with these names, or of all that have a baseline to start from."""
    results = Results(folder)
    study = Study.from_json(found_from(folder, results.manifest["study"]))
    known = list(dict.fromkeys(arm.name for arm in study.arms))
    chosen = [match_name(name, known, "arm") for name in arms] or known
    with locked(folder), interruptible(folder) as check_interrupt:
        walks, obstacles = [], []
        for arm in (arm for arm in study.arms if arm.name in chosen):
            if obstacle := _obstacle(study, arm, results):
                obstacles.append(f"{study.label(arm)} {obstacle}")
            else:
                walks.append(Walk(study, arm, results.best[study.label(arm)], steps, seeds))
        if not walks:
            raise InputError(f"{folder}: there is nothing to ablate: {'; '.join(obstacles[:5])}")
        for obstacle in obstacles:
            display.say(f"Left out: {obstacle}.")
        for walk in walks:
            changes, runs = counted(len(walk.changes), "parameter"), counted(walk.most_runs, "run")
            display.say(f"{study.label(walk.arm)}: the winner changes {changes}, which takes up to {runs}.", "bold")
        writer = RunWriter(folder, study, ABLATION)
        planner = Ablation(walks, writer.past_runs())
        loop = RunLoop(planner, writer, display, check_interrupt)
        if not planner.done:
            with display:
                loop.do_runs(placement)


def _obstacle(study: Study, arm: Arm, results: Results) -> str | None:
    snapshot, winner = read_snapshot(results.folder), results.best.get(study.label(arm))
    lines = [line for line in snapshot.arms if (line.arm, line.problem) == (arm.name, arm.problem)] if snapshot else []
    if arm.baseline is None or (baseline := Space(arm, study.problem(arm.problem)).accept(arm.baseline)) is None:
        return "has no baseline, which needs a default for each searched parameter"
    if winner is None or any(line.phase == "search" for line in lines):
        return "has no winner yet: launch the study to its end"
    if baseline.params == winner:
        return "has its defaults as its winner"
    if changed := changed_installed_code(arm):
        return f"ran other code than is now installed ({changed[0]})"
    return None
