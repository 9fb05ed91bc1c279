"""From an arm's baseline, or any other setting, to its winner, one parameter at a time (Fawcett and Hoos, 2016).

Each step makes the change that gives the best setting, found by halving the candidates on the search's instances. The
path is then measured anew on the validation's instances, so that choosing a step doesn't flatter it.
"""

import math
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from solvers import InputError
from solvers.values.errors import at, match_name
from solvers.values.parameters import Params, Value
from solvers.values.records import Instance
from studies.arm import Arm, Problem, Setting
from studies.records import ABLATION, ABLATION_SEARCH, ArmProgress, Outcome, RunPlan, StoredRun
from studies.searching.objective import Objective
from studies.searching.validation import in_turn
from studies.seeds import derive_seed, digest, run_seed
from studies.spaces.space import Candidate, Space
from studies.study import Study
from studies.values.axes import Choice

ROUND_RUNS = (8, 16, 32)
"""The runs that a step's candidates have had after each round. The worse half is then dropped."""
FEWEST_MEASURED_RUNS = 20

_Needs = Generator[list[RunPlan], None, Candidate | None]


class Walk:
    """One arm's. It is a function of its runs' outcomes, so any part of them that is stored leads to the same end."""

    def __init__(
        self, study: Study, arm: Arm, start: Setting, winner: Params, most_steps: int, seeds: int | None
    ) -> None:
        self.study, self.arm, self._most_steps = study, arm, most_steps
        self._problem = problem = study.problem(arm.problem)
        self._space = space = Space(arm, problem)
        self._objective = Objective(problem, arm.budget, study.seed)
        self._winner = Candidate(space.applying(winner), winner)
        self._baseline = space.accept(space.applying(start)) or self._winner
        start = arm.defaults | start | self._baseline.params
        self._values: Setting = self._winner.setting | {k: v for k, v in start.items() if k in space.rules.named}
        self.changes = [name for name, value in self._winner.setting.items() if self._values[name] != value]
        instances = len(problem.validation_instances)
        self._slots = instances * (seeds or max(arm.search.validation, math.ceil(FEWEST_MEASURED_RUNS / instances)))
        self.outcomes: dict[str, Outcome] = {}
        self.steps = 0

    @property
    def most_steps(self) -> int:
        return max(min(len(self.changes), self._most_steps), 1)

    @property
    def most_measured_runs(self) -> int:
        return (self.most_steps + 1) * self._slots

    @property
    def most_runs(self) -> int:
        runs = self.most_measured_runs
        for candidates in range(len(self.changes), len(self.changes) - self.most_steps + 1, -1):
            for before, after in zip((0, *ROUND_RUNS), ROUND_RUNS, strict=False):
                runs += candidates * (after - before) * (candidates > 1)
                candidates = math.ceil(candidates / 2)
        return runs

    def needs(self) -> Iterator[list[RunPlan]]:
        """Lists of runs. Each must have its outcomes before the next is asked for."""
        path = [self._baseline]
        while path[-1].params != self._winner.params:
            step = (yield from self._best_step(path[-1])) if len(path) < self._most_steps else None
            path.append(step or self._winner)
            self.steps += 1
        instances, key = self._problem.validation_instances, [each.params for each in path]
        yield [
            self._plan(ABLATION, key, step, path[step], slot, instances)
            for slot in range(self._slots)
            for step in in_turn(range(len(path)), self.study.seed, slot)
        ]

    def _best_step(self, current: Candidate) -> _Needs:
        options = list(self._options(current, 1)) or list(self._options(current, 2))
        objective, first = self._objective, self.steps * ROUND_RUNS[-1]

        def plan(candidate: Candidate, slot: int) -> RunPlan:
            return self._plan(ABLATION_SEARCH, candidate.params, self.steps + 1, candidate, slot, objective.instances)

        for runs in ROUND_RUNS:
            if len(options) < 2:
                break
            slots = np.arange(first, first + runs)
            yield [plan(each, slot) for slot in slots.tolist() for _, each in in_turn(options, self.study.seed, slot)]
            measured = np.array(
                [
                    [objective.measured(self.outcomes[plan(each, slot).run_id], slot) for slot in slots.tolist()]
                    for _, each in options
                ]
            )
            extremes = objective.no_extremes.including(np.tile(slots, len(options)), np.concatenate(measured))
            values = [objective.value(slots, objective.losses(slots, row, extremes)) for row in measured]
            valid = [
                not any(self.outcomes[plan(each, slot).run_id].rejected for slot in slots.tolist())
                for _, each in options
            ]
            best_first = [options[index] for index in np.argsort(values, kind="stable") if valid[index]]
            options = best_first[: math.ceil(len(options) / 2)]
        if not options:
            return None
        self._values, step = options[0]
        return step

    def _options(self, current: Candidate, together: int) -> Iterator[tuple[Setting, Candidate]]:
        """Changing an inactive parameter is no step. Two change together only where none may change alone."""
        target = self._winner.setting
        for names in combinations([name for name in self.changes if self._values[name] != target[name]], together):
            values = self._values | {name: target[name] for name in names}
            candidate = self._space.accept(self._space.applying(values))
            if candidate and candidate.params != current.params:
                yield values, candidate

    def _plan(
        self, phase: str, key: object, step: int, candidate: Candidate, slot: int, instances: Sequence[Instance]
    ) -> RunPlan:
        arm = self.arm
        repeat, instance = slot // len(instances), instances[slot % len(instances)]
        seed = run_seed(derive_seed(self.study.seed, phase), instance.identity, repeat, fresh=True)
        run_id = f"a{digest(self.study.seed, arm.name, arm.problem, phase, key)}-{step}-{digest(instance.name, seed)}"
        return self.study.plan(run_id, arm, phase, step, instance, candidate.params, seed)


