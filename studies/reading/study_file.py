"""From a study file and the command line's changes to a checked `Study`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers import InputError
from solvers.values.errors import at, canonical, match_name
from studies.arm import Problem
from studies.reading import catalogue
from studies.reading.arm_table import build_arm
from studies.reading.budget_table import check_one_clock
from studies.reading.context import Context
from studies.reading.documents import as_document, read_document
from studies.reading.other_tuners.scenarios import read_scenario
from studies.reading.overrides import apply_overrides
from studies.reading.problem_table import build_problem
from studies.reading.schema import StudyTable, check_name, parse
from studies.reading.search_table import without_idle_searches
from studies.study import Study

StudySource = str | Path | Mapping[str, Any] | None
"""A study file, a scenario, a bundled study's name, or a dict with a file's keys. None: quickstart."""


def load_study(source: StudySource, overrides: Sequence[str] = ()) -> Study:
    """Overrides are `dotted.key=value`."""
    if isinstance(source, Mapping):
        return build_study(as_document(source), Path("study"), overrides)
    path = _locate(catalogue.paths()[catalogue.DEFAULT] if source is None else source)
    if scenario := read_scenario(path):
        study = build_study(as_document(scenario.document), path, overrides)
        return replace(study, notes=(*scenario.notes, *study.notes))
    return build_study(read_document(path), path, overrides)


def build_study(document: dict[str, Any], path: Path, overrides: Sequence[str] = ()) -> Study:
    """From the tables of a study file at `path`, which they change."""
    applied = apply_overrides(document, overrides)
    try:
        table = parse(StudyTable, document)
        return _build(table, path, Context(table, path.parent, applied))
    except InputError as error:
        shown = path.stem if path.parent == catalogue.FOLDER else path
        raise InputError(f"{shown}{' with --set' if overrides else ''}: {error}") from None


def earlier_editions(source: StudySource) -> list[Path]:
    """What a bundled study was in earlier releases."""
    if isinstance(source, Mapping):
        return []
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


def _build(table: StudyTable, path: Path, context: Context) -> Study:
    if not table.problem or not table.arms:
        raise InputError("a study needs at least one [problem] and one [arms.NAME]")
    problems: dict[str, Problem] = {}
    for number, problem_table in enumerate(table.problem, 1):
        with at("problem" if len(table.problem) == 1 else f"problem[{number}]"):
            problem = build_problem(problem_table, context)
            if problem.kind in problems:
                raise InputError(f"{problem.kind} appears twice: list its instances in one table")
        problems[problem.kind] = problem
    arms = []
    for name, arm_table in table.arms.items():
        with at("arms"):
            check_name(name)
        for problem, problem_table in zip(problems.values(), table.problem, strict=True):
            with at("arms", name if len(problems) == 1 else f"{name} (on {problem.kind})"):
                arms.append(build_arm(name, arm_table, problem, problem_table, context))
    check_one_clock(arms)
    arms = list(without_idle_searches(arms, table.arms))
    notes = tuple(dict.fromkeys(context.notes))
    name = table.name or check_name(path.stem)
    paths = {text: str(context.path(text)) for arm in arms for text in arm.search.reuse}
    return Study(name, table.seed, tuple(problems.values()), tuple(arms), notes, table.baseline, reuse_paths=paths)
