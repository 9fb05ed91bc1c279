"""Pictures of a board, for the terminal and as SVG. Both mark every side that is wrong."""

from colorsys import hls_to_rgb

from solvers.problems.puzzles.edge_matching.pieces import BORDER, EAST, NORTH, SOUTH, WEST
from solvers.problems.puzzles.edge_matching.verifier import Board, fits

_MAX_TEXT_SIDE = 32
_CELL = 40
_MARGIN = 8
_MAX_PIXELS = 720
_MAX_PIXELS_A_CELL = 72

_INK, _EMPTY, _FAULT = "#1f2430", "#f3f4f6", "#e5002b"
# No colour is near the red that marks faults. The first five, the frame's in Eternity II, are the darkest.
_PALETTE = (
    *("#4a5160", "#2f5d9e", "#2a7f6f", "#7b52a1", "#8c6a3f", "#5f7f2f"),
    *("#f2c14e", "#6fb7e9", "#8fd19e", "#f4a9c4", "#f29e5c", "#b9a3e3", "#43b5b0", "#d9e17a", "#f7e6c4"),
    *("#5b8fe0", "#c479c0", "#57ad5b", "#bfe6ee", "#c9a227", "#a9b4c2", "#d8b08c", "#e6d3f5"),
)
# A cell's corners clockwise from the top left: side k runs from corner k to corner k + 1.
_CORNERS = ((0, 0), (_CELL, 0), (_CELL, _CELL), (0, _CELL), (0, 0))


def _paint(colour: int) -> str:
    if colour < len(_PALETTE):
        return _PALETTE[colour]
    hue = 0.07 + 0.83 * (colour * 0.618034 % 1)  # Steps of the golden ratio keep successive hues far apart.
    return "#" + bytes(round(255 * part) for part in hls_to_rgb(hue, 0.42 + 0.13 * (colour % 4), 0.55)).hex()


def _is_fault(board: Board, row: int, col: int, side: int) -> bool:
    """A wrong side, unless that is only because the board is unfinished there."""
    next_row, next_col = row + (side == SOUTH) - (side == NORTH), col + (side == EAST) - (side == WEST)
    inside = 0 <= next_row < len(board) and 0 <= next_col < len(board[0])
    unfinished = board[row][col] is None or (inside and board[next_row][next_col] is None)
    return not unfinished and not fits(board, row, col, side)


def draw_svg(board: Board) -> str:
    """Four triangles a piece, with a red bar on each wrong edge. One path for each colour keeps the file small."""
    rows, cols = len(board), len(board[0])
    triangles: dict[int, list[str]] = {}
    faults: set[str] = set()
    for row, cells in enumerate(board):
        for col, cell in enumerate(cells):
            x, y = col * _CELL, row * _CELL
            for side, colour in enumerate(cell or ()):
                (x1, y1), (x2, y2) = sorted(_CORNERS[side : side + 2])
                edge = f"M{x + x1} {y + y1}" + (f"h{x2 - x1}" if y1 == y2 else f"v{y2 - y1}")
                triangles.setdefault(colour, []).append(f"{edge}l{_CELL // 2 - x2} {_CELL // 2 - y2}z")
                if _is_fault(board, row, col, side):
                    faults.add(edge)

    width, height = cols * _CELL + 2 * _MARGIN, rows * _CELL + 2 * _MARGIN
    scale = min(_MAX_PIXELS / max(width, height), _MAX_PIXELS_A_CELL / _CELL)
    grid = [f"M0 {row * _CELL}h{cols * _CELL}" for row in range(rows + 1)]
    grid += [f"M{col * _CELL} 0v{rows * _CELL}" for col in range(cols + 1)]
    bars = "".join(sorted(faults))
    return "".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-_MARGIN} {-_MARGIN} {width} {height}" '
            f'width="{width * scale:.0f}" height="{height * scale:.0f}" role="img">',
            f"<title>Edge-matching board of {rows}x{cols}; wrong edges, marked red: {len(faults)}</title>",
            f'<rect x="{-_MARGIN}" y="{-_MARGIN}" width="{width}" height="{height}" rx="{_MARGIN}" fill="{_INK}"/>',
            f'<rect width="{cols * _CELL}" height="{rows * _CELL}" fill="{_EMPTY}"/>',
            *(f'<path fill="{_paint(colour)}" d="{"".join(parts)}"/>' for colour, parts in sorted(triangles.items())),
            f'<path stroke="{_INK}" stroke-opacity=".6" d="{"".join(grid)}"/>',
            f'<path stroke="#fff" stroke-width="9" stroke-linecap="round" d="{bars}"/>' if bars else "",
            f'<path stroke="{_FAULT}" stroke-width="5" stroke-linecap="round" d="{bars}"/>' if bars else "",
            "</svg>",
        ]
    )


def draw_text(board: Board) -> str:
    """A grid of lines in the edges' colours, with a red cross on each wrong edge. It reads without colours too."""
    rows, cols = len(board), len(board[0])
    if max(rows, cols) > _MAX_TEXT_SIDE:
        return f"A board of {rows}x{cols} is too large for the terminal: draw it with --picture."
    lines = []
    for row in range(rows + 1):
        lines.append("·".join(["", *(_glyph(board, row, col, NORTH) for col in range(cols)), ""]))
        if row < rows:
            centres = ["   " if cell else " ░ " for cell in board[row]] + [""]
            lines.append("".join(_glyph(board, row, col, WEST) + centres[col] for col in range(cols + 1)))
    return "\n".join(lines)


def _glyph(board: Board, row: int, col: int, side: int) -> str:
    """The north or west edge of a cell, which may lie one step past the board."""
    across = side == NORTH
    if row == len(board):
        row, side = row - 1, SOUTH
    if col == len(board[0]):
        col, side = col - 1, EAST
    cell = board[row][col]
    if _is_fault(board, row, col, side):
        return f"\x1b[1;97;41m{' X ' if across else 'X'}\x1b[0m"
    if cell is None or not fits(board, row, col, side):
        return "   " if across else " "
    if cell[side] == BORDER:
        return "═══" if across else "║"
    red, green, blue = bytes.fromhex(_paint(cell[side])[1:])
    return f"\x1b[38;2;{red};{green};{blue}m{'━━━' if across else '┃'}\x1b[0m"
