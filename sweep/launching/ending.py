"""What a launch says at its end: the ranking, the best solutions, each arm's winner, and what to do next."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from studies.study import Study
from sweep.launching.display import Display
from sweep.reporting.answer import RuledOut, answers, ruled_out
from sweep.reporting.result import compare
from sweep.reporting.terminal import print_ranking
from sweep.store.folder import RUNS
from sweep.store.reader import parts, read_part, read_runs
from sweep.wording import command_line, counted

_MOST_INSTANCES_SHOWN = 4
_MOST_WINNERS_SHOWN = 8
_LATE_FACTOR = 1.05
"""Of a budget in seconds. A run that keeps it still ends a little after it."""


def conclude(study: Study, folder: Path, abandoned: list[str], display: Display) -> None:
    comparison, excluded = compare(folder), ruled_out(study, folder)
    best = _best_runs(study, folder, excluded)
    any_finished = len(abandoned) < len(study.arms)
    if any_finished:
        display.say()
        print_ranking(comparison, display.console)
        display.say()
    for run in _worth_showing(best):
        _describe_best(study, folder, run, display)
    for each in excluded.values():
        display.say(each.sentence, "yellow")
    # An arm with one setting that works has nothing to tell.
    found = [each for each in answers(study, comparison) if not (each.arm.has_one_setting and each.usage)]
    for answer in found[:_MOST_WINNERS_SHOWN]:
        display.say(answer.sentence, "bold")
        for line in answer.usage_lines:
            display.say(line)
    if len(found) > _MOST_WINNERS_SHOWN:
        display.say(f"The command best also shows {counted(len(found) - _MOST_WINNERS_SHOWN, 'other arm')}.")
    for arm in (arm for arm in study.arms if study.label(arm) in abandoned):
        cause = "all its runs failed" + " or ruled their settings out" * ((arm.name, arm.problem) in excluded)
        display.say(f"Arm {study.label(arm)} was stopped early because {cause}; see the error column of runs.", "red")

    commands: list[tuple[tuple[object, ...], str]] = []
    if any(answer.usage for answer in found):
        commands.append((("best", folder), "the winners again, also with --json"))
    if any_finished:
        commands.append((("report", folder), "one HTML file with charts and solutions"))
        commands.append((("compare", folder), "the ranking with all its statistics"))
    if any_finished and any(arm.search.trials for arm in study.arms):
        commands.append((("inspect", folder), "the trials in Optuna's dashboard"))
    commands += (((name, folder, run_id), why) for name, run_id, why in _runs_to_look_at(study, folder, best, excluded))
    if commands:
        display.say("\nNext:", "bold")
    for arguments, purpose in commands:
        display.say(f"  {command_line(*arguments)}   # {purpose}")


def _runs_to_look_at(
    study: Study, folder: Path, best: list[dict[str, Any]], excluded: dict[tuple[str, str], RuledOut]
) -> Iterator[tuple[str, str, str]]:
    """A command, a run for which it works, and what it shows."""
    for run in best[:1]:
        timed = study.arm(run["arm"], run["problem"]).budget_in(run["phase"]).seconds is not None
        if not timed or study.problem(run["problem"]).type.has_verifier:
            yield "replay", run["run_id"], "the best run's solution, verified" if timed else "the best run again"
    own = [arm.name for arm in study.arms if arm.own]
    if excluded:
        yield "log", next(iter(excluded.values())).run_id, "a run that ruled its setting out"
    elif own:
        failed = read_runs(folder, ["run_id"], (pc.field("status") == "failed") & pc.field("arm").isin(own))
        if len(failed):
            yield "log", pc.min(failed["run_id"]).as_py(), "what a failed run printed"


def _best_runs(study: Study, folder: Path, excluded: dict[tuple[str, str], RuledOut]) -> list[dict[str, Any]]:
    """The best run on each instance, of a setting that isn't ruled out. Ties go to the lowest run_id."""
    by_score = pa.array([problem.kind for problem in study.problems if problem.goal.measure == "score"], pa.string())
    columns = ["cost", "run_id", "problem", "instance", "instance_size", "arm", "score", "phase"]
    best: dict[tuple[str, str], dict[str, Any]] = {}
    valid = None
    for (arm, problem), each in excluded.items():
        others = (
            (pc.field("arm") != arm) | (pc.field("problem") != problem) | ~pc.field("params").isin(sorted(each.params))
        )
        valid = others if valid is None else valid & others
    for path in parts(folder / RUNS):
        runs = read_part(path, columns, valid).drop_null()
        loss = pc.if_else(pc.is_in(runs["problem"], by_score), pc.negate(runs["score"]), runs["cost"])
        runs = runs.append_column("loss", loss).sort_by([("loss", "ascending"), ("run_id", "ascending")])
        if not len(runs):
            continue
        firsts = runs.group_by(["problem", "instance"], use_threads=False).aggregate([("run_id", "first")])
        for run in runs.filter(pc.field("run_id").isin(firsts["run_id_first"])).to_pylist():
            rival = best.get((run["problem"], run["instance"]))
            if rival is None or (run["loss"], run["run_id"]) < (rival["loss"], rival["run_id"]):
                best[run["problem"], run["instance"]] = run
    return sorted(best.values(), key=lambda run: (run["problem"], -run["instance_size"], run["instance"]))


def _worth_showing(best: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Every instance's best run or, where there are many, that of each problem's largest instance."""
    if len(best) <= _MOST_INSTANCES_SHOWN:
        return best
    return [
        run
        for before, run in zip([None, *best], best, strict=False)
        if not before or before["problem"] != run["problem"]
    ]


def _describe_best(study: Study, folder: Path, run: dict[str, Any], display: Display) -> None:
    problem = study.problem(run["problem"])
    if perfect := problem.type.perfect_score(study.instance(problem.kind, run["instance"])):
        score = f"score {run['score']:,.0f} of {perfect:,} {problem.type.score_unit}"
    else:
        score = f"score {run['score']:.10g}" if problem.goal.measure == "score" else f"cost {run['cost']:.10g}"
    place = f"{run['problem']} {run['instance']}".strip()
    found = f"{place}: {score}, by {run['arm']} in run {run['run_id']}"
    if problem.goal.anytime and _came_late(folder, run["run_id"]):
        display.say(f"An answer that came after the budget, and so doesn't count, is the best of {found}.", "yellow")
    else:
        display.say(f"Best solution of {found}.", "bold")


def _came_late(folder: Path, run_id: str) -> bool:
    columns = ["trace", "budget_evaluations", "budget_seconds"]
    run = read_runs(folder, columns, pc.field("run_id") == run_id).to_pylist()[0]
    unit = "evaluations" if run["budget_evaluations"] else "seconds"
    best: dict[str, Any] = min(run["trace"] or (), key=lambda point: point["cost"], default={})
    return (best.get(unit) or 0) > run[f"budget_{unit}"] * (_LATE_FACTOR if unit == "seconds" else 1)
