"""Pictures of placed pieces, for the terminal and as SVG. Overlaps are red, and gaps show the board."""

from collections import defaultdict
from string import ascii_letters

from solvers.problems.puzzles import canvas
from solvers.problems.puzzles.canvas import DARK, FAULT, INK, LIGHT
from solvers.problems.puzzles.polyomino.shapes import PENTOMINOES, Kit, around, free_form
from solvers.problems.puzzles.polyomino.verifier import Placed
from solvers.problems.puzzles.squares import Square

_MAX_TEXT_SIDE = 40
_MAX_OVERHANG = 8
"""Cells farther than this from the board are left out of a picture."""
# No colour is near the red that marks faults, or the board's own.
_PALETTE = (
    *("#f2c14e", "#5b8fe0", "#57ad5b", "#c479c0", "#43b5b0", "#f29e5c"),
    *("#b9a3e3", "#d9e17a", "#6fb7e9", "#f4a9c4", "#8fd19e", "#a9b4c2"),
)
_LETTERS = {shape: letter for letter, shape in PENTOMINOES.items()}
_SIDES = ("M{0} {1}h1", "M{2} {1}v1", "M{0} {3}h1", "M{0} {1}v1")
"""In the order of `around`, given a square's left, top, right and bottom."""


class _Scene:
    """Which pieces lie on each square, in a window that holds the board and what sticks out of it."""

    def __init__(self, kit: Kit, placed: Placed) -> None:
        rows, cols = (range(-_MAX_OVERHANG, side + _MAX_OVERHANG) for side in (kit.rows, kit.cols))
        self.cover: dict[Square, list[int]] = defaultdict(list, {square: [] for square in kit.board})
        for index, piece in enumerate(placed):
            for row, col in piece:
                if row in rows and col in cols:
                    self.cover[row, col].append(index)
        self.rows, self.cols = (range(min(axis), max(axis) + 1) for axis in zip(*self.cover, strict=True))
        self.faults = [square for square, on in self.cover.items() if len(on) > 1 or square not in kit.board]
        self.colours: list[int] = []
        for index, piece in enumerate(placed):
            near = {other for square in piece for side in around(square) for other in self.cover.get(side, ())}
            taken = {self.colours[other] for other in near if other < index}
            wheel = [(index + step) % len(_PALETTE) for step in range(len(_PALETTE))]
            self.colours.append(next((colour for colour in wheel if colour not in taken), wheel[0]))


def draw_text(kit: Kit, placed: Placed) -> str:
    """A letter for each piece, a digit where several overlap, a dot for a gap, and ! off the board."""
    if max(kit.rows, kit.cols) > _MAX_TEXT_SIDE:
        return canvas.too_large(kit.rows, kit.cols)
    scene = _Scene(kit, placed)
    letters = [_LETTERS.get(free_form(piece), "") if piece else " " for piece in placed]
    if not all(letters) or len(set(letters)) < len(letters):
        letters = [ascii_letters[index % len(ascii_letters)] for index in range(len(placed))]

    def cell(square: Square) -> str:
        on = scene.cover.get(square)
        if on is None:
            return "   "
        if not on:
            return canvas.painted(" · ", INK, LIGHT)
        if square in scene.faults:
            return canvas.painted(f"{len(on) if square in kit.board else '!':^3}", LIGHT, FAULT)
        return canvas.painted(f" {letters[on[0]]} ", INK, _PALETTE[scene.colours[on[0]]])

    return "\n".join("".join(cell((row, col)) for col in scene.cols) for row in scene.rows)


def draw_svg(kit: Kit, placed: Placed) -> str:
    scene = _Scene(kit, placed)
    top, left = scene.rows[0], scene.cols[0]

    def boxes(squares: list[Square]) -> str:
        return "".join(f"M{col - left} {row - top}h1v1h-1z" for row, col in squares)

    def dots(squares: list[Square]) -> str:
        return "".join(f"M{col - left + 0.5} {row - top + 0.5}h0" for row, col in squares)

    by_colour, outlines = defaultdict(list), set()
    for index, piece in enumerate(placed):
        for row, col in filter(scene.cover.__contains__, piece):
            by_colour[scene.colours[index]].append((row, col))
            corners = col - left, row - top, col - left + 1, row - top + 1
            sides = zip(_SIDES, around((row, col)), strict=True)
            outlines |= {side.format(*corners) for side, beyond in sides if beyond not in piece}
    gaps = [square for square, on in scene.cover.items() if not on]
    title = (
        f"Polyominoes on {len(kit.board)} cells; gaps: {len(gaps)}; overlapped or off the board: {len(scene.faults)}"
    )
    parts = [
        f'<path fill="{LIGHT}" d="{boxes(sorted(kit.board))}"/>',
        *(f'<path fill="{_PALETTE[colour]}" d="{boxes(squares)}"/>' for colour, squares in sorted(by_colour.items())),
        f'<path fill="none" stroke="{INK}" stroke-opacity=".14" stroke-width=".02" d="{boxes(sorted(kit.board))}"/>',
        '<g fill="none" stroke-linecap="round">',
        f'<path stroke="{INK}" stroke-width=".09" d="{"".join(sorted(outlines))}"/>',
        f'<path stroke="{DARK}" stroke-width=".2" d="{dots(sorted(gaps))}"/>',
        f'<path stroke="#fff" stroke-width=".56" d="{dots(sorted(scene.faults))}"/>',
        f'<path stroke="{FAULT}" stroke-width=".42" d="{dots(sorted(scene.faults))}"/></g>',
    ]
    return canvas.svg(len(scene.rows), len(scene.cols), title, parts)
