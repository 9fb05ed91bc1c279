import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from solvers import InputError, registry
from solvers.runners.observation import SolverError
from studies.reading.study_file import load_study
from studies.resuming import continuing
from studies.study import Study
from sweep.store.files import found_from, keep_files
from tests.studies.driving import drive, study_from
from tests.support import environment

QUEENS = 'problem = { kind = "queens", instance = 4 }\nbudget.evaluations = 100\n[arms.own]\n'
CUSTOM = 'problem.kind = "custom"\nbudget.evaluations = 100\n[arms.own]\n'
FUNCTION = 'algorithm = "mine:solve"\n'


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def task_of(tmp_path, text, files, *overrides):
    """The arm's first task as a worker gets it, with the study's folder gone."""
    folder = tmp_path / "my étude"
    folder.mkdir()
    write(folder, files)
    for script in folder.glob("*.sh"):
        script.chmod(0o755)
    results = Path(tempfile.mkdtemp(dir=tmp_path))
    stored = json.dumps(keep_files(study_from(folder, text, *overrides).to_json(), results))
    study = Study.from_json(found_from(results, json.loads(stored)))
    shutil.rmtree(folder)
    arm, problem = study.arms[0], study.problems[0]
    return pickle.loads(pickle.dumps(arm.task(problem, problem.instances[0], arm.defaults | arm.fixed, 7)))


def returning(tmp_path, problem, expression):
    code = f"import numpy as np\ndef solve(instance, seed, budget):\n    return {expression}"
    return task_of(tmp_path, problem + FUNCTION, {"mine.py": code}).run()


def program(code, *arguments):
    return f"command = {json.dumps(['{python}', '-c', code, *arguments])}\n"


def test_the_verifier_scores_a_solution_whatever_the_solver_claims(tmp_path):
    result = returning(tmp_path, QUEENS, '{"solution": np.zeros(4, int), "cost": 0, "solved": True, "score": 4}')
    assert (result.solution, result.cost, result.score, result.solved) == ([0, 0, 0, 0], 6, 0, False)


def test_a_bare_solution_is_enough(tmp_path):
    result = returning(tmp_path, QUEENS, "(1, 3, 0, 2)")
    assert (result.cost, result.solved, result.evaluations, result.algorithm) == (0, True, None, "mine:solve")


@pytest.mark.parametrize(
    ("problem", "expression"),
    [
        *((QUEENS, text) for text in ("None", "[0, 1]", "[0, 1, 2, 9]", "'1302'", "{'cost': 0}", "object()", "0")),
        *((CUSTOM, text) for text in ("float('nan')", "-np.inf", "'low'", "True", "[1]", "{}", "10**400")),
        (CUSTOM, "{'cost': 1, 'solved': 'yes'}"),
        (CUSTOM, "{'cost': 1, 'evaluations': -1}"),
        (CUSTOM, "{'cost': 1, 'evaluations': 1000}"),
    ],
)
def test_garbage_is_a_failed_run(tmp_path, problem, expression):
    with pytest.raises(SolverError):
        returning(tmp_path, problem, expression)


def test_a_custom_solver_gets_its_file_and_reports_a_cost(tmp_path):
    files = {"mine.py": "def solve(text, seed, budget, k=2):\n    return -k * int(text) - seed", "n.txt": "50\n"}
    result = task_of(tmp_path, CUSTOM.replace("[arms", 'problem.instance = "n.txt"\n[arms') + FUNCTION, files).run()
    assert (result.cost, result.score, result.solved, result.params) == (-107, 107, False, {"k": 2})


def test_imported_modules_and_named_files_travel(tmp_path):
    files = {
        "solvers/mine.py": "import helper\nfrom . import near\ndef solve(*_): return near.ROWS + helper.rest()",
        "solvers/near.py": "ROWS = [1, 3]",
        "helper.py": "def rest():\n    return [int(word) for word in open('data/rest.txt')]",
        "data/rest.txt": "0\n2",
        "unrelated.py": "",
    }
    task = task_of(tmp_path, QUEENS + 'algorithm = "solvers.mine:solve"\nfiles = ["data"]', files)
    assert "unrelated.py" not in task.runner.files
    assert task.run().solved and task.run().solved


