"""Reading a piece file: work out its border colour, its shape and its order of sides, or say what is wrong."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from solvers.problems.puzzles.edge_matching import soundness
from solvers.problems.puzzles.edge_matching.piece_table import Row, Table, read_table
from solvers.problems.puzzles.edge_matching.pieces import (
    BORDER,
    MAX_COLOUR,
    Piece,
    PieceSet,
    check_shape,
    in_order,
    upright,
)
from solvers.values.errors import InputError
from solvers.values.text import read_text

Shape = tuple[int, int]

_COMMON_ORDERS = ("NESW", "NSWE")
_RARE_ORDER = "NEWS"
_KINDS = {2: "corner", 1: "edge", 0: "inner", 3: "end", 4: "all-border"}
_LISTED = 8


def read_pieces(
    path: Path, *, order: str | None, shape: Shape | None, border: int | None
) -> tuple[PieceSet, tuple[str, ...]]:
    """The pieces, and notes on what was detected. Each option replaces the detection of one thing."""
    text = read_text(path, lenient=True)
    try:
        return _interpret(read_table(text), order, shape, border)
    except InputError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None


def _interpret(
    table: Table, order: str | None, shape: Shape | None, border: int | None
) -> tuple[PieceSet, tuple[str, ...]]:
    rows, notes = table.rows, list(table.notes)
    mark = _border_mark(rows) if border is None else border
    if mark != BORDER:
        notes.append(f"the border is written as {'a blank' if mark is None else mark}")
    stated, laid_out = shape or table.shape, (len(rows) // table.pieces_a_line, table.pieces_a_line)
    shape = _checked_shape(rows, mark, stated)
    if not stated and table.pieces_a_line > 1 and sorted(laid_out) == sorted(shape):
        shape = laid_out

    numbers = _colour_numbers(rows, mark)
    if changed := [f"{old} is now {new}" for old, new in numbers.items() if new not in (BORDER, old)]:
        notes.append(f"colours must be from 1 to {MAX_COLOUR}, so {_listed(changed)}")
    written = [[numbers[value] for value in row.values] for row in rows]

    if order:
        reason = "as given"
    elif table.order:
        order, reason = table.order, "from the header"
    else:
        order, reason = _detect_order(written, table, strip=min(shape) == 1)
    pieces = tuple(in_order(colours, order) for colours in written)
    names = {new: old for old, new in numbers.items()}
    if fault := _order_fault(pieces, min(shape) == 1, rows, names):
        fitting = [other for other in (*_COMMON_ORDERS, _RARE_ORDER) if not _faults(written, other, min(shape) == 1)]
        hint = f"; they would fit with :order={fitting[0]} after the file's name" if fitting else ""
        raise InputError(f"{fault}, with the sides read as {order}{hint}")
    summary = f"{len(pieces)} pieces for {shape[0]} rows of {shape[1]}; sides in the order {order}, {reason}"
    return PieceSet(*shape, pieces), (summary, *notes)


def _border_mark(rows: list[Row]) -> int | None:
    """The value that stands for the border: the one that lies on the pieces as a rectangle's rim does."""
    censuses: dict[int | None, soundness.Census] = defaultdict(Counter)
    for row in rows:
        for value, sides in Counter(row.values).items():
            censuses[value][sides] += 1
    if None in censuses:
        return None
    for census in censuses.values():
        census[0] = len(rows) - census.total()
    fitting = [value for value, census in censuses.items() if soundness.shape_of(census)]
    if BORDER in fitting:
        return BORDER
    if len(fitting) > 1:
        raise InputError(f"the border could be {_listed(fitting, 'or')}: add :border={fitting[0]} or another to decide")
    if fitting:
        return fitting[0]
    # Nothing fits, so the file is refused. The likeliest border makes the most useful message.
    corners = {value: abs(census[2] - 4) + census[3] + census[4] for value, census in censuses.items()}
    if corners.get(BORDER, 3) < 3:
        return BORDER
    return min(censuses, key=lambda value: (corners[value], value != BORDER, -censuses[value][1]))


