"""A scenario of SMAC 2, SMAC3, ParamILS or AClib, as the tables of a study file."""

import codecs
import csv
import math
import os
import re
import shlex
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.problems.instance_sets import files_named, located
from solvers.runners.protocols import NO_LIMIT
from solvers.values.errors import match_name
from solvers.values.parameters import Value, parse_real
from solvers.values.text import parse_count, read_text
from studies.reading.features import features_in
from studies.reading.other_tuners.file_space import FileSpace, placed
from studies.reading.other_tuners.options import NO_TIME_LIMIT, Options, Scenario, as_program
from studies.reading.other_tuners.parameter_files import parse_space
from studies.reading.other_tuners.scenario_instances import Line, Listed, check_folder, instance_keys
from studies.reading.other_tuners.smac_options import read_options

RUNS_WITHOUT_LIMIT = 1000
"""For a scenario that SMAC would run until it is stopped."""

_BETWEEN_COMMAS = re.compile(r'("[^"]*"|[^",\s]*)(\s*+,\s*+("[^"]*"|[^",]*+))+')


def read_smac_scenario(text: str, path: Path) -> Scenario:
    options, of_smac3 = read_options(text, path)
    for name in ("algo", "paramfile", "run_obj"):
        if name not in options.values:
            raise InputError(f"{path}: {name} is missing")
    places = _Places(options)
    train, test = (_instances(options, places, use, of_smac3) for use in ("instance", "test_instance"))
    train = train or Listed([Line("0" if of_smac3 else "no_instance")])
    instances = instance_keys(train, test, options.base, options.notes, repeats_count=False)
    search = _limits(options) | _goal(options) | {"validation": instances.validation_seeds}
    search |= _repeats(options, train, test, of_smac3)
    wrapper: dict[str, Any] = {"protocol": "smac"} | ({"folder": places.folder} if places.folder != "." else {})
    if retries := options.number("retry_crashed_count", whole=True, most=100):
        wrapper["retries"] = retries
    wrapper["names_as_written"] = True
    command = _command(options, places)
    space_file = places.find("paramfile")
    with options.at("paramfile"):
        space = parse_space(read_text(space_file, lenient=True), space_file)
    arm = {
        "command": command,
        "space": _space(options, space, space_file, of_smac3),
        "wrapper": wrapper,
        "time_limit": NO_TIME_LIMIT,
    }
    if options.text("initial_incumbent").startswith("-"):
        with options.at("initial_incumbent"):
            arm["search"] = {"initial": [_setting(options.text("initial_incumbent"), space)]}
    budget = {"seconds": _limit(options, "cutoff_time"), "evaluations": int(_limit(options, "cutoff_length"))}
    document = {
        "seed": options.number("seed", 1, whole=True, most=2**31),
        "problem": {"kind": "custom", **instances.keys, **_features(options, places, instances.keys)},
        "budget": {unit: limit for unit, limit in budget.items() if limit} or {"evaluations": NO_LIMIT},
        "search": search,
        "arms": {next((Path(word).stem for word in command if word.startswith((".", "/"))), "") or "wrapper": arm},
    }
    return Scenario(document, options.notes)


class _Places:
    """Paths start in the current folder. Where they lead nowhere, SMAC 2 tries the scenario's, and those above."""

    def __init__(self, options: Options) -> None:
        self._options = options
        beside = Path(os.path.abspath(options.base))  # noqa: PTH100 (keeps links)
        self._starts = [Path(), located(options.path_name("experiment_dir", "."), Path()), beside, *beside.parents]
        with options.at("algo"):
            try:
                self.words = shlex.split(options.values["algo"][0])
            except ValueError:
                raise InputError("a quote is never closed") from None
        execdir = options.path_name("execdir", ".")
        folders = {start: located(execdir, start) for start in self._starts if _exists(execdir, start)}
        with options.at("execdir"):
            check_folder(execdir, next(iter(folders), Path()))

        def files_found(start: Path) -> int:
            of_algo = sum(os.path.isfile(folders[start] / word) for word in self.words)  # noqa: PTH113
            return 2 * of_algo + _exists(options.path_name("paramfile"), start)

        start = max(folders, key=files_found)
        self.working, self.folder = folders[start], options.name_of(folders[start])
        self._starts = [start, *self._starts, self.working]
        if not start.samefile(".") or self.folder != ".":
            options.notes.append(f"The wrapper works in {os.path.abspath(self.working)}.")  # noqa: PTH100

    def find(self, option: str) -> Path:
        name = self._options.path_name(option)
        tries = [located(name, start) for start in self._starts]
        tries += [start / Path(name).name for start in (Path(), self._options.base)] * (option != "paramfile")
        return next((path for path in tries if os.path.exists(path)), tries[0])  # noqa: PTH110

    def line(self, words: Iterable[str]) -> Line:
        """A wrapper gets the words as they stand."""
        first, *others = words
        is_file = not others and not first.startswith("~") and os.path.isfile(self.working / first)  # noqa: PTH113
        name = first if self.folder == "." or first.startswith("/") else f"{self.folder}/{first}"
        return Line(shlex.join([first, *others]), name if is_file else None)


