"""The parameters of the polyomino puzzle, and the way between its solutions and its kernels' tilings."""

from collections import defaultdict
from typing import Any

import numpy as np

from solvers.algorithms.base import Part
from solvers.kernel.operations import energy_and_cost
from solvers.problems.compiled import CompiledProblem, relative_weights, weight
from solvers.problems.puzzles.polyomino.kernels.layout import DISTANCE_UNIT, Layout, layout_of, table_entries
from solvers.problems.puzzles.polyomino.kernels.moves import CoverageTiling
from solvers.problems.puzzles.polyomino.kernels.tiling import BLOCKED, Tiling, Weights
from solvers.problems.puzzles.polyomino.shapes import Kit, free_form
from solvers.problems.puzzles.ranked_set import ranked_set
from solvers.values.errors import InputError
from solvers.values.parameters import Parameter, Params, Range
from solvers.values.records import Instance

MAX_TABLE_ENTRIES = 5 * 10**7

# Hard selection without elites moves from one candidate to the next much as tabu search does, and does not stall.
_EVOLUTION: dict[str, dict[str, Any]] = {
    "population": {"default": 50, "search": Range(20, 500, log=True)},
    "elites": {"default": 0, "search": Range(0, 2)},
    "crossover_share": {"default": 0.1, "search": Range(0.0, 0.6)},
    "tournament_size": {"default": 10, "search": Range(2, 40, log=True)},
}


class CompiledPolyomino(CompiledProblem):
    parameters = {  # noqa: RUF012
        Part.OBJECTIVE: (
            weight("coverage", 1.0, "badly covered cells"),
            weight("islands", 0.0, "the number of uncovered islands"),
            weight("perimeter", 0.0, "the perimeters of uncovered and of overlapped islands"),
            weight("overlap", 0.0, "overlaps, at k (k - 1) for a cell under k pieces"),
            weight("centre", 0.0, "the distances of badly covered cells from the middle of the board"),
            Parameter(
                "coverage",
                "bad",
                "What w_coverage counts: the cost, the cost without cells off the board, or uncovered cells twice.",
                choices=("bad", "on-board", "uncovered"),
            ),
            Parameter("spare_island", False, "Don't count a single island that has the area of the smallest piece."),
        ),
        Part.MOVE: (
            Parameter(
                "move",
                "gap",
                "Lay a piece that borders an uncovered cell over that cell, or any piece anywhere.",
                choices=("gap", "random"),
            ),
            Parameter(
                "avoid_walls",
                False,
                "Aim no piece where it walls off cells that the other pieces can't fill exactly.",
                when=("move", ("gap",)),
            ),
            Parameter(
                "placement",
                "inside",
                "Pieces stay on the board, may stick out of it, or stay on it unless they are set aside.",
                choices=("inside", "overhang", "hand"),
            ),
            Parameter(
                "hand_probability",
                0.1,
                "The share of moves that set the piece aside.",
                high=1,
                when=("placement", ("hand",)),
            ),
        ),
    }
    adjustments = {  # noqa: RUF012
        "annealing": {
            "t_start": {"default": 0.65, "search": Range(0.3, 1.5, log=True)},
            "t_end": {"default": 0.5, "search": Range(0.2, 0.8, log=True)},
            "avoid_walls": {"default": True, "formerly": False},
        },
        "hill-climbing": {
            "move": {"search": ("gap", "random")},
            "w_perimeter": {"search": Range(0.0, 1.0)},
            "w_centre": {"search": Range(0.0, 1.0)},
        },
        "tabu": {"neighbours": {"default": 128, "search": Range(16, 512, log=True)}},
        "beam": {
            "beam_width": {"default": 256, "search": Range(16, 1024, log=True)},
            "neighbours": {"default": 16, "search": Range(4, 128, log=True)},
        },
        "genetic": _EVOLUTION,
        "moea": _EVOLUTION | {"w_perimeter": {"default": 1.0}},
    }

    def check(self, instance: Instance, params: Params) -> None:
        super().check(instance, params)
        if (entries := table_entries(Kit.of(instance))) > MAX_TABLE_ENTRIES:
            raise InputError(
                f"{instance.name}: orientations x board cells x cells of the largest piece make {entries:,}, "
                f"and the limit is {MAX_TABLE_ENTRIES:,}"
            )

    def genome_bytes(self, instance: Instance, params: Params) -> int:
        return 4 * len(Kit.of(instance).pieces)

    def state(self, instance: Instance, params: Params) -> Tiling:
        kit, layout = Kit.of(instance), _layout(instance, params)
        weights = Weights(*relative_weights(params, Weights._fields))
        held, outside = layout.placements["held"], layout.placements["outside"]
        excused = {"bad": np.zeros_like(held), "on-board": outside.copy(), "uncovered": -held}
        bare = np.where(layout.on_board, 0, BLOCKED)
        return (Tiling if any(weights[1:]) else CoverageTiling)(
            genome=np.zeros(len(kit.pieces), np.int32),
            now=energy_and_cost(islands=0),
            terms=np.zeros(np.count_nonzero(weights), np.int32),
            tally=bare.copy(),
            aimed=params["move"] == "gap",
            uncovered=ranked_set(len(bare)),
            weights=weights._replace(centre=weights.centre / DISTANCE_UNIT),
            hand_probability=params["hand_probability"] if params["placement"] == "hand" else 0.0,
            spared_area=min(map(len, kit.pieces)) if params["spare_island"] else 0,
            excused=excused[params["coverage"]],
            rows=kit.rows,
            stride=layout.stride,
            bare=bare,
            distance=layout.distance,
            pieces=layout.pieces,
            placements=layout.placements,
            cells=layout.cells,
            covering=layout.covering,
            covering_starts=layout.covering_starts,
            gaps=np.zeros(len(bare), np.int64),
            flooded=np.zeros(len(bare), np.int64),
        )

    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        """Pieces in the hand are left out."""
        layout = _layout(instance, params)
        chosen = zip(Kit.of(instance).pieces, genome - layout.pieces["first"], layout.pieces["choices"], strict=True)
        return [layout.squares[shape][choice].tolist() for shape, choice, hand in chosen if choice != hand]

    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        """Each piece takes the placement with most of its cells. A missing one goes to the hand, if there is one."""
        layout, given = _layout(instance, params), defaultdict(list)
        for piece in filter(None, solution):
            given[free_form(map(tuple, piece))].append(piece)
        genome = layout.pieces["first"].copy()
        for index, shape in enumerate(Kit.of(instance).pieces):
            laid = layout.squares[shape]
            if given[shape]:
                shared = sum((laid == square).all(axis=2).sum(axis=1) for square in np.array(given[shape].pop(0)))
                genome[index] += np.argmax(shared)
            elif params["placement"] == "hand":
                genome[index] += len(laid)
        return genome


def _layout(instance: Instance, params: Params) -> Layout:
    return layout_of(Kit.of(instance), params["placement"] == "overhang", params.get("avoid_walls", False))


COMPILED = CompiledPolyomino()
