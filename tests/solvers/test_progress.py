"""A run's progress: its mean, its trace, and the cap that ends it by its cost so far."""

import math
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from solvers import api, registry
from solvers.runners.observation import SolverError
from solvers.values.goals import GOALS
from solvers.values.progress import Cap, mean_cost
from tests.solvers.test_contract import INSTANCES, MATRIX
from tests.solvers.test_own import CUSTOM, FUNCTION, program, task_of
from tests.support import ROOT

IN_SECONDS = CUSTOM.replace("evaluations = 100", "seconds = 600")
STEPS = "[(n, 200 - n) for n in range(1, 101, 3)]"
"""Evaluations and costs."""
REPORTING = f"""
def solve(instance, seed, budget):
    for evaluations, cost in {STEPS}:
        if budget.report(SIGN * cost, evaluations):
            break
    return SIGN * cost
"""
PRINTING = f"for n, cost in {STEPS}: print('at', n, SIGN * cost, flush=True)"
PRINTING_JSON = f'for n, cost in {STEPS}: print(\'{{"evaluations": %d, "KEY": %d}}\' % (n, SIGN * cost), flush=True)'
PATTERN = "output.trace = 'at (?P<evaluations>\\d+) (?P<KEY>\\S+)'\n"
ARMS = {"function": FUNCTION, "pattern": program(PRINTING) + PATTERN, "json": program(PRINTING_JSON)}


def followed(tmp_path, arm, code=REPORTING, goal="cost", study=CUSTOM):
    def filled(text):
        return text.replace("SIGN", str(GOALS[goal].sign)).replace("KEY", GOALS[goal].measure)

    return replace(task_of(tmp_path, study + filled(arm), {"mine.py": filled(code)}), goal=GOALS[goal], followed=True)


def steps(result):
    return [(point["evaluations"], point["cost"]) for point in result.trace]


@pytest.mark.parametrize("seed", range(30))
def test_the_mean_is_that_over_every_evaluation(seed):
    draw = Random(seed)
    budget = draw.randint(1, 60)
    found = {draw.randint(1, 70): draw.uniform(-9, 9) for _ in range(draw.randint(0, 8))}
    best = [min((cost for at, cost in found.items() if at <= n), default=None) for n in range(1, budget + 1)]
    trace = [{"evaluations": at, "cost": found[at]} for at in sorted(found)]
    mean, first, waiting = mean_cost(trace, "evaluations", budget)
    assert waiting == pytest.approx(best.count(None) / budget)
    if best[-1] is None:
        assert math.isnan(mean) and math.isnan(first)
    else:
        assert first == best[best.count(None)]
        assert mean == pytest.approx(sum(first if cost is None else cost for cost in best) / budget)


@pytest.mark.parametrize("goal", ["cost", "-score"])
@pytest.mark.parametrize("arm", ARMS)
def test_every_runner_ends_at_the_first_check_that_it_fails(tmp_path, arm, goal):
    task = followed(tmp_path, ARMS[arm], goal=goal)
    whole = task.run()
    capped = replace(task, cap=Cap("evaluations", ((10, 190), (20, 170), (50, 0)), 100)).run()
    assert (capped.stop_reason, capped.evaluations, capped.solved) == ("capped", 22, False)
    assert steps(capped)[:8] == steps(whole)[:8] and steps(capped)[-1] == (22, 178)
    again = replace(task, cap=Cap.at("evaluations", 22)).run()
    assert (again.stop_reason, steps(again)) == ("capped", steps(capped))
    passed = replace(task, cap=Cap("evaluations", ((10, 190), (20, 178), (97, 0)), 100)).run()
    assert (passed.stop_reason, passed.cost) == ("returned", 100)


def test_the_manuals_function_reports_its_progress(tmp_path):
    code = (ROOT / "docs" / "extending.md").read_text().split("## Reporting progress")[1].split("```")[1]
    task = followed(tmp_path, FUNCTION, code.removeprefix("python"))
    assert len(task.run().trace) > 20
    assert replace(task, cap=Cap("evaluations", ((20, 1),), 100)).run().evaluations == 20


