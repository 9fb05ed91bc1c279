"""An irace 3 or 4 scenario, as the tables of a study file."""

import glob
import math
import os
import re
import shlex
import shutil
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.problems.instance_sets import files_named, located
from solvers.values.files import stays_inside
from solvers.values.text import read_text
from studies.reading.other_tuners.file_space import meaningful_lines
from studies.reading.other_tuners.irace_options import IGNORED, read_options
from studies.reading.other_tuners.options import NO_TIME_LIMIT, Options, Scenario, as_program
from studies.reading.other_tuners.parameter_files import parse_space
from studies.reading.other_tuners.r_values import as_text
from studies.reading.other_tuners.scenario_instances import Line, Listed, check_folder, instance_keys

_USUAL_FILES = {"parameterFile": "parameters.txt", "targetRunner": "target-runner"}
_USUAL_LINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_READ_BY_SHELL = re.compile(r"""[\s'"\\$`*?\[;&|<>()#]|^~""")
_PLACEHOLDERS = {
    "configurationID": "{configuration_id}",
    "instanceID": "{instance_id}",
    "seed": "{seed}",
    "instance": "{instance}",
    "bound": "{bound}",
    "targetRunnerArgs": "{flags}",
    "targetRunner": "{runner}",
}


def read_irace_scenario(text: str, path: Path) -> Scenario:
    options = read_options(text, path)
    options.note_ignored(IGNORED, "irace")
    working = _working_folder(options)
    if (train := _instances(options, "train", working)) is None:
        raise InputError(f"{path}: there are no instances: give trainInstancesDir or trainInstancesFile")
    test = _instances(options, "test", working)
    instances = instance_keys(train, test, options.base, options.notes, repeats_count=True)
    search = _limit(options) | _goal(options) | {"validation": instances.validation_seeds}
    search |= {"validation": 1, "deterministic": True} if options.switch("deterministic") else {}
    runner, bound = _file(options, "targetRunner"), options.number("boundMax")
    command, line = _call(options, runner)
    arm: dict[str, Any] = {"command": command, "space": _space(options)}
    arm["wrapper"] = _wrapper(options, working) | {"shell": line}
    if scripts := _files_in(line, working, options.base):
        arm["files"] = scripts
    arm["time_limit"] = options.number("targetRunnerTimeout") or NO_TIME_LIMIT
    document = {
        "seed": options.number("seed", 1, whole=True, most=2**31),
        "problem": {"kind": "custom", **instances.keys},
        "budget": {"seconds": bound} if bound else {"evaluations": 1},
        "search": search,
        "arms": {Path(runner).stem or "runner": arm},
    }
    return Scenario(document, options.notes)


def _file(options: Options, name: str) -> str:
    """One that no option names is in the current folder, as for irace, or else beside the scenario."""
    if name in options.values:
        return options.path_name(name)
    usual = _USUAL_FILES[name]
    if not Path(usual).exists():
        return usual
    if (found := options.name_of(Path(usual))) != usual and (options.base / usual).exists():
        options.notes.append(f"As irace does, we take the {usual} in the current folder, not that by the scenario.")
    return found


def _instances(options: Options, use: str, working: str) -> Listed | None:
    folder_key, file_key = f"{use}InstancesDir", f"{use}InstancesFile"
    if given := options.values.get("instances" if use == "train" else "testInstances"):
        return Listed([Line(as_text(each)) for each in given if each not in (None, "")] or [Line("NA")])
    folder, file, lines = options.path_name(folder_key), options.path_name(file_key), []
    if file:
        with options.at(file_key):
            path = located(file, options.base)
            text = read_text(path, lenient=True)
            if not (lines := list(meaningful_lines(text, path))):
                raise InputError(f"{path}: it lists no instances")
    # irace 3 puts this folder in front of every line unless told otherwise, and irace 4 doesn't.
    usual = options.base / "Instances" / (lines[0][0].split()[0].lstrip("/") if lines else "")
    if use == "train" and folder_key not in options.places and os.path.exists(usual):  # noqa: PTH110
        folder = "Instances"
        options.notes.append('The instances are in Instances, as for irace 3. For none, write trainInstancesDir = "".')
    if folder:
        with options.at(folder_key):
            check_folder(folder, options.base)
    if lines:
        whole = {f"{path}, line {number}": line.strip() for number, line in enumerate(text.split("\n"), 1)}
        return _listed([(whole[place], line, place) for line, place in lines], folder, working, options)
    if not folder:
        return None
    with options.at(folder_key):
        names = files_named(folder, options.base)
    return Listed([Line(shlex.quote(_absolute(name, options.base)), name) for name in names], folder, {folder: True})


