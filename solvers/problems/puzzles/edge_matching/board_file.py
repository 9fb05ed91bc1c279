"""Reading boards: our JSON, viewer links, rows of numbers, and the solution files of the course INF6102."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from solvers.problems.base import parse_solution
from solvers.problems.puzzles.edge_matching.links import is_link, read_link
from solvers.problems.puzzles.edge_matching.piece_table import Row, numeric_rows, pieces_on_each_line, read_table
from solvers.problems.puzzles.edge_matching.pieces import (
    BORDER,
    Piece,
    PieceSet,
    check_shape,
    in_order,
    turned,
    upright,
)
from solvers.problems.puzzles.edge_matching.verifier import Board, as_board
from solvers.values.errors import InputError
from solvers.values.records import Instance
from solvers.values.text import read_text

Labels = dict[int, int]
"""Colours with one label cannot yet be told apart."""

_MAX_GUESSES = 64


def renaming(source: Sequence[Piece], target: Sequence[Piece]) -> dict[int, int] | None:
    """A colour of `target` for each colour of `source` that turns the one set into the other, if one is found."""
    start = [{colour: colour == BORDER for piece in pieces for colour in piece} for pieces in (source, target)]
    wanted = Counter(map(upright, target))
    for names in islice(_guesses(source, target, dict(start[0]), dict(start[1])), _MAX_GUESSES):
        if names and Counter(upright(renamed(piece, names)) for piece in source) == wanted:
            return names
    return None


def renamed(piece: Piece, names: dict[int, int]) -> Piece:
    return names[piece[0]], names[piece[1]], names[piece[2]], names[piece[3]]


def _guesses(
    source: Sequence[Piece], target: Sequence[Piece], ours: Labels, theirs: Labels
) -> Iterator[dict[int, int] | None]:
    """Pair the colours by their labels, and branch where several share one. None is a dead end."""
    ours, theirs = _refined(source, ours), _refined(target, theirs)
    sizes = Counter(ours.values())
    alike = [colour for colour, label in ours.items() if sizes[label] > 1]
    if sizes != Counter(theirs.values()):
        yield None
    elif not alike:
        by_label = {label: colour for colour, label in theirs.items()}
        yield {colour: by_label[label] for colour, label in ours.items()}
    else:
        label = ours[alike[0]]
        for partner in (colour for colour in theirs if theirs[colour] == label):
            yield from _guesses(source, target, ours | {alike[0]: label + 1}, theirs | {partner: label + 1})


def _refined(pieces: Sequence[Piece], labels: Labels) -> Labels:
    """Label each colour by the labels around it on all its pieces, until that tells no more colours apart."""
    while True:
        views = defaultdict(list)
        for piece in pieces:
            for turns in range(4):
                views[piece[-turns]].append(renamed(turned(piece, turns), labels))
        finer = {colour: hash(tuple(sorted(seen))) for colour, seen in views.items()}
        if len(set(finer.values())) == len(set(labels.values())):
            return finer
        labels = finer


_BLANK = (BORDER,) * 4


def read_board(source: str, instance: Instance | None, base: Path) -> tuple[Instance, Any]:
    """Read a board from a file or from the text itself, with the instance to verify it against."""
    inline = _is_json(source) or is_link(source)
    if not inline and source.lstrip().startswith(("http://", "https://")):
        raise InputError("the link has no board_edges: put it in quotes, or the shell cuts it at the first &")
    place = "solution" if inline else source
    text = source if inline else read_text(base / source, lenient=True)
    solution = parse_solution(text, place) if _is_json(text) else None
    try:
        board = as_board(solution if _is_json(text) else read_link(text) if is_link(text) else _read_numbers(text))
    except InputError as error:
        raise InputError(f"{place}{',' if str(error).startswith(('line', 'row')) else ':'} {error}") from None

    if len(board) * len(board[0]) > 1:
        board = [[None if cell == _BLANK else cell for cell in cells] for cells in board]
    if instance is None:
        instance = _implied_instance(board)
    else:
        instance = _lying_like(board, instance)
        if not _is_json(text):
            instance, board = _in_colours_of(instance, board)
    if empty := sum(cells.count(None) for cells in board):
        instance = _noted(instance, f"empty cells: {empty}; each of their sides counts as wrong")
    return instance, [[cell and list(cell) for cell in cells] for cells in board]


def _implied_instance(board: Board) -> Instance:
    pieces = tuple(cell or _BLANK for cells in board for cell in cells)
    note = "without --instance, the pieces are not checked against a piece file"
    return PieceSet(len(board), len(board[0]), pieces).instance("the board's own pieces", (note,))


def _is_json(text: str) -> bool:
    start = text.lstrip()
    return start.startswith("{") or (start.startswith("[") and not is_link(text))


def _read_numbers(text: str) -> list[list[tuple[int, ...]]]:
    rows = numeric_rows(text)[0]
    if not rows or pieces_on_each_line(rows[-1:]) == 1:
        return _read_inf6102(rows)
    if (table := read_table(text)).pieces_a_line == 1:
        return _read_inf6102(rows)
    check_shape(len(table.rows) // table.pieces_a_line, table.pieces_a_line)
    lines = [
        table.rows[start : start + table.pieces_a_line] for start in range(0, len(table.rows), table.pieces_a_line)
    ]
    orders = [table.order] if table.order else ["NESW", "NSWE"]
    boards: list[list[list[tuple[int, ...]]]]
    boards = [[[in_order(piece.numbers, order) for piece in line] for line in lines] for order in orders]
    return max(boards, key=_equal_neighbours)


def _equal_neighbours(board: list[list[tuple[int, ...]]]) -> int:
    across = sum(left[1] == right[3] for cells in board for left, right in pairwise(cells))
    return across + sum(a[2] == b[0] for upper, lower in pairwise(board) for a, b in zip(upper, lower, strict=True))


def _read_inf6102(rows: list[Row]) -> list[list[tuple[int, ...]]]:
    """The number of conflicts, the side, then the pieces as north, south, west, east, from the bottom row up."""
    if len(rows) < 3 or [len(row.numbers) for row in rows[:2]] != [1, 1]:
        raise InputError(
            "not a board: expected JSON, a viewer link, a row of the board on each line, "
            "or an INF6102 solution (conflicts, size, pieces)"
        )
    side, placed = rows[1].numbers[0], rows[2:]
    check_shape(side, side)
    for row in placed:
        if len(row.numbers) != 4:
            raise InputError(f"line {row.line}: expected four colours, got {len(row.numbers)} numbers")
    if len(placed) != side * side:
        raise InputError(f"line {rows[1].line}: a size of {side} takes {side * side} pieces, but {len(placed)} follow")
    cells = [in_order(row.numbers, "NSWE") for row in placed]
    return [list(cells[row * side : (row + 1) * side]) for row in reversed(range(side))]


def _lying_like(board: Board, instance: Instance) -> Instance:
    """Pieces that fill 6x12 also fill 12x6. Only clues tell the two apart."""
    puzzle = PieceSet.of(instance)
    if puzzle.clues or puzzle.rows == puzzle.cols or (len(board), len(board[0])) != (puzzle.cols, puzzle.rows):
        return instance
    upended = replace(puzzle, rows=puzzle.cols, cols=puzzle.rows).instance(instance.name, instance.notes)
    return _noted(upended, f"the board lies the other way, as {puzzle.cols} rows of {puzzle.rows}")


def _in_colours_of(instance: Instance, board: Board) -> tuple[Instance, Board]:
    """Translate a full board that has the instance's pieces under other colour numbers."""
    pieces = PieceSet.of(instance).pieces
    placed = [cell for cells in board for cell in cells if cell]
    if len(placed) != len(pieces) or Counter(map(upright, placed)) == Counter(map(upright, pieces)):
        return instance, board
    if not (names := renaming(placed, pieces)):
        return instance, board
    note = "the board has the instance's pieces under other colour numbers, which were translated"
    return _noted(instance, note), [[cell and renamed(cell, names) for cell in cells] for cells in board]


def _noted(instance: Instance, note: str) -> Instance:
    return replace(instance, notes=(*instance.notes, note))
