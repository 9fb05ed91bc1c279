"""A problem that only the user's solver understands. Its word on a cost stands."""

import os
import reprlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from solvers.problems.base import ProblemType, Verdict
from solvers.problems.instance_sets import files_named, located, looks_like_path
from solvers.values.errors import InputError
from solvers.values.files import FileRef
from solvers.values.goals import Goal
from solvers.values.records import Instance
from solvers.values.text import read_instance_text

LARGEST_NUMBER = 1e150
"""Beyond this, sums and squares in the statistics would overflow."""
EXACT_WHOLE = 2**53
"""Below this, a real number holds every whole number exactly."""

_READERS = 4


class BlackBox(ProblemType):
    name = "custom"
    has_verifier = False
    takes_words = True

    def load_all(self, spec: str | None, base: Path) -> list[Instance]:
        if spec is None:
            return [Instance(self.name, "default", "")]
        if names := files_named(spec, base):
            return file_instances(self.name, names, base)
        if looks_like_path(spec):
            raise InputError(
                f"{located(spec, base)}: cannot be read: no file or folder matches. "
                "To pass the solver these very words, write { text = ... }"
            )
        return [Instance(self.name, spec, spec)]

    def describe(self, instance: Instance, copies: str | None = None) -> str:
        if instance.file is None:
            return instance.content
        return read_instance_text(instance.file.local(copies), instance.name)

    def answer_key(self, goal: Goal) -> str:
        return "score" if goal.measure == "score" else "cost"

    def assess(self, instance: Instance, answer: dict[str, Any]) -> Verdict | None:
        cost, score = (None if answer.get(key) is None else number(answer, key) for key in ("cost", "score"))
        if cost is None:
            return None if score is None else Verdict(score, 0.0 - score)
        return Verdict(0.0 - cost if score is None else score, cost)

    def is_solved(self, instance: Instance, verdict: Verdict, goal: Goal) -> bool:
        if instance.best_known is None:
            return verdict.cost == 0 and goal.measure != "score"
        size = abs(instance.best_known)
        slack = min(1e-12 * size, 0.5) if size < EXACT_WHOLE else 1e-12 * size
        return goal.shortfall(verdict.cost, verdict.score, instance.best_known) <= slack


def file_instances(problem: str, names: list[str], base: Path) -> list[Instance]:
    for name in names:
        if os.fsencode(name).decode(errors="replace") != name:
            raise InputError(f"{name!a}: the file's name is not UTF-8: rename it")
    paths = [located(name, base) for name in names]
    with ThreadPoolExecutor(_READERS) as readers:
        files = list((readers.map if len(paths) > 1 else map)(FileRef.of, paths))
    return [Instance(problem, name, "", file=file) for name, file in zip(names, files, strict=True)]


def number(answer: dict[str, Any], key: str) -> float:
    value = answer[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= LARGEST_NUMBER:
        raise InputError(f"{key} must be a number between -1e150 and 1e150, got {reprlib.repr(value)}")
    return float(value)


BLACK_BOX = BlackBox()
