"""What a launch says before it starts, and for `--dry-run`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from solvers.values.records import Instance
from solvers.values.text import size_text
from studies.arm import Arm
from studies.searching.spending import trial_length
from studies.study import WARNING, Study
from studies.values.budgets import CLOCK_NAMES, BudgetRule
from sweep.launching.display import Display, duration
from sweep.reporting.design import design_warnings
from sweep.reporting.reuse import origins_text, reuse_warnings
from sweep.store.files import KEPT_BYTES, files_in, files_to_keep
from sweep.wording import counted, plain

FEWEST_USEFUL_TRIALS = 3


def introduce(study: Study, folder: Path, display: Display) -> None:
    arms = len({arm.name for arm in study.arms})
    display.say(
        f"Study {study.name}: {counted(arms, 'arm')} on {', '.join(problem.kind for problem in study.problems)}, "
        f"{_size(study, study.arms)}.",
        "bold",
    )
    reusing = (f"{study.label(arm)} reuses {origins_text(arm)}." for arm in study.arms if arm.reused)
    warnings = (WARNING + warning for warning in (*design_warnings(study), *reuse_warnings(study)))
    for note in (*study.notes, *reusing, *_racing_notes(study), *warnings):
        display.say(note, "yellow" * note.startswith(WARNING))
    document = study.to_json()
    if referred := set(files_in(document)).difference(files_to_keep(document, folder)):
        display.say(
            f"The results folder keeps {KEPT_BYTES // 2**20} MiB of instances, and refers to "
            f"{counted(len(referred), 'file')} beyond that: keep those where they are."
        )
    display.say(f"Results: {folder}")


def _racing_notes(study: Study) -> Iterator[str]:
    """Where `search.runs` is small beside the runs of a full trial."""
    for arm in study.arms:
        search, count = arm.search, len(study.problem(arm.problem).instances)
        if search.sampler == "model" or search.trials < 2 or not search.runs:
            continue
        length = trial_length(search, count, search.runs)
        if search.runs // length < min(FEWEST_USEFUL_TRIALS, search.trials):
            yield (
                f"{WARNING}{study.label(arm)} can tune little, since a full trial takes {length:,} of its "
                f"{counted(search.runs, 'run')}. Raise search.runs, lower search.repeats, or use the sampler model."
            )
        elif length < count:
            yield (
                f"{study.label(arm)}: with {counted(search.runs, 'run')}, a trial meets {length:,} of the {count:,} "
                "instances. The sampler model uses many instances better."
            )


def _size(study: Study, arms: Sequence[Arm]) -> str:
    parts = []
    searched = [arm for arm in arms if arm.search.trials]
    if searched and all(arm.search.counts_trials for arm in searched):
        parts.append(counted(sum(arm.search.trials for arm in arms), "trial"))
    timed = [arm for arm in searched if arm.search.seconds and not arm.search.runs and not arm.search.counts_trials]
    runs = sum(study.final_runs(arm) + study.search_runs(arm) * (arm not in timed) for arm in arms)
    if timed:
        seconds = duration(sum(arm.search.seconds or 0 for arm in timed))
        return ", ".join(
            [*parts, f"{seconds} of {_clocks(timed)} time to search and at most {counted(runs, 'other run')}"]
        )
    return ", ".join([*parts, f"at most {counted(runs, 'run')}"])


def _clocks(arms: Sequence[Arm]) -> str:
    return " and ".join(dict.fromkeys(CLOCK_NAMES[arm.budget.clock] for arm in arms))


def describe_cost(study: Study, cores: int, display: Display) -> None:
    """The answer to `--dry-run`."""
    for arm in study.arms:
        problem = study.problem(arm.problem)
        budget, later = _limits(arm.budget, problem.instances), _limits(arm.final_budget, problem.validation_instances)
        sampler = f" sampler {arm.search.sampler}," if arm.search.trials else " no search,"
        budgets = f"a run has {budget}" + f", and in the validation {later}" * (later != budget)
        display.say(f"  {study.label(arm)}: {arm.algorithm},{sampler} {_size(study, [arm])}; {budgets}")
    for clock, name in CLOCK_NAMES.items():
        arms = [arm for arm in study.arms if arm.budget.clock == clock]
        estimate, hours = study.estimate(arms), "CPU hours" if clock == "cpu" else f"Hours of {name} time"
        if estimate.seconds is not None:
            each = min(arm.resources.cores for arm in arms)
            at_once = min(max(1, cores // each), study.parallelism)
            busy = at_once * each if clock == "wall" else at_once
            display.say(
                f"{hours}: at most {estimate.seconds / 3600:,.{3 if estimate.seconds < 3600 else 1}f}, "
                f"which is {duration(estimate.seconds / at_once)} on {counted(busy, 'core')}."
            )
        if estimate.untimed_runs:
            display.say(
                f"{hours} of the {counted(estimate.untimed_runs, 'run')} with a budget in evaluations depend on the "
                f"solver's speed: {estimate.untimed_runs / 3600:,.3g} for each second that such a run takes."
            )
    if any(study.can_rule_out(arm) and arm.search.validation and not arm.has_one_setting for arm in study.arms):
        display.say("Where the validation rules a winner out, the runs of the next best setting come on top.")
    display.say(f"The study can keep up to {counted(study.parallelism, 'core')} busy. Nothing was run or stored.")


def _limits(rule: BudgetRule, instances: Sequence[Instance]) -> str:
    texts = []
    for unit, name in (("seconds", f"s of {CLOCK_NAMES[rule.clock]} time"), ("evaluations", "evaluations")):
        if getattr(rule, unit) is not None:
            limits = rule.limits(unit, instances)
            ends = " to ".join(map(plain, sorted({min(limits), max(limits)})))
            texts.append(f"{ends} {name}" if unit == "seconds" or ends != "1" else "1 evaluation")
    return " or ".join(texts) + (f", with {size_text(rule.memory)} of memory" if rule.memory else "")
