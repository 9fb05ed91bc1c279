"""An irace 3 or 4 scenario, as the tables of a study file."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.problems.instance_sets import located
from solvers.runners.command import check_script
from solvers.runners.protocols import PROTOCOLS
from solvers.values.errors import match_name
from solvers.values.text import read_text
from studies.reading.other_tuners.file_space import placed
from studies.reading.other_tuners.options import NO_TIME_LIMIT, Options, Scenario
from studies.reading.other_tuners.r_syntax import parse_assignments
from studies.reading.other_tuners.r_values import Vector, as_text, evaluate
from studies.reading.other_tuners.scenario_instances import (
    Listed,
    check_folder,
    instance_keys,
    read_lines,
    validation_seeds,
)

HONOURED = """
    parameterFile forbiddenFile configurationsFile digits execDir instances trainInstancesDir trainInstancesFile
    testInstances testInstancesDir testInstancesFile deterministic seed targetRunner targetRunnerLauncher
    targetRunnerLauncherArgs targetCmdline targetRunnerRetries targetRunnerTimeout aclib maxExperiments minExperiments
    maxTime capping boundMax boundDigits boundPar
""".split()  # noqa: SIM905
IGNORED = """
    scenarioFile logFile recoveryFile sampleInstances blockSize budgetEstimation minMeasurableTime testType firstTest
    eachTest confidence elitist elitistNewInstances elitistLimit mu softRestart softRestartThreshold postselection
    nbIterations nbExperimentsPerIteration nbConfigurations minNbSurvival boundAsTimeout cappingType boundType
    cappingAfterFirstTest testNbElites testIterationElites parallel loadBalancing mpi debugLevel quiet
