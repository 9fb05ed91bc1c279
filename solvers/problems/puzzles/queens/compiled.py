"""The parameters of the queens puzzle, and the way between its solutions and its kernels' boards."""

from typing import Any

import numpy as np

from solvers.algorithms.base import Part
from solvers.kernel.operations import energy_and_cost
from solvers.problems.compiled import CompiledProblem, relative_weights, weight
from solvers.problems.puzzles.queens.kernels.board import Board, Lines, Weights
from solvers.problems.puzzles.queens.kernels.moves import ConflictBoard, RowBoard, SwapBoard
from solvers.problems.puzzles.ranked_set import ranked_set
from solvers.values.parameters import Parameter, Params, Range
from solvers.values.records import Instance

BOARDS = {"conflict": ConflictBoard, "swap": SwapBoard, "row": RowBoard}

_EVOLUTION: dict[str, dict[str, Any]] = {
    "population": {"default": 20, "search": Range(4, 200, log=True)},
    "crossover_share": {"default": 0.1, "search": Range(0.0, 0.8)},
    "tournament_size": {"default": 4},
}


class CompiledQueens(CompiledProblem):
    parameters = {  # noqa: RUF012
        Part.START: (
            Parameter(
                "start",
                "greedy",
                "A permutation that avoids attacks while it can, or random rows (all different unless move is row).",
                choices=("greedy", "random"),
            ),
        ),
        Part.OBJECTIVE: (
            weight("rows", 1.0, "attacking pairs on rows, which only row moves make"),
            weight("rising", 1.0, "attacking pairs on rising diagonals"),
            weight("falling", 1.0, "attacking pairs on falling diagonals"),
            Parameter(
                "fitness",
                "attacks",
                "The energy is the weighted attacks, or 100 less the fitness 100 m / (m + 99 attacks) for m pairs.",
                choices=("attacks", "normalised"),
            ),
        ),
        Part.MOVE: (
            Parameter(
                "move",
                "conflict",
                "Swap the rows of an attacked queen and another, or of any two; or put one queen on another row.",
                choices=tuple(BOARDS),
            ),
        ),
    }
    adjustments = {  # noqa: RUF012
        "annealing": {
            "t_start": {"default": 0.25, "search": Range(0.1, 1.0, log=True)},
            "t_end": {"default": 0.2, "search": Range(0.05, 0.4, log=True)},
        },
        "hill-climbing": {"move": {"search": tuple(BOARDS)}, "accept_equal": {"search": (True, False)}},
        "tabu": {"neighbours": {"default": 64, "search": Range(8, 1024, log=True)}},
        "beam": {
            "beam_width": {"default": 4, "search": Range(1, 32, log=True)},
            "neighbours": {"default": 32, "search": Range(8, 1024, log=True)},
        },
        "genetic": _EVOLUTION,
        "moea": _EVOLUTION,
    }

    def check(self, instance: Instance, params: Params) -> None:
        _weights(params)

    def genome_bytes(self, instance: Instance, params: Params) -> int:
        return 4 * instance.size

    def state(self, instance: Instance, params: Params) -> Board:
        n, weights = instance.size, _weights(params)
        permutation, normalised = params["move"] != "row", params["fitness"] == "normalised"
        watched = n if params["move"] == "conflict" else 1
        return BOARDS[params["move"]](
            genome=np.zeros(n, np.int32),
            now=energy_and_cost(attacks=0.0),
            terms=np.zeros(np.count_nonzero(weights), np.int32),
            queens_on=_lines(n),
            weights=weights,
            plain=not normalised and weights == (float(not permutation), 1.0, 1.0),
            pairs=max(n * (n - 1) / 2, 1.0) if normalised else 0.0,
            permutation=permutation,
            greedy=params["start"] == "greedy",
            column_of=np.zeros(n, np.int32),
            columns_on=_lines(watched),
            is_attacked=np.zeros(watched, np.bool_),
            attacked=ranked_set(watched),
        )

    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        return genome.tolist()

    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        """Where a permutation is needed, queens that repeat a row go to the empty rows."""
        rows = np.array(solution, np.int32)
        if params["move"] != "row":
            used, first_on_row = np.unique(rows, return_index=True)
            everything = np.arange(len(rows))
            rows[np.delete(everything, first_on_row)] = np.delete(everything, used)
        return rows


def _weights(params: Params) -> Weights:
    return Weights(*relative_weights(params, Weights._fields, idle=() if params["move"] == "row" else ("rows",)))


def _lines(n: int) -> Lines:
    return Lines(np.zeros(n, np.int32), np.zeros(2 * n - 1, np.int32), np.zeros(2 * n - 1, np.int32))


COMPILED = CompiledQueens()
