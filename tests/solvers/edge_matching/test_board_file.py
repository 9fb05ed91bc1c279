"""Boards in our JSON, in viewer links and in INF6102 files."""

import json
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from solvers.problems.puzzles.edge_matching.puzzle import PUZZLE
from tests.solvers.edge_matching.boards import lines, load, public, solution
from tests.support import DATA, needs_data

INSTANCE, BOARD = load("generated:4x4"), solution(4, 4)
LINK = PUZZLE.link(INSTANCE, BOARD)
FORMS = {
    "JSON": json.dumps(BOARD),
    "a result": json.dumps({"score": 1, "solution": BOARD}),
    "link": LINK,
    "wrapped link": f"See <{LINK[:90]}\r\n{LINK[90:]}>",
    "escaped link": quote(LINK),
    "INF6102": "0\n4\n" + lines((n, s, w, e) for row in reversed(BOARD) for n, e, s, w in row),
}


def score(source, instance=None):
    return PUZZLE.verify(*PUZZLE.read_solution(str(source), instance, Path()))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("instance", [INSTANCE, None], ids=["with an instance", "without"])
def test_every_form_gives_the_same_board(tmp_path, form, instance):
    (tmp_path / "board").write_text(FORMS[form], encoding="utf-16")
    for source in ["board"] if form == "INF6102" else ["board", FORMS[form]]:
        found, board = PUZZLE.read_solution(source, instance, tmp_path)
        assert board == BOARD and PUZZLE.verify(found, board) == (24, 0)


def test_a_partial_board_survives_its_link():
    board = [[None, *BOARD[0][1:]], *BOARD[1:]]
    assert score(PUZZLE.link(INSTANCE, board), INSTANCE) == score(json.dumps(board)) == (22, 4)


def test_a_board_may_lie_on_its_other_side():
    upended = [[cell[3:] + cell[:3] for cell in reversed(column)] for column in zip(*solution(3, 5), strict=True)]
    assert score(json.dumps(upended), load("generated:3x5")) == (22, 0)


def test_high_colour_numbers_are_packed_into_a_link_and_found_again(tmp_path):
    board = [[[20 * colour for colour in cell] for cell in row] for row in BOARD]
    (tmp_path / "high.txt").write_text(lines(cell for row in board for cell in row))
    instance = load("high.txt", tmp_path)
    assert score(PUZZLE.link(instance, board), instance) == (24, 0)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (LINK[:-1], "63 letters, but a board of 4x4 takes 64"),
        (LINK[:-1] + "3", "letter 64"),
        (LINK + "&motifs_order=jeff", "did you mean 'jef'"),
        (LINK.replace("board_w=4", "board_w=four"), "board_w"),
        (LINK + "&" + LINK, "more than one link"),
        (LINK.partition("&")[0], "quotes"),
        (PUZZLE.link(INSTANCE, solution(4, 4, seed=1)), "instance"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_link_is_refused(source, words):
    with pytest.raises(InputError, match=words):
        score(source, INSTANCE)


@settings(max_examples=200)
@given(
    st.sampled_from(list(FORMS.values())),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.text('019 ,[]{}"\n-az&=%é', max_size=5)), max_size=3),
    st.sampled_from([INSTANCE, None]),
)
def test_mangled_text_never_gives_a_traceback(tmp_path_factory, text, edits, instance):
    for place, cut, insert in edits:
        at = int(place * len(text))
        text = text[:at] + insert + text[at + cut :]
    path = tmp_path_factory.getbasetemp() / "mangled-board"
    path.write_text(text, encoding="utf-8")
    with suppress(InputError):
        assert score(path, instance).cost >= 0


@needs_data
@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "blackwood-470.url": 470,
        "verhaard-467.url": 467,
        "blackwood-partial-429.url": 429,
        "inf6102-451.txt": 451,
    }.items(),
)
def test_public_boards_score_the_number_in_their_name(name, expected):
    assert score(DATA / "boards" / name).score == expected
    assert score(DATA / "boards" / name, public("eternity2.txt")).score == expected
    with pytest.raises(InputError, match="no piece of the instance"):
        score(DATA / "boards" / name, public("meta-16x16.txt"))


@needs_data
def test_the_published_clues_are_those_of_the_viewer():
    clues = ":clue=139@8,7,0:clue=208@2,2,1:clue=255@2,13,1:clue=181@13,2,1:clue=249@13,13,2"
    assert score(DATA / "boards" / "clues.url", public("eternity2.txt" + clues)).score == 0
