"""Whole launches whose answers a reviewer would check: under drift, and with an ablation and figures for a paper."""

import shutil
import subprocess
import time

import pytest

import sweep as package
from tests.support import assert_refused, sweep
from tests.sweep.launching.support import contents


def test_equal_arms_tie_on_a_machine_that_slows_steadily(tmp_path):
    began = time.time()

    def slowing(instance, seed, budget, x=0):
        time.sleep(0.002)
        return time.time() - began

    arms = {"early": {"algorithm": slowing}, "late": {"algorithm": slowing, "x": [0, 1, 2], "defaults": {"x": 3}}}
    study = {"problem": {"kind": "custom"}, "budget": {"seconds": 1}, "search": {"validation": 200}, "arms": arms}
    comparison = package.compare(package.launch(study, tmp_path, cpus=1, dashboard=False, quiet=True))
    assert comparison.verdict.startswith("No clear difference") and not comparison.warnings
    assert comparison.arms["gain_p_adjusted"].min() > 0.05


STUDY = """
problem = { kind = "custom", instances = ["1", "2", "3", "4", "5", "6", "7", "8"] }
budget.evaluations = 10
search = { runs = 120, validation = 3 }
[arms."a_$b"]
algorithm = "ten:solve"
""" + "".join(f"p{number} = {{ low = 0.0, high = 1.0 }}\n" for number in range(10))
SOLVER = f"""
import random

def solve(instance, seed, budget, {", ".join(f"p{number}=0.05" for number in range(10))}):
    noise = random.Random(str(locals())).gauss(0, 0.3)
    cost = 10 + int(instance) + 9 * (p7 - 0.9) ** 2 + 5 * (p2 - 0.8) ** 2 + noise
    return dict(cost=cost, trace=[(1, cost + 5), (5, cost)])
"""


@pytest.fixture(scope="module")
def ablated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ten")
    (folder / "study.toml").write_text(STUDY)
    (folder / "ten.py").write_text(SOLVER)
    before = package.launch(folder / "study.toml", folder / "out", dashboard=False, quiet=True).runs
    (folder / "ten.py").unlink()
    done = sweep("ablate", folder / "out", "--no-dashboard")
    assert done.returncode == 0 and "Ablation: a_$b" in done.stdout, done.stdout + done.stderr
    assert package.load(folder / "out").runs["run_id"].equals(before["run_id"])
    return folder / "out"


def test_the_two_parameters_that_make_the_gain_come_first(ablated):
    steps = package.compare(ablated).ablation
    assert steps["changed"][1:3].tolist() == ["p7", "p2"]
    assert len(steps) == 1 + len(package.load(ablated).changes["a_$b"])
    assert steps["share"][1:3].sum() == pytest.approx(1, abs=0.06) and (steps["gain_p_adjusted"][1:3] < 0.1).all()
    assert steps["params"].iloc[-1] == package.load(ablated).best["a_$b"]


def test_an_ablation_from_a_named_setting_stands_beside_that_from_the_defaults(ablated, tmp_path):
    folder = shutil.copytree(ablated, tmp_path / "out")
    assert_refused(sweep("ablate", folder, "--from", "999"), "has no trial '999'")
    winner = package.load(folder).runs.query("phase == 'validation'")["trial"].iloc[0]
    done = sweep("ablate", folder, "--from", str(winner), "--from", "p2=2", "--no-dashboard")
    assert done.returncode == 0 and "from p2 = 2" in done.stdout and "the defaults" in done.stdout, done.stderr
    starts = package.compare(folder).ablation.query("step == 0")["params"]
    assert sorted(start["p2"] for start in starts) == [0.05, 2]


def test_a_finished_ablation_runs_nothing_and_bad_input_is_refused(ablated):
    before = contents(ablated)
    again = sweep("ablate", ablated)
    assert again.returncode == 0 and "Starting Ray" not in again.stdout and contents(ablated) == before
    assert_refused(sweep("ablate", ablated, "--arm", "a_b"), "did you mean 'a_$b'")
    assert_refused(sweep("report", ablated, "--figures", ablated / "manifest.json"), "--figures")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_figures_and_the_method_fit_a_column(ablated, tmp_path):
    page = package.report(ablated, tmp_path / "report.html", figures=tmp_path / "figures").read_text()
    for words in ("p9 in [0, 1]", "120 runs", "3 seeds each", "interleaved", "permutation test", "one core (", "NumPy"):
        assert words in page.partition('id="method"')[2]
    pdfs = {path.stem for path in (tmp_path / "figures").glob("*.pdf")}
    assert pdfs == {path.stem for path in (tmp_path / "figures").glob("*.svg")}
    assert len(pdfs) == page.count('<figure class="chart') == 9
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage[margin=0.75in]{geometry}\usepackage{graphicx}"
        r"\graphicspath{{figures/}}\begin{document}\sloppy\input{figures/figures}\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]
