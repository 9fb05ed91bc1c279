"""Running an ablation in a finished results folder."""

import json
from collections.abc import Sequence
from pathlib import Path

from solvers import InputError
from solvers.values.errors import match_name
from solvers.values.parameters import Params, Value
from studies.arm import Arm, Setting
from studies.resuming import changed_installed_code
from studies.searching.ablation import Ablation, Walk, named_start
from studies.spaces.space import Space
from studies.study import Study
from sweep.comparison.analysis import Analysis
from sweep.comparison.winners import Reason, Winner, winners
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
    folder: Path,
    arms: Sequence[str],
    start: Sequence[str],
    steps: int,
    seeds: int | None,
    placement: Placement,
    display: Display,
) -> None:
    """Of the arms with these names, or of all that can start. `start` has NAME=VALUE, or a trial's number."""
    results = Results(folder)
    study = Study.from_json(found_from(folder, results.manifest["study"]))
    known = list(dict.fromkeys(arm.name for arm in study.arms))
    chosen = [match_name(name, known, "arm") for name in arms] or known
    with locked(folder), interruptible(folder) as check_interrupt:
        walks, obstacles, offered = [], [], winners(Analysis([folder]))
        for arm in (arm for arm in study.arms if arm.name in chosen):
            try:
                setting = _start(study, arm, start, results)
                winner = _end(study, arm, setting, offered[arm.problem, arm.name], folder)
                walks.append(Walk(study, arm, setting, winner, steps, seeds))
            except InputError as error:
                obstacles.append(f"{study.label(arm)} {error}")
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
        if writer.claims.refutes_stored:
            display.say("Warning: these runs show that an earlier answer was wrong. Launch the study again.", "red")


def _start(study: Study, arm: Arm, start: Sequence[str], results: Results) -> Setting:
    """A fault's message goes on from the arm's name."""
    problem = study.problem(arm.problem)
    if not start:
        if arm.baseline is None or Space(arm, problem).accept(arm.baseline) is None:
            raise InputError("has no baseline: name a setting to start from, with --from NAME=VALUE or --from TRIAL")
        if arm.axes.keys() - arm.defaults.keys():
            raise InputError("has a baseline whose values are unknown: name them with --from NAME=VALUE")
        return arm.baseline
    given: dict[str, Value] = {}
    for each in start:
        name, sign, value = (part.strip() for part in each.partition("="))
        given |= {name: value} if sign else Space(arm, problem).applying(_trial(arm, name, results))
    try:
        return named_start(arm, problem, given)
    except InputError as error:
        raise InputError(f"can't start from there: {error}") from None


def _trial(arm: Arm, number: str, results: Results) -> Params:
    trials = results.trials
    own = trials[(trials["arm"] == arm.name) & (trials["problem"] == arm.problem)]
    for params in own["params"][own["trial"].astype(str) == number]:
        return json.loads(params)
    raise InputError(f"has no trial {number!r}: --from takes NAME=VALUE, or a trial's number")


def _end(study: Study, arm: Arm, start: Setting, offered: Winner, folder: Path) -> Params:
    """The tuned setting, also where the defaults did better: its ablation shows which change did the harm."""
    snapshot, winner = read_snapshot(folder), offered.tuned
    if winner is None and offered.reason is Reason.RULED_OUT:
        raise InputError("has no tuned setting that isn't ruled out")
    lines = [line for line in snapshot.arms if (line.arm, line.problem) == (arm.name, arm.problem)] if snapshot else []
    if winner is None or any(line.phase == "search" for line in lines):
        raise InputError("has no winner yet: launch the study to its end")
    space = Space(arm, study.problem(arm.problem))
    if (first := space.accept(space.applying(start))) and first.params == winner:
        raise InputError(f"has {'its defaults' if start == arm.baseline else 'that setting'} as its winner")
    if changed := changed_installed_code(arm):
        raise InputError(f"ran other code than is now installed ({changed[0]})")
    return winner
