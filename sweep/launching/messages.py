"""What a launch says before it starts and after it ends."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from solvers.runners.program import Program
from solvers.values.records import Instance
from studies.arm import Arm
from studies.study import WARNING, Study
from studies.values.budgets import CLOCK_NAMES, BudgetRule
from studies.values.keys import size_text
from sweep.launching.display import Display, duration
from sweep.reporting.design import design_warnings
from sweep.results import Results
from sweep.store.files import KEPT_BYTES, files_in, files_to_keep
from sweep.store.folder import RUNS
from sweep.store.reader import parts, read_part
from sweep.wording import command_line, counted, plain

_MOST_INSTANCES_SHOWN = 4


def introduce(study: Study, folder: Path, display: Display) -> None:
    arms = len({arm.name for arm in study.arms})
    display.say(
        f"Study {study.name}: {counted(arms, 'arm')} on {', '.join(problem.kind for problem in study.problems)}, "
        f"{_size(study, study.arms)}.",
        "bold",
    )
    for note in (*study.notes, *(WARNING + warning for warning in design_warnings(study))):
        display.say(note, "yellow" * note.startswith(WARNING))
    document = study.to_json()
    if referred := set(files_in(document)).difference(files_to_keep(document, folder)):
        display.say(
            f"The results folder keeps {KEPT_BYTES // 2**20} MiB of instances, and refers to "
            f"{counted(len(referred), 'file')} beyond that: keep those where they are."
        )
    display.say(f"Results: {folder}")


def _size(study: Study, arms: Sequence[Arm]) -> str:
    parts = []
    if all(arm.search.counts_trials for arm in arms):
        parts.append(counted(sum(arm.search.trials for arm in arms), "trial"))
    timed = [arm for arm in arms if arm.search.seconds and not arm.search.runs and not arm.search.counts_trials]
    runs = sum(study.final_runs(arm) + study.search_runs(arm) * (arm not in timed) for arm in arms)
    if timed:
        seconds = duration(sum(arm.search.seconds or 0 for arm in timed))
        return ", ".join(
            [*parts, f"{seconds} of {_clocks(timed)} time to search and at most {counted(runs, 'other run')}"]
        )
    return ", ".join([*parts, f"at most {counted(runs, 'run')}"])


def _clocks(arms: Sequence[Arm]) -> str:
    return " and ".join(dict.fromkeys(CLOCK_NAMES[arm.budget.clock] for arm in arms))


def describe_cost(study: Study, cores: int, display: Display) -> None:
    """The answer to `--dry-run`."""
    for arm in study.arms:
        problem = study.problem(arm.problem)
        budget, later = _limits(arm.budget, problem.instances), _limits(arm.final_budget, problem.validation_instances)
        sampler = f" sampler {arm.search.sampler}," * bool(arm.search.trials)
        budgets = f"a run has {budget}" + f", and in the validation {later}" * (later != budget)
        display.say(f"  {study.label(arm)}: {arm.algorithm},{sampler} {_size(study, [arm])}; {budgets}")
    for clock, name in CLOCK_NAMES.items():
        arms = [arm for arm in study.arms if arm.budget.clock == clock]
        estimate, hours = study.estimate(arms), "CPU hours" if clock == "cpu" else f"Hours of {name} time"
        if estimate.seconds is not None:
            each = min(arm.resources.cores for arm in arms)
            at_once = min(max(1, cores // each), study.parallelism)
            busy = at_once * each if clock == "wall" else at_once
            display.say(
                f"{hours}: at most {estimate.seconds / 3600:,.{3 if estimate.seconds < 3600 else 1}f}, "
                f"which is {duration(estimate.seconds / at_once)} on {counted(busy, 'core')}."
            )
        if estimate.untimed_runs:
            display.say(
                f"{hours} of the {counted(estimate.untimed_runs, 'run')} with a budget in evaluations depend on the "
                f"solver's speed: {estimate.untimed_runs / 3600:,.3g} for each second that such a run takes."
            )
    display.say(f"The study can keep up to {counted(study.parallelism, 'core')} busy. Nothing was run or written.")


def _limits(rule: BudgetRule, instances: Sequence[Instance]) -> str:
    texts = []
    for unit, name in (("seconds", f"s of {CLOCK_NAMES[rule.clock]} time"), ("evaluations", "evaluations")):
        if getattr(rule, unit) is not None:
            limits = rule.limits(unit, instances)
            ends = " to ".join(map(plain, sorted({min(limits), max(limits)})))
            texts.append(f"{ends} {name}" if unit == "seconds" or ends != "1" else "1 evaluation")
    return " or ".join(texts) + (f", with {size_text(rule.memory)} of memory" if rule.memory else "")


def conclude(study: Study, folder: Path, abandoned: list[str], display: Display) -> None:
    from sweep.reporting.terminal import print_ranking  # Loading SciPy and pandas would hold up the first run.

    best = _best_runs(study, folder)
    any_finished = len(abandoned) < len(study.arms)
    if any_finished:
        display.say()
        print_ranking(folder, display.console)
        display.say()
    for run in _worth_showing(best):
        _describe_best(study, run, display)
    _show_command_lines(study, folder, display)
    for label in abandoned:
        display.say(f"Arm {label} was stopped early because all its runs failed; see the error column of runs.", "red")
    if any_finished:
        display.say("\nNext:", "bold")
        display.say(f"  {command_line('report', folder)}   # one HTML file with charts and solutions")
        display.say(f"  {command_line('compare', folder)}   # the ranking with all its statistics")
        display.say(f"  {command_line('inspect', folder)}   # the trials in Optuna's dashboard")
    if best:
        display.say(f"  {command_line('replay', folder, best[0]['run_id'])}   # the best run again")


def _show_command_lines(study: Study, folder: Path, display: Display) -> None:
    solvers = {study.label(arm): arm.own.solver for arm in study.arms if arm.own and arm.axes}
    flags = {label: solver.flags for label, solver in solvers.items() if isinstance(solver, Program) and solver.flags}
    for label, params in Results(folder).best.items() if flags else ():
        if label in flags:
            display.say(f"The winner of {label} as a command line:", "bold")
            display.say(f"  {shlex.join(flags[label].of(params))}")


def _best_runs(study: Study, folder: Path) -> list[dict[str, Any]]:
    """The run with the best answer on each instance. Ties go to the lowest run_id."""
    by_score = pa.array([problem.kind for problem in study.problems if problem.goal.measure == "score"], pa.string())
    columns = ["cost", "run_id", "problem", "instance", "instance_size", "arm", "score"]
    best: dict[tuple[str, str], dict[str, Any]] = {}
    for path in parts(folder / RUNS):
        runs = read_part(path, columns).drop_null()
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


def _describe_best(study: Study, run: dict[str, Any], display: Display) -> None:
    problem = study.problem(run["problem"])
    if perfect := problem.type.perfect_score(study.instance(problem.kind, run["instance"])):
        score = f"score {run['score']:,.0f} of {perfect:,} {problem.type.score_unit}"
    else:
        score = f"score {run['score']:.10g}" if problem.goal.measure == "score" else f"cost {run['cost']:.10g}"
    place = f"{run['problem']} {run['instance']}".strip()
    display.say(f"Best solution of {place}: {score}, by {run['arm']} in run {run['run_id']}.", "bold")
