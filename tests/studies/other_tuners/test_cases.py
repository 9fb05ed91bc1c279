"""Scenarios in the forms that irace 4 and SMAC take. The right result is what their source does with each."""

import random
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from solvers import InputError
from solvers.runners.observation import Aborted, SolverError
from solvers.runners.shell_line import SHELL, leading_name, shell_line
from studies.reading.study_file import load_study
from studies.spaces.space import Space
from sweep.reporting.recipes import recipe
from tests.studies.driving import drive
from tests.studies.other_tuners.spaces import sampled

LOG = '#!/bin/bash\n{ printf "[%s]" "$@"; echo; } >> args.log\n'
IRACE = {
    "scenario.txt": 'trainInstancesFile = "instances.txt"\nmaxExperiments = 200\n',
    "instances.txt": "a\nb\nc\nd\ne\nf\n",
    "parameters.txt": 'x "-x " i (1, 9)\n',
    "target-runner": LOG + "echo 5\n",
}
SMAC = {
    "scenario.txt": "algo = ./wrapper.sh\nparamfile = p.pcs\nrun_obj = quality\nruncount_limit = 2\n",
    "instances.txt": "a\nb\n",
    "p.pcs": "x [1, 9] [5]\n",
    "wrapper.sh": LOG + 'echo "Result for SMAC: SUCCESS, 0.1, 0, 5, $5"\n',
}
LISTED = "instance_file = instances.txt\n"


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
        Path(name).chmod(0o755)


def scenario(usual, more="", files=None, folder="."):
    files = usual | (files or {})
    files["scenario.txt"] += more
    write({f"{folder}/{name}": text for name, text in files.items()})
    return load_study(Path(folder, "scenario.txt"))


def run(study, params=None, instance=0):
    (arm,), (problem,) = study.arms, study.problems
    return arm.task(problem, problem.instances[instance], params or {"x": 3}, 7).run()


def arguments(study, params=None, instance=0, log="args.log"):
    """With ID for irace's number of the setting."""
    run(study, params, instance)
    return re.sub(r"^\[\d{4,}\]", "[ID]", Path(log).read_text().splitlines()[-1])


def drawn(study, number=200):
    return sampled(Space(study.arms[0], study.problems[0]), number)


def test_irace_minimises_the_cost_also_under_a_bound(tmp_path):
    files = {"scenario.txt": 'trainInstancesFile = "instances.txt"\nmaxTime = 200\nboundMax = 10\n'}
    files["target-runner"] = '#!/bin/bash\necho "$((1000 + ${@: -1})) 2"\n'
    assert drive(scenario(IRACE, "", files), tmp_path).winner == {"x": 1}


@pytest.mark.parametrize(
    ("more", "printed", "solved"),
    [
        ("capping = 1", "2 2", True),
        ("boundPar = 10", "2.01 2", True),
        ("boundPar = 10", "100 2", False),
        ("capping = 1", "10.2 10", False),
        ("capping = 1", "1003 2", None),
        ("boundPar = 10", "0.3 8", None),
    ],
)
def test_under_capping_a_cost_that_is_not_the_time_ends_the_launch(more, printed, solved):
    files = {"scenario.txt": "instances = 1:5\nmaxTime = 200\nboundMax = 10\n", "target-runner": f"echo {printed}"}
    study = scenario(IRACE, more, files)
    if solved is None:
        with pytest.raises(Aborted, match="write capping = 0"):
            run(study)
    else:
        assert run(study).solved is solved


def test_aclib_has_dashes_and_fifteen_digits():
    answer = """echo 'Result of this algorithm run: {"status": "SUCCESS", "cost": 5, "runtime": 0.1}'; echo"""
    files = {"parameters.txt": 'alpha "alpha" r,log (0.000001, 1)\nk "k" i (1, 9)\n', "target-runner": LOG + answer}
    study = scenario(IRACE, "aclib = 1\nboundMax = 30", files)
    start = "[--cutoff][30][--instance][a][--seed][7][--config]"
    assert arguments(study, {"alpha": 0.33, "k": 4}) == start + "[-alpha][0.33][-k][4]"
    assert arguments(study, {"alpha": 0.00001, "k": 4}) == start + "[-alpha][1e-05][-k][4]"
    assert study.arms[0].axes["alpha"].digits == 15


