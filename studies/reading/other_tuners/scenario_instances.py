"""A scenario's instances, as the keys of `[problem]`."""

import math
import os
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from solvers import InputError
from solvers.problems.instance_sets import files_named, located
from solvers.values.files import FileRef
from solvers.values.text import read_text
from studies.reading.other_tuners.file_space import meaningful_lines

VALIDATION_RUNS = 20
"""The winner gets at least so many runs after the search, and at least one on each instance."""


class Listed(NamedTuple):
    """Instances as a scenario gives them: the lines of a file or else all files, below a folder if there is one."""

    folder: str
    lines: list[str] | None


def read_lines(path: Path) -> list[str]:
    if not (lines := [line for line, _ in meaningful_lines(read_text(path), path)]):
        raise InputError(f"{path}: it lists no instances")
    return lines


def check_folder(name: str, base: Path) -> str:
    if not os.path.isdir(located(name, base)):  # noqa: PTH112 (Path.is_dir raises on long text)
        raise InputError(f"{located(name, base)}: no such folder")
    return name


def instance_keys(train: Listed, test: Listed | None, base: Path, notes: list[str]) -> tuple[dict[str, Any], int]:
    """With the number of instances on which the winner is validated.

    Files are known by their content, and travel to other nodes. Lines that name no file, or files that differ only
    in their names, are passed on as words.
    """
    searched, tested = _names(train, base), _names(test, base) if test else {}
    if repeated := len(train.lines or searched) - len(searched):
        notes.append(f"An instance that is listed again counts once, which leaves out {repeated:,} of the lines.")
    if shared := searched.keys() & tested.keys():
        notes.append(f"Test instances that are training instances too are left out of the test: {len(shared):,}.")
    tested = {name: words for name, words in tested.items() if name not in searched}
    paths = [located(name, base) for name in (*searched, *tested)]
    are_files = train.folder and all(map(os.path.isfile, paths)) and (not test or test.folder)
    are_files = are_files and len({FileRef.of(path).sha256 for path in paths}) == len(paths)
    keys = {}
    for key, listed, names in (("instances", train, searched), ("test_instances", test, tested)):
        if listed and names and are_files:
            keys[key] = [listed.folder] if listed.lines is None and not shared else list(names)
        elif names:
            keys[key] = [{"text": words} for words in names.values()]  # type: ignore[misc]
    return keys, len(tested or searched)


def validation_seeds(instances: int, deterministic: bool) -> int:
    return 1 if deterministic else math.ceil(VALIDATION_RUNS / instances)


def _names(listed: Listed, base: Path) -> dict[str, str]:
    """Each instance's name from the scenario's folder, and the words by which a runner gets it."""
    if not listed.folder:
        return {line: line for line in listed.lines or ()}
    if listed.lines is None:
        return {name: shlex.quote(_absolute(name, base)) for name in files_named(listed.folder, base)}
    names = {}
    for line in listed.lines:
        name = os.path.normpath(f"{listed.folder}/{line}")
        whole = os.path.exists(located(name, base))  # noqa: PTH110
        folder = shlex.quote(_absolute(listed.folder, base).rstrip("/") + "/")
        names[name] = shlex.quote(_absolute(name, base)) if whole else folder + line
    return names


def _absolute(name: str, base: Path) -> str:
    return os.path.abspath(located(name, base))  # noqa: PTH100 (keeps links)
