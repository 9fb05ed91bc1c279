"""Edge matching as the commands see it."""

from pathlib import Path
from typing import Any

from solvers.problems.base import Verdict
from solvers.problems.puzzles.base import Puzzle
from solvers.problems.puzzles.edge_matching import drawing, verifier
from solvers.problems.puzzles.edge_matching.board_file import read_board
from solvers.problems.puzzles.edge_matching.links import write_link
from solvers.problems.puzzles.edge_matching.pieces import PROBLEM, PieceSet
from solvers.problems.puzzles.edge_matching.spec import load_instance
from solvers.values.records import Instance


class EdgeMatching(Puzzle):
    name = PROBLEM
    summary = "Place square pieces so that touching sides have one colour, as in Eternity II"
    instance_help = "a piece file, or generated:16x16"
    default_instance = "generated:16x16"
    score_unit = "matched edges"

    def load(self, spec: str, base: Path) -> Instance:
        return load_instance(spec, base)

    def perfect_score(self, instance: Instance) -> int:
        return PieceSet.of(instance).inner_edges

    def verify(self, instance: Instance, solution: Any) -> Verdict:
        return verifier.verify(PieceSet.of(instance), verifier.as_board(solution))

    def read_solution(self, source: str, instance: Instance | None, base: Path) -> tuple[Instance, Any]:
        return read_board(source, instance, base)

    def link(self, instance: Instance, solution: Any) -> str | None:
        return write_link(verifier.as_board(solution))

    def draw_text(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_text(verifier.as_board(solution))

    def draw_svg(self, instance: Instance, solution: Any) -> str:
        return drawing.draw_svg(verifier.as_board(solution))


PUZZLE = EdgeMatching()