@pytest.mark.parametrize(
    ("more", "files", "params", "expected"),
    [
        (
            "targetCmdline = \"--seed {seed} --instance '{instance}' --options '{targetRunnerArgs}'\"",
            {"instances.txt": "a 1\nb 2\n", "parameters.txt": 'x "-x " i (1, 9)\ny "-y " i (1, 9)\n'},
            {"x": 3, "y": 4},
            "[--seed][7][--instance][a 1][--options][-x 3 -y 4]",
        ),
        (
            'targetCmdline = "{seed} {instance} {targetRunnerArgs} 2>/dev/null | tail -n 1"',
            {"target-runner": LOG + "echo starting; echo noise >&2; echo 5"},
            None,
            "[7][a][-x][3]",
        ),
        (
            'targetCmdline = "{seed} {instance} {targetRunnerArgs} ${LEVEL} | tail -n 1"',
            {"target-runner": LOG + "echo noise >&2; echo 5"},
            None,
            "[7][a][-x][3][high]",
        ),
        ("", {"parameters.txt": "x \"-x \" c ('a b', 'c d')"}, {"x": "'c d'"}, "[ID][1][7][a][-x][c d]"),
        (
            "",
            {"parameters.txt": 'x "--search \'beam(width=" i (1, 9)\ny ", depth=" i (1, 9)\nz "" c (")\'")\n'},
            {"x": 3, "y": 4, "z": ")'"},
            "[ID][1][7][a][--search][beam(width=3 , depth=4 )]",
        ),
        ("", {"instances.txt": "~/data/a.tsp\n"}, None, "[ID][1][7][/home/me/data/a.tsp][-x][3]"),
        ("", {"target-runner": LOG.partition("\n")[2] + "echo 5"}, None, "[ID][1][7][a][-x][3]"),
        (
            'targetRunner = "bash"\ntargetCmdline = "target-runner {instanceID} {seed} {instance} {targetRunnerArgs}"',
            {},
            None,
            "[1][7][a][-x][3]",
        ),
        (
            'targetRunnerLauncher = "bash"\ntargetCmdline = "-e {targetRunner} {seed} {instance} {targetRunnerArgs}"',
            {},
            None,
            "[7][a][-x][3]",
        ),
    ],
)
def test_the_line_goes_through_a_shell(monkeypatch, more, files, params, expected):
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv("LEVEL", "high")
    study = scenario(IRACE, more, files)
    assert arguments(study, params) == expected and "target-runner" in study.arms[0].own.solver.files
    assert not params or params in drawn(study, 1000)


@pytest.mark.parametrize("place", ["{instance}", "'{instance}'", '\\"{instance}\\"', '\\"$(printf %s {instance})\\"'])
@pytest.mark.parametrize("alike", [False, True])
def test_a_name_that_we_find_in_a_folder_stays_text(tmp_path, place, alike):
    names = ["$(touch ran) `touch ran`", "a b; touch ran", 'it\'s "x" \\', "{seed} * # again 2"]
    files = {f"my $set/{name}": "" if alike else name for name in names}
    files["scenario.txt"] = (
        f'trainInstancesDir = "my $set"\nmaxExperiments = 9\ntargetCmdline = "{place} {{targetRunnerArgs}}"'
    )
    study = scenario(IRACE, "", files)
    assert [arguments(study, None, place) for place in range(4)] == [
        f"[{tmp_path}/my $set/{name}][-x][3]" for name in names
    ]
    assert not Path("ran").exists()