def _exists(name: str, base: Path) -> bool:
    return os.path.exists(located(name, base))  # noqa: PTH110 (Path.exists raises on long text)


def _instances(options: Options, places: _Places, use: str, of_smac3: bool) -> Listed | None:
    if (name := f"{use}_file") not in options.values or not options.switch("use_instances", True):
        return None
    path = places.find(name)
    if os.path.isdir(path):  # noqa: PTH112
        written = options.text(name)
        same = _exists(written, places.working) and located(written, places.working).samefile(path)
        folder = written.rstrip("/") if same else os.path.abspath(path)  # noqa: PTH100
        lines = [places.line([f"{folder}/{file}"]) for file in _files_in(path, options, use)]
        return Listed(lines, found={folder: True})
    with options.at(name):
        rows = _rows(path, places.working)
    seeded = not of_smac3 and all(
        len(row) > 1 and re.fullmatch(r"-?\d{1,19}", row[0], re.ASCII) for row in rows.values()
    )
    found = {f"{place}: {row[seeded]}": _exists(row[seeded], places.working) for place, row in rows.items()}
    if seeded:
        return Listed([Line(f"{shlex.join(words)} # seed {int(seed)}") for seed, *words in rows.values()], found=found)
    return Listed(list(map(places.line, rows.values())), found=found)


def _cells(line: str, working: Path) -> list[str]:
    """They stand between spaces, or between commas if one of them is quoted or names a file."""
    joins_a_file = not _exists(line.split()[0], working) and any(
        _exists(each, working) for each in line.split(",") if each
    )
    separator = "," if ('"' in line or joins_a_file) and _BETWEEN_COMMAS.fullmatch(line) else " "
    tidied = re.sub(r'("[^"]*")\s*', r"\1", line) if separator == "," else line
    with suppress(csv.Error):
        (cells,) = csv.reader([tidied.replace("\t", " ")], delimiter=separator, skipinitialspace=True, strict=True)
        if separator == "," or not re.match(r'[^\s"]*[,;]\s*"', line):
            return [cell.strip() for cell in cells if cell.strip()]
    raise InputError("its cells can't be told apart: put spaces or commas between them, and quotes around whole cells")


def _rows(path: Path, working: Path) -> dict[str, list[str]]:
    """By their places."""
    rows = {}
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        with placed(place := f"{path}, line {number}"):
            if line and not line.startswith("#") and (cells := _cells(line, working)):
                rows[place] = cells
    if not rows:
        raise InputError(f"{path}: it lists no instances")
    return rows


def _files_in(folder: Path, options: Options, use: str) -> list[str]:
    option = next((name for name in (f"{use}_suffix", "instance_suffix") if name in options.values), f"{use}_file")
    with options.at(option):
        files = [name for name in files_named(".", folder) if "/" not in name]
        if option.endswith("suffix"):
            try:
                files = list(filter(re.compile(f"(?:{options.values[option][0]})$").search, files))
            except re.error as error:
                raise InputError(f"not a regular expression: {error}") from None
        elif len(endings := sorted({Path(name).suffix for name in files} - {""})) > 1:
            raise InputError(f"{folder} has both {endings[0]} and {endings[1]} files: give instance_suffix")
        elif endings:
            files = [name for name in files if name.endswith(endings[0])]
        if not files:
            raise InputError(f"{folder} holds no such files")
    return files


def _features(options: Options, places: _Places, keys: dict[str, Any]) -> dict[str, str]:
    """They only steer SMAC, so a file that doesn't fit is no reason to refuse the scenario."""
    if (
        "feature_file" not in options.values
        or options.switch("skip_features")
        or not options.switch("use_instances", True)
    ):
        return {}
    path = places.find("feature_file")
    try:
        features_in(path, [each if isinstance(each, str) else each["text"] for own in keys.values() for each in own])
    except InputError as error:
        options.notes.append(f"feature_file is ignored: {str(error)[:300]}")
        return {}
    return {"features": options.name_of(path)}


