"""Whether a study continues the one that a folder holds."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from solvers import InputError
from solvers.runners.command import program_digests
from solvers.runners.program import Program
from solvers.user_code.installed import PACKAGE, package_digests
from solvers.values.files import File
from solvers.values.records import Instance
from solvers.values.text import read_text
from studies.arm import Arm, Problem, Search
from studies.earlier_scenarios import as_first_read
from studies.reading.search_table import with_sampler
from studies.study import EVERY_ARM, CodeChange, Study
from studies.values.budgets import BudgetRule
from studies.values.keys import OnResume, on_resume

T = TypeVar("T")

_RAISABLE = [each.name for each in fields(Search) if on_resume(each) is OnResume.RAISE]
_MOST_NAMED = 3
_NOT_OUTLINED = ("files", "pickled", "thread_setting", "always_passed")
"""Of a solver: its code, and what follows from the arm's other keys."""


class DifferentStudy(InputError):
    """The folder's runs can't be results of this study, though they may be evidence for it."""


def continuing(study: Study, stored: Study, last_validated: Callable[[Arm], int] = lambda _: -1) -> Study:
    """The study as it resumes the stored one. Raises `InputError` if it does more than add to that.

    It takes the stored order of instances and parameters, and `tpe` where that was the default sampler. It does without
    the parameters that an algorithm has gained since, unless it names them, and keeps defaults that have changed.
    """
    study = as_first_read(study, stored)
    problems = {problem.kind: problem for problem in stored.problems}
    arms = {(arm.name, arm.problem): arm for arm in stored.arms}
    study = replace(study, problems=tuple(_problem(each, problems.get(each.kind)) for each in study.problems))
    study = replace(study, arms=tuple(_arm(arm, arms.get((arm.name, arm.problem)), study) for arm in study.arms))
    if changes := list(dict.fromkeys(_changes("", _outline(stored, stored), _outline(study, stored)))):
        raise DifferentStudy(
            f"the folder holds a different study: {_some(changes)}. You may add arms and test instances, and raise "
            f"search.{', '.join(_RAISABLE[:-1])} and {_RAISABLE[-1]}. Launch any other change into a new folder "
            "with --out"
        )
    extended = []
    code_changes: list[CodeChange] = []
    for arm in study.arms:
        if before := arms.get((arm.name, arm.problem)):
            same_search = replace(arm.search, validation=before.search.validation) == before.search
            arm = replace(arm, earlier_winner=before.earlier_winner if same_search else last_validated(arm))
            arm = replace(arm, reused=before.reused)
            code_changes += _code_changes(arm, before)
        extended.append(arm)
    for problem in (problem for problem in study.problems if problem.kind in problems):
        earlier = problems[problem.kind]
        for then, now in ((earlier.definition, problem.definition), (earlier.check, problem.check)):
            if then and now:
                old, new = _digests(then.files, then.code), _digests(now.files, now.code)
                code_changes += _differences(EVERY_ARM, old, new)
    code_changes = list(dict.fromkeys(code_changes))
    if code_changes and not study.allow_changed_code:
        changed = _some(
            [change.code + f" of the arm {change.arm}" * (change.arm != EVERY_ARM) for change in code_changes]
        )
        raise DifferentStudy(
            f"the folder holds a different study: its code has changed ({changed}). Launch into a new folder "
            "with --out or, if the change can't affect results, add --allow-changed-code, which the folder records"
        )
    study = replace(study, seed=stored.seed, given_seed=stored.given_seed)
    return replace(study, arms=tuple(extended), code_changes=(*stored.code_changes, *code_changes))


def _some(texts: list[str]) -> str:
    more = f"; and {len(texts) - _MOST_NAMED:,} more" if len(texts) > _MOST_NAMED else ""
    return "; ".join(texts[:_MOST_NAMED]) + more


