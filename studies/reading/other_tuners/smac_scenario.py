"""A scenario of SMAC 2, ParamILS or AClib, as the tables of a study file."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.problems.instance_sets import located
from solvers.runners.protocols import NO_LIMIT
from solvers.values.errors import match_name
from studies.reading.other_tuners.file_space import placed
from studies.reading.other_tuners.options import NO_TIME_LIMIT, Options, Scenario
from studies.reading.other_tuners.scenario_instances import (
    Listed,
    check_folder,
    instance_keys,
    read_lines,
    validation_seeds,
)

HONOURED = {
    "algo": "algoexec ta",
    "execdir": "algoexecdir",
    "paramfile": "pcsfile pcsfn",
    "instance_file": "instances instanceseedfile traininstfn",
    "test_instance_file": "testinstances testinstanceseedfile testinstfn",
    "run_obj": "runobjective",
    "overall_obj": "intraobj intrainstanceobj",
    "cutoff_time": "cutoff algocutofftime targetruncputimelimit",
    "cutoff_length": "",
    "deterministic": "algodeterministic",
    "runcount_limit": "totalnumrunslimit tarunlimit",
    "cputime_limit": "tunertimeout algorunstimelimit",
    "wallclock_limit": "runtimelimit",
    "seed": "",
}
"""With their other names. Letter case, hyphens and underscores don't matter."""
IGNORED = [
    *("outdir", "output_dir", "feature_file", "validation", "memory_limit", "rungroup", "initial_incumbent"),
    *("abort_on_first_run_crash", "always_race_default", "maxR", "minR", "use_instances", "check_sat_consistency"),
]

_SPELLINGS = {
    re.sub("[-_]", "", spelling.lower()): name
    for name, others in (HONOURED | dict.fromkeys(IGNORED, "")).items()
    for spelling in (name, *others.split())
}


def read_smac_scenario(text: str, path: Path) -> Scenario:
    options = _options(text, path)
    notes = options.note_of_ignored(IGNORED, "SMAC")
    for name in ("algo", "paramfile", "run_obj"):
        if name not in options.values:
            raise InputError(f"{path}: {name} is missing")
    train, test = (_instances(options, name) for name in ("instance_file", "test_instance_file"))
    instances, validated = instance_keys(train or Listed("", ["no_instance"]), test, options.base, notes)
    search = _search(options, notes) | {"validation": validation_seeds(validated, options.switch("deterministic"))}
    budget = {"seconds": options.number("cutoff_time")}
    if options.text("cutoff_length").lower() != "max":
        budget["evaluations"] = options.number("cutoff_length", whole=True, most=2**31) % NO_LIMIT
    wrapper = {"protocol": "smac"}
    if (folder := options.path_name("execdir", ".")) != ".":
        with options.at("execdir"):
            wrapper["folder"] = check_folder(folder, options.base)
    command = _command(options, folder)
    arm = {"command": command, "space": options.path_name("paramfile"), "wrapper": wrapper, "time_limit": NO_TIME_LIMIT}
    document = {
        "seed": options.number("seed", 1, whole=True, most=2**31),
        "problem": {"kind": "custom", **instances},
        "budget": {unit: limit for unit, limit in budget.items() if limit} or {"evaluations": NO_LIMIT},
        "search": search,
        "arms": {next((Path(word).stem for word in command if word.startswith((".", "/"))), "") or "wrapper": arm},
    }
    return Scenario(document, notes)


def _options(text: str, path: Path) -> Options:
    options = Options(path)
    for number, line in enumerate(text.split("\n"), 1):
        if line := re.split(r"(?:^|\s)#", line)[0].strip():
            with placed(f"{path}, line {number}"):
                key, sign, value = (part.strip() for part in line.partition("="))
                if not sign:
                    raise InputError("expected KEY = VALUE")
                name = _SPELLINGS.get(re.sub("[-_]", "", key.lower())) or match_name(key, _SPELLINGS.values(), "option")
            options.set(name, [value], number)
    return options


def _instances(options: Options, name: str) -> Listed | None:
    """A wrapper gets the lines as they stand. Where all are files beside the scenario, they are known as files."""
    with options.at(name):
        lines = read_lines(located(options.path_name(name), options.base)) if name in options.values else None
    are_files = all(os.path.isfile(located(line, options.base)) and line[0] not in "/~" for line in lines or ())  # noqa: PTH113
    return Listed("." * are_files, lines) if lines else None


def _search(options: Options, notes: list[str]) -> dict[str, Any]:
    limits = {"runs": options.number("runcount_limit", whole=True), "seconds": options.number("cputime_limit")}
    if not limits["seconds"] and (seconds := options.number("wallclock_limit")):
        limits["seconds"] = seconds
        notes.append("wallclock_limit counts the runs' own times, as it would on one core.")
    search: dict[str, Any] = {key: limit for key, limit in limits.items() if limit}
    if not search:
        raise InputError(f"{options.path}: give runcount_limit, cputime_limit or wallclock_limit")
    with options.at("run_obj"):
        timed = match_name(options.values["run_obj"][0], ["runtime", "quality"], "objective") == "runtime"
        if timed and "cutoff_time" not in options.values:
            raise InputError("runtime needs a cutoff_time")
    overall = options.text("overall_obj", "mean10" if timed else "mean").lower()
    with options.at("overall_obj"):
        if not (match := re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", overall)):
            raise InputError(f"not supported: expected mean, mean10 or mean1000, got {overall!r}")
    search |= {"minimize": f"par{match[1] or 1}", "capping": True} if timed else {}
    return search | ({"repeats": 1} if options.switch("deterministic") else {})


def _command(options: Options, folder: str) -> list[str]:
    """Its files are relative to `execdir`, and a study's to the study."""
    with options.at("algo"):
        try:
            words = shlex.split(options.values["algo"][0])
        except ValueError:
            raise InputError("a quote is never closed") from None
    command = []
    for word in words:
        name = os.path.normpath(Path(folder, word))
        is_file = os.path.isfile(located(name, options.base))  # noqa: PTH113
        command.append((name if name.startswith((".", "/")) else f"./{name}") if is_file else word)
    return command
