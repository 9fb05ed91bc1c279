"""From the keys of `[search]` to an arm's `Search`, with the defaults that follow from its sampler and its space."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from solvers import InputError
from solvers.values.errors import at
from studies.arm import MAX_REPEATS, MAX_TRIALS, Arm, Problem, Search
from studies.reading.context import Context, Layer
from studies.reading.schema import ArmTable, GoalKeys
from studies.spaces.space import Space
from studies.study import WARNING

DEFAULT_TRIALS = 40
DEFAULT_REPEATS = 5
DEFAULT_WINDOW = 8
RUNS_PER_TRIAL = 25
"""Without a budget `model` has the runs of all trials and repeats, but at most these for each trial. Where the study
limits the repeats it has half, or else every trial would get them all."""
GRID_RUNS_UNDER_WAY = 2048
"""Without racing a grid's window changes no result, so by default it holds about this many runs."""
SMALL_SPACE = 10_000
MOST_BRANCHES = 20_000


def search_keys(name: str, table: ArmTable, context: Context) -> dict[str, Any]:
    """Those that hold for an arm."""
    wider = {key: value for key, value in context.study.search.given.items() if key not in GoalKeys.model_fields}
    own = table.search.given if table.search else {}
    given = context.narrowest([Layer(("search",), wider), Layer(("arms", name, "search"), own)])
    if table.points and given.get("sampler", "grid") != "grid" and context.overrides.sets("search", "sampler"):
        context.notes.append(f"{WARNING}--set search.sampler has no effect on {name}, whose points make it a grid.")
    return given | {"sampler": "grid"} if table.points else given


def read_search(given: dict[str, Any], problem: Problem, context: Context) -> Search:
    # `model` has no other way to run than by racing.
    sampler = given.get("sampler") or ("model" if given.get("racing", True) else "tpe")
    if sampler == "model" and not given.get("racing", True):
        raise InputError("the sampler model decides on each run, so racing = false needs another sampler")
    search = _resolved(sampler, given, problem)
    if search.capping and not search.racing:
        raise InputError("capping needs racing = true")
    if ":" not in sampler:
        return search
    from studies.searching.samplers.external import make_sampler  # loads Optuna

    folder = str(context.base(sampler).resolve())
    with at("sampler"):
        make_sampler(sampler, folder, 0)
    return replace(search, sampler_folder=folder)


def _resolved(sampler: str, given: dict[str, Any], problem: Problem) -> Search:
    """The given keys, over the defaults that depend on other keys."""
    racing = given.get("racing", sampler != "grid")
    keys: dict[str, Any] = {"repeats": 1, "validation": 1} if given.get("deterministic") else {}
    keys |= given | {"sampler": sampler}
    trials, repeats, runs = keys.get("trials", DEFAULT_TRIALS), keys.get("repeats", DEFAULT_REPEATS), keys.get("runs")
    trial_runs = repeats * len(problem.instances)
    if sampler == "model":
        repeats = MAX_REPEATS
        if runs is None and "seconds" not in given:
            runs = trials * min(math.ceil(trial_runs / 2) if "repeats" in keys else trial_runs, RUNS_PER_TRIAL)
    if runs or "seconds" in given:
        trials = min(runs or MAX_TRIALS, MAX_TRIALS)
    window = DEFAULT_WINDOW
    if sampler == "grid" and not racing:
        window = max(window, GRID_RUNS_UNDER_WAY // trial_runs)
    defaults = Search(sampler=sampler, runs=runs, trials=trials, repeats=repeats, window=window, racing=racing)
    search = replace(defaults, **keys, given=given)
    return search if racing or problem.goal.effort_unit else replace(search, capping=False)


def with_sampler(arm: Arm, problem: Problem, sampler: str) -> Arm:
    """The arm as it would be with another default sampler."""
    return with_counted_trials(replace(arm, search=_resolved(sampler, arm.search.given, problem)), problem, [])


def with_counted_trials(arm: Arm, problem: Problem, notes: list[str]) -> Arm:
    """Give the arm no more trials than it has settings, and refuse one that has none."""
    search = arm.search
    if search.sampler == "model" and not arm.axes:  # With one setting there is nothing to learn.
        search = _resolved("tpe", search.given, problem)
    if arm.own and arm.own.solver.may_be_late and not problem.goal.effort_unit:
        if problem.goal.anytime:
            raise InputError('minimize = "anytime" needs the progress of each run, which a wrapper doesn\'t report')
        search = replace(search, capping=False)
    if search.given.get("capping") and not search.capping:
        lack = "a goal in time or evaluations with a wrapper" if search.racing else "racing = true"
        notes.append(f"{arm.name}: capping is off, because it needs {lack}")
    space = Space(arm, problem)
    size = math.prod(float(axis.size) for axis in space.axes.values())
    if search.sampler == "grid":
        trials = _grid_points(space)
        if trials and space.refusal:
            notes.append(f"{arm.name}: the grid leaves out points that cannot run, such as: {space.refusal}")
    elif size <= SMALL_SPACE:
        trials = sum(1 for _ in islice(space.grid(), search.trials))
        if 1 < trials < search.trials and search.counts_trials:
            notes.append(f"{arm.name}: the space has only {trials} settings, so it gets {trials} trials")
    else:
        trials = search.trials if any(chain(space.starts, map(space.accept, space.random_settings(0)))) else 0
    if not trials:
        alone = size == 1 and len(arm.points) < 2
        raise InputError(str(space.refusal) if alone else f"no setting in its space can run: {space.refusal}")
    return replace(arm, search=replace(search, trials=trials))


def without_idle_searches(arms: Sequence[Arm], tables: Mapping[str, ArmTable]) -> Iterator[Arm]:
    """An arm with one setting has no search, unless its keys ask for runs that could be meant for nothing else."""
    for arm in arms:
        own = tables[arm.name].search
        meant = arm.search.given if all(each.has_one_setting for each in arms) else own.given if own else {}
        asked = (
            not arm.search.validation or "repeats" in arm.search.given or meant.keys() & {"runs", "seconds", "trials"}
        )
        yield replace(arm, search=replace(arm.search, trials=0)) if arm.has_one_setting and not asked else arm


def _grid_points(space: Space) -> int:
    for name, axis in space.axes.items():
        if axis.size == math.inf:
            with at(name):
                raise InputError("a grid needs a list of values, or a range with a step")
    size, whole = 0, True
    for number, (_, free) in enumerate(space.branches()):
        size += math.prod(int(axis.size) for axis in free.values())
        if size > MAX_TRIALS and number * len(space.axes) > MOST_BRANCHES:
            whole = False
            break
    if size > MAX_TRIALS:
        shown = "over 10^24" if size > 10**24 else f"{size:,}" if whole else f"over {size:,}"
        raise InputError(f"the grid has {shown} points, and the limit is {MAX_TRIALS:,}: use fewer, or another sampler")
    if size <= SMALL_SPACE:
        return sum(1 for _ in space.grid())
    # Checking a point takes a while, so a larger grid also counts those that will turn out to be refused.
    for setting in islice(space.random_settings(0), SMALL_SPACE // 10):
        space.accept(setting)  # for the note on points that can't run
    return size if any(space.grid()) else 0
