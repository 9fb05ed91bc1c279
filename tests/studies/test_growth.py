"""A finished study takes more arms, seeds and test instances, but no other code."""

import sys
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from solvers import InputError
from studies.resuming import continuing
from tests.solvers.test_own import CUSTOM, write
from tests.studies.driving import costing, custom_study, drive, study_from

RUN = costing(lambda params, instance, draw: params["x"] + draw.random())


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.booleans()), min_size=2, max_size=4))
def test_only_what_is_new_runs(tmp_path, steps):
    stored, runs, trials, seeds, tests, arms = None, [], [], 0, [], "x = [1, 2]"
    for number, (more_seeds, more_tests, new_arm) in enumerate(steps):
        seeds += more_seeds
        tests = [*(100 * (number + 1) + each for each in range(more_tests)), *tests]
        arms += f'\n[arms.new{number}]\ncommand = ["true", "{{x}}"]\nx = 3' * new_arm
        keys = (f"search.validation={seeds}", f"problem.test_instances={tests}", "search.sampler=grid")
        study = custom_study(tmp_path, arms, *keys, instances=2)
        stored = continuing(study, stored) if stored else study
        launch = drive(stored, tmp_path, RUN, past_runs=runs, past_trials=trials)
        runs, trials = runs + launch.stored, trials + launch.settled

        done = [(run.arm, run.phase, run.trial, run.instance, run.seed) for run in runs]
        assert len(set(done)) == len(done) == len({run.run_id for run in runs})
        fresh = drive(study, tmp_path, RUN).stored
        assert {(run.arm, run.phase, run.trial, run.instance, run.seed) for run in fresh} <= set(done)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("problem.instances=[0,1,2]", "instances.2 was added"),
        ("problem.test_instances=[8]", "test_instances.9 was removed"),
        ("search.validation=0", "validation was 1 and is now 0"),
        ("problem.best_known={0=5}", "best_known was added"),
    ],
)
def test_other_changes_are_refused(tmp_path, change, words):
    def study(*changes):
        return custom_study(tmp_path, "x = 1", "problem.test_instances=[9]", *changes, instances=2)

    with pytest.raises(InputError, match=words):
        continuing(replace(study(change), allow_changed_code=True), study())


@pytest.mark.parametrize(
    ("arm", "edited"),
    [
        ('command = ["{far}/solver.sh"]', "solver.sh"),
        ('command = ["solver.sh"]', "solver.sh"),
        ('command = ["sh", "{far}/solver.sh"]', "solver.sh"),
        ('command = ["{{python}}", "{far}/main.py"]', "helper.py"),
        ('command = ["{{python}}", "-m", "their_package.core"]', "their_package/core.py"),
        ('algorithm = "their_package:solve"', "their_package/core.py"),
        ('algorithm = "wrapper:solve"', "their_package/core.py"),
        ('algorithm = "{far}/main.py:solve"', "helper.py"),
    ],
)
def test_changed_code_is_refused_wherever_it_lies_unless_it_is_called_harmless(tmp_path, monkeypatch, arm, edited):
    far = tmp_path / "far"
    solve = "\ndef solve(*_): ..."
    files = {"solver.sh": "#!/bin/sh\n", "main.py": "import helper" + solve, "helper.py": ""}
    write(far, files | {"their_package/__init__.py": "", "their_package/core.py": ""})
    write(tmp_path, {"wrapper.py": "import their_package" + solve})
    (far / "solver.sh").chmod(0o755)
    monkeypatch.setenv("PATH", str(far), prepend=":")
    monkeypatch.setattr(sys, "path", [*sys.path, str(far)])

    def load():
        return study_from(tmp_path, CUSTOM + arm.format(far=far))

    stored = load()
    assert not continuing(load(), stored).code_changes
    (far / edited).write_text((far / edited).read_text() + "# edited")
    with pytest.raises(InputError, match=r"code has changed .* --allow-changed-code"):
        continuing(load(), stored)
    accepted = continuing(replace(load(), allow_changed_code=True), stored)
    (change,) = continuing(load(), accepted).code_changes
    assert change.arm == "own" and change.before != change.after