def _listed(rows: list[tuple[str, str, str]], folder: str, working: str, options: Options) -> Listed:
    """From each line with its comment, without it, and its place. The shell reads it, unless it is a file's name."""
    prefix = _absolute(folder, options.base).rstrip("/") + "/" if folder else ""
    start = located(working, options.base)
    lines, found, kept = [], {}, []
    for whole, bare, place in rows:
        name = next((each for each in (whole, bare) if os.path.isfile(start / (prefix + each))), None)  # noqa: PTH113
        if name is None:
            lines.append(Line((prefix and shlex.quote(prefix)) + bare))
        elif folder:
            file = os.path.normpath(f"{folder}/{name}")
            file = f"./{file}" if file.startswith("~") and not folder.startswith("~") else file
            lines.append(Line(shlex.quote(_absolute(file, options.base)), file))
        else:
            lines.append(Line(shlex.quote(str(start.absolute() / name)) if _READ_BY_SHELL.search(name) else name))
        found[f"{place}: {bare}"] = name is not None or _has_a_path(lines[-1].words, start)
        if name and _READ_BY_SHELL.search(name):
            kept.append(f"{place}: {name}")
    if kept:
        more = f" The same holds for {len(kept) - 1:,} more." * (len(kept) > 1)
        options.notes.append(
            f"{kept[0]} names a file, so the runner gets that file. irace would cut the line at a #, and let the shell "
            f"split or expand it.{more}"
        )
    return Listed(lines, found=found)


def _has_a_path(line: str, start: Path) -> bool:
    """As far as that can be told without a shell."""
    with suppress(ValueError):
        words = [os.path.expanduser(word) for word in shlex.split(os.path.expandvars(line))]  # noqa: PTH111
        return any(os.path.exists(start / word) or glob.glob(word, root_dir=start) for word in words if word)  # noqa: PTH110, PTH207
    return False


def _absolute(name: str, base: Path) -> str:
    return os.path.abspath(located(name, base))  # noqa: PTH100 (keeps links)


def _limit(options: Options) -> dict[str, Any]:
    runs, seconds = options.number("maxExperiments", whole=True, most=2**31), options.number("maxTime", most=2**31)
    if "minExperiments" in options.values and not seconds:
        runs = max(options.number("minExperiments", whole=True), _fewest_runs(options))
    if bool(runs) == bool(seconds):
        with options.at("maxTime" if seconds else "maxExperiments"):
            raise InputError(f"give maxExperiments or maxTime{', not both' * bool(runs)}")
    return {"runs": runs} if runs else {"seconds": seconds}


def _fewest_runs(options: Options) -> int:
    """What irace needs for these parameters under its default options."""
    with options.at("parameterFile"):
        path = located(_file(options, "parameterFile"), options.base)
        space = parse_space(read_text(path, lenient=True), path, shell=True)
    varied = sum(len(each.values) != 1 for each in space.parameters.values())
    races = int(2 + math.log2(max(varied, 1)))
    return races * (races + 1) * (5 + races + (races > 5))


def _goal(options: Options) -> dict[str, Any]:
    """irace always minimises the cost. That is the time only where the scenario says so, by capping or a penalty."""
    bound, penalty = options.number("boundMax"), max(options.number("boundPar", 1, most=1e6), 1)
    elitist = options.values.get("elitist") not in ([0], ["0"])
    by_itself = bool(options.number("maxTime") and bound and elitist)
    if not options.switch("capping", by_itself and penalty > 1):
        if by_itself and "capping" not in options.values:
            options.notes.append("The goal is the cost. If that is the time, add capping = 1 to cut slow runs short.")
        return {}
    with options.at("capping"):
        if not bound:
            raise InputError("it needs a boundMax above 0")
    return {"minimize": f"par{penalty:.10g}", "capping": True}


