"""Problems of one's own as a kind of problem. The cost function, computed in full, is their verifier."""

import io
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solvers.problems.base import Verdict
from solvers.problems.black_box import EXACT_WHOLE, BlackBox
from solvers.problems.user_defined.problem import Problem
from solvers.user_code.callables import pack_object
from solvers.user_code.installed import package_digests
from solvers.user_code.sources import find_module
from solvers.values.errors import InputError
from solvers.values.files import File
from solvers.values.goals import Goal
from solvers.values.records import Definition, Instance

if TYPE_CHECKING:
    from solvers.problems.user_defined.loading import Loaded

CHECKING_SECONDS = 5.0
"""After the first instance, further ones are checked for so long."""
PICTURE_INCHES = 3.2


class OwnProblem(BlackBox):
    """Each instance carries the definition, so the name alone is enough to read results."""

    has_verifier = True
    runs_own_code = True

    def __init__(self, name: str, definition: Definition | None = None) -> None:
        self.name, self._definition = name, definition

    def checked(self, instances: Sequence[Instance]) -> list[Instance]:
        from solvers.problems.user_defined.checks import check

        assert self._definition
        deadline, shapes = math.inf, {}
        for instance in instances:
            found = _loaded(replace(instance, definition=self._definition))
            check(found)
            shapes[found.shape] = instance.name
            if time.monotonic() > (deadline := min(deadline, time.monotonic() + CHECKING_SECONDS)):
                break
        if len(shapes) > 1:
            raise InputError(f"the instances {' and '.join(shapes.values())} have different kinds of genome")
        definition = replace(self._definition, shape=next(iter(shapes)))
        return [replace(instance, definition=definition) for instance in instances]

    def prepare(self, instance: Instance, copies: str | None) -> None:
        _loaded(instance, copies)

    def answer_key(self, goal: Goal) -> str:
        return "solution"

    def assess(self, instance: Instance, answer: dict[str, Any]) -> Verdict | None:
        return None if answer.get("solution") is None else self.verify(instance, answer["solution"])

    def verify(self, instance: Instance, solution: Any) -> Verdict:
        cost = sum(self.cost_parts(instance, solution).values())
        return Verdict(0.0 - cost, cost)

    def cost_parts(self, instance: Instance, solution: Any) -> dict[str, float]:
        found = _loaded(instance)
        found.check_solution(solution)
        found.restore_data()
        return found.costs_of(solution)

    def target(self, instance: Instance, goal: Goal) -> float:
        """Without one of its own, a goal in effort aims at the best known."""
        target = _loaded(instance).target
        if target == -math.inf and goal.effort_unit and instance.best_known is not None:
            target = instance.best_known
        return _with_slack(target) if math.isfinite(target) else target

    def is_solved(self, instance: Instance, verdict: Verdict, goal: Goal) -> bool:
        if (target := self.target(instance, goal)) == -math.inf and instance.best_known is not None:
            return super().is_solved(instance, verdict, goal)
        return verdict.cost <= target

    def draw_svg(self, instance: Instance, solution: Any) -> str | None:
        import numpy as np
        from matplotlib.figure import Figure

        found = _loaded(instance)
        if found.problem.draw is None:
            return None
        figure, text = Figure((PICTURE_INCHES, PICTURE_INCHES), layout="constrained"), io.StringIO()
        found.restore_data()
        with found.running("draw"):
            found.problem.draw(found.data, np.array(solution, np.int64), figure.subplots())
            figure.savefig(text, format="svg", metadata={"Date": None})
        return text.getvalue()


def open_problem(given: str | Problem, base: Path, files: Mapping[str, File]) -> OwnProblem:
    """From `module:NAME`, which is looked for in `base` and then among the installed packages, or from the object."""
    if isinstance(given, str):
        name, sources = find_module(given, base, "NAME")
        return OwnProblem(name, Definition(name, {**files, **sources.files}, None, package_digests(sources.packages)))
    from solvers.problems.user_defined.loading import adopt

    name = f"python:{given.name}"
    pickled, fingerprint, sources = pack_object(given, name)
    code = {f"the problem {given.name}": fingerprint} | package_digests(sources.packages)
    definition = Definition(name, {**files, **sources.files}, pickled, code)
    adopt(definition, given)
    return OwnProblem(name, definition)


def _with_slack(target: float) -> float:
    """For the rounding of real costs. It ends below the next whole number, so whole costs are compared exactly."""
    slack = 1e-10 * abs(target)
    if abs(target) >= EXACT_WHOLE:
        return target + slack
    whole = math.floor(target + min(slack, 1e-6))  # The target may be rounded too, as 0.29 * 100 is.
    return min(target + slack, math.nextafter(whole + 1, -math.inf))


def _loaded(instance: Instance, copies: str | None = None) -> "Loaded":
    from solvers.problems.user_defined.loading import loaded  # loads Numba

    return loaded(instance, copies)