@pytest.mark.parametrize("seed", range(40))
def test_any_name_reaches_a_program_whole_after_any_quotes(seed):
    draw = random.Random(seed)
    name = "/" + "".join(draw.choices(" '\"$`\\*;#(){}a\n~", k=8)) + "z"
    before = " ".join(draw.choices(["a", "'b\"'", '"c\'"', "\\'", '"\\""', "'\\'", '"$(echo ")")"', "'('"], k=3))
    place = draw.choice(["{instance}", "'{instance}'", '"{instance}"', '"$(printf %s "{instance}")"'])
    line = shell_line(["printf", "[%s]"], f"{before} {place}", {"instance": leading_name(shlex.quote(name))})
    assert subprocess.run([SHELL, "-c", line], capture_output=True, text=True).stdout.endswith(f"][{name}]")


def test_a_winner_pasted_from_a_report_makes_the_same_call():
    study = scenario(IRACE, "", {"parameters.txt": "x \"-x \" c ('a b', $((1+2)))"})
    for value, words in (("'a b'", "[-x][a b]"), ("$((1+2))", "[-x][3]")):
        pasted = recipe(study.arms[0], {"x": value})
        Path("study.toml").write_text(f'problem = {{ kind = "custom", instance = "a" }}\n{pasted}')
        assert arguments(load_study("study.toml")) == arguments(study, {"x": value}) == f"[ID][1][7][a]{words}"


def test_the_runner_works_in_the_current_folder(tmp_path, monkeypatch):
    write({"data.txt": "5\n"})
    files = {"instances.txt": "data.txt\n", "target-runner": '#!/bin/sh\ncat "$4"\n'}
    named = 'targetRunner = "target-runner"\nparameterFile = "parameters.txt"\n'
    assert run(scenario(IRACE, named, files, "tuning")).cost == 5
    # irace couldn't start from here without those options, so the scenario's folder is meant.
    assert run(scenario(IRACE, "", files | {"data.txt": "6\n"}, "tuning")).cost == 6
    write({"parameters.txt": 'y "-y " i (1, 9)'})
    assert list(load_study("tuning/scenario.txt").arms[0].axes) == ["y"]


@pytest.mark.parametrize(("least", "parameters", "runs"), [(1, 1, 42), (1, 11, 300), (1, 16, 504), (900, 1, 900)])
def test_min_experiments_is_raised_to_what_irace_needs(least, parameters, runs):
    files = {"scenario.txt": f"instances = 1:6\nminExperiments = {least}"}
    files["parameters.txt"] = "".join(f'x{number} "" i (1, 9)\n' for number in range(parameters))
    assert scenario(IRACE, "", files).arms[0].search.runs == runs


def test_the_largest_cost_is_the_worst(tmp_path):
    runner = '#!/bin/sh\nif [ "$6" = 4 ]; then echo 5; else echo 1.79769e+308; fi'
    study = scenario(IRACE, "maxExperiments = 60", {"target-runner": runner})
    assert run(study).cost == 1e150 and drive(study, tmp_path).winner == {"x": 4}


def test_a_runner_that_fails_is_quoted():
    with pytest.raises(SolverError, match="exit code 1: no licence"):
        run(scenario(IRACE, "", {"target-runner": "#!/bin/sh\necho no licence >&2\nexit 1\n"}))


def test_other_forms_of_parameter_files():
    study = scenario(IRACE, "", {"parameters.txt": 'x "-x " c (a, b, )'})
    assert study.arms[0].axes["x"].values == ("a", "b")
    study = scenario(IRACE, 'parameterFile = "space.pcs"', {"space.pcs": 'x "--x " r (0, 1)'})
    assert arguments(study, {"x": 0.5}).endswith("[--x][0.5]")
    files = {"parameters.txt": 'x "-x " i (1, 9)\ny "-y " i (1, 9)', "forbidden.txt": "(x > 5) &\n  (y > 5)\n"}
    settings = drawn(scenario(IRACE, 'forbiddenFile = "forbidden.txt"', files))
    assert max(min(each.values()) for each in settings) == 5
    lines = 'a "" r (0.1, 1)\nb "" r ("a/3", "a")\nc "" i (1, "round(a*10)")\nd "" r (0, "round(a, 1)")'
    settings = drawn(scenario(IRACE, "", {"parameters.txt": lines}), 2000)
    assert all(each["d"] <= round(each["a"], 1) for each in settings)
    assert any(each["d"] > each["a"] for each in settings)


