"""Pictures of a knight's path, for the terminal and as SVG. Missed squares are red."""

from colorsys import hls_to_rgb
from itertools import pairwise

from solvers.problems.puzzles import canvas
from solvers.problems.puzzles.canvas import DARK, FAULT, INK, LIGHT
from solvers.problems.puzzles.knights_tour.course import Course
from solvers.problems.puzzles.knights_tour.verifier import is_leap
from solvers.problems.puzzles.squares import Square

_MAX_TEXT_SIDE = 30
_MAX_NUMBERED_SIDE = 16
_MAX_DRAWN_SIDE = 150
_SHADES = 64


def draw_text(course: Course, path: list[Square]) -> str:
    """Each square's number in the tour."""
    if max(course.rows, course.cols) > _MAX_TEXT_SIDE:
        return canvas.too_large(course.rows, course.cols)
    numbers, width = {square: number for number, square in enumerate(path, 1)}, len(str(course.rows * course.cols))

    def square(row: int, col: int) -> str:
        number = numbers.get((row, col))
        colours = (INK, DARK if (row + col) % 2 else LIGHT)
        colours = (LIGHT, FAULT) if number is None else (LIGHT, INK) if number in (1, len(path)) else colours
        return canvas.painted(f" {number or '·':>{width}}{' ' * (width < 3)}", *colours)

    return "\n".join("".join(square(row, col) for col in range(course.cols)) for row in range(course.rows))


def _shade(share: float) -> str:
    """From green at the start through blue to purple."""
    return "#" + bytes(round(255 * part) for part in hls_to_rgb(0.42 + 0.42 * share, 0.3 + 0.1 * share, 0.7)).hex()


def _at(square: Square) -> str:
    return f"{square[1] + 0.5} {square[0] + 0.5}"


def draw_svg(course: Course, path: list[Square]) -> str:
    """The path as a line that changes colour on its way. Of a very large board, only the top left corner."""
    rows, cols = min(course.rows, _MAX_DRAWN_SIDE), min(course.cols, _MAX_DRAWN_SIDE)
    numbered = max(rows, cols) <= _MAX_NUMBERED_SIDE
    title = f"Knight's path over {len(path)} of {course.rows}x{course.cols} squares"
    if (rows, cols) != (course.rows, course.cols):
        title += f"; the top left {rows}x{cols} is drawn"

    def shown(*squares: Square) -> bool:
        return all(row < rows and col < cols for row, col in squares)

    leaps: list[list[str]] = [[] for _ in range(_SHADES)]
    for index, (a, b) in enumerate(pairwise(path)):
        if shown(a, b):
            leaps[index * _SHADES // len(path)].append(f"M{_at(a)}l{b[1] - a[1]} {b[0] - a[0]}")
    parts = [
        canvas.chessboard(rows, cols) if numbered else canvas.plain_board(rows, cols),
        f'<g fill="none" stroke-linecap="round" stroke-width="{0.07 if numbered else 0.16}">',
        *(f'<path stroke="{_shade(k / _SHADES)}" d="{"".join(lines)}"/>' for k, lines in enumerate(leaps) if lines),
    ]
    if course.closed and is_leap(path[-1], path[0]) and shown(path[0], path[-1]):
        parts.append(f'<path stroke="{INK}" stroke-dasharray=".02 .16" d="M{_at(path[-1])}L{_at(path[0])}"/>')
    visited = set(path)
    missed = "".join(f"M{_at((r, c))}h0" for r in range(rows) for c in range(cols) if (r, c) not in visited)
    ends = "".join(f"M{_at(square)}h0" for square in (path[0], path[-1]) if shown(square))
    parts.append(f'<path stroke="{FAULT}" stroke-width="{0.4 if numbered else 0.8}" d="{missed}"/>')
    parts.append(f'<path stroke="{INK}" stroke-width="{0.66 if numbered else 0.9}" d="{ends}"/></g>')
    return canvas.svg(rows, cols, title, parts + (_numbers(path) if numbered else []))


def _numbers(path: list[Square]) -> list[str]:
    discs = [
        f'<circle cx="{col + 0.5}" cy="{row + 0.5}" r=".26" fill="{_shade(index / len(path))}"/>'
        for index, (row, col) in enumerate(path)
    ]
    # Browsers set type poorly at sizes below 1, so it is set large and scaled down.
    labels = [f'<text x="{100 * c + 50}" y="{100 * r + 59}">{number}</text>' for number, (r, c) in enumerate(path, 1)]
    font = f'font-family="sans-serif" font-size="{26 if len(path) < 100 else 23}" font-weight="600"'
    return [*discs, f'<g transform="scale(.01)" fill="#fff" text-anchor="middle" {font}>', *labels, "</g>"]
