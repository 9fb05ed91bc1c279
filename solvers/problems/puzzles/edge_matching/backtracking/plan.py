"""What all passes of a beam search have in common: the way the board is turned, and the settings of each level."""

import numpy as np

from solvers.problems.puzzles.edge_matching.backtracking.beam import STEP, Plan
from solvers.problems.puzzles.edge_matching.backtracking.foresight import bonuses
from solvers.problems.puzzles.edge_matching.backtracking.outlook import terms_of
from solvers.problems.puzzles.edge_matching.backtracking.paths import form_of
from solvers.problems.puzzles.edge_matching.backtracking.tree import fill_order, grow
from solvers.problems.puzzles.edge_matching.kernels.faces import TURNS
from solvers.problems.puzzles.edge_matching.kernels.layout import layout_of
from solvers.problems.puzzles.edge_matching.pieces import Clue, PieceSet
from solvers.values.parameters import Params

_FILLED = (0, 0.25, 0.5, 0.69, 0.84, 0.94, 1)
"""Each curve below has its values at these shares of the board."""
_WIDTH = (0.2, 0.45, 0.75, 1, 1, 0.85, 0.015)
"""Width pays most where pieces that fit run short."""
_BREAK_SURCHARGE = (4.3, 4.3, 3.3, 1.0, 0.1, 0, 0)
"""Early on there are more paths than any beam holds, so the further ones that a break opens are worth little."""
_CURVES = {
    "fade": (1, 0.8, 0.45, 0.15, 0, 0, 0),
    "side_weight": (0.6, 0.6, 0.5, 0.2, 0, 0, 0),
    "fit_weight": (0.5, 0.5, 0.65, 0.85, 0.85, 0.85, 0.85),
    "pair_weight": (0.5, 0.5, 0.6, 0.7, 0.8, 0.8, 0.8),
    "tilt": (1.7, 1.6, 1.4, 1, 0.9, 0.9, 0.9),
}
_OPENING = 3


def widths(depths: int) -> np.ndarray:
    """For each level, relative to the widest."""
    return np.exp(np.interp(np.arange(depths) / depths, _FILLED, np.log(_WIDTH)))


def plan_of(puzzle: PieceSet, params: Params) -> Plan:
    turns = min(range(TURNS), key=lambda turns: _depths_of_clues(_turned(puzzle, turns), params["tail"]))
    tree = grow(_turned(puzzle, turns), params["tail"], params["tolerance"])
    form, levels, layout = form_of(tree), tree.levels, layout_of(puzzle)
    steps, filled = np.zeros(len(levels), STEP), np.arange(len(levels)) / len(levels)
    opening = min(_OPENING, len(levels) // 16)

    cells = np.rot90(layout.real.reshape(puzzle.rows, puzzle.cols), -turns)
    steps["cell"], steps["turns"] = cells.ravel()[fill_order(len(cells), len(cells.T), params["tail"])], -turns
    for name in ("clue", "east_clue", "south_clue", "beside_clue"):
        steps[name] = levels[name]
    steps["group"] = levels["group"] * tree.lists.colours
    steps["north_at"], steps["west_at"] = form.north_at, form.west_at
    terms, steps["meeting_table"] = terms_of(tree, form)

    later = widths(len(levels))[1:]
    steps["share"][opening:-1] = (later / later[::-1].cumsum()[::-1])[opening:]
    steps["break_price"] = params["break_price"] + np.interp(filled, _FILLED, _BREAK_SURCHARGE)
    for name, curve in _CURVES.items():
        steps[name] = np.interp(filled, _FILLED, curve)
    return Plan(tree, form, steps, terms, bonuses(puzzle, tree, params["foresight"]), opening, layout.blank.copy())


def _turned(puzzle: PieceSet, turns: int) -> PieceSet:
    """The same puzzle after so many clockwise quarter turns of its board."""
    for _ in range(turns):
        clues = (Clue(piece, col, puzzle.rows - 1 - row, (turn + 1) % TURNS) for piece, row, col, turn in puzzle.clues)
        puzzle = PieceSet(puzzle.cols, puzzle.rows, puzzle.pieces, tuple(clues))
    return puzzle


def _depths_of_clues(puzzle: PieceSet, tail: int) -> int:
    """A clue costs least early, while there are paths to spare."""
    depths = np.argsort(fill_order(puzzle.rows, puzzle.cols, tail))
    return sum(int(depths[clue.row * puzzle.cols + clue.col]) for clue in puzzle.clues)
