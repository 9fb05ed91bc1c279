"""The knight's tour as the commands see it."""

from pathlib import Path
from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.base import Puzzle
from solvers.problems.puzzles.knights_tour import drawing, verifier
from solvers.problems.puzzles.knights_tour.course import FORMS, PROBLEM, Course, load_course
from solvers.values.errors import InputError
from solvers.values.records import Instance

MAX_COUNTED_OPEN = 36
MAX_COUNTED_CLOSED = 42


class KnightsTour(Puzzle):
    name = PROBLEM
    summary = "Lead a knight over every square of a board once"
    instance_help = FORMS
    default_instance = "8x8"
    score_unit = "squares visited"

    def load(self, spec: str, base: Path) -> Instance:
        return load_course(spec)

    def obstacle(self, instance: Instance) -> str | None:
        return Course.of(instance).obstacle()

    def perfect_score(self, instance: Instance) -> int:
        return instance.size

    def verify(self, instance: Instance, solution: Any) -> Verdict:
        return verifier.verify(Course.of(instance), verifier.as_path(solution))

    def instance_of(self, solution: Any) -> Instance:
        """A path that fills a rectangle implies it, and whether it is closed."""
        path = verifier.as_path(solution)
        rows, cols = (max(axis) + 1 for axis in zip(*path, strict=True))
        if min(rows, cols) < 1 or rows * cols != len(path):
            return super().instance_of(solution)
        return load_course(f"{rows}x{cols}{':closed' if verifier.is_leap(path[-1], path[0]) else ''}")

    def draw_text(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_text(Course.of(instance), verifier.as_path(solution))

    def draw_svg(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_svg(Course.of(instance), verifier.as_path(solution))

    def count(self, instance: Instance) -> int:
        """Open tours have a direction, and start on the named square or any. Closed ones have neither."""
        course = Course.of(instance)
        if course.obstacle():
            return 0
        kind, limit = ("closed", MAX_COUNTED_CLOSED) if course.closed else ("open", MAX_COUNTED_OPEN)
        if instance.size > limit:
            raise InputError(f"counting {kind} tours would take too long on more than {limit} squares")
        from solvers.problems.puzzles.knights_tour.kernels.counting import count_tours  # loads Numba

        return count_tours(course)


PUZZLE = KnightsTour()
