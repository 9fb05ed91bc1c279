"""The polyomino puzzle as the commands see it."""

import re
from pathlib import Path
from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.base import Puzzle
from solvers.problems.puzzles.polyomino import drawing, obstacles, verifier
from solvers.problems.puzzles.polyomino.kit_file import checked_rectangle, read_kit
from solvers.problems.puzzles.polyomino.shapes import PENTOMINOES, PROBLEM, Kit, free_form, make_instance
from solvers.problems.puzzles.squares import Square, parse_size
from solvers.values.errors import InputError
from solvers.values.records import Instance

MAX_COUNTED_CELLS = 64


class Polyomino(Puzzle):
    name = PROBLEM
    summary = "Tile a board with pieces that may turn and flip, such as the twelve pentominoes"
    instance_help = "5x12 or 8x8:hole=2x2 for the pentominoes, or a file of board and pieces"
    default_instance = "5x12"
    score_unit = "cells covered once"

    def load(self, spec: str, base: Path) -> Instance:
        first, _, option = spec.partition(":")
        if size := parse_size(first):
            board = set(checked_rectangle(*size)) - (_hole(option, *size) if option else set())
            return make_instance(spec, board, PENTOMINOES.values())
        if re.fullmatch(r"[\w ,:=-]{0,40}", spec) and not (base / spec).is_file():
            raise InputError(f"{spec!r} is neither a size nor a file: a polyomino instance is {self.instance_help}")
        return read_kit(base / spec, spec)

    def obstacle(self, instance: Instance) -> str | None:
        return obstacles.obstacle(Kit.of(instance))

    def perfect_score(self, instance: Instance) -> int:
        return instance.size

    def verify(self, instance: Instance, solution: Any) -> Verdict:
        return verifier.verify(Kit.of(instance), verifier.as_pieces(solution))

    def instance_of(self, solution: Any) -> Instance:
        """Pentominoes that span a rectangle of their own area imply it."""
        placed = [piece for piece in verifier.as_pieces(solution) if piece]
        if placed and all(len(piece) == 5 and free_form(piece) in PENTOMINOES.values() for piece in placed):
            rows, cols = zip(*(square for piece in placed for square in piece), strict=True)
            if min(rows) == min(cols) == 0 and (max(rows) + 1) * (max(cols) + 1) == 5 * len(PENTOMINOES):
                return self.load(f"{max(rows) + 1}x{max(cols) + 1}", Path())
        return super().instance_of(solution)

    def draw_text(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_text(Kit.of(instance), verifier.as_pieces(solution))

    def draw_svg(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_svg(Kit.of(instance), verifier.as_pieces(solution))

    def count(self, instance: Instance) -> int:
        """Tilings up to the board's turns and flips. Pieces of one shape aren't told apart."""
        if self.obstacle(instance):
            return 0
        if instance.size > MAX_COUNTED_CELLS:
            raise InputError(f"tilings of {instance.size} cells can't be counted: the limit is {MAX_COUNTED_CELLS}")
        from solvers.problems.puzzles.polyomino.kernels.counting import count_tilings  # loads Numba

        return count_tilings(Kit.of(instance))


def _hole(option: str, rows: int, cols: int) -> set[Square]:
    named = re.fullmatch(r"\s*hole\s*=(.*)", option, re.IGNORECASE)
    size = parse_size(named[1]) if named else None
    if size is None:
        raise InputError(f"expected a hole such as hole=2x2 after the size, got {option!r}")
    (top, odd_rows), (left, odd_cols) = divmod(rows - size[0], 2), divmod(cols - size[1], 2)
    if min(top, left) < 1 or odd_rows or odd_cols:
        raise InputError(f"a hole of {size[0]}x{size[1]} can't lie in the middle of {rows}x{cols}: draw it in a file")
    return {(top + row, left + col) for row in range(size[0]) for col in range(size[1])}


PUZZLE = Polyomino()
