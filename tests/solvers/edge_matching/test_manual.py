"""The examples in docs/edge-matching.md work as printed."""

import re
import shlex

from solvers.problems.puzzles.edge_matching.pieces import PieceSet
from solvers.settings import declared
from tests.solvers.edge_matching.boards import lines, load
from tests.support import ROOT, sweep

PAGE = (ROOT / "docs" / "edge-matching.md").read_text(encoding="utf-8")
COMMANDS = [shlex.split(line) for line in re.findall(r"^python -m sweep (.*)", PAGE, re.MULTILINE)]


def test_the_first_commands_solve_draw_and_score(tmp_path):
    for command in COMMANDS[:3]:
        arguments, target = (command[:-2], command[-1]) if ">" in command else (command, "printed.txt")
        done = sweep(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        (tmp_path / target).write_text(done.stdout, encoding="utf-8")
    assert (tmp_path / "board.svg").read_text(encoding="utf-8").startswith("<svg")
    assert "board_edges=" in done.stdout


def test_the_piece_file_loads(tmp_path):
    (tmp_path / "pieces.txt").write_text(re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1])
    assert load("pieces.txt", tmp_path).notes[0].startswith("6 pieces for 2 rows of 3; sides in the order NESW")


def test_the_hunts_are_valid_launches(tmp_path):
    pieces = PieceSet.of(load("generated:16x16")).pieces
    inner_last = sorted(pieces, key=lambda piece: 0 not in piece)  # as in Eternity II, where piece 139 is an inner one
    (tmp_path / "eternity2.txt").write_text(lines(inner_last))
    assert len(COMMANDS[3:]) == 2
    for command in COMMANDS[3:]:
        done = sweep(*command, "--dry-run", cwd=tmp_path)
        assert done.returncode == 0, done.stderr


def test_every_parameter_of_the_two_algorithms_is_explained():
    names = {*declared("edge-matching", "backtracking"), *declared("edge-matching", "lns")} - {"start_share"}
    assert not {name for name in names if f"`{name}`" not in PAGE}
