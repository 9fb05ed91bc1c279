"""What a launch says when its searches can't fill the cluster."""

import math
from collections.abc import Mapping

from solvers.values.records import Resources
from studies.arm import MAX_WINDOW
from studies.study import Study
from sweep.wording import counted

_MODEL_RUNS_PER_SLOT = 2
_WITH_UNEVEN_RUNS = 8
"""So many times that, where the search must wait for runs that take far longer than the rest."""


def window_advice(study: Study, slots: Mapping[Resources, int], cores: int) -> str | None:
    """`slots` has how many runs with these needs the cluster can do at once."""
    arms = [arm for arm in study.arms if arm.search.trials and slots[arm.resources]]
    filled = sum(study.most_under_way(arm) / slots[arm.resources] for arm in arms)
    limited = [arm for arm in arms if study.most_under_way(arm) < study.search_runs(arm)]
    if filled > 0.999 or not limited:
        return None
    few = f"only {counted(sum(map(study.most_under_way, arms)), 'run')} be under way, too few to fill {cores} cores"
    if not (fixed := [arm for arm in limited if not arm.follows_cluster]):
        return f"A search must learn from its runs, so its budget lets {few}. A larger search.runs would use more."
    needed = max(slots[arm.resources] * (_MODEL_RUNS_PER_SLOT if arm.search.sampler == "model" else 1) for arm in fixed)
    window = min(math.ceil(needed / len(arms)), MAX_WINDOW)
    advice = f"The study's window lets {few}. Set search.window = {window}"
    if not any(arm.repeatable for arm in fixed):
        return f"{advice}, or leave it out to follow the cluster."
    return (
        f"{advice}, or up to {min(window * _WITH_UNEVEN_RUNS, MAX_WINDOW)} if run times vary widely. Under a budget in "
        "evaluations the window is part of the study, so launch that into a new folder."
    )
