"""The examples in docs/puzzles.md and docs/papers.md."""

import re
import shlex

import pytest

import solvers
from solvers import registry
from tests.solvers.workbench import load
from tests.support import ROOT, sweep

PUZZLES, PAPERS = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("puzzles.md", "papers.md"))


def commands(page, pattern):
    return [shlex.split(line) for line in re.findall(rf"(?m)^python -m sweep ({pattern}.*)$", page)]


@pytest.mark.parametrize("arguments", commands(PUZZLES, r"\w+"), ids=" ".join)
def test_commands(arguments, tmp_path):
    done = sweep(*arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert arguments[0] != "score" or "{2,4,1,3}" in done.stdout


def test_the_polyomino_file_has_a_solution(tmp_path):
    (tmp_path / "kit.txt").write_text(re.search(r"```text\n(.*?)```", PUZZLES, re.DOTALL)[1])
    assert solvers.solve("polyomino", tmp_path / "kit.txt", evaluations=10**6).solved


def test_the_counts():
    rows = re.findall(r"(?m)^\| `(.*?)` \|.*\| (`.* [\d,]+) \|$", PUZZLES.split("## Counting")[1].split("## Limits")[0])
    assert len(rows) == 4
    for problem, examples in rows:
        for spec, count in re.findall(r"`(.*?)` ([\d,]+)", examples):
            assert f"{registry.puzzle(problem).count(load(problem, spec)):,}" == count


@pytest.mark.parametrize("arguments", commands(PAPERS, "launch"), ids=" ".join)
def test_the_papers_studies_load(arguments, tmp_path):
    generated = [word.replace("eternity2.txt", "generated:16x16") for word in arguments]
    done = sweep(*generated, "--dry-run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
