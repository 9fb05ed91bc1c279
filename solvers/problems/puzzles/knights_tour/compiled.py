"""The parameters of the knight's tour, and the way between its solutions and its kernels' paths."""

from typing import Any

import numpy as np

from solvers.algorithms.base import MAX_MEMORY_BYTES, Part
from solvers.kernel.compiling import fields
from solvers.kernel.operations import energy_and_cost
from solvers.problems.compiled import CompiledProblem, relative_weights, weight
from solvers.problems.puzzles.knights_tour.course import Course
from solvers.problems.puzzles.knights_tour.kernels import moves  # noqa: F401  (implements the operations)
from solvers.problems.puzzles.knights_tour.kernels.paths import (
    BARRED,
    LEAPS,
    NO_SQUARE,
    PADDING,
    UNVISITED,
    Paths,
    Terms,
    Weights,
)
from solvers.values.errors import InputError
from solvers.values.parameters import Parameter, Params, Range
from solvers.values.records import Instance

BYTES_PER_SQUARE_AND_PATH = 24
WIDE_SIDE = 100

_MOVES: dict[str, dict[str, Any]] = {
    "reverse_share": {"search": Range(0.0, 1.0)},
    "keep_share": {"search": Range(0.0, 0.95)},
}
_EVOLUTION = _MOVES | {
    "population": {"default": 20, "search": Range(4, 200, log=True)},
    "crossover_share": {"default": 0.2, "search": Range(0.0, 0.8)},
}


class CompiledKnightsTour(CompiledProblem):
    parameters = {  # noqa: RUF012
        Part.START: (
            Parameter("paths", 1, "The paths in a candidate. The one of lowest cost is its solution.", 1, 10**4),
            Parameter(
                "growth",
                "warnsdorff",
                "Leap to a free square with the fewest exits, or to any.",
                choices=("warnsdorff", "random"),
            ),
        ),
        Part.OBJECTIVE: (
            weight("missed", 1.0, "squares missed"),
            weight("closure", 0.02, "the Manhattan distance by which a closed tour's end misses its closing move"),
            weight("remote", 0.0, "missed squares near the rim, each counted once for every leap that it lacks"),
            weight("stranded", 0.0, "missed squares that attack no other missed square"),
            Parameter("close_last", True, "Take that distance as the largest possible while squares are missed."),
            Parameter("aggregate", "best", "The energy is the best path's, or the mean.", choices=("best", "mean")),
        ),
        Part.MOVE: (
            Parameter("reverse_share", 0.97, "The share of moves that reverse the tail. The rest regrow it.", high=1),
            Parameter("keep_share", 0.0, "The least share of a path that regrowth keeps.", high=1),
            Parameter(
                "cut",
                "anywhere",
                "Regrow from any place, or mostly near the end: a reach twice as long is half as likely.",
                choices=("anywhere", "near-end"),
            ),
        ),
    }
    adjustments = {  # noqa: RUF012
        "annealing": _MOVES
        | {
            "t_start": {"default": 0.2, "search": Range(0.05, 2.0, log=True)},
            "t_end": {"default": 0.1},
            "close_last": {"default": False},
            "reverse_share": {"default": 0.7, "search": Range(0.0, 1.0)},
            "cut": {"default": "near-end", "formerly": "anywhere"},
        },
        "hill-climbing": _MOVES | {"w_closure": {"default": 0.0}},
        "tabu": _MOVES | {"neighbours": {"default": 8, "search": Range(2, 64, log=True)}},
        "beam": _MOVES
        | {
            "beam_width": {"default": 4, "search": Range(1, 32, log=True)},
            "neighbours": {"default": 4, "search": Range(2, 64, log=True)},
        },
        "genetic": _EVOLUTION,
        "moea": _EVOLUTION | {"w_remote": {"default": 1.0}},
    }

    def check(self, instance: Instance, params: Params) -> None:
        _weights(Course.of(instance), params)
        if params["paths"] * instance.size * BYTES_PER_SQUARE_AND_PATH > MAX_MEMORY_BYTES:
            raise InputError(
                f"paths: {params['paths']} paths of {instance.size} squares need more than the limit of "
                f"{MAX_MEMORY_BYTES // 2**30} GiB"
            )

    def genome_bytes(self, instance: Instance, params: Params) -> int:
        return 4 * params["paths"] * instance.size

    def state(self, instance: Instance, params: Params) -> Paths:
        course, count = Course.of(instance), params["paths"]
        weights, stride = _weights(course, params), _stride(course)
        on_board = np.zeros((course.rows + 2 * PADDING, stride), np.bool_)
        on_board[PADDING:-PADDING, PADDING:-PADDING] = True
        leaps, flat = tuple(down * stride + across for down, across in LEAPS), on_board.ravel()
        squares = np.zeros((count, instance.size), np.int32)
        return Paths(
            genome=squares.ravel(),
            now=energy_and_cost(),
            terms=np.zeros(np.count_nonzero(weights), np.int32),
            squares=squares,
            places=np.zeros((count, len(flat)), np.int32),
            lengths=np.zeros(count, np.int64),
            energies=np.zeros(count),
            costs=np.zeros(count, np.int64),
            path_terms=np.zeros((count, len(Terms._fields)), np.int64),
            weights=weights,
            leaps=leaps,
            stride=stride,
            span=course.rows + course.cols - 2,
            closed=course.closed,
            first_square=int(_indices(course, [course.start or (0, 0)])[0]),
            bare=np.where(flat, UNVISITED, BARRED).astype(np.int32),
            lacking=np.array([np.roll(~flat, leap) for leap in leaps]).sum(axis=0).astype(np.int8),
            inwardness=_inwardness(course),
            settings=fields(
                warnsdorff=params["growth"] == "warnsdorff",
                short_cuts=params["cut"] == "near-end",
                mean=params["aggregate"] == "mean",
                **{name: params[name] for name in ("close_last", "reverse_share", "keep_share")},
            ),
            tail=np.zeros(instance.size, np.int32),
            displaced=np.zeros(instance.size, np.int32),
            guide=np.zeros(len(flat), np.int32),
        )

    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        course = Course.of(instance)

        def shortfall(path: np.ndarray) -> int:
            return -len(path) + (course.closed and tuple(path[-1] - path[0]) not in LEAPS)

        rows = genome.reshape(-1, instance.size)
        paths = (np.column_stack(np.divmod(row[row != NO_SQUARE], _stride(course))) - PADDING for row in rows)
        return min(paths, key=shortfall).tolist()

    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        squares = np.full((params["paths"], instance.size), NO_SQUARE, np.int32)
        squares[:, : len(solution)] = _indices(Course.of(instance), solution)
        return squares.ravel()


def _weights(course: Course, params: Params) -> Weights:
    return Weights(*relative_weights(params, Weights._fields, idle=() if course.closed else ("closure",)))


def _inwardness(course: Course) -> np.ndarray:
    """On a wide board random ties cut off whole regions, so there they go to the square farthest from the middle."""
    rows, cols = np.indices((course.rows + 2 * PADDING, _stride(course)))
    from_middle = ((2 * rows - rows.max()) ** 2 + (2 * cols - cols.max()) ** 2).ravel()
    return (from_middle.max() - from_middle) * (min(course.rows, course.cols) >= WIDE_SIDE)


def _stride(course: Course) -> int:
    return course.cols + 2 * PADDING


def _indices(course: Course, squares: Any) -> np.ndarray:
    return (np.array(squares) + PADDING) @ (_stride(course), 1)


COMPILED = CompiledKnightsTour()
