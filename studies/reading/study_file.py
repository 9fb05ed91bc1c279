"""From a study file and the command line's changes to a checked `Study`."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from solvers import InputError, registry
from solvers.errors import at, canonical, match_name
from solvers.own import CUSTOM, load_custom_instance
from solvers.records import Instance
from solvers.text import read_text
from studies.arm import Minimize, Problem
from studies.reading import catalogue
from studies.reading.arm_table import Context, build_arm
from studies.reading.overrides import apply_overrides
from studies.reading.schema import ProblemTable, StudyTable, check_name, parse
from studies.study import Study

MAX_STUDY_BYTES = 4 * 2**20


def load_study(source: str | Path | None, overrides: Sequence[str] = ()) -> Study:
    """Load a file or a bundled study; None is the quickstart. Overrides are `dotted.key=value`."""
    path = _locate(catalogue.paths()[catalogue.DEFAULT] if source is None else source)
    return build_study(_read(path), path, overrides)


def build_study(document: dict[str, Any], path: Path, overrides: Sequence[str] = ()) -> Study:
    """From the tables of a study file at `path`, which they change."""
    typed = apply_overrides(document, overrides)
    try:
        table = parse(StudyTable, document)
        return _build(table, path, Context(table, path.parent, frozenset(typed)))
    except InputError as error:
        shown = path.stem if path.parent == catalogue.FOLDER else path
        raise InputError(f"{shown}{' with --set' if overrides else ''}: {error}") from None


def earlier_editions(source: str | Path | None) -> list[Path]:
    """What a bundled study was in earlier releases."""
    path = _locate(catalogue.paths()[catalogue.DEFAULT] if source is None else source)
    return sorted(catalogue.FOLDER.glob(f"earlier/*/{path.name}")) if path.parent == catalogue.FOLDER else []


def _locate(source: str | Path) -> Path:
    path, bundled = Path(source), catalogue.paths()
    try:
        # A results folder may well have the name of the bundled study that made it.
        if path.exists() and not path.is_dir():
            return path
    except OSError:
        return path
    if path.name != str(source) or (path.suffix and canonical(path.stem) not in bundled):
        return path
    with_suffix = Path(f"{source}.toml")
    if path.suffix or (canonical(path.name) not in bundled and with_suffix.is_file()):
        return path if path.suffix else with_suffix
    return bundled[match_name(path.name, bundled, "study file or bundled study")]


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if len(text) > MAX_STUDY_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_STUDY_BYTES // 2**20} MiB for a study")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: TOML with numbers too long or nesting too deep for a study") from None


def _build(table: StudyTable, path: Path, context: Context) -> Study:
    if not table.problem or not table.arms:
        raise InputError("a study needs at least one [problem] and one [arms.NAME]")
    problems: dict[str, Problem] = {}
    for number, problem_table in enumerate(table.problem, 1):
        with at("problem" if len(table.problem) == 1 else f"problem[{number}]"):
            problem = _problem(problem_table, table.search.minimize, context)
            if problem.kind in problems:
                raise InputError(f"{problem.kind} appears twice: list its instances in one table")
        problems[problem.kind] = problem
    arms = []
    for name, arm_table in table.arms.items():
        with at("arms"):
            check_name(name)
        for problem, problem_table in zip(problems.values(), table.problem, strict=True):
            with at("arms", name if len(problems) == 1 else f"{name} (on {problem.kind})"):
                arms.append(build_arm(name, arm_table, problem, problem_table.budget, context))
    notes = tuple(dict.fromkeys(context.notes))
    name = table.name or check_name(path.stem)
    return Study(name, table.seed, tuple(problems.values()), tuple(arms), notes, table.baseline)


def _problem(table: ProblemTable, minimize: Minimize, context: Context) -> Problem:
    with at("kind"):
        kind = match_name(table.kind, [*registry.PUZZLES, CUSTOM], "problem")
    if table.instance is not None and table.instances is not None:
        raise InputError("give instance or instances, not both")
    if table.instances == []:
        raise InputError("instances is empty")
    loaded: dict[str, Instance] = {}

    def load(key: str, spec: str | None) -> Instance:
        with at(key):
            base = context.base(spec)
            instance = load_custom_instance(spec, base) if kind == CUSTOM else registry.load_solvable(kind, spec, base)
            if twin := loaded.get(instance.content):
                raise InputError(f"{instance.name} is the same instance as {twin.name}, which is already listed")
            if any(instance.name == other.name for other in loaded.values()):
                raise InputError(f"two different instances are named {instance.name}")
        loaded[instance.content] = instance
        context.notes.extend(f"{instance.name}: {note}" for note in instance.notes)
        return instance

    instances = [load("instances", spec) for spec in table.instances or []] or [load("instance", table.instance)]
    held_out = [load("test_instances", spec) for spec in table.test_instances]
    return Problem(kind, tuple(instances), tuple(held_out), table.minimize or minimize)
