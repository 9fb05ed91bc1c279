"""Reading `problem.check`, and keeping it with the study."""

import json

import pytest

from solvers import InputError
from studies.reading.study_file import load_study
from studies.resuming import continuing
from studies.study import Study
from sweep.store.files import files_to_keep
from tests.studies.driving import study_from

STUDY = """
problem = { kind = "custom", instance = "a", check = "verify:check" }
budget.evaluations = 1
[arms.mine]
command = ["true"]
"""
COMMAND = 'problem.check=["./verify.sh", "{instance}", "{output}"]'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "verify.py").write_text(
        "import rules\ndef check(instance, answer, strict=True): ...\ndef one(answer): ...\ndef three(a, b, c): ..."
    )
    (tmp_path / "rules.py").write_text("")
    (tmp_path / "verify.sh").write_text("#!/bin/sh\n")
    (tmp_path / "verify.sh").chmod(0o755)
    return tmp_path


def checker(study):
    problem = Study.from_json(json.loads(json.dumps(study.to_json()))).problems[0]
    assert study.arms[0].task(problem, problem.instances[0], {}, 0).checker == study.problems[0].check
    return problem.check


def test_a_checker_travels_with_its_files(folder):
    assert checker(study_from(folder, STUDY)).files.keys() == {"verify.py", "rules.py"}
    (folder / "optima.bin").write_bytes(bytes(100_000))
    study = study_from(folder, STUDY, COMMAND, "problem.files=optima.bin")
    assert checker(study).command == ("./verify.sh", "{instance}", "{output}")
    assert checker(study).files.keys() == {"verify.sh", "optima.bin"}
    assert [file.bytes for file in files_to_keep(study.to_json(), folder / "results")] == [100_000]


def test_a_callable_is_a_checker_if_it_takes_two_arguments():
    def study(check):
        problem = {"kind": "custom", "instance": "a", "check": check}
        return load_study({"problem": problem, "budget": {"seconds": 1}, "arms": {"a": {"command": ["true"]}}})

    assert checker(study(lambda instance, answer: True)).pickled
    with pytest.raises(InputError, match=r"problem\.check: <lambda> must take \(instance, answer\)"):
        study(lambda answer: True)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("problem.check=verify:one", "must take (instance, answer)"),
        ("problem.check=verify:three", "must take (instance, answer)"),
        ("problem.check=verify:chekc", "did you mean 'check'"),
        ("problem.check=./verify.sh", "or a command such as"),
        ("problem.check=[]", "expected a program"),
        ('problem.check=["./verify.sh", "{instance}"]', "add {output}"),
        ('problem.check=["./verify.sh", "{outptu}"]', "did you mean 'output'"),
        ('problem.check=["./verify.sh", "{output}", "{seconds}"]', "unknown placeholder 'seconds'"),
        ('problem.check=["./absent", "{output}"]', "no program './absent'"),
        ("problem.kind=queens", "queens has a verifier"),
    ],
)
def test_a_wrong_checker_is_refused(folder, override, words):
    with pytest.raises(InputError, match=r"problem\.check: ") as refusal:
        study_from(folder, STUDY, override)
    assert words in str(refusal.value)


def test_a_resume_needs_the_same_checker(folder):
    stored = study_from(folder, STUDY)
    continuing(study_from(folder, STUDY), stored)
    with pytest.raises(InputError, match="check was removed"):
        continuing(study_from(folder, STUDY.replace(', check = "verify:check"', "")), stored)
    (folder / "rules.py").write_text("LIMIT = 3")
    with pytest.raises(InputError, match=r"code has changed \(rules\.py\).*--allow-changed-code"):
        continuing(study_from(folder, STUDY), stored)