def _space(options: Options) -> str | dict[str, Any]:
    files = {"parameterFile": _file(options, "parameterFile")}
    files |= {name: options.path_name(name) for name in ("forbiddenFile", "configurationsFile")}
    space: dict[str, Any] = {}
    for key, (name, file) in zip(("file", "forbidden", "initial"), files.items(), strict=True):
        if file:
            with options.at(name):
                read_text(located(file, options.base), lenient=True)
            space[key] = file
    if digits := 15 if options.switch("aclib") else options.number("digits", whole=True, most=15):
        space["digits"] = digits
    return space if len(space) > 1 or space["file"].lower() == "default" else space["file"]


def _wrapper(options: Options, folder: str) -> dict[str, Any]:
    wrapper: dict[str, Any] = {"protocol": "aclib" if options.switch("aclib") else "irace"}
    if folder != ".":
        with options.at("execDir"):
            wrapper["folder"] = check_folder(folder, options.base)
    if retries := options.number("targetRunnerRetries", whole=True, most=100):
        wrapper["retries"] = retries
    if options.number("boundMax"):
        wrapper["bound_digits"] = options.number("boundDigits", whole=True, most=15)
    return wrapper


def _working_folder(options: Options) -> str:
    """The current one, unless irace couldn't start from there, because the scenario's files are beside it."""
    if "execDir" in options.values:
        return options.path_name("execDir")
    if not all(name in options.values or Path(usual).exists() for name, usual in _USUAL_FILES.items()):
        return "."
    if (folder := options.name_of(Path())) != ".":
        options.notes.append("The runner works in the current folder, as under irace. execDir names another.")
    return folder


def _call(options: Options, runner: str) -> tuple[list[str], str]:
    """The command, and the rest of the shell's line."""
    launcher = options.text("targetRunnerLauncher")
    command = [_program(options, "targetRunnerLauncher", launcher)] if launcher else []
    command.append(_program(options, "targetRunner", options.text("targetRunner") or as_program(runner)))
    if options.switch("aclib"):
        cutoff = "--cutoff {bound} " * bool(options.number("boundMax"))
        return command, cutoff + "--instance {instance} --seed {seed} --config {flags}"
    name, line = "targetCmdline", options.text("targetCmdline", _USUAL_LINE)
    if launcher and name not in options.values and options.text("targetRunnerLauncherArgs"):
        name = "targetRunnerLauncherArgs"
        line = options.text(name).replace("{targetRunnerArgs}", _USUAL_LINE)
    with options.at(name):
        for key in set(re.findall(r"(?<!\$)\{(\w+)\}", line)).difference(_PLACEHOLDERS):
            for near in get_close_matches(key, _PLACEHOLDERS, 1, 0.75):
                raise InputError(f"unknown placeholder {key!r}: did you mean {near!r}?")
        if "{targetRunnerArgs}" not in line:
            raise InputError("it must hold {targetRunnerArgs}")
    line = line.removeprefix("{targetRunner} ") if launcher and line.count("{targetRunner}") == 1 else line
    return command, re.sub(r"\{(\w+)\}", lambda key: _PLACEHOLDERS.get(key[1], key[0]), line)


def _program(options: Options, name: str, written: str) -> str:
    """irace looks on the PATH first for a bare name."""
    path = located(written, options.base)
    is_file = os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on long text)
    if "/" not in written and not written.startswith(".") and "\0" not in written and (found := shutil.which(written)):
        if is_file and not path.samefile(found):
            options.notes.append(f"As irace does, we take {found} for {name}. For your own, write ./{written}.")
        return found if is_file else written
    with options.at(name):
        if not is_file:
            raise InputError(f"{path}: no such file")
    return str(path) if written.startswith("~") else as_program(os.path.normpath(written))


def _files_in(line: str, folder: str, base: Path) -> list[str]:
    """A script that the line begins with is part of the solver, as in `targetRunner = "bash"`."""
    name = os.path.normpath(Path(folder, line.partition(" ")[0]))
    return [name] if stays_inside(name) and os.path.isfile(base / name) else []  # noqa: PTH113
