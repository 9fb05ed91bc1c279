"""`search.reuse`: which runs of earlier studies each arm takes as evidence. They are read once, when the arm begins."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from solvers import InputError
from solvers.values.errors import at
from solvers.values.parameters import Params
from solvers.values.records import RULING_OUT
from studies.arm import Arm
from studies.old_runs import MOST_BEST, MOST_RUNS, OldRuns, Reused
from studies.reading.study_file import StudySource
from studies.reading.toml_text import key_text
from studies.records import SEARCH
from studies.searching.model.run_log import stored_log
from studies.searching.objective import Objective
from studies.seeds import derive_seed, digest
from studies.spaces.old_settings import beyond, nearest_settings, old_points
from studies.spaces.space import Space, identity
from studies.study import WARNING, Study
from sweep.launching.old_runs_table import read_old_runs
from sweep.reporting.layout import shortened
from sweep.store.files import found_from
from sweep.store.folder import RUNS, is_live
from sweep.store.manifest import read_manifest
from sweep.store.outcomes import stored_runs
from sweep.store.reader import read_runs, read_trials
from sweep.wording import command_line, listed, plain, printable

MOST_ORIGINS = 4
"""Of those that the named folders have reused in their turn, as many are taken on as stay within this."""
STARTS = 3
"""Of each named origin."""


def with_evidence(study: Study, begun: Collection[tuple[str, str]] = ()) -> Study:
    """With the old runs of each arm that isn't among those `begun`, by name and problem."""
    notes: list[str] = []
    arms, used = [], {text for arm in study.arms if (arm.name, arm.problem) in begun for text in arm.search.reuse}
    with at("search", "reuse"):
        for arm in study.arms:
            if arm.search.reuse_arm and not arm.search.reuse:
                raise InputError(f"it is missing, though {arm.name} has a reuse_arm")
            if arm.search.reuse and (arm.name, arm.problem) not in begun:
                found = _origins(study, arm, notes)
                used |= found.keys()
                arm = replace(arm, reused=_combined(study, arm, found, notes))
            arms.append(arm)
        for text in (text for arm in arms for text in arm.search.reuse if text not in used):
            raise _unused(study, text)
    study = replace(study, arms=tuple(arms), notes=(*study.notes, *dict.fromkeys(notes)))
    origins = [each for arm in arms if (arm.name, arm.problem) not in begun for each in arm.reused]
    if begun and any(each.seed == study.seed for each in origins):
        raise InputError("search.reuse: the new arm would be validated on the old study's seeds: choose another --out")
    if begun or not origins:
        return study
    # With the old seeds, an old setting's luck would come again.
    seed = derive_seed(
        study.seed, "after", *sorted({each.key if each.seed is None else str(each.seed) for each in origins})
    )
    return replace(study, seed=seed, given_seed=study.seed)


def _can_reuse(arm: Arm) -> bool:
    return bool(arm.axes) and arm.search.sampler != "grid" and not arm.has_one_setting


def _origins(study: Study, arm: Arm, notes: list[str]) -> dict[str, list[Reused]]:
    """By their names in the study: each one's own runs, and then those that it has reused."""
    if not _can_reuse(arm):
        notes += [f"{arm.name}: a grid runs all of its points, so it reuses nothing."] * (not arm.has_one_setting)
        return {}
    found = {}
    for text in arm.search.reuse:
        path = Path(study.reuse_paths[text])
        if path.is_file() and path.suffix.lower() not in (".toml", ".json", ".parquet", ".journal"):
            table = read_old_runs(path, arm, study.problem(arm.problem).goal, notes)
            origins = [table] if table else []
        elif path.is_dir():
            origins = list(_of_folder(path, study, arm, notes))
        else:
            fault = "expected a results folder or a CSV file" if path.exists() else "no such results folder or file"
            raise InputError(f"{path}: {fault}")
        if origins:
            found[text] = origins
        elif arm.search.reuse_arm:
            raise InputError(f"{path}: it has no search of an arm {arm.search.reuse_arm!r} on {arm.problem}")
        else:
            notes.append(f"{study.label(arm)} reuses nothing of {text}, which has no search of an arm of that name.")
    return found


