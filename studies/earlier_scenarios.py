"""Resuming a scenario whose folder was begun by a release that read scenarios otherwise.

Those releases called a runner without a shell, gave SMAC's wrappers absolute paths, and had other defaults. A folder
goes on as it began, so that its runs stay alike.
"""

from dataclasses import replace
from typing import Any

from solvers.runners.command import program_digests
from solvers.runners.program import Program
from studies.arm import Arm, Problem, Search
from studies.study import Study
from studies.values.axes import Choice

_NOTE = (
    "This folder was begun by an earlier release. It keeps that reading of the scenario: its instances, goal, seeds "
    "and calls. Only higher limits and further test instances take effect. For today's reading, use a new --out."
)


def as_first_read(study: Study, stored: Study) -> Study:
    """The study itself, unless it is such a scenario."""
    if len(study.arms) != 1 or len(stored.arms) != 1:
        return study
    (arm,), (before,) = study.arms, stored.arms
    now, then = (each.own.solver if each.own else None for each in (arm, before))
    if not (isinstance(now, Program) and isinstance(then, Program) and now.wrapper and then.wrapper and arm.own):
        return study
    if then.wrapper.is_exact or not now.wrapper.is_exact or now.wrapper.protocol != then.wrapper.protocol:
        return study
    files = {name: now.files.get(name, file) for name, file in then.files.items()}
    solver = replace(then, files=files, wrapper=replace(then.wrapper, base=now.wrapper.base))
    own = replace(arm.own, solver=solver, code=program_digests(solver.command, files))
    like = before if _spelling_apart(arm) == _spelling_apart(before) and _spelt(arm) != _spelt(before) else arm
    search = _search(arm.search, before.search)
    arm = replace(like, name=before.name, algorithm=before.algorithm, budget=arm.budget, own=own, search=search)
    problem = _problem(study.problems[0], stored.problems[0])
    return replace(study, problems=(problem,), arms=(arm,), notes=(_NOTE,))


def _problem(problem: Problem, stored: Problem) -> Problem:
    """A file of the same name and other bytes is still a change."""
    searched, tested = ({each.name for each in own} for own in (problem.instances, problem.test_instances))
    if searched != {each.name for each in stored.instances}:
        return stored
    if not tested >= {each.name for each in stored.test_instances}:
        problem = replace(problem, test_instances=stored.test_instances)
    return replace(problem, minimize=stored.minimize)


def _search(search: Search, stored: Search) -> Search:
    limits = ((name, getattr(search, name), getattr(stored, name)) for name in ("runs", "seconds", "validation"))
    raised = {name: new for name, new, old in limits if None not in (new, old) and new > old}
    if raised.keys() - {"validation"} or "trials" in search.given:
        raised["trials"] = max(search.trials, stored.trials)
    return replace(stored, **raised)


def _spelt(arm: Arm) -> dict[str, Any]:
    return arm.axes | {name: Choice((value,)) for name, value in arm.fixed.items()}


def _spelling_apart(arm: Arm) -> dict[str, Any]:
    """Without the quotes and spaces that the shell now removes, and the digits that `aclib` now raises."""
    return {
        name: [str(value).strip(" '") for value in axis] if isinstance(axis, Choice) else replace(axis, digits=None)
        for name, axis in _spelt(arm).items()
    }