@pytest.mark.parametrize(
    "line",
    [
        'parallel = as.integer(Sys.getenv("NCORES", "1"))',
        "parallel = parallel::detectCores(logical = FALSE) -\n 1",
        ".cores <- system('nproc', intern = TRUE)[[1]]\nparallel <- if (.cores > 2)\n {\n 2 } else 1",
        'logFile = format(Sys.time(), "%H # %M.Rdata"); elitist = interactive()',
        "library(parallel)\nfirstTest = -1",
    ],
)
def test_an_option_that_steers_irace_is_ignored_whatever_its_value(line):
    study = scenario(IRACE, line + "\nseed = 12")
    assert study.seed == 12 and "only steer irace" in study.notes[0]


def test_what_we_need_must_be_known():
    with pytest.raises(InputError, match=r"line 4: seed: it needs \.now, from line 3: .*needs R"):
        scenario(IRACE, ".now = Sys.time()\nseed = .now")
    with pytest.raises(InputError, match=r"line 3: \( is never closed"):
        scenario(IRACE, "parallel = f(\nseed = 1")


def test_a_scenario_may_include_another_and_ask_the_environment(monkeypatch):
    monkeypatch.setenv("RUNS", "77")
    files = {"common/all.txt": 'maxExperiments = as.integer(Sys.getenv("RUNS"))\n.in = getwd()', "common/i": "z"}
    more = 'source("common/all.txt", local = TRUE)\ntrainInstancesFile = paste(.in, "i", sep = "/")'
    study = scenario(IRACE, more, files)
    assert study.arms[0].search.runs == 77 and study.problems[0].instances[0].name == "z"
    with pytest.raises(InputError, match="include each other"):
        scenario(IRACE, 'include.scenario("scenario.txt")')


def test_each_line_of_a_list_counts(tmp_path):
    files = {f"inst/i{number}": str(number) for number in range(1, 5)} | {"train.txt": "i1\ni2\n"}
    more = 'trainInstancesDir = "inst"\ntrainInstancesFile = "train.txt"\ntestInstancesDir = "inst"\n'
    more += 'testInstancesFile = "test.txt"\nmaxExperiments = 4'
    for lines, counts in (("i3\n" * 30, [30, 0]), ("i3\ni4\ni3\ni3\n", [15, 5])):
        Path("args.log").write_text("")
        study = scenario(IRACE, more, files | {"test.txt": lines})
        Path("optuna.journal").unlink(missing_ok=True)
        drive(study, tmp_path)
        assert [Path("args.log").read_text().count(f"/inst/i{number}][-x]") for number in (3, 4)] == counts
        assert "list an instance again" in study.notes[0]


def test_our_results_in_the_folder_of_instances_are_no_instances():
    first = scenario(IRACE, 'trainInstancesFile = ""\ntrainInstancesDir = "./"')
    write({f"results/scenario/{name}": name for name in ("manifest.json", ".lock", "runs/part-000000.parquet")})
    assert load_study("scenario.txt") == first


@pytest.mark.parametrize("line", ['x{} "" i (1, 9)\n', "x{} [1, 9] [5]\n"])
def test_too_many_parameters_are_refused_where_the_limit_is_passed(line):
    with pytest.raises(InputError, match=r"line 50001: .*at most 50,000 parameters"):
        scenario(IRACE, "", {"parameters.txt": "".join(map(line.format, range(300_000)))})