def test_two_solvers_may_share_a_module_name(tmp_path):
    tasks = [
        task_of(tmp_path, CUSTOM + FUNCTION, {"mine.py": f"def solve(instance, seed, budget):\n    return {cost}"})
        for cost in (1, 2)
    ]
    assert [task.run().cost for task in tasks * 2] == [1, 2, 1, 2]
    assert "mine" not in sys.modules


def test_the_global_generators_are_seeded(tmp_path):
    assert returning(tmp_path, CUSTOM, "np.random.rand()").cost == returning(tmp_path, CUSTOM, "np.random.rand()").cost


def test_types_and_the_baseline_come_from_the_signature_without_running_it(tmp_path):
    write(tmp_path, {"mine.py": "raise SystemExit\ndef solve(instance, seed, budget, rate=0.5, steps=9, *, how): ..."})
    study = study_from(tmp_path, CUSTOM + FUNCTION + 'Rate = { low = 0, high = 1 }\nsteps = 2e6\nhow = "x"')
    assert study.param_types() == {"rate": float, "steps": int, "how": str}
    assert (study.arms[0].baseline, study.arms[0].defaults["rate"]) == ({"steps": 2_000_000, "how": "x"}, 0.5)


def test_changed_code_cannot_resume_but_a_new_time_limit_can(tmp_path):
    write(tmp_path, {"mine.py": "def solve(instance, seed, budget): return 1"})
    stored = study_from(tmp_path, CUSTOM + FUNCTION)
    continuing(study_from(tmp_path, CUSTOM + FUNCTION + "time_limit = 5"), stored)
    write(tmp_path, {"mine.py": "def solve(instance, seed, budget): return 2"})
    with pytest.raises(InputError, match=r"mine\.py"):
        continuing(study_from(tmp_path, CUSTOM + FUNCTION), stored)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (QUEENS + 'algorithm = "mien:solve"', r"arms\.own\.algorithm: no .*mien\.py"),
        (QUEENS + 'algorithm = "mine:slove"', "did you mean 'solve'"),
        (QUEENS + 'algorithm = "mine:short"', r"\(instance, seed, budget\)"),
        (QUEENS + 'algorithm = "broken:solve"', r"broken\.py, line 2"),
        (QUEENS + FUNCTION + "nosie = 1", "did you mean 'noise'"),
        (QUEENS + FUNCTION, "needs a value for noise"),
        (QUEENS + FUNCTION + 'noise = [1, "a"]', "one type"),
        (QUEENS + FUNCTION + 'noise = 1\nfiles = ["../secret"]', "study's folder"),
        (QUEENS + 'command = "./search {seed}"', "expected a list"),
        (QUEENS + 'command = ["./search"]', "no program"),
        (QUEENS + 'command = ["mine.py"]', "not executable"),
        (QUEENS + 'command = ["{python}", "mien.py"]', "no such file"),
        (QUEENS + program("", "{sede}"), "did you mean 'seed'"),
        (QUEENS + program("", "{seconds}"), "budget has no seconds"),
        (QUEENS + program("") + "x = [1, 2]", "never receives x"),
        (CUSTOM + 'algorithm = "annealing"', "solver of your own"),
        (CUSTOM.replace("[arms", 'problem.instance = "tpyo.txt"\n[arms') + FUNCTION, "cannot be read"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(tmp_path, text, words):
    write(tmp_path, {"mine.py": "def solve(a, b, c, noise): ...\ndef short(a): ...", "broken.py": "\ndef solve("})
    with pytest.raises(InputError, match=words):
        study_from(tmp_path, text)


def test_a_program_gets_its_arguments_as_they_are(tmp_path):
    code = "import json, sys; print('working'); print(json.dumps(dict(cost=1, solution=sys.argv[1:])))"
    arguments = ("{seed}", "--n={evaluations}", "{word}", "{fast}", "{params}", "{{seed}}")
    word = "$(echo a); {seed} *"
    result = task_of(tmp_path, CUSTOM + program(code, *arguments) + f'word = "{word}"\nfast = true', {}).run()
    assert result.solution == ["7", "--n=100", word, "true", json.dumps({"word": word, "fast": True}), "{seed}"]
    assert result.cpu_seconds > 0


def test_an_executable_beside_the_study_travels(tmp_path):
    script = "#!/bin/sh\ngrep -q '\"queens\": 4' \"$1\" && echo '[1, 3, 0, 2]'"
    result = task_of(tmp_path, QUEENS + 'command = ["my search.sh", "{instance}"]', {"my search.sh": script}).run()
    assert (result.solved, result.algorithm) == (True, "my search.sh")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import sys; sys.exit('out of ideas')", "exit code 1: out of ideas"),
        ("import os; os.kill(os.getpid(), 9)", "signal 9"),
        ("print('cost: 3')", "JSON"),
        ("print('NaN')", "finite"),
    ],
)
def test_a_program_that_goes_wrong_says_how(tmp_path, code, words):
    with pytest.raises(SolverError, match=words):
        task_of(tmp_path, CUSTOM + program(code), {}).run()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_program_and_its_children_end_with_their_worker(tmp_path, ending):
    task = task_of(tmp_path, CUSTOM + 'command = ["sh", "-c", "setsid sleep 600 & sleep 600"]', {})
    code = (
        f"import pickle, signal; signal.signal(2, signal.default_int_handler); pickle.loads({pickle.dumps(task)}).run()"
    )
    with subprocess.Popen([sys.executable, "-c", code], env=environment(TMPDIR=str(tmp_path))) as worker:
        family, deadline = [], time.monotonic() + 120
        while sum(each.name() == "sleep" for each in family) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
            family = psutil.Process(worker.pid).children(recursive=True)
        os.kill(worker.pid, ending)

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    while any(map(alive, family)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(family) >= 3
    assert not any(map(alive, family))
    assert not list(tmp_path.glob("sweep-solver-*"))


def test_a_killed_worker_leaves_no_folder_of_a_function(tmp_path):
    task = task_of(tmp_path, CUSTOM + FUNCTION, {"mine.py": "def solve(instance, seed, budget): return 1"})
    code = f"import os, pickle; pickle.loads({pickle.dumps(task)}).run(); os.kill(os.getpid(), 9)"
    # The supervisor holds the error output open until it has ended.
    done = subprocess.run([sys.executable, "-c", code], env=environment(TMPDIR=str(tmp_path)), capture_output=True)
    assert (done.returncode, list(tmp_path.glob("sweep-solver-*"))) == (-9, [])


@pytest.mark.parametrize(("above", "within"), [("import numpy.random", ""), ("import numpy", ""), ("", "import numpy")])
def test_numpy_is_seeded_wherever_a_function_imports_it(tmp_path, above, within):
    code = f"{above}\ndef solve(instance, seed, budget):\n    {within}\n    return numpy.random.rand()"
    task = task_of(tmp_path, CUSTOM + FUNCTION, {"mine.py": code})
    assert task.run().cost == task.run().cost == np.random.RandomState(task.seed).rand()


@pytest.mark.parametrize("name", ["own-function", "own-program", "own-problem"])
def test_a_bundled_example_runs(tmp_path, name):
    study = load_study(name, ["search.trials=2", "search.repeats=2", "search.validation=1"])
    launch = drive(study, tmp_path)
    assert {plan.arm for plan in launch.phase("baseline") + launch.phase("validation") if plan.is_baseline} == {
        arm.name for arm in study.arms
    }


@pytest.mark.parametrize(
    ("problem", "keys"),
    [
        ("queens", {"queens"}),
        ("knights-tour", {"rows", "cols", "closed", "start"}),
        ("polyomino", {"board", "pieces"}),
        ("edge-matching", {"rows", "cols", "pieces", "clues"}),
    ],
)
def test_instances_keep_the_form_that_solvers_rely_on(tmp_path, problem, keys):
    assert registry.puzzle(problem).describe(registry.load_solvable(problem, None, tmp_path)).keys() == keys
