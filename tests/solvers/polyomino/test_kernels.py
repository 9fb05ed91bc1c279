import math
from collections import Counter
from statistics import mean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import solvers
from solvers.problems.puzzles.polyomino.kernels.layout import placements_of, walling
from solvers.problems.puzzles.polyomino.kit_file import parse_kit
from solvers.problems.puzzles.polyomino.shapes import Kit, around
from tests.solvers.workbench import Workbench, load

MIXED = parse_kit("####\n#.##\n####\n.###\npieces trominoes\npieces monomino domino\npieces P", "mixed")
instances = st.sampled_from([MIXED, load("polyomino", "5x12"), load("polyomino", "8x8:hole=2x2")])
settings = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "move": st.sampled_from(["gap", "random"]),
        "placement": st.sampled_from(["inside", "overhang", "hand"]),
        "coverage": st.sampled_from(["bad", "on-board", "uncovered"]),
        "spare_island": st.booleans(),
    }
)
weights = st.just({}) | st.fixed_dictionaries(
    {f"w_{term}": st.sampled_from([0.0, 0.3, 1.0]) for term in ("islands", "perimeter", "overlap", "centre")}
)


def plain_terms(kit, solution, given):
    cover = Counter((row, col) for piece in solution for row, col in piece)
    uncovered = {square for square in kit.board if not cover[square]}
    overlapped = {square for square in kit.board if cover[square] > 1}
    on_board = sum(abs(cover[square] - 1) for square in kit.board)
    outside = sum(count for square, count in cover.items() if square not in kit.board)
    _, islands = ndimage.label([[(r, c) in uncovered for c in range(kit.cols)] for r in range(kit.rows)])
    spared = given["spare_island"] and islands == 1 and len(uncovered) == min(map(len, kit.pieces))
    middles = [(r, c) for r in ((kit.rows - 1) // 2, kit.rows // 2) for c in ((kit.cols - 1) // 2, kit.cols // 2)]
    return {
        "coverage": {"bad": on_board + outside, "on-board": on_board, "uncovered": 2 * len(uncovered)}[
            given["coverage"]
        ],
        "islands": islands - spared,
        "perimeter": sum(near not in part for part in (uncovered, overlapped) for s in part for near in around(s)),
        "overlap": sum(cover[square] * (cover[square] - 1) for square in overlapped),
        "centre": sum(round(min(math.dist(s, middle) for middle in middles), 2) for s in uncovered | overlapped),
    }


@given(instances, settings, weights)
def test_differences_add_up_to_the_terms_as_defined(instance, given, weights):
    bench = Workbench(instance, **given, **weights)
    for _ in bench.walk(30):
        terms = plain_terms(Kit.of(instance), bench.solution, given)
        assert bench.state.now.energy == pytest.approx(sum(bench.params[f"w_{k}"] * v for k, v in terms.items()))


@pytest.mark.parametrize("placement", ["inside", "overhang", "hand"])
def test_each_placement_allows_what_it_says(placement):
    bench = Workbench(MIXED, move="random", placement=placement)
    seen = [bench.solution for _ in bench.walk(200)]
    squares = {tuple(square) for solution in seen for piece in solution for square in piece}
    assert (squares > Kit.of(MIXED).board) == (placement == "overhang")
    assert any(len(solution) < 5 for solution in seen) == (placement == "hand")
    for solution in seen:
        bench.hold_solution(solution[::-1])
        assert bench.solution == solution


def test_the_largest_kit_is_scored_right():
    bench = Workbench(parse_kit("board 64x64\npieces dominoes x2048", ""), w_islands=1, w_perimeter=1, w_overlap=1)
    assert len(list(bench.walk(5))) == 5


def test_a_single_island_of_a_pieces_area_can_be_spared():
    kit = parse_kit("board 2x2\npieces dominoes x2", "")
    for spare in (False, True):
        bench = Workbench(kit, placement="hand", w_coverage=0, w_islands=1, spare_island=spare)
        bench.hold_solution([[[0, 0], [0, 1]]])
        assert bench.state.now.energy == 1 - spare


def test_children_take_each_piece_from_a_parent():
    from_first = []
    for first, second, child in Workbench(load("polyomino", "6x10")).breed(40):
        assert np.all((child == first) | (child == second))
        from_first.append(np.mean(child == first))
    assert 0.3 < mean(from_first) < 0.7


def test_every_other_placement_is_listed_once():
    found = Workbench(parse_kit("board 2x3\npieces dominoes x3", ""), move="random", placement="hand").neighbours()
    assert len(found) == len(set(found)) == 3 * 7


def test_coverage_alone_leaves_as_many_bad_cells_as_in_the_thesis():
    thesis = {"move": "random", "schedule": "linear", "t_start": 1, "t_end": 0}
    costs = [solvers.solve("polyomino", "5x12", params=thesis, evaluations=250_000, seed=k).cost for k in range(60)]
    assert 4 <= mean(costs) <= 5.5


@pytest.mark.parametrize(
    "text", ["board 6x10", "board 5x12", "board 3x20", "board 1x1\npieces monomino", "board 8x5\npieces tetrominoes x2"]
)
def test_default_annealing_solves(tmp_path, text):
    (tmp_path / "kit.txt").write_text(text)
    assert solvers.solve("polyomino", tmp_path / "kit.txt", evaluations=2e8).solved


@pytest.mark.parametrize("overhang", [False, True])
@pytest.mark.parametrize("spec", ["3x20", "8x8:hole=2x2"])
def test_a_pentomino_walls_cells_off_where_it_leaves_a_region_that_five_does_not_divide(spec, overhang):
    kit = Kit.of(load("polyomino", spec))
    for shape in kit.pieces:
        placements, expected = placements_of(shape, kit, overhang), []
        for cells in placements:
            free = np.zeros((kit.rows + 5, kit.cols + 5), bool)
            free[tuple(zip(*kit.board, strict=True))] = True
            free[tuple(cells.T)] = False
            expected.append((np.bincount(ndimage.label(free)[0].ravel())[1:] % 5).any())
        assert list(walling(kit, shape, placements)) == expected