def named_start(arm: Arm, problem: Problem, given: Mapping[str, Value]) -> Setting:
    """The arm's defaults with these values in their places. They may lie outside the ranges that were searched."""
    space = Space(arm, problem)
    start = {k: v for k, v in arm.defaults.items() if k in space.rules.named} | arm.fixed | (arm.baseline or {})
    named = [name for name in arm.parameters if name in space.rules.named]
    for spelling, value in given.items():
        name = match_name(spelling, named, "parameter of the arm")
        with at(name):
            start[name] = arm.parameters[name].check(value)
            if isinstance(axis := arm.axes.get(name), Choice) and isinstance(start[name], str):
                start[name] = match_name(str(start[name]), map(str, axis.values), "choice")
    placeholders = {name: axis.at(0.5) for name, axis in arm.axes.items()} | next(iter(arm.points), {})
    if lacking := [name for name in space.applying(placeholders | start) if name not in start]:
        raise InputError(f"it has no default for {lacking[0]}: add --from {lacking[0]}=VALUE")
    if space.accept(space.applying(start)) is None:
        raise InputError(f"that setting may not run: {space.refusal}")
    return start


class _Progress:
    def __init__(self, walk: Walk) -> None:
        self.walk, self.needs = walk, walk.needs()
        self.waiting: deque[RunPlan] = deque()
        self.under_way = self.runs = 0
        self.done = False
        self._counted: set[str] = set()

    def advance(self) -> None:
        while not self.waiting and not self.under_way and not self.done:
            plans = next(self.needs, None)
            self.done = plans is None
            for plan in plans or ():
                if plan.run_id not in self.walk.outcomes:
                    self.waiting.append(plan)
                elif plan.run_id not in self._counted:
                    self.runs += 1
                self._counted.add(plan.run_id)


class Ablation:
    """The planner of several walks."""

    def __init__(self, walks: Sequence[Walk], past_runs: Iterable[StoredRun]) -> None:
        outcomes: Mapping[str, Outcome] = {run.run_id: run.outcome for run in past_runs}
        self._walks = [_Progress(walk) for walk in walks]
        self._turns = deque(self._walks)
        self._under_way: dict[str, _Progress] = {}
        for each in self._walks:
            each.walk.outcomes.update(outcomes)
            each.advance()

    def take(self) -> RunPlan | None:
        for _ in range(len(self._turns)):
            self._turns.rotate(-1)
            if (each := self._turns[-1]).waiting:
                plan = each.waiting.popleft()
                each.under_way += 1
                self._under_way[plan.run_id] = each
                return plan
        return None

    def finish(self, run_id: str, outcome: Outcome) -> None:
        each = self._under_way.pop(run_id)
        each.walk.outcomes[run_id] = outcome
        each.under_way -= 1
        each.runs += 1
        each.advance()

    @property
    def done(self) -> bool:
        return all(each.done for each in self._walks)

    def progress(self) -> list[ArmProgress]:
        lines = []
        for each in self._walks:
            walk, arm = each.walk, each.walk.arm
            left = 0 if each.done else max(walk.most_runs - each.runs, len(each.waiting) + each.under_way)
            phase = "done" if each.done else ABLATION
            finals = min(left, walk.most_measured_runs)
            lines.append(
                ArmProgress(arm.name, arm.problem, phase, walk.steps, walk.most_steps, each.runs, left, None, finals)
            )
        return lines