def _problem(problem: Problem, stored: Problem | None) -> Problem:
    def ordered(instances: tuple[Instance, ...], like: tuple[Instance, ...]) -> tuple[Instance, ...]:
        earlier = {each.name: each for each in like}
        by_name = {each.name: _as_stored(each, earlier.get(each.name)) for each in instances}
        return tuple(_in_order(by_name, earlier).values())

    if stored is None:
        return problem
    instances = ordered(problem.instances, stored.instances)
    return replace(problem, instances=instances, test_instances=ordered(problem.test_instances, stored.test_instances))


def _as_stored(instance: Instance, stored: Instance | None) -> Instance:
    """Formats 1 and 2 held a file as its text, from which its seeds derive."""
    with suppress(InputError):
        if stored and instance.file and not stored.file and read_text(Path(instance.file.path)) == stored.content:
            return replace(instance, content=stored.content, file=None)
    return instance


def _arm(arm: Arm, stored: Arm | None, study: Study) -> Arm:
    if stored is None:
        return arm
    if arm.own and stored.own:
        arm = replace(arm, own=replace(arm.own, types=_in_order(arm.own.types, stored.own.types)))
    searches = bool(arm.search.trials or stored.search.trials)  # Earlier releases searched even one setting.
    if not arm.own and arm.defaults != stored.defaults:
        arm = _with_stored_defaults(arm, stored)
        arm = with_sampler(arm, study.problem(arm.problem), arm.search.sampler)
    if arm.search.sampler == stored.search.sampler == "grid":  # Large ones are counted roughly, but weren't always.
        arm = replace(arm, search=replace(arm.search, trials=stored.search.trials))
    if arm.search.sampler == "model" and "sampler" not in arm.search.given | stored.search.given:
        arm = with_sampler(arm, study.problem(arm.problem), "tpe") if stored.search.sampler == "tpe" else arm
    if stored.search.given.get("capping") and not stored.search.capping:  # It once needed a goal in effort.
        arm = replace(arm, search=replace(arm.search, capping=False))
    if arm.has_one_setting:
        arm = replace(arm, search=replace(arm.search, trials=int(searches)))
    return arm


def _with_stored_defaults(arm: Arm, stored: Arm) -> Arm:
    """The arm as the release that stored it would have read it."""
    changed = {name: value for name, value in stored.defaults.items() if arm.defaults.get(name, value) != value}
    as_before = changed | {name: each.formerly for name, each in arm.parameters.items() if name not in stored.defaults}
    fixed = {name: value for name, value in arm.fixed.items() if name in stored.fixed or as_before.get(name) != value}
    named = set(arm.named) - (arm.fixed.keys() - fixed.keys())
    defaults = {name: value for name, value in arm.defaults.items() if name in stored.defaults or name in named}
    axes = {name: axis for name, axis in arm.axes.items() if name in defaults}
    if changed and arm.axes.keys() - named:  # A default space follows the defaults.
        axes = {name: axis for name, axis in stored.axes.items() if name not in named} | {
            name: axis for name, axis in axes.items() if name in named or name not in changed
        }
    baseline = arm.baseline if axes or arm.points else None
    if baseline:
        baseline = {name: value for name, value in baseline.items() if name in fixed or name in axes}
    initial = tuple(  # What such a setting leaves out was filled in with today's defaults.
        {
            name: before.get(name, value) if value == arm.defaults[name] and name in changed else value
            for name, value in each.items()
            if name in defaults
        }
        for each, before in zip(arm.initial, (*stored.initial, *arm.initial), strict=False)
    )
    return replace(arm, fixed=fixed, axes=axes, defaults=defaults | changed, baseline=baseline, initial=initial)


def _in_order(items: Mapping[str, T], like: Mapping[str, Any]) -> dict[str, T]:
    return {name: items[name] for name in [*like, *items] if name in items}


def _code_changes(arm: Arm, stored: Arm) -> Iterator[CodeChange]:
    """A folder that has no digests of installed code takes those that it now meets."""
    if arm.own and stored.own:
        installed = stored.own.code is not None
        old, new = (_digests(own.solver.files, own.code if installed else None) for own in (stored.own, arm.own))
        yield from _differences(arm.name, old, new)