def _combined(study: Study, arm: Arm, found: dict[str, list[Reused]], notes: list[str]) -> tuple[Reused, ...]:
    space, kept = Space(arm, study.problem(arm.problem)), dict[str, Reused]()
    for text, (own, *_) in found.items():
        assert own.data
        runs = OldRuns.of(own.data)
        if not any(len({each.get(name) for each in runs.settings}) > 1 for name in arm.axes):
            raise InputError(f"{text}: its runs vary none of the parameters that {arm.name} searches")
        starts = nearest_settings(space, (runs.settings[each] for each in runs.best))
        if len(outside := np.flatnonzero(~old_points(space, runs.settings)[1])):
            example = _first_outside(space, runs.settings[outside[0]])
            notes.append(
                f"{WARNING * (len(outside) == own.settings)}{len(outside):,} of the {own.settings:,} settings in "
                f"{text} lie outside the space of {arm.name}, as with {example}."
            )
        kept.setdefault(own.key, replace(own, starts=tuple(starts[:STARTS])))
    for each in (each for _, *earlier in found.values() for each in earlier):
        # Its instances shaped the later study, even where its runs are left behind.
        kept.setdefault(each.key, replace(each, starts=(), data=each.data if len(kept) < MOST_ORIGINS else None))
    return tuple(kept.values())


def _first_outside(space: Space, params: Params) -> str:
    return printable(next(f"{name} = {shortened(plain(params[name]))}" for name in beyond(space, params)))


def _unused(study: Study, text: str) -> InputError:
    path, arms = Path(study.reuse_paths[text]), [arm for arm in study.arms if text in arm.search.reuse]
    if not (able := list(filter(_can_reuse, arms))):
        return InputError(f"only a search can reuse {text}, and a grid or an arm with one setting has none")
    wanted = listed(f"{arm.name} on {arm.problem}" for arm in able[:3])
    advice = f'To name the old arm, set arms.{able[0].name}.search.reuse_arm = "NAME"'
    if path.is_dir():
        others = [f"{arm.name} on {arm.problem}" for arm in Study.from_json(read_manifest(path)["study"]).arms]
        return InputError(f"{path}: it has no search runs of {wanted}. Its arms are {listed(others[:8])}. {advice}")
    return InputError(
        f"{path}: its column arm never has the search of {listed(arm.name for arm in able[:3])}. {advice}"
    )


def _of_folder(folder: Path, study: Study, arm: Arm, notes: list[str]) -> Iterator[Reused]:
    manifest = read_manifest(folder)
    try:
        old = Study.from_json(found_from(folder, manifest["study"]))
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    arms = {each.name: each for each in old.arms if each.problem == arm.problem}
    name = arm.search.reuse_arm or arm.name
    if name not in arms and arm.name in arms and arms[arm.name].search.reuse_arm == name:
        name = arm.name  # That study already went on from the old arm.
    former = arms.get(name)
    if former is None:
        return
    if former.algorithm != arm.algorithm and not (former.own and arm.own) and not arm.search.reuse_arm:
        raise InputError(
            f"{folder}: its arm {name} ran {former.algorithm}, not {arm.algorithm}. To reuse it all the same, set "
            f'arms.{arm.name}.search.reuse_arm = "{name}"'
        )
    own = (pc.field("arm") == name) & (pc.field("problem") == arm.problem)
    searched = read_runs(folder, ["trial", "instance"], own & (pc.field("phase") == SEARCH))
    runs = _old_runs(folder, old, former, own, searched["trial"].to_numpy()) if len(searched) else None
    if runs is None:
        return
    if is_live(folder):
        notes.append(f"{folder} is still running: only the runs that it has now are reused.")
    met = set(searched["instance"].unique().to_pylist())
    instances = [each for each in old.problem(arm.problem).instances if each.name in met]
    yield Reused(
        origin=folder.resolve().name,
        key=digest(manifest.get("created"), old.name, old.seed, name, former.problem, str(former.axes)),
        runs=len(runs.losses),
        settings=len(runs.settings),
        data=runs.as_file(),
        study=old.name,
        arm=name,
        seed=old.seed,
        minimize=old.problem(arm.problem).minimize,
        digests=tuple(each.digest for each in instances),
        # Formats 1 and 2 held a file as its text, whose digest can differ from the file's.
        names=tuple(each.name for each in instances if former.own and former.own.code is None),
        differences=tuple(_differences(old, former, study, arm)),
    )
    yield from (replace(each, differences=()) for each in former.reused)


