"""Piece files as people have them."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from solvers.problems.puzzles.edge_matching.board_file import renaming
from solvers.problems.puzzles.edge_matching.generator import generate
from solvers.problems.puzzles.edge_matching.pieces import Clue, PieceSet
from tests.solvers.edge_matching.boards import lines, load, public
from tests.support import needs_data, sweep

PUZZLE = generate(5, 7)
PIECES = PUZZLE.pieces
CLEAN = lines(PIECES)


def numbered(pieces, first=1):
    return [(number, *piece) for number, piece in enumerate(pieces, first)]


def bordered(mark, pieces=PIECES):
    return [[colour or mark for colour in piece] for piece in pieces]


def ordered(order, pieces=PIECES):
    return [[piece["NESW".index(side)] for side in order] for piece in pieces]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("pieces") / "pièces à moi.txt"

    def read(text, options=""):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(path.name + options, path.parent)

    return read


FORMS = {
    "clean": CLEAN,
    "size header": "7 5\n" + CLEAN,
    "size on two lines": "7\n5\n" + CLEAN,
    "count header": "35\n" + CLEAN,
    "title and comments": "My 35 pieces\n\n# a comment\n" + CLEAN.replace("\n", " // note\n\n"),
    "NSWE": lines(ordered("NSWE")),
    "named columns": "id;left;top;right;bottom\n" + lines(numbered(ordered("WNES")), ";"),
    "board rows": lines([sum(PIECES[start : start + 7], ()) for start in range(0, 35, 7)]),
    "one line": lines([sum(PIECES, ())]),
    "binary words": lines(([f"{colour or 65535:016b}" for colour in piece] + [0, 0, 0] for piece in PIECES), ","),
    "notes": "id,top,right,bottom,left,note\n" + lines(((*row, '"seen, twice"') for row in numbered(PIECES)), ","),
    "notes, some empty": "note;w;n;e;s\n" + lines((("a b" * (n % 2), *p) for n, p in enumerate(ordered("WNES"))), ";"),
    "weights": "top right bottom left weight\n" + lines((*piece, 1) for piece in PIECES),
    "a title that names the sides": "Order: north east south west\n" + CLEAN,
    "tabs": lines(PIECES, "\t"),
    "aligned tabs": lines(PIECES, "\t\t"),
    "commas": lines(PIECES, ", "),
    "padded spreadsheet": "Pieces,,,,\n7,5,,,\n" + lines(PIECES, ",").replace("\n", ",\n") + ",,,,\n",
    "indented spreadsheet": lines((("", *piece) for piece in PIECES), ","),
    "quoted": lines(([f'"{colour}"' for colour in piece] for piece in PIECES), ","),
    "floats": lines(bordered("", [map(float, piece) for piece in PIECES]), ","),
    "numpy.savetxt": lines([f"{colour:.18e}" for colour in piece] for piece in PIECES),
    "Markdown fence": f"```\n{CLEAN}```\n",
    "Python lists": "".join(f"{list(piece)},\n" for piece in PIECES),
    "ids": lines(numbered(PIECES)),
    "ids from 0": lines(numbered(PIECES, 0)),
    "ids, sorted otherwise": lines(sorted(numbered(PIECES), key=lambda row: row[1:])),
    "ids last": lines((*piece, number) for number, *piece in numbered(PIECES)),
    "blank border": lines(bordered(""), ","),
    "blank border and header": "7;5;;\n" + lines(bordered(""), ";"),
    "blank border, trimmed": "".join(line.rstrip("\t") + "\n" for line in lines(bordered(""), "\t").splitlines()),
    "TheSil": "5,7,3,5,\n" + lines(numbered(bordered("", ordered("ESWN"))), ","),
    "border -1": lines(bordered(-1)),
    "border 255": lines(bordered(255)),
    "CRLF and BOM": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": ("Pièces\n" + CLEAN).encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_puzzle(read, form):
    assert PieceSet.of(read(FORMS[form])) == PUZZLE


@settings(max_examples=300)
@given(
    st.integers(1, 6),
    st.integers(0, 3),
    st.integers(0, 50),
    st.sampled_from(["NESW", "NSWE"]),
    st.sampled_from([0, "", 99]),
    st.booleans(),
    st.booleans(),
)
def test_small_puzzles_are_read_right_or_called_ambiguous(read, rows, more, seed, order, mark, ids, header):
    puzzle = generate(rows, rows + more, seed)
    table = bordered(mark, ordered(order, puzzle.pieces))
    if rows == 1 and mark == "":
        return  # A blank 1x1 is an empty file, and a strip's pieces are as short as a size.
    text = f"{rows + more},{rows}\n" * header + lines(numbered(table) if ids else table, ",")
    try:
        instance = read(text)
        doubt = instance.notes[0] if "would fit too" in instance.notes[0] else None
    except InputError as error:
        doubt = str(error)
    if doubt is None:
        found = PieceSet.of(instance)
    else:
        assert ":order=" in doubt or ":border=" in doubt
        found = PieceSet.of(read(text, f":order={order}" + f":border={mark}" * (mark != "")))
    assert (found.rows, found.cols) == (rows, rows + more)
    assert renaming(found.pieces, puzzle.pieces)


def test_what_was_detected_is_said(read):
    notes = " ".join(read(lines(numbered(bordered(-1, ordered("NSWE"))))).notes)
    assert all(words in notes for words in ("5 rows of 7", "NSWE", "ids", "written as -1"))


def test_colours_that_count_from_0_are_renumbered(read):
    instance = read(lines([colour - 1 for colour in piece] for piece in PIECES))
    assert renaming(PieceSet.of(instance).pieces, PIECES) and "0 is now" in instance.notes[-1]


def test_two_readings_name_the_option_that_decides(read):
    text = "0 1 1 0\n" * 4 + "0 1 1 1\n" * 8 + "1 1 2 2\n" * 4
    with pytest.raises(InputError, match=":order=NESW or :order=NSWE"):
        read(text)
    assert PieceSet.of(read(text, ":order=nswe")).pieces[-1] == (1, 2, 1, 2)


def test_under_a_size_header_one_of_two_readings_is_taken_and_named(read):
    instance = read("2\n5 0 0 6\n7 0 0 5\n8 0 0 7\n6 0 0 8\n")
    assert "order NSWE, though NESW would fit too" in instance.notes[0]
    assert PieceSet.of(instance).pieces[0] == (5, 6, 0, 0)


def test_board_rows_are_a_puzzle_and_a_board(tmp_path):
    (path := tmp_path / "rows.txt").write_text("0 1 2 0   0 3 5 1   0 0 4 3\n2 4 0 0   5 1 0 4   4 0 0 1\n")
    for options in ([], ["--instance", path]):
        assert json.loads(sweep("score", "edge-matching", path, *options, "--json").stdout)["score"] == 7


def test_shape_and_clue_options(read):
    inner = next(index for index, piece in enumerate(PIECES) if 0 not in piece)
    found = PieceSet.of(read(CLEAN, f":shape=7x5:clue={inner + 1}@5,1,3"))
    assert found == PieceSet(7, 5, PIECES, (Clue(inner, 5, 1, 3),))


INNER, EDGE, CORNER = (next(i for i, piece in enumerate(PIECES) if piece.count(0) == n) for n in range(3))


def changed(index, *piece):
    return lines([*PIECES[:index], *piece, *PIECES[index + 1 :]])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (changed(INNER), "", "a piece is missing.*14 inner pieces instead of 15 for a board of 5x7"),
        (changed(CORNER), "", "a piece is missing.*3 corner pieces instead of 4"),
        (changed(EDGE, PIECES[EDGE], PIECES[EDGE]), "", "a piece too many"),
        (changed(INNER, (77, *PIECES[INNER][1:])), "", rf"77 \(only on line {INNER + 1}\) and {PIECES[INNER][0]} \("),
        (changed(CORNER, [x for c in PIECES[CORNER] if c for x in (0, c)]), "", f"line {CORNER + 1}: an impossible"),
        (changed(9, (1, 2, 3)), "", "line 10: expected four colours, got 3"),
        (changed(9, (1, 2, 3, 4, 5)), "", "line 10: expected four colours, got 5"),
        (changed(0, (1, 2, 3, "l")), "", "line 1: expected a whole number, got 'l'"),
        (changed(9, ("#REF!", 2, 3, 4)), "", "line 10: expected a whole number"),
        (changed(9, (1, 2, 3, 4.5)), "", "line 10: expected a whole number"),
        (changed(9, (0, 0, 0, 4)), "", "line 10: a piece with 3 border sides"),
        (lines((min(n, 34), *piece) for n, *piece in numbered(PIECES)), "", "line 35: .* repeats the id 34 of line 34"),
        (lines(ordered("NEWS")), "", "would fit with :order=NEWS"),
        ("6 6\n" + CLEAN, "", "given as 6x6, but the pieces fill 5x7"),
        ("a title alone\n", "", "no pieces"),
        ("1 2 3 4\n" * 30_000, "", "limit of 10000 pieces"),
        (CLEAN, ":order=NSWE", "would fit with :order=NESW"),
        (CLEAN, ":order=NNSW", "each of the letters"),
        (CLEAN, ":shape=4x9", "pieces fill 5x7"),
        (CLEAN, ":clue=36@1,1,0", "from 1 to 35"),
        (CLEAN, ":clue=1@5,0,0", "rows go from 0 to 4"),
        (CLEAN, f":clue={CORNER + 1}@1,1,0", "on the rim"),
        (CLEAN, f":clue={INNER + 1}@1,1,0:clue={INNER + 1}@2,2,0", "another clue"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, options)


@settings(max_examples=300)
@given(
    st.sampled_from([form for form in FORMS.values() if isinstance(form, str)] + ["", "1,,,\n,1,,\n"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 300), st.text('0123 ,;\t\n\n-.x#"²', max_size=9)), max_size=4),
    st.sampled_from(["", "", ":border=1", ":order=WSEN", ":shape=1x1"]),
)
def test_mangled_text_never_gives_a_traceback(read, text, edits, options):
    for place, cut, insert in edits:
        at = int(place * len(text))
        text = text[:at] + insert + text[at + cut :]
    with suppress(InputError):
        found = PieceSet.of(read(text, options))
        assert len(found.pieces) == found.rows * found.cols


@needs_data
@pytest.mark.parametrize(
    ("name", "shape"),
    {
        "clue1-6x6.txt": (6, 6),
        "clue2-6x12.txt": (6, 12),
        "inf6102-A.txt": (4, 4),
        "inf6102-B.txt": (7, 7),
        "meta-10x10.txt": (10, 10),
        "meta-16x16.txt": (16, 16),
        "owen-4x3.txt": (3, 4),
        "owen-6x6.txt": (6, 6),
        "owen-7x7.txt": (7, 7),
    }.items(),
)
def test_public_files_load_with_their_shape(name, shape):
    found = PieceSet.of(public(name))
    assert (found.rows, found.cols) == shape
    assert ("NSWE" if name.startswith("inf") else "NESW") in public(name).notes[0]


@needs_data
def test_the_three_eternity_files_are_one_puzzle_and_the_contest_is_another():
    real = PieceSet.of(public("eternity2.txt")).pieces
    assert renaming(PieceSet.of(public("eternity2-inf6102.txt")).pieces, real)
    assert renaming(PieceSet.of(public("eternity2-thesil.csv")).pieces, real)
    assert not renaming(PieceSet.of(public("meta-16x16.txt")).pieces, real)
