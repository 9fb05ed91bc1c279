"""Pictures of queens, for the terminal and as SVG. Attacked queens are red."""

import numpy as np

from solvers.problems.puzzles import canvas
from solvers.problems.puzzles.canvas import DARK, FAULT, INK, LIGHT
from solvers.problems.puzzles.queens import encodings
from solvers.problems.puzzles.queens.verifier import attackers

_MAX_TEXT_SIDE = 32
_MAX_SPELLED = 12
_MAX_CROWNS = 48
_MAX_DOTS = 4000
# From the middle of a square: five points, a waist and a foot.
_CROWN = "m-.22 .17l-.13-.37 .165.2 .005-.29 .12.26 .06-.32 .06.32 .12-.26 .005.29 .165-.2-.13.37zm-.03 .06h.5v.1h-.5z"


def draw_text(rows: np.ndarray) -> str:
    n = len(rows)
    if n > _MAX_TEXT_SIDE:
        return canvas.too_large(n, n)
    others = attackers(rows)

    def square(row: int, col: int) -> str:
        paper = DARK if (row + col) % 2 else LIGHT
        if rows[col] != row:
            return canvas.painted(" · ", DARK, paper)
        return canvas.painted("!Q!", LIGHT, FAULT) if others[col] else canvas.painted(" Q ", INK, paper)

    lines = ["".join(square(row, col) for col in range(n)) for row in range(n)]
    if n <= _MAX_SPELLED and len(set(rows)) == n:
        fitness = encodings.fitness(n, int(others.sum()) // 2)
        lines.append(f"{encodings.spell(rows.tolist())}  fitness {fitness:.4g}")
    return "\n".join(lines)


def draw_svg(rows: np.ndarray) -> str:
    """Crowns on a chessboard, or dots on a large board: an even sample of them where there are thousands."""
    n, attacked = len(rows), attackers(rows) > 0
    title = f"{n} queens; attacked, marked red: {np.count_nonzero(attacked)}"
    groups = ((INK, np.flatnonzero(~attacked)), (FAULT, np.flatnonzero(attacked)))
    if n <= _MAX_CROWNS:
        parts = [canvas.chessboard(n, n), _lines_of_attack(rows)]
        for colour, columns in groups:
            crowns = "".join(f"M{col + 0.5} {rows[col] + 0.5}{_CROWN}" for col in columns)
            parts.append(
                f'<path fill="{colour}" stroke="{colour}" stroke-width=".03" stroke-linejoin="round" d="{crowns}"/>'
            )
        return canvas.svg(n, n, title, parts)
    parts = [canvas.plain_board(n, n)]
    for colour, columns in groups:
        sample = columns[:: len(columns) // _MAX_DOTS + 1]
        dots = "".join(f"M{col + 0.5} {rows[col] + 0.5}h0" for col in sample)
        parts.append(
            f'<path stroke="{colour}" stroke-width="{max(0.9, n / 180):g}" stroke-linecap="round" d="{dots}"/>'
        )
        title += f"; {len(sample)} of {len(columns)} drawn" if len(sample) < len(columns) else ""
    return canvas.svg(n, n, title, parts)


def _lines_of_attack(rows: np.ndarray) -> str:
    lines = "".join(
        f"M{a + 0.5} {rows[a] + 0.5}L{b + 0.5} {rows[b] + 0.5}"
        for b in range(len(rows))
        for a in range(b)
        if abs(rows[a] - rows[b]) in (0, b - a)
    )
    return f'<path stroke="{FAULT}" stroke-opacity=".45" stroke-width=".06" d="{lines}"/>'