def test_smac_finds_its_paths_from_the_current_folder(tmp_path, monkeypatch):
    text = "algo = ./my/one/wrapper.sh\nparamfile = my/one/p.pcs\ninstance_file = my/one/instances.txt\n"
    files = {"scenario.txt": text + "run_obj = quality\nruncount_limit = 2\n", "instances.txt": "./data/a\n"}
    write({"data/a": "1"})
    study = scenario(SMAC, "", files, "my/one")
    assert arguments(study) == "[./data/a][0][2147483647][2147483647][7][-x][3]" and study.problems[0].instances[0].file
    monkeypatch.chdir("my/one")
    assert load_study("scenario.txt") == study


@pytest.mark.parametrize("start", ["Result of algorithm run:", " Result of this Algorithm Run :", "result for HAL:"])
def test_smac_has_several_result_lines(start):
    assert run(scenario(SMAC, "", {"wrapper.sh": f'echo "{start} SUCCESS, 0.1, 0, 5, $5"'})).cost == 5


@pytest.mark.parametrize(
    ("more", "once"), [("", True), ("deterministic = false", False), ("limit_resources = 0", False)]
)
def test_deterministic_is_the_default_of_smac_2_and_not_of_smac3(more, once):
    search = scenario(SMAC, LISTED + more).arms[0].search
    assert (search.repeats == search.validation == 1) is once is search.deterministic


@pytest.mark.parametrize(
    ("more", "runs", "seconds"),
    [
        ("numberOfRunsLimit = 3\nuse-instances = false\ninstance_file = nowhere", 3, None),
        ("cost_for_crash = 1000\nlimit_resources = false\nintensification_percentage = 0.5", 2, None),
        ("tunerTimeout = 2147483647\ncutoff_length = max", 2, None),
        ("! a remark\ntuner-timeout: 50\nwallclock_limit \\\n  40\nrf-num-trees = many\nnum-test-instances = 1", 2, 40),
        ("runcount_limit = inf", 1000, None),
    ],
)
def test_smac_has_many_options_and_names(more, runs, seconds):
    study = scenario(SMAC, more)
    assert (study.arms[0].search.runs, study.arms[0].search.seconds) == (runs, seconds)
    assert run(study).cost == 5 and "Unknown" not in str(study.notes)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("instanse_file = x", "did you mean 'instance_file'"),
        ("search-subspace = x=1", "not supported"),
        ("inter-obj = mean10", "not supported"),
        ("paramfile = p.json", "JSON"),
        ("initial-incumbent = -x '30'", "x: 30 is not among its values"),
        ("initial-incumbent = -z '3'", "unknown parameter"),
        ("initial-incumbent = -x", "expected -name 'value'"),
        ("instances = .", "give instance_suffix"),
    ],
)
def test_what_smac_would_do_otherwise_is_refused_with_its_line(more, words):
    with pytest.raises(InputError, match=f"line 5: .*{words}"):
        scenario(SMAC, more, {"p.json": "{}"})