def _checked_shape(rows: list[Row], mark: int | None, stated: Shape | None) -> Shape:
    census = Counter(row.values.count(mark) for row in rows)
    found = soundness.shape_of(census)
    odd = _odd_colours(rows, mark)
    if found and (not stated or sorted(stated) == list(found)):
        check_shape(*found)
        if odd:
            raise InputError(f"a colour must be mistyped: {odd}")
        return stated or found
    if found and stated and not odd:
        raise InputError(f"the size is given as {stated[0]}x{stated[1]}, but the pieces fill {found[0]}x{found[1]}")

    shape = stated or soundness.nearest_shape(census)
    needed = soundness.census_of_shape(*shape)
    for row in rows:
        if (sides := row.values.count(mark)) > 2 and min(shape) > 1:
            raise InputError(f"line {row.line}: a piece with {sides} border sides fits nowhere on the board")
    counts = [
        f"{census[n]} {kind} pieces instead of {needed[n]}" for n, kind in _KINDS.items() if census[n] != needed[n]
    ]
    cause = ("a piece is missing", "a side is mistyped", "there is a piece too many")[
        1 + (len(rows) > needed.total()) - (len(rows) < needed.total())
    ]
    raise InputError(
        f"{cause}: with {'a blank' if mark is None else mark} as the border, these {len(rows)} pieces have "
        f"{_listed(counts)} for a board of {shape[0]}x{shape[1]}{'; ' if odd else ''}{odd}"
    )


def _odd_colours(rows: list[Row], mark: int | None) -> str:
    """Sides meet in pairs. Describe the colours that can't, with the lines of those that are rare."""
    lines = defaultdict(list)
    for row in rows:
        for value in row.values:
            lines[value].append(row.line)
    odd = [
        f"{'blank' if colour is None else colour} "
        + (f"(only on line {_listed(found)})" if len(found) <= 3 else f"({len(found)} times)")
        for colour, found in sorted(lines.items(), key=lambda item: len(item[1]))
        if colour != mark and len(found) % 2
    ]
    return f"each colour should occur an even number of times, but the count is odd for {_listed(odd)}" if odd else ""


def _colour_numbers(rows: list[Row], mark: int | None) -> dict[int | None, int]:
    """Colours keep their numbers where those are allowed; the others take the lowest free ones."""
    colours = {value for row in rows for value in row.values} - {mark}
    if None in colours:
        line = next(row.line for row in rows if None in row.values)
        raise InputError(f"line {line}: a colour is blank, but the border is given as {mark}")
    if len(colours) > MAX_COLOUR:
        raise InputError(f"{len(colours)} colours are more than the limit of {MAX_COLOUR}")
    free = (number for number in range(1, MAX_COLOUR + 1) if number not in colours)
    named = sorted(colour for colour in colours if colour is not None)
    return {mark: BORDER} | {colour: colour if 1 <= colour <= MAX_COLOUR else next(free) for colour in named}


def _detect_order(written: list[list[int]], table: Table, strip: bool) -> tuple[str, str]:
    """The order of sides and the reason for it. If none fits, the one that comes nearest."""
    sound = [order for order in _COMMON_ORDERS if not _faults(written, order, strip)]
    if len(sound) < 2:
        return min(_COMMON_ORDERS, key=lambda order: _faults(written, order, strip)), "in which the frame fits together"
    first, second = ([in_order(colours, order) for colours in written] for order in sound)
    if Counter(map(upright, first)) == Counter(map(upright, second)):
        return sound[0], f"and {sound[1]} would give the same pieces"
    if soundness.frame_has_own_colours(first) != soundness.frame_has_own_colours(second):
        order = sound[soundness.frame_has_own_colours(second)]
        return order, "in which the frame has colours of its own (:order= overrides this)"
    if table.shape:  # A lone side above the pieces is the form of the INF6102 course, which has NSWE.
        order, other = reversed(sound) if len(table.header) == 1 else sound
        return order, f"though {other} would fit too (:order={other} takes that)"
    raise InputError(
        f"the sides can be read both as {sound[0]} and as {sound[1]}: "
        f"add :order={sound[0]} or :order={sound[1]} after the file's name to decide"
    )


def _faults(written: list[list[int]], order: str, strip: bool) -> int:
    pieces = [in_order(colours, order) for colours in written]
    return len(soundness.impossible_corners(pieces, strip)) + len(soundness.unbalanced_frame_colours(pieces))


def _order_fault(pieces: tuple[Piece, ...], strip: bool, rows: list[Row], names: dict[int, int | None]) -> str | None:
    if corners := soundness.impossible_corners(pieces, strip):
        lines = _listed(rows[index].line for index in corners)
        if strip:
            return f"line {lines}: on a board one cell wide, a piece's two border sides must be opposite"
        return f"line {lines}: an impossible corner, whose two border sides are opposite"
    if colours := soundness.unbalanced_frame_colours(pieces):
        return (
            f"the frame cannot close: colour {_listed(names[colour] for colour in colours)} "
            "must face clockwise along the rim as often as anticlockwise"
        )
    return None


def _listed(items: Iterable[object], last: str = "and") -> str:
    words = [str(item) for item in items]
    if len(words) > _LISTED:
        words[_LISTED - 1 :] = [f"{len(words) - _LISTED + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
