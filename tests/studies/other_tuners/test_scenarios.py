"""Reading scenarios, and single calls of wrappers. Whole launches are in tests/sweep/launching."""

import tomllib
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import InputError
from solvers.runners.observation import Aborted, Rejected, SolverError
from solvers.runners.protocols import PROTOCOLS
from solvers.values.progress import Cap
from studies.reading.study_file import load_study
from tests.studies.other_tuners.scenarios import SCENARIO, SMAC_SCENARIO, calls, irace_scenario, smac_scenario
from tests.studies.other_tuners.test_parameter_files import EDITS, mangled
from tests.support import assert_refused, sweep

SETTING = {"algorithm": "fast", "x": 3.0, "ants": 5}
CAPPING = SCENARIO.replace("maxExperiments", "maxTime") + "boundMax = 20\nboundPar = 2\n"


def first_task(study, **changes):
    (arm,), (problem,) = study.arms, study.problems
    return replace(arm.task(problem, problem.instances[0], SETTING, 5), **changes)


def test_the_options_reach_the_study(tmp_path):
    study = load_study(irace_scenario(tmp_path))
    (arm,), (problem,) = study.arms, study.problems
    assert (study.seed, arm.search.runs, len(problem.instances), len(problem.test_instances)) == (7, 150, 5, 2)
    assert arm.baseline is not None and arm.defaults == {"algorithm": "slow", "x": 9, "ants": 4, "ranks": 2}
    assert arm.initial == ({"algorithm": "fast", "x": 7, "ants": 5},)
    assert [note for note in study.notes if "Ignored" in note] == [
        "Ignored, since they only steer irace itself: firstTest."
    ]
    raw = SCENARIO.replace("\n", "\r\n").encode("utf-8-sig")
    (tmp_path / "scenario.txt").write_bytes(raw)
    assert load_study(tmp_path / "scenario.txt") == study


