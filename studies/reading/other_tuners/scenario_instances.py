"""A scenario's instances, as the keys of `[problem]`."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from solvers import InputError
from solvers.problems.instance_sets import located
from solvers.values.files import FileRef
from studies.study import WARNING

VALIDATION_RUNS = 20
"""The winner gets at least so many runs after the search, and at least one on each instance."""


class Line(NamedTuple):
    """An instance as a scenario gives it."""

    words: str
    """By which a runner gets it."""
    file: str | None = None
    """Its name from the scenario's folder, if the words are a file's name and no more."""


class Listed(NamedTuple):
    lines: list[Line]
    folder: str | None = None
    """If they are all the files in it."""
    found: Mapping[str, bool] = {}
    """For each line, told by its place and its words: whether it names a file."""


class Instances(NamedTuple):
    keys: dict[str, Any]
    validation_seeds: int


def check_folder(name: str, base: Path) -> str:
    if not os.path.isdir(located(name, base)):  # noqa: PTH112 (Path.is_dir raises on long text)
        raise InputError(f"{located(name, base)}: no such folder")
    return name


def instance_keys(
    train: Listed, test: Listed | None, base: Path, notes: list[str], *, repeats_count: bool
) -> Instances:
    """Files are known by their content, and travel to other nodes.

    Lines that name no file, or files that differ only in their names, are passed on as words.
    """
    searched, tested = train.lines, test.lines if test else []
    _doubt_mixture({**train.found, **(test.found if test else {})}, notes)
    if repeated := len(searched) + len(tested) - len(set(searched)) - len(set(tested)):
        notes.append(
            f"{repeated:,} of the lines list an instance again, which then "
            + ("gets more seeds, and weighs as much as its lines." if repeats_count else "counts once.")
        )
    if shared := set(searched) & set(tested):
        notes.append(f"Test instances that are training instances too are left out of the test: {len(shared):,}.")
        tested = [line for line in tested if line not in shared]
    if not repeats_count:
        searched, tested = list(dict.fromkeys(searched)), list(dict.fromkeys(tested))
    sets = {"instances": _weighted(searched), "test_instances": _weighted(tested)}
    files = [line.file for lines in sets.values() for line in lines]
    are_files = all(files) and len({FileRef.of(located(str(file), base)).sha256 for file in files}) == len(files)
    keys: dict[str, Any] = {}
    for (key, lines), listed in zip(sets.items(), (train, test), strict=True):
        if listed and lines and are_files:
            keys[key] = [listed.folder] if listed.folder and lines == listed.lines else [line.file for line in lines]
        elif lines:
            keys[key] = [{"text": line.words} for line in lines]
    runs = max(VALIDATION_RUNS, len(tested or searched))
    return Instances(keys, math.ceil(runs / len(sets["test_instances"] or sets["instances"])))


def _doubt_mixture(found: Mapping[str, bool], notes: list[str]) -> None:
    """Their own tuners take such a list, so it isn't refused."""
    if 0 < len(words := [line for line, is_file in found.items() if not is_file]) < len(found):
        more = f" The same holds for {len(words) - 1:,} more." * (len(words) > 1)
        notes.append(
            f"{WARNING}{words[0]} names no file, though other instances do. Is it misspelt? The runner gets it all the "
            f"same, and all instances count as words, so their files are neither checked nor sent to other nodes.{more}"
        )


def _weighted(lines: list[Line]) -> list[Line]:
    """One that is listed more often than others stands several times, told apart by a remark that no runner gets."""
    counts, seen, weighted = Counter(lines), Counter[Line](), []
    common = math.gcd(*counts.values())
    for line in lines:
        seen[line] += 1
        if seen[line] <= counts[line] // common:
            weighted.append(line if seen[line] == 1 else Line(f"{line.words} # again {seen[line]}"))
    return weighted
