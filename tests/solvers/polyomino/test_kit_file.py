import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from solvers.problems.puzzles.polyomino.kit_file import parse_kit, read_kit
from solvers.problems.puzzles.polyomino.puzzle import PUZZLE
from tests.solvers.workbench import load

CLEAN = """\
board
.####
##.##
#####
#####

piece ell x2
###
#..

pieces P u
"""
EXPECTED = parse_kit(CLEAN, "").content


def rows_as(write):
    return re.sub(r"(?m)^[#.]+$", lambda row: write(row[0]), CLEAN)


def test_the_clean_file():
    kit = PUZZLE.describe(parse_kit(CLEAN, ""))
    assert len(kit["board"]) == 18 and [0, 0] not in kit["board"] and [1, 2] not in kit["board"]
    assert sorted(map(len, kit["pieces"])) == [4, 4, 5, 5]
    assert [[0, 0], [0, 1], [0, 2], [1, 0]] in kit["pieces"]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        "My puzzle, 2nd try\nFriday\n\n" + CLEAN,
        "########\n# a comment\n#\n" + CLEAN.replace("x2", "x2  # twice") + "// the end",
        CLEAN.replace("board\n", ""),
        CLEAN.replace("board", "[Board]").replace("piece ell x2", "Piece: ell \u00d7 2e0"),
        CLEAN.replace("board", "board 4x5").replace("P u", "U, P"),
        CLEAN.replace("###\n#..", ".#\n.#\n##"),
        CLEAN.replace("\n", " \t\n").replace("\n \t\n", "\n\n\n"),
        CLEAN.replace("\n", ";;\n"),
        rows_as(lambda row: "    " + row),
        rows_as(lambda row: "\t" + row),
        rows_as(lambda row: row.rstrip(".")),
        rows_as(" ".join),
        rows_as("\xa0".join),
        rows_as(lambda row: ",".join(row).replace("#", "1").replace(".", "0")),
        rows_as(lambda row: "\t".join(row).replace("#", "x").replace(".", "")),
        rows_as(lambda row: ";".join(f'"{mark}"' for mark in row)),
    ],
)
def test_other_ways_to_write_it(text):
    assert parse_kit(text, "").content == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    path = tmp_path / "mes pièces.txt"
    path.write_bytes(("Casse-tête\n" + CLEAN.replace("ell", "équerre")).replace("\n", "\r\n").encode(encoding))
    assert load("polyomino", path).content == EXPECTED


def test_a_board_alone_gets_the_pentominoes_and_says_so():
    instance = parse_kit(("#" * 12 + "\n") * 5, "")
    assert instance.content == load("polyomino", "5x12").content
    assert "12 pentominoes" in instance.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no board"),
        ("board", "line 1: a board needs a size"),
        ("board\n...", "line 2: this picture has no cells"),
        ("board 2x3\n##\n##", "line 1: the picture is 2x2, not 2x3"),
        ("board 2x2\nboard 2x2", "line 2: a second board"),
        ("board\n##?#", r"line 2: '\?'"),
        ("board 2x2\npeice\n##", "line 2: unknown heading 'peice': did you mean 'piece'"),
        ("board 2x2\npieces pentominos", "line 2: .*did you mean 'pentominoes'"),
        ("board 2x2\npieces", "line 2: 'pieces' takes names"),
        ("board 2x2\npieces\n##", "line 2: .*begin each drawn piece"),
        ("board 2x2\npiece", "line 2: a piece needs a picture"),
        ("board 2x2\npiece\n##\n\n##", "line 5: this row is cut off"),
        ("board 2x2\npiece\n ##\n## ", "line 4: the spaces"),
        ("board 2x2\npiece\n###\n# #", "line 4: the spaces"),
        ("board 2x2\npiece\n#,#\n##", "line 3: separate all"),
        ("board 2x2\npiece\n#.#", "line 2: .*not all joined"),
        ("board 2x2\npiece x0\n#", "line 2: .*at least 1"),
        ("board 2x2\npiece x1.5\n#", "line 2: expected a whole number"),
        ("board 2x2\npieces domino 2", "line 2: .*x2"),
        ("board 2x2\npiece x1e12\n#", "line 2: more pieces than the limit"),
        ("board 2x2\npiece\n" + "#" * 65, "limit is 64"),
        ("board 1000000x1000000", "at most 4096"),
        ("#" * 129, "at most 128 columns"),
        ("#\n" * 129, "at most 128 rows"),
        (("#" * 100 + "\n") * 100, "limit is 4096"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, text, message):
    (tmp_path / "kit.txt").write_text(text)
    with pytest.raises(InputError, match=rf"kit\.txt.*{message}"):
        read_kit(tmp_path / "kit.txt", "kit.txt")


scraps = st.sampled_from([*'#.\n\t ,;"[x9', "piece", "pieces", "board", "\n\n", "x" + "9" * 5000]) | st.text(max_size=3)


@settings(max_examples=500)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), scraps), min_size=1, max_size=5))
def test_mangled_text_gives_an_instance_or_a_message(edits):
    text = CLEAN
    for place, cut, scrap in edits:
        text = text[:place] + scrap + text[place + cut :]
    try:
        instance = parse_kit(text, "")
    except InputError as error:
        assert re.match(r"line \d+: |there is no board", str(error))
    else:
        PUZZLE.obstacle(instance)
        assert PUZZLE.verify(instance, []) == (0, instance.size)
