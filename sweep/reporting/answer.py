"""A study's answer: each arm's winner as its solver takes it, and the settings that were ruled out."""

import json
import math
import re
import shlex
from keyword import iskeyword
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from solvers.runners.adapted import Adapted
from solvers.runners.command import PLACEHOLDERS, filled
from solvers.runners.program import Program
from solvers.settings import declared
from solvers.values.parameters import Params
from solvers.values.records import RULING_OUT, WRONG
from studies.arm import Arm
from studies.study import Study
from sweep.comparison.analysis import Analysis
from sweep.comparison.contrast import Contrast
from sweep.comparison.groups import Entry, Group
from sweep.comparison.ranking import Ranked
from sweep.comparison.winners import Reason, Winner, winners
from sweep.reporting.caveats import why_unsolved
from sweep.reporting.verdict import penalised_runs, penalties
from sweep.store.reader import read_runs
from sweep.wording import command_line, counted, listed, number, printable, span

NO_PARAMETER = "(no parameter)"


class Answer(NamedTuple):
    arm: Arm
    label: str
    winner: Winner
    sentence: str
    usage: str | None
    """The winner as its solver takes it."""
    group: Group | None
    """That of its validation runs."""

    @property
    def usage_lines(self) -> list[str]:
        """For the terminal. A line break in any other solver's usage is a user's text."""
        lines = (self.usage or "").split("\n") if _adapted(self.arm) else [self.usage]
        return [f"  {printable(line)}" for line in lines if line]

    def as_json(self) -> dict[str, Any]:
        winner = self.winner
        gain = winner.ranked.gain if winner.ranked and winner.reason is Reason.TUNED else None
        penalised, ratio = None, None
        if gain and winner.ranked and self.group:
            series = (winner.ranked.entry.runs, winner.ranked.entry.baseline)
            counts = penalised_runs(self.group, *series)
            penalised = dict(zip(("winner", "baseline"), counts, strict=True))
            ratio = None if counts == list(map(len, series)) else gain.ratio
        return {
            "arm": winner.arm,
            "problem": winner.problem,
            "algorithm": self.arm.algorithm,
            "reason": winner.reason.value,
            "params": winner.params,
            "usage": self.usage,
            "message": self.sentence,
            "clearly_better": bool(gain and gain.decided),
            "speed_up": ratio,
            "speed_up_interval": gain and ratio and [_finite(end) for end in gain.ratio_interval],
            "penalised_runs": penalised,
        }


class RuledOut(NamedTuple):
    """An arm's settings that a wrong answer or its wrapper has ruled out."""

    sentence: str
    run_id: str
    params: set[str]
    """As the runs have them."""


def answers(study: Study, analysis: Analysis) -> list[Answer]:
    found = []
    for winner in winners(analysis).values():
        arm = study.arm(winner.arm, winner.problem)
        instance = study.problem(arm.problem).validation_instances[0]
        usage = None if winner.params is None else as_the_solver_takes_it(arm, winner.params, instance.name)
        group = next((each for each in analysis.groups if winner.ranked and winner.ranked.entry in each.entries), None)
        sentence = _sentence(study, arm, winner, analysis, group)
        found.append(Answer(arm, study.label(arm), winner, sentence, usage, group))
    return found


def _sentence(study: Study, arm: Arm, winner: Winner, analysis: Analysis, group: Group | None) -> str:
    label, defaults, ranked = study.label(arm), _baseline(study, arm), winner.ranked
    match winner.reason:
        case Reason.TUNED if (solver := _adapted(arm)) and ranked and ranked.gain and group:
            return f"{_gain(study, arm, ranked, ranked.gain, group)} {_contents(solver, arm, winner.params or {})}:"
        case Reason.TUNED:
            return f"The winner of {label}{' as a command line' * bool(_flags(arm, winner.params or {}))}:"
        case Reason.UNTUNED:
            return f"{label} has one setting:"
        case Reason.UNVALIDATED:
            so_far = " so far" * bool(arm.search.validation)
            return f"The best setting of {label}{so_far}, which no validation has confirmed:"
        case Reason.DEFAULTS_WON:
            return f"For {label}, keep {defaults}, which won the search:"
        case Reason.DEFAULTS_BETTER if ranked and ranked.gain and group:
            theirs, tuned = (number(group.shown(mean)) for mean in (ranked.mean + ranked.gain.lead, ranked.mean))
            figures = f"{group.average} {theirs} against {tuned}"
            return (
                f"For {label}, keep {defaults}, which did better in the validation than the tuned setting ({figures}):"
            )
        case Reason.RULED_OUT if winner.params is not None:
            return f"For {label}, keep {defaults}, since the validation ruled out each tuned setting that it tried:"
        case Reason.RULED_OUT:
            fault = "its setting is" if arm.has_one_setting else "its best settings are all"
            return f"{label} has no winner: {fault} ruled out."
        case Reason.NOTHING_SOLVED:
            return f"{label} has no winner, since it solved nothing: {_why_unsolved(study, arm, winner, analysis)}"
    if ranked:
        return f"{label} has no winner: all its validation runs failed."
    return f"{label} has no winner: none of its settings has finished its runs."


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _adapted(arm: Arm) -> Adapted | None:
    return arm.own.solver if arm.own and isinstance(arm.own.solver, Adapted) else None


def _baseline(study: Study, arm: Arm) -> str:
    """With its threads, where the bare solver would take others."""
    name, solver = study.baseline or "the defaults", _adapted(arm)
    return f"{name} on {counted(arm.resources.cores, 'thread')}" if solver and solver.thread_setting else name


