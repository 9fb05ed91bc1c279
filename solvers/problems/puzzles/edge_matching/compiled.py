"""Edge matching's parameters, and the way between its solutions and its kernels' boards."""

from collections import defaultdict
from typing import Any

import numpy as np

from solvers.algorithms.base import Part
from solvers.kernel.compiling import fields
from solvers.kernel.operations import energy_and_cost
from solvers.problems.compiled import CompiledProblem, weight
from solvers.problems.puzzles.edge_matching.kernels.board import Board, Terms, Weights
from solvers.problems.puzzles.edge_matching.kernels.faces import TURNS
from solvers.problems.puzzles.edge_matching.kernels.layout import NO_KIND, Layout, layout_of, pack
from solvers.problems.puzzles.edge_matching.kernels.pairs import PairBoard, SweepBoard
from solvers.problems.puzzles.edge_matching.kernels.regions import RegionBoard
from solvers.problems.puzzles.edge_matching.kernels.typed import (
    GuidedBoard,
    ShapedGuidedBoard,
    ShapedTypedBoard,
    TypedBoard,
)
from solvers.problems.puzzles.edge_matching.pieces import PieceSet
from solvers.values.errors import InputError
from solvers.values.parameters import Parameter, Params, Range
from solvers.values.records import Instance

BOARDS = {"guided": GuidedBoard, "typed": TypedBoard, "region": RegionBoard, "pair": PairBoard, "sweep": SweepBoard}
SHAPED_BOARDS = BOARDS | {"guided": ShapedGuidedBoard, "typed": ShapedTypedBoard}
KEEP_KINDS = ("guided", "typed")
_REGION = ("move", ("region",))
_LONGEST_SIDE = 1000


def _sides(name: str, low: int, high: int, what: str, **more: Any) -> tuple[Parameter, Parameter]:
    return (
        Parameter(f"{name}_min", low, f"The shortest side of {what}.", 1, _LONGEST_SIDE, at_most=f"{name}_max", **more),
        Parameter(f"{name}_max", high, f"The longest side of {what}.", 1, _LONGEST_SIDE, **more),
    )


# The generic algorithms' defaults are rounded from the best trials of the bundled study `edge-defaults`.
_EVOLUTION: dict[str, dict[str, Any]] = {
    "crossover_share": {"default": 0.1},
    "crossover_max": {"search": Range(2, 12)},
    "mutation_max": {"default": 8},
    "swap_share": {"default": 0.5},
}
_GENETIC: dict[str, dict[str, Any]] = _EVOLUTION | {
    "population": {"default": 50, "search": Range(8, 1000, log=True)},
    "tournament_size": {"default": 4},
    "w_blocks": {"default": 0.75, "search": Range(0.0, 1.0)},
    "w_pieces": {"default": 0.5, "search": Range(0.0, 1.0)},
}
_MOEA: dict[str, dict[str, Any]] = _EVOLUTION | {
    "population": {"default": 16, "search": Range(4, 1000, log=True)},
    "tournament_size": {"default": 2},
    **{name: {"default": 1.0} for name in ("w_blocks", "w_pieces", "w_border")},
}