""".split()  # noqa: SIM905
REFUSED = {
    "targetEvaluator": "a cost that depends on other runs can't be had: let the runner print the cost",
    "batchmode": "a runner that only submits a job gives no answer: launch on a cluster instead",
    "repairConfiguration": "it needs R, which is never run: write conditions or forbidden expressions",
    "targetRunnerParallel": "it needs R, which is never run",
    "targetRunnerData": "it is only for a runner that is an R function",
    "forbiddenExps": "put them under [forbidden] in the parameter file",
    "initConfigurations": "put them in a configurationsFile",
    "parameters": "put them in a parameterFile",
}
OPTIONS = [*HONOURED, *IGNORED, *REFUSED]

_PLACEHOLDERS = {
    "configurationID": "{configuration_id}",
    "instanceID": "{instance_id}",
    "seed": "{seed}",
    "instance": "{instance}",
    "bound": "{bound}",
    "targetRunnerArgs": "{flags}",
}


def read_irace_scenario(text: str, path: Path) -> Scenario:
    options = _options(text, path)
    notes = options.note_of_ignored(IGNORED, "irace")
    for name, reason in REFUSED.items():
        with options.at(name):
            if options.values.get(name, [0]) not in ([0], ["0"]):
                raise InputError(f"not supported: {reason}")
    if (train := _instances(options, "train")) is None:
        raise InputError(f"{path}: there are no instances: give trainInstancesDir or trainInstancesFile")
    instances, validated = instance_keys(train, _instances(options, "test"), options.base, notes)
    search, bound = _search(options), options.number("boundMax")
    search["validation"] = validation_seeds(validated, options.switch("deterministic"))
    runner = options.path_name("targetRunner", _usual(options, "target-runner"))
    arm = {
        "command": _command(options, runner),
        "space": _space(options),
        "wrapper": _wrapper(options),
        "time_limit": options.number("targetRunnerTimeout") or NO_TIME_LIMIT,
    }
    document = {
        "seed": options.number("seed", 1, whole=True, most=2**31),
        "problem": {"kind": "custom", **instances},
        "budget": {"seconds": bound} if bound else {"evaluations": 1},
        "search": search,
        "arms": {Path(runner).stem or "runner": arm},
    }
    return Scenario(document, notes)


def _options(text: str, path: Path) -> Options:
    options = Options(path)
    variables: dict[str, Vector] = {}
    with placed(path):
        for line, name, node in parse_assignments(text):
            with placed(f"line {line}"):
                if name not in OPTIONS and not name.startswith("."):
                    raise InputError(f"unknown option {name!r}: did you mean {match_name(name, OPTIONS, 'option')!r}?")
                with placed(name):
                    variables[name] = evaluate(node, variables)
            options.set(name, variables[name], line)
    return options


def _usual(options: Options, name: str) -> str:
    """irace looks for a file that no option names in the current folder. Beside the scenario comes first here."""
    return str(Path(name).absolute()) if Path(name).exists() and not (options.base / name).exists() else name


def _instances(options: Options, use: str) -> Listed | None:
    folder_key, file_key = f"{use}InstancesDir", f"{use}InstancesFile"
    if given := options.values.get("instances" if use == "train" else "testInstances"):
        return Listed("", [as_text(each) for each in given if each not in (None, "")] or ["NA"])
    folder, file = options.path_name(folder_key), options.path_name(file_key)
    with options.at(file_key):
        lines = read_lines(located(file, options.base)) if file else None
    # irace 3 puts this folder in front of every line unless told otherwise, and irace 4 doesn't.
    usual = options.base / "Instances" / (lines[0].split()[0] if lines else "")
    if use == "train" and folder_key not in options.lines and os.path.exists(usual):  # noqa: PTH110
        folder = "Instances"
    with options.at(folder_key):
        return Listed(folder and check_folder(folder, options.base), lines) if folder or lines else None


def _search(options: Options) -> dict[str, Any]:
    runs = options.number("maxExperiments", whole=True) or options.number("minExperiments", whole=True)
    seconds, bound = options.number("maxTime"), options.number("boundMax")
    if bool(runs) == bool(seconds):
        with options.at("maxTime" if seconds else "maxExperiments"):
            raise InputError(f"give maxExperiments or maxTime{', not both' * bool(runs)}")
    search: dict[str, Any] = {"runs": runs} if runs else {"seconds": seconds}
    if options.switch("capping", bool(seconds and bound and options.switch("elitist", True))):
        with options.at("capping"):
            if not bound:
                raise InputError("it needs a boundMax above 0")
        search |= {"minimize": f"par{max(options.number('boundPar', 1, most=1e6), 1):.10g}", "capping": True}
    return search | ({"repeats": 1} if options.switch("deterministic") else {})


def _space(options: Options) -> str | dict[str, Any]:
    space: dict[str, Any] = {}
    for key, name in (("file", "parameterFile"), ("forbidden", "forbiddenFile"), ("initial", "configurationsFile")):
        if file := options.path_name(name, _usual(options, "parameters.txt") * (key == "file")):
            with options.at(name):
                read_text(located(file, options.base), lenient=True)
            space[key] = file
    if digits := options.number("digits", whole=True, most=15):
        space["digits"] = digits
    return space if len(space) > 1 or space["file"].lower() == "default" else space["file"]


def _wrapper(options: Options) -> dict[str, Any]:
    wrapper: dict[str, Any] = {"protocol": "aclib" if options.switch("aclib") else "irace"}
    if (folder := options.path_name("execDir", ".")) != ".":
        with options.at("execDir"):
            wrapper["folder"] = check_folder(folder, options.base)
    if retries := options.number("targetRunnerRetries", whole=True, most=100):
        wrapper["retries"] = retries
    if options.number("boundMax"):
        wrapper["bound_digits"] = options.number("boundDigits", whole=True, most=15)
    return wrapper


def _command(options: Options, runner: str) -> list[Any]:
    launcher = options.text("targetRunnerLauncher")
    with options.at("targetRunner"):
        if not os.path.isfile(path := located(runner, options.base)):  # noqa: PTH113
            raise InputError(f"{path}: no such file")
        if not launcher:
            check_script(path, started=True)
    runner = str(path) if runner.startswith("~") else runner if runner.startswith((".", "/")) else f"./{runner}"
    usual: list[Any] = list(PROTOCOLS["aclib" if options.switch("aclib") else "irace"].arguments)
    if options.text("targetCmdline"):
        arguments = _filled(options, "targetCmdline", {"targetRunner": [runner]})
        return [launcher or runner, *[runner] * (bool(launcher) and runner not in arguments), *arguments]
    if launcher and options.text("targetRunnerLauncherArgs"):
        meanings = {"targetRunner": [runner], "targetRunnerArgs": usual}
        return [launcher, *_filled(options, "targetRunnerLauncherArgs", meanings)]
    return [*[launcher] * bool(launcher), runner, *usual]


def _filled(options: Options, name: str, meanings: dict[str, list[Any]]) -> list[Any]:
    """The arguments of a template, with our placeholders in the place of irace's."""
    meanings = {key: [ours] for key, ours in _PLACEHOLDERS.items()} | meanings
    template, arguments = options.text(name), []
    with options.at(name):
        try:
            words = shlex.split(template)
        except ValueError:
            raise InputError("a quote is never closed") from None
        for word in words:
            keys = [match_name(key, meanings, "placeholder") for key in re.findall(r"\{(\w+)\}", word)]
            if keys and word == f"{{{keys[0]}}}":
                arguments += meanings[keys[0]]
            else:
                arguments.append(re.sub(r"\{(\w+)\}", lambda key: meanings[match_name(key[1], meanings, "")][0], word))
    return arguments
