"""Links to the e2.bucas.name viewer, the form in which the Eternity II community trades boards."""

import re
import reprlib
from string import ascii_lowercase
from urllib.parse import unquote

from solvers.problems.puzzles.edge_matching.pieces import BORDER, check_shape
from solvers.problems.puzzles.edge_matching.verifier import Board
from solvers.values.errors import InputError, match_name

_VIEWER = "https://e2.bucas.name/"
_MOTIFS = 23
_DEFAULT_SIDE = 16
_ALPHABETS = {
    "jblackwood": "abglqejotchmrfkpudinsvw",
    "marie": "abglqejotchmrfkpudinsvw",
    "jef": "atojeqlgbupkfrmhcwvsnid",
}
_PARAMETER = re.compile(r"(?<![a-z_])(board_w|board_h|board_edges|motifs_order)=([^&#<>\"')\]]*)")


def is_link(text: str) -> bool:
    return "board_edges=" in text or "board_edges%3d" in text.lower()


def write_link(board: Board) -> str | None:
    """None if the board has more colours than there are letters. High colour numbers are packed to fit."""
    colours = sorted({BORDER, *(colour for cells in board for cell in cells for colour in cell or ())})
    if len(colours) > len(ascii_lowercase):
        return None
    letters = dict(zip(colours if colours[-1] >= _MOTIFS else range(_MOTIFS), ascii_lowercase, strict=False))
    edges = "".join(letters[colour] for cells in board for cell in cells for colour in cell or (BORDER,) * 4)
    return f"{_VIEWER}#puzzle=sweep&board_w={len(board[0])}&board_h={len(board)}&board_edges={edges}"


def read_link(text: str) -> list[list[list[int]]]:
    """The rows of cells in a link. Line breaks, as mail programs add them, are ignored."""
    found = _PARAMETER.findall("".join(unquote(text).split()))
    given = dict(found)
    if len(given) < len(found):
        raise InputError("holds more than one link, or a link that repeats a parameter")
    rows, cols = _side(given, "board_h"), _side(given, "board_w")
    check_shape(rows, cols)
    edges = given.get("board_edges", "")
    if stray := re.search("[^a-z]", edges):
        raise InputError(f"board_edges: letter {stray.start() + 1} is {stray[0]!r}, not one of a to z")
    if len(edges) != 4 * rows * cols:
        raise InputError(f"board_edges has {len(edges)} letters, but a board of {rows}x{cols} takes {4 * rows * cols}")
    if given.get("motifs_order"):
        alphabet = _ALPHABETS[match_name(given["motifs_order"][:40], _ALPHABETS, "motifs_order")]
        edges = edges.translate(str.maketrans(ascii_lowercase[:_MOTIFS], alphabet))
    cells = [[ascii_lowercase.index(letter) for letter in edges[at : at + 4]] for at in range(0, len(edges), 4)]
    return [cells[row * cols : (row + 1) * cols] for row in range(rows)]


def _side(given: dict[str, str], name: str) -> int:
    text = given.get(name, str(_DEFAULT_SIDE))
    if not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(f"{name}: expected a whole number, got {reprlib.repr(text)}")
    return int(text)
