"""What can be told from a study before any run: that it can't give a verdict."""

from collections.abc import Iterator

from studies.study import Study
from sweep.comparison.design import FEWEST_OBSERVATIONS, fewest_seeds
from sweep.wording import counted, listed


def design_warnings(study: Study) -> Iterator[str]:
    """For each problem on which arms, or an arm and its defaults, would be compared in vain."""
    for problem in study.problems:
        arms = [arm for arm in study.arms if arm.problem == problem.kind]
        compared = [arm for arm in arms if len(arms) > 1 or arm.baseline is not None]
        instances = len({each.identity for each in problem.validation_instances})
        certain = problem.goal.measure != "seconds" and all(arm.search.deterministic for arm in arms)
        needed = 1 if certain else fewest_seeds(instances)
        for seeds in sorted({arm.search.validation for arm in compared if arm.search.validation < needed}):
            short = [arm for arm in compared if arm.search.validation == seeds]
            place = f" on {problem.kind}" * (len(study.problems) > 1)
            who = f" about {listed(arm.name for arm in short)}" * (len(short) < len(arms))
            if seeds:
                reason = (
                    f"{counted(seeds, 'validation seed')} on {counted(instances, 'instance')} can't show even a large "
                    f"difference, since a test needs {FEWEST_OBSERVATIONS} runs of each arm. {more_runs(instances)}"
                )
            else:
                reason = f"it makes no validation runs. For a verdict, set search.validation to {needed} or more."
            yield f"This study can't give a verdict{who}{place}: {reason}"


def more_runs(instances: int) -> str:
    """What to do about too few observations."""
    return (
        f"Set search.validation to at least {fewest_seeds(instances)}, or better {fewest_seeds(instances, 20)}. If "
        "seeds make no difference, set search.deterministic = true instead."
    )
