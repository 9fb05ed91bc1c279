"""Whether a study continues the one that a folder holds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from solvers import InputError
from solvers.records import Instance
from studies.arm import Arm, Problem
from studies.reading.search_table import with_sampler
from studies.study import Study

T = TypeVar("T")

_RAISABLE = (".search.trials", ".search.runs", ".search.seconds")


def continuing(study: Study, stored: Study, last_validated: Callable[[Arm], int] = lambda _: -1) -> Study:
    """The study as it resumes the stored one. Raises `InputError` if it differs by more than a larger budget.

    It takes the stored order of instances and parameters, and `tpe` where that was the default sampler.
    """
    problems = {problem.kind: problem for problem in stored.problems}
    arms = {(arm.name, arm.problem): arm for arm in stored.arms}
    study = replace(study, problems=tuple(_problem(each, problems.get(each.kind)) for each in study.problems))
    study = replace(study, arms=tuple(_arm(arm, arms.get((arm.name, arm.problem)), study) for arm in study.arms))
    changes = list(dict.fromkeys(_changes("", _outline(stored), _outline(study))))
    if changes:
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        raise InputError(
            f"the folder holds a different study: {'; '.join(changes[:3])}{more}. "
            "Only search.trials, runs and seconds may be raised: launch a changed study into a new folder with --out"
        )
    extended = []
    for arm in study.arms:
        before = arms[arm.name, arm.problem]
        winner = before.earlier_winner if arm.search == before.search else last_validated(arm)
        extended.append(replace(arm, earlier_winner=winner))
    return replace(study, arms=tuple(extended))


def _problem(problem: Problem, stored: Problem | None) -> Problem:
    def ordered(instances: tuple[Instance, ...], like: tuple[Instance, ...]) -> tuple[Instance, ...]:
        return tuple(_in_order({each.name: each for each in instances}, {each.name: each for each in like}).values())

    if stored is None:
        return problem
    instances = ordered(problem.instances, stored.instances)
    return replace(problem, instances=instances, test_instances=ordered(problem.test_instances, stored.test_instances))


def _arm(arm: Arm, stored: Arm | None, study: Study) -> Arm:
    if stored is None:
        return arm
    if arm.own and stored.own:
        arm = replace(arm, own=replace(arm.own, types=_in_order(arm.own.types, stored.own.types)))
    if arm.search.sampler == "model" and "sampler" not in arm.search.given | stored.search.given:
        arm = with_sampler(arm, study.problem(arm.problem), "tpe") if stored.search.sampler == "tpe" else arm
    return arm


def _in_order(items: Mapping[str, T], like: Mapping[str, Any]) -> dict[str, T]:
    return {name: items[name] for name in [*like, *items] if name in items}


def _outline(study: Study) -> dict[str, Any]:
    """Everything that decides the results, keyed by the names that the user knows."""
    document = study.to_json()
    problems = {problem.pop("kind"): problem for problem in document["problems"]}
    for problem in problems.values():
        instances = problem["instances"] + problem["test_instances"]
        problem["content"] = {instance["name"]: {"text": instance["content"]} for instance in instances}
        for key in ("instances", "test_instances"):
            problem[key] = [instance["name"] for instance in problem[key]]
    arms = {}
    for arm, each in zip(study.arms, document["arms"], strict=True):
        arms[study.label(arm)] = each
        each["parameters"] = each.pop("axes") | each.pop("fixed")
        own = each.pop("own")
        each |= own["solver"] if own else {}
        # The rest of the baseline follows from the fixed values.
        each["defaults"] |= {name: value for name, value in (each.pop("baseline") or {}).items() if name in arm.axes}
        del each["search"]["given"], each["search"]["sampler_folder"], each["earlier_winner"]
        if not arm.repeatable:
            del each["search"]["window"]
    return {"name": study.name, "seed": study.seed, "problem": problems, "arms": arms}


def _changes(place: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(f"{place}.{key}".lstrip("."), old.get(key), new.get(key))
    elif old != new and not (place.endswith(_RAISABLE) and (old is None or new is None or new > old)):
        was, now = repr(old), repr(new)
        if old is None or new is None:
            yield f"{place} was {'added' if old is None else 'removed'}"
        else:
            yield f"{place} was {was} and is now {now}" if len(was + now) < 120 else f"{place} has changed"
