import math
from itertools import combinations, permutations
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers import InputError
from solvers.problems.puzzles.queens import encodings
from solvers.problems.puzzles.queens.puzzle import PUZZLE
from tests.solvers.workbench import load, svg_title

placements = st.integers(1, 12).flatmap(lambda n: st.lists(st.integers(0, n - 1), min_size=n, max_size=n))


def test_the_reports_examples():
    assert PUZZLE.verify(load("queens", 8), [4, 5, 6, 3, 4, 5, 6, 5]) == (0, 17)
    assert PUZZLE.verify(load("queens", 8), [2, 5, 3, 0, 7, 4, 6, 1]) == (8, 0)
    assert encodings.spell([0, 1, 3, 2]) == "{1,2,4,3}  <1,1,2>  rank:1"
    assert [encodings.fitness(8, attacks) for attacks in (0, 28)] == [100, 1]


@given(placements)
def test_the_verifier_agrees_with_looking_at_every_pair(rows):
    pairs = [(a, b) for a, b in combinations(range(len(rows)), 2) if abs(rows[a] - rows[b]) in (0, b - a)]
    attacked = {column for pair in pairs for column in pair}
    assert PUZZLE.verify(PUZZLE.instance_of(rows), rows) == (len(rows) - len(attacked), len(pairs))


@pytest.mark.parametrize(
    ("solution", "words"),
    [("1302", "list"), ([1, 3, 0], "3 queens"), ([1, 3, 0, 4], "column 3"), ([True, 3, 0, 2], "column 0")],
)
def test_what_is_no_placement_is_refused(solution, words):
    with pytest.raises(InputError, match=words):
        PUZZLE.verify(load("queens", 4), solution)


@pytest.mark.parametrize(("spec", "n"), [("8", 8), (" 8X8 ", 8), ("1e6", 10**6), ("2_000", 2000)])
def test_sizes(spec, n):
    assert PUZZLE.describe(load("queens", spec)) == {"queens": n}


@pytest.mark.parametrize("spec", ["0", "-4", "8x9", "eight", "", "2.5", "1e9", "1e400"])
def test_bad_sizes(spec):
    with pytest.raises(InputError, match="queens"):
        load("queens", spec)


@pytest.mark.parametrize("n", [2, 3])
def test_boards_without_a_solution_are_refused(n):
    with pytest.raises(InputError, match="has no solution"):
        solvers.solve("queens", n)


def test_counts_are_the_published_ones():
    assert [PUZZLE.count(load("queens", n)) for n in range(1, 13)] == [1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2680, 14200]
    with pytest.raises(InputError, match="limit is 17"):
        PUZZLE.count(load("queens", 18))


def test_ranks_number_the_permutations_in_order():
    for rank, permutation in enumerate(map(list, permutations(range(1, 6)))):
        assert encodings.to_rank(encodings.to_code(permutation)) == rank
        assert encodings.from_code(encodings.from_rank(rank, 5)) == permutation


def test_ranks_are_exact_for_large_boards():
    backwards = list(range(2000, 0, -1))
    assert encodings.to_rank(encodings.to_code(backwards)) == math.factorial(2000) - 1
    assert encodings.from_code(encodings.from_rank(math.factorial(2000) - 1, 2000)) == backwards
    rows = encodings.read("rank:1" + "0" * 5000, 2000)
    assert encodings.to_rank(encodings.to_code(rows)) == 10**5000


@pytest.mark.parametrize("text", ["{2,4,1,3}", "< 2 3 1 >", "Rank: 10", "[1,3,0,2]", '{"solution": [1,3,0,2]}'])
def test_a_solution_can_be_given_in_any_encoding(text):
    assert PUZZLE.read_solution(text, load("queens", 4), Path())[1] == [1, 3, 0, 2]


@pytest.mark.parametrize(("text", "words"), [("{1,1,2,3}", "once"), ("<1,4,1>", "digit 2"), ("rank:24", "4! - 1")])
def test_bad_encodings(text, words):
    with pytest.raises(InputError, match=words):
        PUZZLE.read_solution(text, load("queens", 4), Path())


def test_pictures_mark_attacked_queens():
    instance, rows = load("queens", 5), [0, 2, 4, 1, 1]
    assert PUZZLE.draw_text(instance, rows).count("!Q!") == 2
    assert svg_title(PUZZLE.draw_svg(instance, rows)) == "5 queens; attacked, marked red: 2"


def test_pictures_of_a_huge_board_stay_small():
    instance, rows = load("queens", 100_000), list(range(100_000))
    assert "too large" in PUZZLE.draw_text(instance, rows)
    assert len(PUZZLE.draw_svg(instance, rows)) < 200_000