def _digests(files: Mapping[str, File], code: dict[str, str] | None) -> dict[str, str]:
    return {name: file.sha256 for name, file in files.items()} | (code or {})


def _differences(arm: str, old: dict[str, str], new: dict[str, str]) -> Iterator[CodeChange]:
    today = datetime.now(UTC).date().isoformat()
    for name in old | new:
        if old.get(name) != new.get(name):
            yield CodeChange(today, arm, name, old.get(name), new.get(name))


def changed_installed_code(arm: Arm) -> list[str]:
    """The programs and packages of a stored arm that are no longer what they were."""
    if arm.own is None or not arm.own.code:
        return []
    solver, code = arm.own.solver, arm.own.code
    now = package_digests(name.removeprefix(PACKAGE) for name in code if name.startswith(PACKAGE))
    now |= program_digests(solver.command, solver.files) if isinstance(solver, Program) else {}
    return [name for name, digest in now.items() if code.get(name, digest) != digest]


def _outline(study: Study, stored: Study) -> dict[str, Any]:
    """What decides the results that are stored, apart from code, keyed by the names that the user knows."""
    problems = {}
    for kind, before in ((problem.kind, problem) for problem in stored.problems):
        for problem in (each for each in study.problems if each.kind == kind):
            tested = {instance.name for instance in before.test_instances}
            used = _features_used(stored, before)
            problems[kind] = {
                "minimize": problem.minimize,
                "instance_as": problem.instance_as,
                "check": problem.check and list(problem.check.command or [problem.check.name]),
                "instances": _instances(problem.instances, used),
                "test_instances": _instances([each for each in problem.test_instances if each.name in tested], used),
            }
    arms, known = {}, {(arm.name, arm.problem) for arm in stored.arms}
    for arm, each in zip(study.arms, replace(study, problems=()).to_json()["arms"], strict=True):
        if (arm.name, arm.problem) not in known:
            continue
        arms[stored.label(arm)] = each
        each["parameters"] = each.pop("axes") | each.pop("fixed")
        own = each.pop("own")
        each |= {key: value for key, value in own["solver"].items() if key not in _NOT_OUTLINED} if own else {}
        (each.get("wrapper") or {}).pop("base", None)  # The study's folder may move.
        # The rest of the baseline follows from the fixed values.
        each["defaults"] |= {name: value for name, value in (each.pop("baseline") or {}).items() if name in arm.axes}
        free = {OnResume.FREE} if arm.repeatable else {OnResume.FREE, OnResume.FREE_IF_TIMED}
        for declaring, table in ((Arm, each), (Search, each["search"]), (BudgetRule, each["budget"])):
            for name in (field.name for field in fields(declaring) if on_resume(field) in free):
                del table[name]
    return {"name": study.name, "seed": study.declared_seed, "problem": problems, "arms": arms}


def _features_used(study: Study, problem: Problem) -> set[str]:
    """Those on which a budget depends. The others may change."""
    used: set[str] = set()
    for arm in (arm for arm in study.arms if arm.problem == problem.kind):
        used |= arm.budget.features_used(problem.instances[0])
        used |= arm.final_budget.features_used(problem.validation_instances[0])
    return used


def _instances(instances: Iterable[Instance], features: set[str]) -> dict[str, Any]:
    return {
        each.name: {"content": each.digest, "best_known": each.best_known}
        | {"features": {name: each.features.get(name) for name in sorted(features)}}
        for each in instances
    }


def _is_raisable(place: str) -> bool:
    return place.endswith(tuple(f".search.{name}" for name in _RAISABLE))


def _changes(place: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(f"{place}.{key}".lstrip("."), old.get(key), new.get(key))
    elif old != new and not (_is_raisable(place) and (old is None or new is None or new > old)):
        was, now = repr(old), repr(new)
        if old is None or new is None:
            yield f"{place} was {'added' if old is None else 'removed'}"
        elif len(was + now) < 120 and not place.endswith(".content"):
            yield f"{place} was {was} and is now {now}"
        else:
            yield f"{place} has changed"