def _contents(solver: Adapted, arm: Arm, params: Params) -> str:
    """What the baseline has too is no change."""
    passed = solver.changes(params).keys()
    fixed = len(passed & arm.fixed.keys())
    shared = [counted(fixed, "fixed value")] * bool(fixed) + ["the thread setting"] * bool(solver.thread_setting)
    beside = f", shown with {listed(shared)}" if shared else ""
    return f"It has {counted(len(passed) - fixed, 'change')}{beside}{f', as {solver.form}' * bool(solver.form)}"


def _gain(study: Study, arm: Arm, ranked: Ranked, gain: Contrast, group: Group) -> str:
    problem, defaults = study.problem(arm.problem), _baseline(study, arm)
    kind = "held-out instance" if problem.test_instances else "instance"
    subject = f"On {counted(len(problem.validation_instances), kind)}, the winner of {study.label(arm)} is"
    low, high = gain.ratio_interval if gain.ratio else gain.interval
    interval = "too few runs for an interval" if gain.too_few else f"95% interval {span(low, high)}"
    interval += f", {group.scope} only" * bool(group.scope and not gain.too_few)
    penalised = list(penalties(group, ("the winner", ranked.entry.runs), (defaults, ranked.entry.baseline)))
    size = "a factor of " * bool(gain.ratio and penalised) + number(gain.ratio or gain.lead)
    if gain.decided and gain.ratio and not penalised:
        text = f"{subject} {size} times as fast as {defaults} ({interval})."
    elif gain.decided:
        text = f"{subject} better than {defaults} by {size} ({interval})."
    else:
        what = "speed-up" if gain.ratio and not penalised else "gain"
        text = f"{subject} not clearly better than {defaults}: the {what} is {size} ({interval})."
        text += " It fails more often." * gain.withheld + f" Keep {defaults}, or give the search more runs."
    return " ".join([text, *penalised])


def _why_unsolved(study: Study, arm: Arm, winner: Winner, analysis: Analysis) -> str:
    [source] = analysis.sources
    if winner.ranked:
        entry = winner.ranked.entry
    else:
        runs = source.runs((pc.field("problem") == arm.problem) & (pc.field("arm") == arm.name))
        entry = Entry(source, arm.name, runs, runs[:0])
    return why_unsolved(entry, Group(arm.problem, study.problem(arm.problem).minimize, {}))


def as_the_solver_takes_it(arm: Arm, params: Params, instance: str = "default") -> str:
    """A program's arguments, a function's call, or the `solve` command of a built-in algorithm on this instance."""
    if arm.own is None:  # A run that an earlier release stored may have had other defaults, and fewer parameters.
        today = declared(arm.problem, arm.algorithm, arm.shape)
        former = {name: each.formerly for name, each in today.items() if each.applies(params)}
        params = params | {name: value for name, value in former.items() if value is not None and name not in params}
    texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in params.items()}
    if arm.own is None:
        named = (name for name, value in params.items() if name in arm.axes or value != today[name].default)
        settings = (word for name in named for word in ("--set", f"{name}={texts[name]}"))
        on = () if instance == "default" else ("--instance", instance)
        return command_line("solve", arm.problem, *on, "--algorithm", arm.algorithm, *settings)
    if adapted := _adapted(arm):
        return adapted.usage(params) or NO_PARAMETER
    solver = arm.own.solver
    if not isinstance(solver, Program):
        keywords = [
            f"{name}={value!r}" for name, value in params.items() if name.isidentifier() and not iskeyword(name)
        ]
        others = {name: value for name, value in params.items() if not name.isidentifier() or iskeyword(name)}
        arguments = ["instance", "seed", "budget", *keywords, *[f"**{others!r}"] * bool(others)]
        return f"{solver.name.rpartition(':')[2]}({', '.join(arguments)})"
    if solver.flags and _flags(arm, params):
        return solver.flags.line(params)
    values: dict[str, str | list[str] | None] = {name: text for name, text in texts.items() if name not in PLACEHOLDERS}
    values |= {"python": "python", "params": json.dumps(params)}
    values |= {"flags": solver.flags.of(params)} if solver.flags else {}
    words = filled(solver.command_for(params), values)
    return " ".join(word if re.fullmatch(r"\{\w+\}", word) else shlex.quote(word) for word in words)


def _flags(arm: Arm, params: Params) -> list[str]:
    """Where `{flags}` holds the whole setting."""
    solver = arm.own.solver if arm.own else None
    if isinstance(solver, Program) and solver.flags and params.keys() <= set(solver.flags.names):
        return solver.flags.of(params)
    return []


def ruled_out(study: Study, folder: Path) -> dict[tuple[str, str], RuledOut]:
    """By arm and problem."""
    found = {}
    columns = ["arm", "problem", "run_id", "params", "stop_reason"]
    by_arm: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for run in read_runs(folder, columns, pc.field("stop_reason").isin(RULING_OUT)).sort_by("run_id").to_pylist():
        by_arm.setdefault((run["arm"], run["problem"]), []).append(run)
    for arm in study.arms:
        if runs := by_arm.get((arm.name, arm.problem)):
            settings, run_id = {run["params"] for run in runs}, runs[0]["run_id"]
            causes = sorted({"a wrong answer" if run["stop_reason"] == WRONG else "its wrapper" for run in runs})
            sentence = (
                f"{study.label(arm)}: {counted(len(settings), 'setting')} {'was' if len(settings) == 1 else 'were'} "
                f"ruled out by {' or '.join(causes)}, as in run {run_id}."
            )
            found[arm.name, arm.problem] = RuledOut(sentence, run_id, settings)
    return found