class CompiledEdgeMatching(CompiledProblem):
    parameters = {  # noqa: RUF012
        Part.START: (
            Parameter(
                "start",
                "frame",
                "The rim solved by backtracking, or all at random (within each kind for guided and typed moves).",
                choices=("frame", "random"),
            ),
        ),
        Part.OBJECTIVE: (
            weight("edges", 1.0, "matched inner edges"),
            weight("blocks", 0.0, "2x2 blocks whose four inner edges match"),
            weight("pieces", 0.0, "pieces with all four sides right"),
            weight("border", 0.0, "border sides on the rim"),
        ),
        Part.MOVE: (
            Parameter(
                "move",
                "guided",
                "Swap pieces of one kind (aimed, or at random), swap or turn rectangles, or swap any two pieces.",
                choices=("guided", "typed", "region", "pair"),
            ),
            *_sides("mutation", 1, 3, "a moved rectangle, up to half the board", when=_REGION),
            Parameter("swap_share", 0.9, "The share of region moves that swap rather than turn.", high=1, when=_REGION),
        ),
        Part.CROSSOVER: _sides("crossover", 2, 10, "the rectangle from the first parent"),
    }
    adjustments = {  # noqa: RUF012
        "annealing": {
            "t_start": {"default": 0.30, "search": Range(0.15, 0.8, log=True)},
            "t_end": {"default": 0.16, "search": Range(0.08, 0.3, log=True)},
        },
        "hill-climbing": {
            "move": {"choices": tuple(BOARDS), "search": ("guided", "typed", "region", "pair")},
            "w_blocks": {"search": Range(0.0, 0.5)},
            "w_pieces": {"search": Range(0.0, 0.5)},
        },
        "backtracking": {"start": {"default": "random"}},
        "lns": {"start_from": {"default": "annealing"}},
        "beam": {"beam_width": {"default": 2}, "neighbours": {"default": 160}},
        "genetic": _GENETIC,
        "moea": _MOEA,
    }

    def genome_bytes(self, instance: Instance, params: Params) -> int:
        return _layout(instance).blank.nbytes

    def state(self, instance: Instance, params: Params) -> Board:
        layout = _layout(instance)
        rows, cols, size = layout.rows, layout.cols, len(layout.blank)
        most = Terms(2 * rows * cols - rows - cols, (rows - 1) * (cols - 1), rows * cols, 2 * (rows + cols))
        weights = _weights(params, most)
        taken = np.zeros(len(layout.faces), np.uint8)
        return (SHAPED_BOARDS if weights.blocks or weights.pieces else BOARDS)[params["move"]](
            genome=layout.blank.copy(),
            now=energy_and_cost(
                frame_given_up=False, spot=0, partners=0, fruitless=0, gain=0.0, loss=0, b=0, at_a=0, at_b=0
            ),
            terms=np.zeros(np.count_nonzero(weights), np.int32),
            faces=np.zeros_like(layout.inner),
            wants=layout.inner.copy(),
            where=np.zeros(len(layout.piece_kind), np.uint16),
            weights=weights,
            most=most,
            rows=rows,
            cols=cols,
            stride=layout.stride,
            inner=layout.inner,
            faces_of=layout.faces,
            piece_kind=layout.piece_kind,
            cells=layout.cells,
            spots=layout.spots,
            blank=layout.blank,
            ring=layout.ring,
            pairs=layout.pairs,
            paired=layout.paired,
            touching=layout.touching,
            settings=fields(
                frame=params["start"] == "frame",
                keeps_kinds=params["move"] in KEEP_KINDS,
                **{name: params[name] for name in params if name.startswith(("mutation_m", "crossover_m", "swap_"))},
            ),
            listed_cells=np.zeros(size, np.int64),
            listed_placements=np.zeros(size, np.int64),
            replaced=np.zeros(size, np.int64),
            taken=taken,
            taken_pieces=taken.view(np.uint32),
        )

    def check(self, instance: Instance, params: Params) -> None:
        super().check(instance, params)
        if not len(_layout(instance).spots):
            raise InputError(f"{instance.name}: every piece is a clue, so there is nothing to search")

    def decode(self, instance: Instance, params: Params, genome: np.ndarray) -> Any:
        layout = _layout(instance)
        return layout.faces[genome[layout.real]].view(np.uint8).reshape(layout.rows, layout.cols, 4).tolist()

    def encode(self, instance: Instance, params: Params, solution: Any) -> np.ndarray:
        layout = _layout(instance)
        placements = defaultdict(list)
        for piece in layout.spots["piece"].tolist():
            for placement in range(piece * TURNS, (piece + 1) * TURNS):
                placements[int(layout.faces[placement])].append(placement)
        genome, used = layout.blank.copy(), set()
        for cell, sides in zip(layout.real, (sides for row in solution for sides in row), strict=True):
            if layout.cells["kind"][cell] != NO_KIND:
                free = [p for p in placements[pack(sides or ())] if p // TURNS not in used]
                if not free:
                    raise InputError("the board has empty cells")
                genome[cell] = free[0]
                used.add(free[0] // TURNS)
        if params["move"] in KEEP_KINDS:
            _sort_by_kind(layout, genome)
        return genome


def _layout(instance: Instance) -> Layout:
    return layout_of(PieceSet.of(instance))


def _weights(params: Params, most: Terms) -> Weights:
    """Scaled so that the energy is (1 - the weighted mean of the terms' shares) x the number of inner edges."""
    given = [params[f"w_{name}"] if count else 0.0 for name, count in most._asdict().items()]
    if not any(given):  # A single row has no blocks, and a single cell no edges.
        given = list(Weights(edges=float(most.edges > 0), blocks=0.0, pieces=0.0, border=float(most.edges == 0)))
    unit = max(most.edges, 1) / sum(given)
    return Weights(*(weight * unit / max(count, 1) for weight, count in zip(given, most, strict=True)))


def _sort_by_kind(layout: Layout, genome: np.ndarray) -> None:
    """Move each piece that lies on a cell of another kind to one of its own, and turn all to fit the rim."""
    cells = layout.spots["cell"]  # sorted by kind
    astray = cells[layout.piece_kind[genome[cells] // TURNS] != layout.cells["kind"][cells]]
    genome[astray] = sorted(genome[astray], key=lambda placement: layout.piece_kind[placement // TURNS])
    for cell in cells:
        piece, turn = divmod(int(genome[cell]), TURNS)
        while not layout.cells["legal"][cell] >> 4 * turn & 1:
            turn = (turn + 1) % TURNS
        genome[cell] = piece * TURNS + turn


COMPILED = CompiledEdgeMatching()
