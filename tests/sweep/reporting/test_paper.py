"""`compare --table paper`."""

import io
import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.reporting.paper import short_names
from tests.sweep.comparison.folders import HOSTILE
from tests.sweep.comparison.test_gate import command


def results(arms, sizes=(100, 20), each=2):
    generator = np.random.default_rng(0)
    rows = [
        (f"data/tai{jobs}_{number}.fsp", jobs, 50 * jobs, arm, seed, 50 * jobs + generator.integers(99), jobs / 10)
        for jobs in sizes
        for number in range(each)
        for arm in arms
        for seed in range(3)
    ]
    return pd.DataFrame(rows, columns=["instance", "jobs", "best known", "arm", "seed", "cost", "seconds"])


def paper(tmp_path, frame, *words):
    frame.to_csv(tmp_path / "runs.csv", index=False)
    return command(tmp_path / "runs.csv", "--table", "paper", *words).stdout


@pytest.mark.parametrize("by", [[], ["--by", "jobs"]])
def test_its_figures_are_those_of_pandas(tmp_path, by):
    frame, key = results("ab"), "jobs" if by else "instance"
    table = pd.read_csv(io.StringIO(paper(tmp_path, frame, *by, "--format", "csv"))).set_index(key)
    assert list(table.best_known) == ([1000, 5000] if by else [1000, 1000, 5000, 5000])
    for arm, own in frame.assign(gap=100 * (frame.cost / frame["best known"] - 1)).groupby("arm"):
        how = {
            "best": ("cost", "min"),
            "mean": ("cost", "mean"),
            "gap": ("gap", "mean"),
            "seconds": ("seconds", "mean"),
        }
        for name, expected in own.groupby(["jobs", "instance"]).agg(**how).groupby(key).mean().items():
            assert table[f"{arm} {name}"].to_dict() == pytest.approx(expected.to_dict())
    rows = json.loads(paper(tmp_path, frame, *by, "--json"))["paper"]
    assert [row["a mean"] for row in rows] == pytest.approx(list(table["a mean"]))


@pytest.mark.parametrize(("words", "bold"), [([], ["5", "7", "7"]), (["--maximize", "score"], ["6", "7", "7"])])
def test_the_best_of_a_row_is_bold_and_so_are_ties(tmp_path, words, bold):
    text = paper(
        tmp_path, pd.DataFrame({"instance": ["x", "y"], "a": [5, 7], "b": [6, 7]}), *words, "--format", "markdown"
    )
    assert re.findall(r"\*\*(\d)\*\*", text) == bold


def test_times_have_the_share_solved_and_the_penalised_mean(tmp_path):
    frame = pd.DataFrame({"instance": ["x", "y"], "a": [1, "TO"], "b": [2, 3]})
    text = paper(tmp_path, frame, "--cutoff", 10, "--format", "markdown")
    assert "| instance | b solved | b PAR10 | a solved | a PAR10 |" in text
    assert "| all | **100%** | **2.50** | 50% | 50.50 |" in text


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["d/x/a.cnf.gz", "d/y/a.cnf.gz"], ["x/a", "y/a"]),
        (["a.col", "a.txt"], ["a.col", "a.txt"]),
        (["DSJC125.5", "DSJC250.5"], ["DSJC125.5", "DSJC250.5"]),
    ],
)
def test_names_are_short_and_still_distinct(names, short):
    assert short_names(names) == short


def test_names_stay_text_in_its_headings(tmp_path):
    assert "'=HYPERLINK" in paper(tmp_path, results(HOSTILE), "--format", "csv").partition("\n")[0]


def test_an_unknown_feature_is_refused(tmp_path):
    with pytest.raises(sweep.InputError, match="did you mean 'jobs'"):
        paper(tmp_path, results("ab"), "--by", "job")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("arms", ["abc", HOSTILE])
def test_latex_breaks_it_across_pages(tmp_path, arms):
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    table = paper(tmp_path, results(arms, each=60), "--format", "latex")
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{table}\\end{{document}}\n")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "Overfull \\vbox" not in done.stdout, done.stdout
    assert int(re.search(r"\((\d+) pages", done.stdout)[1]) >= 2