@pytest.mark.parametrize(
    ("more", "lines", "expected"),
    [
        (LISTED, "11 a.cnf\n12 b.cnf\n", ["[a.cnf][0]11", "[b.cnf][0]12"]),
        (LISTED, '"11","a.cnf","SAT"\n"12","a.cnf","SAT"\n', ["[a.cnf][SAT]11", "[a.cnf][SAT]12"]),
        (LISTED, '"a.cnf","SAT"\n"b c.cnf","UNSAT"\n', ["[a.cnf][SAT]7", "[b c.cnf][UNSAT]7"]),
        (LISTED, "a#1.cnf it's  hard\n\n5\n", ["[a#1.cnf][it's hard]7", "[5][0]7"]),
        (LISTED + "cost_for_crash = 9", "11 a.cnf\n", ["[11][a.cnf]7"]),
        (LISTED, '"a.cnf",5\n"b c.cnf" , "UN SAT"\n', ["[a.cnf][5]7", "[b c.cnf][UN SAT]7"]),
        (LISTED, '1,"a.cnf"\n2,"b,c.cnf"\n', ["[a.cnf][0]1", "[b,c.cnf][0]2"]),
        (LISTED, "data/a.cnf,5\nx,y\n", ["[data/a.cnf][5]7", "[x,y][0]7"]),
        ("instances = data", "", ["[data/a.cnf][0]7", "[data/b.cnf][0]7"]),
        ("instances = ./\ninstance-suffix = pcs", "", ["[./p.pcs][0]7"]),
    ],
)
def test_smac_has_several_forms_of_instances(more, lines, expected):
    study = scenario(SMAC, more, {"instances.txt": lines, "data/a.cnf": "1", "data/b.cnf": "2"})
    calls = [arguments(study, None, place) for place in range(len(study.problems[0].instances))]
    assert [re.sub(r"(\[2147483647\]){2}\[(\d+)\].*", r"\2", call) for call in calls] == expected


def test_a_late_answer_counts_where_the_goal_is_quality():
    busy = "timeout 2.2 sh -c 'while :; do :; done' & timeout 2.2 sh -c 'while :; do :; done'; wait\n"
    for work in ("", busy):
        files = {"wrapper.sh": f'#!/bin/sh\n{work}echo "Result for SMAC: SUCCESS, 5, 0, 42, $5"'}
        assert run(scenario(SMAC, "cutoff_time = 0.3", files)).cost == 42


def test_parameters_are_sorted_only_for_smac3():
    files, params = {"p.pcs": "y [1, 9] [5]\na {u, v} [u]\nx [1, 9] [5]\na | y > 2\n"}, {"y": 4, "a": "v", "x": 3}
    assert arguments(scenario(SMAC, "limit_resources = 0", files), params).endswith("[-x][3][-y][4][-a][v]")
    study = scenario(SMAC, "", files)
    assert arguments(study, params).endswith("[-y][4][-a][v][-x][3]") and "SMAC sorts them" in str(study.notes)


def test_features_are_read_and_a_file_that_does_not_fit_is_left_out():
    study = scenario(SMAC, LISTED + "feature_file = f.csv", {"f.csv": "instance, size\na, 1.5\nb, 2\nc, 3\n"})
    assert [each.features for each in study.problems[0].instances] == [{"size": 1.5}, {"size": 2}]
    assert "feature_file is ignored" in str(scenario(SMAC, LISTED + "feature_file = nowhere").notes)


@pytest.mark.parametrize(
    ("rule", "forbidden"),
    [
        ("a == off && b == v", lambda s: s["a"] == "off" and s["b"] == "v"),
        ("(x > 0.7) || (n * 2 == 8)", lambda s: s["x"] > 0.7 or s["n"] == "4"),
        ("low > high", lambda s: "SML".index(s["low"]) > "SML".index(s["high"])),
        ("low >= M && n % 2 != 1", lambda s: s["low"] != "S" and s["n"] != "1"),
        ("abs(x - 0.5)^2 > 0.1 && off == a", lambda s: (s["x"] - 0.5) ** 2 > 0.1 and s["a"] == "off"),
    ],
)
def test_pcs_forbids_by_expressions(rule, forbidden):
    space = "x real [0, 1] [0.5]\na categorical {on, off} [on]\nb categorical {u, v} [u]\nn ordinal {1, 2, 4} [1]\n"
    space += "low ordinal {S, M, L} [S]\nhigh ordinal {S, M, L} [L]\n"
    settings = drawn(scenario(SMAC, "", {"p.pcs": space}))
    study = scenario(SMAC, "", {"p.pcs": f"{space}{{ {rule} }}"})
    accept = Space(study.arms[0], study.problems[0]).accept
    assert [accept(each) is None for each in settings] == list(map(forbidden, settings))
    assert any(map(forbidden, settings))


