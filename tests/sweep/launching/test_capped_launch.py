"""Capping by progress in real launches, of a built-in algorithm, a function, and a program that reuses old runs."""

import signal

import sweep as package
from sweep.replay import find_run, replay
from tests.support import sweep
from tests.sweep.launching.support import Pace, assert_same_results, gone, launched, stored_runs, wait_for, write_study

QUEENS = """
import json, math, random, sys

def clashes(rows):
    return sum(abs(a - b) == j - i for i, a in enumerate(rows) for j, b in enumerate(rows) if i < j)

def anneal(seed, heat, report):
    draw, rows = random.Random(seed), list(range(24))
    cost = clashes(rows)
    best = rows, cost
    for step in range(1, 121):
        if report(best[1], step):
            break
        other, i, j = list(rows), draw.randrange(24), draw.randrange(24)
        other[i], other[j] = other[j], other[i]
        if (new := clashes(other)) <= cost - heat * math.log(1 - draw.random()):
            rows, cost = other, new
            best = min(best, (rows, cost), key=lambda each: each[1])
    return best[0]

def solve(instance, seed, budget, heat=1.0):
    import mine
    mine.paced(instance, seed, budget)
    return anneal(seed, heat, budget.report)

if __name__ == "__main__":
    say = lambda cost, step: print(json.dumps({"cost": cost, "evaluations": step}), flush=True)
    print(json.dumps(anneal(int(sys.argv[1]), float(sys.argv[2]), say)))
"""

STUDY = """
problem = { kind = "queens", instance = "24" }
budget.evaluations = 120
search = { capping = true, runs = 50, validation = 2 }

[arms.kernel]
algorithm = "annealing"
start = "random"
t_start = { low = 0.05, high = 50.0, log = true }

[arms.function]
algorithm = "queens:solve"
heat = { low = 0.05, high = 50.0, log = true }
search = { sampler = "random", runs = 80, repeats = 4, window = 2 }

[arms.program]
command = ["{python}", "-I", "-S", "queens.py", "{seed}", "{heat}"]
search.reuse = ["old.csv"]
heat = { low = 0.05, high = 50.0, log = true }
"""


def test_rows_are_the_same_on_one_core_and_on_two_after_a_sigkill(tmp_path):
    (tmp_path / "queens.py").write_text(QUEENS)
    (tmp_path / "old.csv").write_text(
        "heat,cost\n" + "".join(f"{1.4**n / 20:.3f},{3 + abs(n - 5) // 2}\n" for n in range(20))
    )
    study, one, two = write_study(tmp_path, STUDY), tmp_path / "one", tmp_path / "two"
    assert sweep("launch", study, "--out", one, "--cpus", 1, "--no-dashboard").returncode == 0
    runs = stored_runs(one)
    capped = runs[runs["status"] == "capped"]
    assert set(capped["arm"]) == {"kernel", "function", "program"} and set(capped["phase"]) == {"search"}
    assert (capped["evaluations"] < 120).all() and (runs["budget_evaluations"] == 120).all()

    with launched(study, two, "--cpus", 2, "--no-dashboard", **Pace(tmp_path, 0.2).variables) as launch:
        launch.until(lambda: "capped" in set(stored_runs(two).get("status", ())))
        family = launch.family()
        launch.process.kill()
        assert launch.ends() == -signal.SIGKILL
    wait_for(lambda: gone(family), 60)
    assert len(stored_runs(two)) < len(runs)
    assert sweep("launch", study, "--out", two, "--cpus", 2, "--no-dashboard").returncode == 0
    assert_same_results(two, one)

    for run_id in capped.groupby("arm")["run_id"].first():
        finding = replay(one, find_run(one, run_id))
        assert finding.confirmed or "Capping ended the run before it answered" in finding.message
    assert "adaptive capping" in package.report(one).read_text()
