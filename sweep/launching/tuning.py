"""The study file that `tune` writes."""

import glob
import hashlib
import math
import os
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from solvers import InputError
from solvers.adapters.catalogue import Adapter, open_adapter
from solvers.problems.instance_sets import files_named
from solvers.runners.adapted import UNPACKERS
from solvers.values.text import read_text
from studies.reading.adapter_table import is_model
from studies.reading.study_file import build_study
from studies.reading.toml_text import key_text, table_text
from sweep.launching.api import results_folder, study_in
from sweep.wording import command_line

VALIDATION_RUNS = 40
"""About so many each for the winner and for the defaults, and at least one on every test instance."""
MOST_SEEDS = 20

_STAMP = re.compile(r"# Written by tune \(options (\w+), text (\w+)\)\..*\n")
_NOTES = re.compile(r"(readme|licen[cs]e|copying|notice|notes|changelog|requirements)\.txt", re.IGNORECASE)


class Wishes(NamedTuple):
    solver: str
    folder: Path
    seconds: float
    runs: int
    test_share: float
    threads: int
    seed: int


def write_study(wishes: Wishes, path: Path | None, out: Path | None) -> tuple[Path, str]:
    """Returns the file, and what became of it. One that the user has edited or written is never replaced."""
    for flag, value, limit in (("--seconds", wishes.seconds, math.inf), ("--test-share", wishes.test_share, 1)):
        if not 0 < value < limit:
            raise InputError(f"{flag}: must be above 0{' and below 1' * (limit == 1)}, got {value:g}")
    adapter = open_adapter(wishes.solver, Path(), wishes.threads)
    if not wishes.folder.is_dir():
        raise InputError(f"{wishes.folder}: {'not a folder' if wishes.folder.exists() else 'no such folder'}")
    path = path or Path(re.sub(r"[^\w.+-]+", "-", f"{adapter.name}-{wishes.folder.resolve().name}") + ".toml")
    if not path.parent.is_dir():
        raise InputError(f"--study {path}: its folder doesn't exist")
    solver = _seen_from(path, Path(wishes.solver), "./") if adapter.files else adapter.name
    wishes = wishes._replace(solver=solver)
    options = _digest(repr(tuple(wishes._replace(folder=Path(_seen_from(path, wishes.folder))))))
    if path.exists():
        stamp = _STAMP.match(text := read_text(path))
        if stamp and stamp[1] == options:
            return path, f"Using {path} as it stands."
        if not stamp or stamp[2] != _digest(text[stamp.end() :]):
            fault = "was written for other options, and has been edited" if stamp else "wasn't written by tune"
            raise InputError(
                f"{path} {fault}, so it stays as it is. Name another file with --study, or change this one and run: "
                + command_line("launch", path, *(["--out", out] if out else []))
            )
    text = _study_text(wishes, adapter, path)
    study = build_study(tomllib.loads(text), path)
    study_in(results_folder(study, out), study)
    stamp_line = f"# Written by tune (options {options}, text {_digest(text)}). It never overwrites your edits.\n"
    path.write_text(stamp_line + text, encoding="utf-8")
    return path, f"Wrote {path}, which you can edit."


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _seen_from(study: Path, path: Path, prefix: str = "") -> str:
    """`prefix` stands before a bare name."""
    name = (
        str(path) if path.is_absolute() else os.path.relpath(path.parent.resolve() / path.name, study.parent.resolve())
    )
    return name if "/" in name else prefix + name


def _study_text(wishes: Wishes, adapter: Adapter, path: Path) -> str:
    patterns, count = _models(wishes.folder, adapter, path)
    seeds = min(math.ceil(VALIDATION_RUNS / max(round(count * wishes.test_share), 1)), MOST_SEEDS)
    several = wishes.threads > 1
    tables: list[tuple[list[str], dict[str, Any]]] = [
        ([], {"name": path.stem, "seed": wishes.seed}),
        (["problem"], {"kind": "custom", "instances": patterns, "test_share": wishes.test_share}),
        (["budget"], {"seconds": wishes.seconds, "clock": "wall" if several else "cpu"}),
        (["search"], {"minimize": "time-then-gap", "runs": wishes.runs, "capping": True, "validation": seeds}),
        (["arms", adapter.name], {"algorithm": wishes.solver, "space": "default"}),
    ]
    tables[-1][1].update({"resources": {"cores": wishes.threads}} if several else {})
    space = {name: values for name, each in adapter.options.items() if (values := each.parameter.search)}
    lines = [
        "",
        f"# The default space of {adapter.name} {' '.join(adapter.version.split())}. To fix or narrow a parameter, "
        "take its # away and edit it.",
        "# Any other parameter of the solver can be added in the same way.",
        *(
            f"# {table_text([], {name: values}).replace(chr(10), chr(10) + '# ')}"
            f"  # default {table_text([], {name: adapter.options[name].default}).removeprefix(key_text(name))[3:]}"
            for name, values in space.items()
        ),
    ]
    return "\n\n".join(table_text(*table) for table in tables) + "\n" + "\n".join(lines) + "\n"


def _models(folder: Path, adapter: Adapter, study: Path) -> tuple[list[str], int]:
    """The folder where it holds only models, or a pattern for each ending, or else each name. With their number."""
    names = files_named(str(folder), Path())
    fitting = [name for name in names if is_model(name, adapter.suffixes)]
    models = [name for name in fitting if not _NOTES.fullmatch(Path(name).name)]
    if len(models) < 2:
        raise InputError(
            f"{folder}: tune needs at least two models, to hold one out, and finds {len(models)}. {adapter.name} takes "
            f"files that end in {', '.join(adapter.suffixes)}, also with {', '.join(UNPACKERS)} after that"
        )
    place = _seen_from(study, folder)
    if models == names and study.resolve().parent != folder.resolve():
        return [place], len(models)
    if models != fitting:
        return [glob.escape(f"{place}/{os.path.relpath(name, folder)}") for name in models], len(models)
    endings = [suffix + packed for suffix in adapter.suffixes for packed in ("", *UNPACKERS)]
    used = {name[-min(len(each) for each in endings if name.lower().endswith(each)) :] for name in models}
    return [f"{glob.escape(place)}/**/*{ending}" for ending in sorted(used)], len(models)