@pytest.mark.parametrize("place", ["{instance}", "'{instance}'"])
@pytest.mark.parametrize("folder", ["", "i"])
def test_a_line_that_names_a_file_is_that_file(tmp_path, place, folder):
    names = ["$(touch ran).cnf", "a[1].cnf", "b c.cnf", "p$1.cnf", "d#1.cnf", "it's", "~"]
    files = {f"i/{name}": name for name in [*names, "a1.cnf"]}
    files["instances.txt"] = "".join(f"{'' if folder else 'i/'}{name}\n" for name in names)
    more = f'trainInstancesDir = "{folder}"\ntargetCmdline = "{place} {{targetRunnerArgs}}"'
    study = scenario(IRACE, more, files)
    got = [re.fullmatch(r"\[(.*)\]\[-x\]\[3\]", arguments(study, None, number))[1] for number in range(len(names))]
    assert [Path(each).read_text() for each in got] == names and not Path("ran").exists()
    assert re.search(r"line 1: .* names a file.*irace would", study.notes[0])


@pytest.mark.parametrize(
    ("usual", "more", "lines", "warned"),
    [
        (IRACE, 'trainInstancesDir = "i"', "a.cnf\nb.cfn", True),
        (IRACE, "", "i/a.cnf --size 3\ni/b.cfn", True),
        (IRACE, 'trainInstancesDir = "i"', "a.cnf --size 3\n'b.cnf'\n*.cnf\nb.cnf # easy", False),
        (IRACE, "", "sphere\nrosen", False),
        (SMAC, LISTED, "i/a.cnf SAT\ni/b.cfn SAT", True),
        (SMAC, LISTED, "1 i/a.cnf\n2 i/b.cfn", True),
        (SMAC, LISTED, "i/a.cnf SAT\ni/b.cnf", False),
    ],
)
def test_a_list_that_mixes_files_and_words_gets_a_warning(usual, more, lines, warned):
    study = scenario(usual, more, {"instances.txt": lines, "i/a.cnf": "1", "i/b.cnf": "2"})
    warnings = [note for note in study.notes if note.startswith("Warning")]
    assert len(warnings) == warned and all(re.search(r"line 2: .*b\.cfn names no file", each) for each in warnings)


@pytest.mark.parametrize("line", ['"a.cnf";5', '1;"a.cnf"', '"a.cnf"5', '"a.cnf'])
def test_cells_of_smac_that_would_be_glued_together_are_refused(line):
    with pytest.raises(InputError, match="line 1: its cells can't be told apart"):
        scenario(SMAC, LISTED, {"instances.txt": line})


def test_smac_may_turn_capping_off_and_name_a_first_setting():
    timed, files = "run_obj = runtime\ncutoff_time = 5\n", {"p.pcs": "x [1, 9] [5]i\ny {a, b, 1} [a]\nz [-1, 1] [0]"}
    (arm,) = scenario(SMAC, timed + "adaptive-capping = false\ninitial-incumbent = -x '3' -y '1' -z '-0.5'", files).arms
    assert not arm.search.capping and arm.initial == ({"x": 3, "y": "1", "z": -0.5},) and arm.defaults["x"] == 5
    study = scenario(SMAC, timed + "initial_incumbent = RANDOM", files)
    assert study.arms[0].search.capping and not study.arms[0].initial and "initial_incumbent" in study.notes[0]


def test_notes_tell_of_rounded_configurations_and_of_missing_defaults():
    files = {"parameters.txt": 'x "" r (0, 1)\ny "" i (1, 9)', "first.txt": "x y\n0.5 1\n0.123456 2"}
    assert "line 3: x = 0.123456 is rounded to 0.1235" in str(
        scenario(IRACE, 'configurationsFile = "first.txt"', files).notes
    )
    assert "because x and y have no default" in str(scenario(IRACE, "", files).notes)