def _old_runs(folder: Path, old: Study, arm: Arm, own: pc.Expression, trial_of: np.ndarray) -> OldRuns | None:
    """Only those of the search, so that its test instances stay unseen. None if no run succeeded."""
    problem = old.problem(arm.problem)
    trials = read_trials(folder).filter(own & (pc.field("state") == "complete") & pc.field("value").is_valid())
    order = "ascending" if problem.goal.sign > 0 else "descending"
    best = trials.sort_by([("value", order), ("trial", "ascending")])[: 4 * MOST_BEST]
    numbers, counts = np.unique(trial_of, return_counts=True)
    drawn = np.random.default_rng(0).permutation(len(numbers))
    sample = numbers[drawn][counts[drawn].cumsum() - counts[drawn] < MOST_RUNS]
    which = own & (pc.field("phase") == SEARCH) & pc.field("trial").isin([*best["trial"].to_pylist(), *sample.tolist()])
    space, objective = Space(arm, problem), Objective(problem, arm.budget, old.seed)
    log = stored_log(space, objective, old.seed, stored_runs(folder, RUNS, which))
    runs = log.runs(len(log))
    if not runs.succeeded.any():
        return None
    losses = objective.losses(runs.slots, runs.measured, objective.no_extremes.including(runs.slots, runs.measured))
    settings = [each.params for each in log.candidates]
    columns = (runs.settings, runs.slots % objective.count, runs.slots, losses, runs.capped, runs.succeeded)
    found = OldRuns(settings, [], bool(objective.unit), *columns).ranked()
    places = {identity(params): place for place, params in enumerate(settings)}

    def places_of(texts: list[str]) -> list[int]:
        return [places[key] for key in (identity(json.loads(text)) for text in texts) if key in places]

    wrong = places_of(
        read_runs(folder, ["params"], own & pc.field("stop_reason").isin(RULING_OUT))["params"].to_pylist()
    )
    ranking = [
        each for each in dict.fromkeys([*places_of(best["params"].to_pylist()), *found.best]) if each not in wrong
    ]
    return found._replace(best=ranking[:MOST_BEST]).thinned()


def _differences(old: Study, former: Arm, study: Study, arm: Arm) -> Iterator[str]:
    before, now = old.problem(arm.problem), study.problem(arm.problem)

    def solver(each: Arm) -> object:
        files = each.own and {name: file.sha256 for name, file in each.own.solver.files.items()}
        return each.algorithm, files, each.own and (getattr(each.own.solver, "command", None), each.own.code or {})

    aspects = {
        "search space": (former.axes, arm.axes),
        "fixed parameters": (former.fixed, arm.fixed),
        "instances": ({each.digest for each in before.instances}, {each.digest for each in now.instances}),
        "solver": (solver(former), solver(arm)),
        "budget": (former.budget, arm.budget),
        "goal": (before.minimize, now.minimize),
    }
    return (name for name, (then, today) in aspects.items() if then != today)


def _unable_to_reuse(study: Study, paths: Sequence[str]) -> list[str] | None:
    """The arms that must start afresh for the others to reuse these paths. None if even that is refused."""
    study = replace(study, reuse_paths={path: path for path in paths})
    arms = [replace(arm, search=replace(arm.search, reuse=tuple(paths))) for arm in study.arms]
    unable: dict[str, None] = {}
    for arm in arms:
        try:
            _combined(study, arm, _origins(study, arm, []), [])
        except InputError:
            unable[arm.name] = None
    arms = [replace(arm, search=replace(arm.search, reuse=())) if arm.name in unable else arm for arm in arms]
    try:
        reusing = with_evidence(replace(study, arms=tuple(arms)))
    except InputError:
        return None
    return list(unable) if any(arm.reused for arm in reusing.arms) else None


def how_to_reuse(
    study: Study, folder: Path, source: StudySource, overrides: Sequence[str], options: Sequence[str]
) -> str:
    """The end of the refusal of a folder that holds a different study. Empty if there is nothing to reuse."""
    named = {text for arm in Study.from_json(read_manifest(folder)["study"]).arms for text in arm.search.reuse}
    paths = [str(folder), *(path for text, path in study.reuse_paths.items() if text not in named)]
    paths = list({Path(path).resolve(): os.path.normpath(path) for path in reversed(paths)}.values())[::-1]
    afresh = _unable_to_reuse(study, paths)
    if afresh is None:
        return ""
    stem = re.sub(r"-\d{1,3}$", "", folder.absolute().name)
    new = next(path for number in count(2) if not (path := folder.parent / f"{stem}-{number}").exists())
    listing = json.dumps(paths, ensure_ascii=False)
    if isinstance(source, Mapping):
        but = "".join(f", and arms.{key_text(name)}.search.reuse to []" for name in afresh)
        return f".\nTo reuse its runs, launch with out={str(new)!r} and set search.reuse to {listing}{but}"
    # An arm's own list would take the place of the study's.
    own = {arm.name: listing for arm in study.arms if arm.search.reuse} | dict.fromkeys(afresh, "[]")
    tables = {"search": listing} | {f"arms.{key_text(name)}.search": value for name, value in own.items()}
    changes = [each for each in overrides if each.partition("=")[0].strip() not in [f"{t}.reuse" for t in tables]]
    changes += [f"{table}.reuse={value}" for table, value in tables.items()]
    words = [word for change in changes for word in ("--set", change)]
    command = command_line("launch", *[source] * (source is not None), *words, "--out", new, *options)
    return f".\nTo reuse its runs there:\n  {command}"