def test_under_anytime_a_check_looks_at_the_mean(tmp_path):
    task = followed(tmp_path, FUNCTION, goal="anytime")
    mean = sum(199 - min(n, 51) // 3 * 3 for n in range(100)) / 100
    for worst, reason in ((mean - 0.01, "capped"), (mean + 0.01, "returned")):
        assert replace(task, cap=Cap("evaluations", ((50, worst),), 100, anytime=True)).run().stop_reason == reason


@pytest.mark.parametrize(
    "arm", [FUNCTION, program("print('o 9', flush=True)\nwhile True: pass") + "output.trace = 'o (\\d+)'"]
)
def test_a_solver_that_has_stalled_is_ended_by_the_clock(tmp_path, arm):
    code = "def solve(instance, seed, budget):\n    budget.report(9)\n    while not budget.report(None): pass"
    task = followed(tmp_path, arm, code, study=IN_SECONDS)
    result = replace(task, cap=Cap("seconds", ((0.05, 9), (0.2, 8)), 600)).run()
    assert result.stop_reason == "capped" and 0.2 <= result.cpu_seconds < 60
    assert math.isnan(result.cost) and [point["cost"] for point in result.trace] == [9]


def test_what_a_program_does_after_the_line_that_caps_it_does_not_count(tmp_path):
    task = followed(tmp_path, program(PRINTING + "\nraise SystemExit(3)") + PATTERN)
    assert replace(task, cap=Cap("evaluations", ((20, 170),), 100)).run().stop_reason == "capped"
    with pytest.raises(SolverError, match="exit code 3"):
        task.run()


def test_a_program_that_prints_only_its_answer_keeps_it(tmp_path):
    task = followed(tmp_path, program("""print('{"cost": 7, "evaluations": 60}')"""))
    result = replace(task, cap=Cap("evaluations", ((20, 1),), 100)).run()
    assert (result.stop_reason, result.cost) == ("returned", 7)


@pytest.mark.parametrize("answer", ["7", "dict(cost=7, trace=[dict(seconds=0.001, cost=7)])", "dict(cost=7, trace=3)"])
def test_without_a_trace_in_the_unit_of_the_budget_anytime_fails_and_capping_says_so(tmp_path, answer):
    task = followed(tmp_path, FUNCTION, f"def solve(*_): return {answer}")
    assert any("capping needs a trace with the evaluations" in note for note in task.run().notes)
    with pytest.raises(SolverError, match='"anytime" needs a trace with the evaluations of each point'):
        replace(task, goal=GOALS["anytime"]).run()


def test_a_function_that_ignores_its_cap_has_finished(tmp_path):
    task = followed(tmp_path, FUNCTION, REPORTING.replace("break", "pass"))
    result = replace(task, cap=Cap("evaluations", ((20, 170),), 100)).run()
    assert (result.stop_reason, result.cost, steps(result)) == ("returned", 100, steps(task.run()))
    assert any("goes on after budget.report" in note for note in result.notes)


def test_under_anytime_a_point_far_beyond_the_runs_time_fails_it(tmp_path):
    code = "def solve(*_): return dict(cost=10, trace=[(1, 100), (500, 10)])"
    with pytest.raises(SolverError, match="a point lies at 500 seconds, but the run took"):
        followed(tmp_path, FUNCTION, code, "anytime", IN_SECONDS).run()


def test_under_anytime_an_answer_after_the_budget_stays_there(tmp_path):
    code = "def solve(*_): return dict(cost=1, trace=[(1, 10), (150, 1)])"
    assert mean_cost(followed(tmp_path, FUNCTION, code, "anytime").run().trace, "evaluations", 100)[0] == 10


@pytest.mark.parametrize("flush", [True, False])
def test_under_anytime_a_program_that_does_not_flush_is_noted(tmp_path, flush):
    code = f"import os, time\nif {flush}: os.write(1, b'o 9\\n')\nwhile time.process_time() < 0.4: pass\n"
    arm = program(code + "os.write(1, b'o 9\\no 1\\n')\nos._exit(0)") + "output.trace = 'o (\\d+)'"
    task = followed(tmp_path, arm, goal="anytime", study=IN_SECONDS.replace("600", "2"))
    assert any("doesn't flush" in note for note in task.run().notes) != flush


def test_thinning_keeps_a_leap_in_the_middle_of_a_trace(tmp_path):
    points = [(n, 1e6 - n) for n in range(1, 1234)] + [(1234, 5000)] + [(9000 + n, 4000 - n) for n in range(1000)]
    study = CUSTOM.replace("100", "10000")
    result = followed(tmp_path, FUNCTION, f"def solve(*_): return dict(cost=3001, trace={points})", study=study).run()
    exact = mean_cost([{"evaluations": n, "cost": cost} for n, cost in points], "evaluations", 10000)[0]
    assert len(result.trace) <= 201 and mean_cost(result.trace, "evaluations", 10000)[0] == pytest.approx(exact, 1e-3)


def kernel_task(problem, algorithm, evaluations=20_000):
    return api.plan(registry.load_solvable(problem, INSTANCES[problem][0], Path()), algorithm, {}, evaluations, None, 3)


@pytest.mark.parametrize(("problem", "algorithm"), MATRIX)
def test_a_trace_of_scores_has_what_the_run_would_have_answered_then(problem, algorithm):
    plain = kernel_task(problem, algorithm)
    task = replace(plain, goal=GOALS["-score"], followed=True)
    result = task.run()
    assert result.solution == plain.run().solution and result.trace[-1]["cost"] == -result.score
    assert steps(result) == steps(task.run())
    for evaluations, cost in steps(result)[:-1][-12::5]:
        assert -replace(task, cap=Cap.at("evaluations", evaluations)).run().score == cost


@pytest.mark.parametrize("goal", ["cost", "-score"])
def test_a_kernel_ends_by_its_progress_with_the_start_of_the_full_run(goal):
    task = replace(kernel_task("edge-matching", "annealing"), goal=GOALS[goal], followed=True)
    whole = task.run()
    at = {effort: min(cost for n, cost in steps(whole) if n <= effort) for effort in (2500, 5000)}
    capped = replace(task, cap=Cap("evaluations", ((2500, at[2500]), (5000, at[5000] - 1)), 20_000)).run()
    assert (capped.stop_reason, capped.evaluations, capped.trace[-1]["cost"]) == ("capped", 5000, at[5000])
    assert steps(capped)[:-1] == steps(whole)[: len(capped.trace) - 1] and len(capped.trace) > 10
    assert len(replace(task, followed=False).run().trace) > 5
