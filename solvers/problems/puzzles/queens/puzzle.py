"""The queens puzzle as the commands see it. An instance is its size."""

import json
import re
from pathlib import Path
from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.base import Puzzle
from solvers.problems.puzzles.queens import drawing, encodings, verifier
from solvers.values.errors import InputError
from solvers.values.records import Instance
from solvers.values.text import parse_count

MAX_QUEENS = 10_000_000
MAX_COUNTED = 17


class Queens(Puzzle):
    name = "queens"
    summary = "Place N queens on a board of N x N so that none attacks another"
    instance_help = "the number of queens, such as 256"
    default_instance = "8"
    score_unit = "queens not attacked"

    def load(self, spec: str, base: Path) -> Instance:
        square = re.fullmatch(r"\s*(\d+)\s*[xX\u00d7]\s*\1\s*", spec)
        try:
            n = parse_count(square[1] if square else spec)
        except InputError as error:
            raise InputError(f"a queens instance is {self.instance_help}: {error}") from None
        if not 1 <= n <= MAX_QUEENS:
            raise InputError(f"the number of queens must be from 1 to {MAX_QUEENS:,}, got {n:,}")
        return Instance(self.name, spec, json.dumps({"queens": n}), size=n)

    def obstacle(self, instance: Instance) -> str | None:
        return "2 or 3 queens always attack each other on a board of their size" if instance.size in (2, 3) else None

    def perfect_score(self, instance: Instance) -> int:
        return instance.size

    def verify(self, instance: Instance, solution: Any) -> Verdict:
        return verifier.verify(verifier.as_rows(solution, instance.size))

    def read_solution(self, source: str, instance: Instance | None, base: Path) -> tuple[Instance, Any]:
        """Also reads the three encodings, given as the text itself."""
        rows = encodings.read(source.strip(), instance.size if instance else None)
        if rows is None:
            return super().read_solution(source, instance, base)
        return instance or self.instance_of(rows), rows

    def instance_of(self, solution: Any) -> Instance:
        if not isinstance(solution, list) or not solution:
            raise InputError(verifier.FORM)
        return self.load(str(len(solution)), Path())

    def draw_text(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_text(verifier.as_rows(solution, instance.size))

    def draw_svg(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_svg(verifier.as_rows(solution, instance.size))

    def count(self, instance: Instance) -> int:
        """Every solution counts, also those that are turns or mirror images of another."""
        if instance.size > MAX_COUNTED:
            raise InputError(f"counting {instance.size:,} queens would take too long: the limit is {MAX_COUNTED}")
        from solvers.problems.puzzles.queens.kernels.counting import count_solutions  # loads Numba

        return count_solutions(instance.size)


PUZZLE = Queens()