@pytest.mark.parametrize("make", [irace_scenario, lambda folder: irace_scenario(folder, CAPPING), smac_scenario])
def test_convert_prints_the_same_study(tmp_path, make):
    done = sweep("convert", scenario := make(tmp_path / 'my "scenario"'))
    (converted := scenario.with_name("study.toml")).write_text(done.stdout)
    assert load_study(converted) == load_study(scenario) and "arms" in tomllib.loads(done.stdout)
    assert_refused(sweep("convert", converted), "not a scenario")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('targetEvaluator = "./judge"', "targetEvaluator: not supported"),
        ("targetRunner = function(experiment, scenario) 1", "a function needs R"),
        ('source("other.txt")', "unless it has local = TRUE"),
        ("setwd('..')", "expected NAME = VALUE"),
        ('execDir = system("touch ran")', r"execDir: system\(\) needs R"),
        ("maxExperiment = 5", "did you mean 'maxExperiments'"),
        ("maxTime = 100", "not both"),
        ('execDir = "nowhere"', "no such folder"),
        ('parameterFile = "nowhere"', "cannot be read"),
        ("seed = -1", "expected a whole number"),
        ("capping = 1", "needs a boundMax"),
        ('targetCmdline = "{seed} {instanse}"', "did you mean 'instance'"),
        ('execDir = "C:\\Users"', "write a path with /"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_line(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"scenario.txt, line {SCENARIO.count(chr(10)) + 1}: .*{words}"):
        load_study(irace_scenario(tmp_path, SCENARIO + line))


def test_a_bound_is_rounded_up_and_a_run_that_meets_it_is_capped(tmp_path):
    study = load_study(irace_scenario(tmp_path, CAPPING))
    assert (study.problems[0].goal.penalty, study.arms[0].search.capping, study.arms[0].search.seconds) == (
        2,
        True,
        150,
    )
    solved = first_task(study).run()
    capped = first_task(study, params=SETTING | {"x": 9.0}, cap=Cap.at("seconds", 2.2)).run()
    late = first_task(study, params=SETTING | {"x": 9.0}).run()
    assert [call[6] for call in calls(tmp_path / "arena/calls.log")] == ["20", "3", "20"]
    assert solved.solved and 1 < solved.cpu_seconds < 1.2
    assert (capped.solved, capped.stop_reason, late.solved, late.cpu_seconds) == (False, "capped", False, 20)


def test_lines_that_name_no_file_are_words_and_a_launcher_and_a_template_are_followed(tmp_path):
    (tmp_path / "lines.txt").write_text("f1 --dim 2\n")
    (tmp_path / "flaky.sh").write_text('echo "$*" >> said; [ "$(wc -l < said)" = 3 ] && echo 4')
    lines = 'trainInstancesFile = "lines.txt"; maxExperiments = 9; targetRunnerRetries = 2; targetRunner = "flaky.sh"\n'
    lines += (
        'targetRunnerLauncher = "sh"; targetCmdline = "{targetRunner} -s{seed} {instance} {bound} {targetRunnerArgs}"'
    )
    assert first_task(load_study(irace_scenario(tmp_path, lines))).run().cost == 4
    assert (tmp_path / "said").read_text() == "-s5 f1 --dim 2 --fast --x 3 --ants=5\n" * 3


def test_a_node_without_the_folder_uses_copies(tmp_path):
    folder = tmp_path / "here"
    study = load_study(irace_scenario(folder))
    task = first_task(study)
    (tmp_path / task.instance.file.sha256).write_bytes((folder / "train/1.dat").read_bytes())
    folder.rename(tmp_path / "gone")
    assert 1 < replace(task, copies=str(tmp_path)).run().cost < 1.2


@pytest.mark.parametrize(
    ("protocol", "printed", "reply"),
    [
        ("irace", " 1e3\n", (1000, None, None, None)),
        ("irace", "-2\n\n0.5", (-2, 0.5, None, None)),
        ("irace", "Inf 0", Rejected),
        ("irace", "cost 5", InputError),
        ("irace", "1 2 3", InputError),
        ("irace", "1 -2", InputError),
        ("smac", "x\nResult for ParamILS: UNSAT, 1.5, 300, 7, 42, more, text\ny", (7, 1.5, True, 300)),
        ("smac", "Result of this algorithm run: TIMEOUT, 5, -1, inf, 1", (None, 5, False, None)),
        (
            "aclib",
            'Result of this algorithm run: {"status": "SUCCESS", "cost": 1.0, "runtime": 0.5}',
            (1, 0.5, True, None),
        ),
        ("smac", "Result for SMAC: CRASHED, 0, 0, 0, 1", InputError),
        ("smac", "Result for SMAC: ABORT, 0, 0, 0, 1", Aborted),
        ("smac", "5", InputError),
    ],
)
def test_answers(protocol, printed, reply):
    if isinstance(reply, tuple):
        assert PROTOCOLS[protocol].read(printed, 0) == reply
    else:
        with pytest.raises(reply):
            PROTOCOLS[protocol].read(printed, 0)


@settings(max_examples=300)
@given(st.sampled_from(["1.5 2", "Result for SMAC: SAT, 1, 2, 3, 4", 'Result for SMAC: {"status": "SAT"}']), EDITS)
def test_a_mangled_answer_is_read_or_fails_its_run(printed, edits):
    with suppress(InputError, SolverError):
        assert len(PROTOCOLS["smac" if "SMAC" in printed else "irace"].read(mangled(printed, edits), 0)) == 4


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    smac_scenario(folder := tmp_path_factory.mktemp("mangled"))
    return folder


@settings(max_examples=500)
@given(st.sampled_from(["scenario.txt", "scenario.txt", "smac", "initial.txt", "forbidden.txt", "test.txt"]), EDITS)
def test_a_mangled_scenario_is_refused_or_gives_a_study(folder, name, edits):
    scenario = irace_scenario(folder, SMAC_SCENARIO if name == "smac" else CAPPING)
    path = scenario if name == "smac" else folder / name
    path.write_text(mangled(path.read_text(), edits))
    with suppress(InputError):
        assert load_study(scenario).arms


def test_convert_only_warns_of_an_interpreter_that_is_missing_here(tmp_path):
    smac_scenario(tmp_path).write_text(SMAC_SCENARIO + "algo = no-such-ruby wrapper.py\n")
    done = sweep("convert", tmp_path / "scenario.txt")
    assert done.returncode == 0 and "no program 'no-such-ruby'" in done.stderr
    assert tomllib.loads(done.stdout)["arms"]["wrapper"]["command"] == ["no-such-ruby", "./wrapper.py"]