def _repeats(options: Options, train: Listed, test: Listed | None, of_smac3: bool) -> dict[str, Any]:
    """An instance runs once if its line gives the seed, or if the seed makes no difference."""
    searched, validated = (" # seed " in listed.lines[0].words for listed in (train, test or train))
    if searched or validated:
        return dict.fromkeys(["repeats"] * searched + ["validation"] * validated, 1)
    if not options.switch("deterministic", not of_smac3):
        return {}
    if "deterministic" not in options.values:
        options.notes.append(
            "As in SMAC 2, seeds are taken to make no difference. If they do, write deterministic = 0."
        )
    return {"validation": 1, "deterministic": True}


def _limit(options: Options, name: str) -> float:
    """0 for none, which SMAC writes as the largest number that it has."""
    if options.text(name).lower() in ("max", "-1"):
        return 0
    limit = options.number(name, most=math.inf)
    return 0 if limit >= NO_LIMIT else limit


def _limits(options: Options) -> dict[str, Any]:
    seconds, wall = _limit(options, "cputime_limit"), _limit(options, "wallclock_limit")
    if wall and wall < (seconds or math.inf):
        seconds = wall
        options.notes.append("wallclock_limit counts the runs' own times, as it would on one core.")
    limits = {"runs": math.ceil(_limit(options, "runcount_limit")), "seconds": seconds}
    if not any(limits.values()):
        limits["runs"] = RUNS_WITHOUT_LIMIT
        options.notes.append(f"It has no limit on runs or time, so the search makes {RUNS_WITHOUT_LIMIT:,} runs.")
    return {key: limit for key, limit in limits.items() if limit}


def _goal(options: Options) -> dict[str, Any]:
    with options.at("inter_obj"):
        if options.values.get("inter_obj", ["mean"])[0].lower() != "mean":
            raise InputError("not supported: instances meet in their mean. A penalty belongs in overall_obj")
    cutoff = _limit(options, "cutoff_time")
    with options.at("run_obj"):
        timed = match_name(options.values["run_obj"][0], ["runtime", "quality"], "objective") == "runtime"
        if timed and not cutoff:
            raise InputError("runtime needs a cutoff_time")
    overall = options.text("overall_obj", "mean10" if timed else "mean").lower()
    with options.at("overall_obj"):
        if not (match := re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", overall)):
            raise InputError(f"not supported: expected mean, mean10 or mean1000, got {overall!r}")
    if not timed and match[1]:
        options.notes.append("The goal is the mean quality: the penalty of overall_obj applies to times only.")
    return {"minimize": f"par{match[1] or 1}", "capping": options.switch("adaptive_capping", True)} if timed else {}


def _space(options: Options, space: FileSpace, path: Path, of_smac3: bool) -> str | dict[str, Any]:
    """Some wrappers read the parameters by their places. Our releases have passed them in the file's order."""
    as_declared, name = list(space.parameters), options.name_of(path)
    space.sort()
    if of_smac3 and list(space.parameters) != as_declared:
        return {"file": name, "sorted": True}
    if not of_smac3 and not as_declared == sorted(as_declared) == list(space.parameters):
        options.notes.append(
            f"The wrapper gets the parameters in the order of {path.name}, while SMAC sorts them by name. "
            "If it reads them by their places, list them in the order that it expects."
        )
    return {"file": name} if name.lower() == "default" else name


def _setting(text: str, space: FileSpace) -> dict[str, Value]:
    """From `-name 'value' -name 'value'`."""
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError("a quote is never closed") from None
    if len(words) % 2 or not all(flag.startswith("-") for flag in words[::2]):
        raise InputError("expected -name 'value' for each parameter")
    setting: dict[str, Value] = {}
    for flag, word in zip(words[::2], words[1::2], strict=True):
        parameter = space.named(flag[1:])
        with placed(parameter.name):
            if parameter.values:
                value: Value = word
                allowed = word in parameter.values
            else:
                number = parse_real(word)
                low, high = (each if isinstance(each, float) else number for each in parameter.bounds)
                value, allowed = parse_count(number) if parameter.type is int else number, low <= number <= high
            if not allowed:
                raise InputError(f"{word} is not among its values")
        setting[parameter.name] = value
    return setting


def _command(options: Options, places: _Places) -> list[str]:
    """Its files are relative to `execdir`, and a study's to the study."""
    command = []
    for index, word in enumerate(places.words):
        path = located(word, places.working)
        is_file = os.path.isfile(path) and (index or "/" in word or not shutil.which(word))  # noqa: PTH113
        command.append(as_program(options.name_of(path)) if is_file and not word.startswith("/") else word)
    bare = command and "/" in command[0] and _lacks_interpreter(located(command[0], options.base))
    return ["sh", *command] if bare else command


def _lacks_interpreter(path: Path) -> bool:
    """Java leaves such a script to the shell."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        head = file.read(4096)
        return os.access(path, os.X_OK) and not head.startswith((b"#!", codecs.BOM_UTF8)) and b"\0" not in head
    return False
