"""Says where the runs of a search show that groups of instances want different settings."""

from collections.abc import Iterator, Sequence

import pyarrow.compute as pc

from solvers.values.parameters import Value
from solvers.values.records import Instance
from studies.arm import Arm
from studies.searching.model.run_log import stored_log
from studies.searching.objective import Objective
from studies.searching.preferences import Disagreement, Split, disagreements
from studies.spaces.space import Space
from studies.study import Study
from studies.values.axes import Span
from sweep.comparison.sources import SEARCH, Source
from sweep.reporting.layout import shortened
from sweep.store.folder import RUNS
from sweep.store.outcomes import stored_runs
from sweep.store.reader import read_runs
from sweep.wording import counted, listed, plain

MOST_RUNS = 5_000
"""Those of the first trials, which differ the most."""
MOST_VALUES = 500_000
"""Runs times parameters."""
FEWEST_RUNS = 24
MOST_NAMED = 4
MOST_PARAMETERS = 3


def group_warnings(sources: Sequence[Source]) -> Iterator[str]:
    for source in (each for each in sources if each.imported is None and _may_have_groups(each)):
        study = Study.from_json(source.manifest["study"])
        for arm in (arm for arm in study.arms if arm.axes and len(study.problem(arm.problem).instances) > 1):
            if found := _disagreements(source, study, arm):
                label = study.label(arm) + f" in {source.name}" * (len(sources) > 1)
                each = " ".join(_sentence(arm, each) for each in found[:MOST_PARAMETERS])
                yield (
                    f"Groups of instances want different settings of {label}, so one setting is a compromise. {each} "
                    "Tuning each group by itself may gain more."
                )


def _may_have_groups(source: Source) -> bool:
    return any(arm.get("axes") and len(source.features(problem)) > 1 for (problem, _), arm in source.arms.items())


def _disagreements(source: Source, study: Study, arm: Arm) -> list[Disagreement]:
    which = SEARCH & (pc.field("arm") == arm.name) & (pc.field("problem") == arm.problem)
    trials = read_runs(source.path, ["trial"], which & (pc.field("trial") < MOST_RUNS))["trial"].sort()
    if len(trials) < FEWEST_RUNS:
        return []
    runs = stored_runs(
        source.path, RUNS, which & (pc.field("trial") <= trials[: min(MOST_RUNS, MOST_VALUES // len(arm.axes))][-1])
    )
    problem = study.problem(arm.problem)
    space, objective = Space(arm, problem), Objective(problem, arm.budget, study.seed)
    return disagreements(space, objective, stored_log(space, objective, study.seed, runs))


def _sentence(arm: Arm, found: Disagreement) -> str:
    first, second = (
        f"{_wish(arm, found.parameter, value)} {_described(group, found.split, named)}"
        for group, value, named in zip(found.groups, found.wanted, (True, False), strict=True)
    )
    return f"The best {found.parameter} is {first}, but {second}."


def _described(group: Sequence[Instance], split: Split | None, named: bool) -> str:
    if split is None:
        names = sorted(shortened(each.name) for each in group)
        more = [f"{len(names) - MOST_NAMED:,} more"] * (len(names) > MOST_NAMED)
        return f"on {listed([*names[:MOST_NAMED], *more])}"
    relation = (("isn't", "is") if isinstance(split.value, str) else ("is above", "is at most"))[named]
    return f"on the {counted(len(group), 'instance')} whose {split.feature} {relation} {plain(split.value)}"


def _wish(arm: Arm, name: str, value: Value) -> str:
    if not isinstance(axis := arm.axes[name], Span):
        return shortened(plain(value))
    digits = 2 if axis.log or abs(float(value)) <= axis.high - axis.low else 4
    return f"about {plain(float(f'{value:.{digits}g}'))}"
