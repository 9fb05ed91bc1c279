"""The `compare` command's five outputs, on real launches."""

import csv
import io
import json
import shutil
import subprocess

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from rich.console import Console

from sweep import compare, load, wording
from sweep.reporting import export, terminal
from sweep.reporting.view import View
from tests.support import assert_refused, sweep
from tests.sweep.comparison.folders import HOSTILE, folder, runs
from tests.sweep.launched import CUSTOM, GRID, HOSTILE_INSTANCE, PUZZLES, launched


def printed(comparison, width=200):
    console = Console(file=io.StringIO(), width=width)
    terminal.print_view(View(comparison), console)
    return console.file.getvalue()


def test_json_is_repeatable_and_agrees_with_the_stored_runs():
    done = sweep("compare", launched(PUZZLES), "--json")
    document = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.returncode, done.stderr) == (0, "") and document == compare(launched(PUZZLES)).to_dict()
    stored = load(launched(PUZZLES)).runs.query("phase == 'validation'")
    assert len(document["arms"]) == len(document["pairs"]) == 6
    for row in document["arms"]:
        own = stored[(stored.problem == row["problem"]) & (stored.arm == row["arm"])]
        if row["problem"] == "queens":
            expected = own.evaluations.where(own.solved, 10 * 20_000).mean()
        else:
            expected = (own.cost / own.instance_size).mean() * (60 + 112) / 2
        assert (row["n"], row["mean"]) == (len(own), pytest.approx(expected))
        assert row["ci_low"] <= row["mean"] <= row["ci_high"]
    assert {pair["test"] for pair in document["pairs"]} == {"paired permutation"}
    assert all(pair["winner"] for pair in document["pairs"] if (pair["problem"], pair["b"]) == ("edge-matching", "hot"))


def test_a_grid_without_validation_has_a_row_for_each_setting():
    done = sweep("compare", launched(GRID), "--format", "csv")
    assert done.returncode == 0 and "no validation runs" in done.stderr
    table = pd.read_csv(io.StringIO(done.stdout)).set_index(["arm", "trial"]).sort_index()
    stored = load(launched(GRID)).runs.groupby(["arm", "trial"])
    assert len(table) == 14 and set(table.n) == {5}
    for column in ("score", "cost"):
        for how in ("max", "min", "mean", "std"):
            assert list(table[f"{column}_{how}"]) == pytest.approx(list(stored[column].agg(how)))
    assert list(table.mean_evaluations) == pytest.approx(list(stored.evaluations.mean()))
    settings = stored.params.first().loc["sa"].map(json.loads)
    assert list(table.loc["sa"].param_t_start) == [params["t_start"] for params in settings]
    assert [name for name in table if name.startswith("param_")] == ["param_t_start", "param_accept_equal"]


def test_the_end_of_a_launch_shows_the_settings_where_nothing_is_ranked(monkeypatch):
    monkeypatch.setattr(terminal, "MOST_SETTINGS", 5)
    console = Console(file=io.StringIO(), width=200)
    terminal.print_ranking(compare(launched(GRID)), console)
    text = console.file.getvalue()
    assert "Settings of sa" in text and "the best 5 of 12" in text and "The budgets differ" in text


def test_a_narrow_terminal_loses_no_digit():
    comparison = compare(launched(PUZZLES))
    assert sorted(printed(comparison, 40).replace("─", "").split()) == sorted(
        printed(comparison, 300).replace("─", "").split()
    )


def test_names_stay_text_in_the_terminal():
    text = printed(compare(launched(CUSTOM)))
    assert all(name in text for name in [*HOSTILE, HOSTILE_INSTANCE])


def test_control_characters_are_spelled_out(tmp_path):
    comparison = compare(folder(tmp_path / "f", runs("a\x1b[2J\nb", [1, 2], instance="\t=1\r")))
    for text in (
        printed(comparison),
        export.to_markdown(View(comparison)),
        export.to_csv(View(comparison, "instances")),
    ):
        assert "x1b" in text and not {"\x1b", "\t", "\r"} & set(text)


@pytest.mark.parametrize("part", ["arms", "pairs", "instances"])
def test_names_stay_text_in_csv(part):
    rows = list(csv.DictReader(io.StringIO(export.to_csv(View(compare(launched(CUSTOM)), part)))))
    cells = {cell for row in rows for cell in row.values()}
    assert {f"'{name}" if name[0] == "=" else name for name in HOSTILE} <= cells
    assert not any(cell.startswith(("=", "+", "@")) for cell in cells)
    assert part == "pairs" or float(rows[0]["cost_mean"]) < 0


def test_names_stay_text_in_markdown():
    tokens = (
        MarkdownIt("commonmark")
        .enable(["table", "strikethrough"])
        .parse(export.to_markdown(View(compare(launched(CUSTOM)))))
    )
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} <= {"text", "strong_open", "strong_close"}
    assert set(HOSTILE) <= {"".join(child.content for child in children) for children in inline}
    assert "html_block" not in {token.type for token in tokens}


def test_names_stay_text_in_latex():
    text = export.to_latex(View(compare(launched(CUSTOM))))
    assert r"\textbackslash{}input\{x\} 100\% \$a\_b\textasciicircum{}c\$ \& \#1 \textasciitilde{}" in text
    assert r"\input" not in text and "\n[" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_compiles(tmp_path):
    tables = "".join(export.to_latex(View(compare(launched(study)))) for study in (CUSTOM, GRID, PUZZLES))
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{tables}\\end{{document}}\n")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    "value, text",
    [(417.8, "417.80"), (0.05, "0.05"), (0.001234, "0.00123"), (-0.0, "0.00"), (2.5e-5, "2.50e-05"), (2e5, "200,000")],
)
def test_numbers(value, text):
    assert wording.number(value) == text


def test_a_share_is_never_rounded_to_all_or_none():
    assert [wording.share(value) for value in (0, 1e-5, 0.25, 0.99999, 1)] == ["0%", "0.1%", "25%", "99.9%", "100%"]


def test_bad_input(tmp_path):
    assert_refused(sweep("compare", tmp_path), "not a results folder")
    assert_refused(sweep("compare", tmp_path, "--json", "--format", "csv"), "contradicts")
