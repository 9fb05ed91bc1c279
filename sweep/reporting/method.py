"""How the results were obtained, in paragraphs that can go into a paper."""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from solvers.runners.adapted import Adapted
from solvers.user_code.installed import PACKAGE
from solvers.values.goals import Goal
from solvers.values.records import MEMORY
from solvers.values.text import size_text
from studies.arm import Arm, Problem
from studies.loss import is_size_weighted
from studies.values.axes import Axis, Choice
from studies.values.budgets import CLOCK_NAMES, BudgetRule
from sweep.comparison.contrast import strata
from sweep.comparison.groups import Entry, Group, seconds_on
from sweep.reporting.caveats import timed_series, unlike
from sweep.reporting.layout import Table, names, shortened
from sweep.reporting.result import Comparison
from sweep.reporting.reuse import method_sentences
from sweep.reporting.samples import Folder
from sweep.reporting.tables import ANYTIME_MEAN, budget_note
from sweep.reporting.verdict import faults
from sweep.wording import counted, listed, plain

MOST_PARAMETERS_NAMED = 12
MOST_ARMS_DESCRIBED = 8

_OWN_LIMIT, _LARGEST_LIMIT = "its limit", "the largest limit of any solver on its instance"
_SAMPLERS = {
    "model": "a Gaussian-process search over single runs",
    "tpe": "the tree-structured Parzen estimator",
    "random": "random search",
    "qmc": "a scrambled Sobol sequence",
    "cmaes": "CMA-ES",
    "grid": "a grid search",
}
_GOALS = {
    "cost": "minimised the mean cost",
    "-score": "maximised the mean score",
    "gap": "minimised the mean gap to the best known costs, in percent",
    "score-gap": "minimised the mean gap to the best known scores, in percent",
    "anytime": "minimised the mean cost",
    "anytime-score": "maximised the mean score",
    "anytime-gap": "minimised the mean gap to the best known costs, in percent",
    "anytime-score-gap": "minimised the mean gap to the best known scores, in percent",
    "time-to-solution": "minimised the mean time to a solution",
    "evaluations-to-solution": "minimised the mean number of evaluations to a solution",
}
_STATISTICS = {"paired permutation": "Student's t", "unpaired permutation": "Welch's t"}
_PACKAGES = {"python": "Python", "numba": "Numba", "numpy": "NumPy", "optuna": "Optuna", "ray": "Ray", "scipy": "SciPy"}


def paragraphs(comparison: Comparison, folders: Sequence[Folder]) -> Iterator[str]:
    """One for each folder and problem."""
    for folder in folders:
        if folder.source.imported is not None:
            for group in (each for each in comparison.groups if any(e.source is folder.source for e in each.entries)):
                yield " ".join([*_imported(folder, group), *_statistics(comparison, group)])
        for problem in folder.study.problems:
            groups = [
                group
                for group in comparison.groups
                if group.problem == problem.kind and any(entry.source is folder.source for entry in group.entries)
            ]
            sentences = [*_tuning(folder, problem, groups)]
            for group in groups:
                sentences += [*_validation(folder, problem, group), *_statistics(comparison, group)]
            sentences += [*_ablation(comparison, folder, problem), *_machines(folder, problem)]
            yield f"In {folder.source.name}: " * (len(folders) > 1) + " ".join(sentences)


def space_table(folder: Folder) -> Iterator[Table]:
    rows = [
        (
            folder.study.label(arm),
            name,
            _domain(arm, name, axis),
            plain((arm.defaults | (arm.baseline or {})).get(name)),
        )
        for arm in folder.study.arms
        for name, axis in arm.axes.items()
    ]
    if rows:
        columns = zip(("arm", "parameter", "values", "default"), zip(*rows, strict=True), strict=True)
        yield Table(f"Search spaces: {folder.source.name}", [names(head, cells) for head, cells in columns])


def _is_tuned(arm: Arm) -> bool:
    return bool(arm.axes or arm.points)


def _tuning(folder: Folder, problem: Problem, groups: Sequence[Group]) -> Iterator[str]:
    arms = [arm for arm in folder.study.arms if arm.problem == problem.kind]
    tuned = list(filter(_is_tuned, arms))
    kind = "" if not problem.type.has_verifier else f"{problem.kind.rpartition(':')[2]} "
    used = problem.instances if tuned else problem.validation_instances
    instances = counted(len(used), f"{kind}instance") + f" ({listed(each.name for each in used)})" * (len(used) <= 2)
    yield f"We {'tuned' if tuned else 'ran'} {listed(_name(arm) for arm in tuned or arms)} on {instances}."
    if tuned and (fixed := [_name(arm) for arm in arms if arm not in tuned]):
        yield f"We ran {listed(fixed)} without tuning."
    yield from _fixed_settings([arm for arm in arms if arm not in tuned])
    if any(arm.budget != arm.final_budget for arm in tuned):
        yield f"Each run of the search was limited to {_for_each(tuned, lambda arm: _budget(arm.budget))}."
        yield f"Each run that we report was limited to {_for_each(arms, lambda arm: _budget(arm.final_budget))}."
    elif any(_is_limited(arm.final_budget) for arm in arms):
        yield f"Each run was limited to {_for_each(arms, lambda arm: _budget(arm.final_budget))}."
    if any(arm.budget.memory or arm.final_budget.memory for arm in arms):
        outcome = "unsolved" if problem.goal.effort_unit else "failed"
        yield f"A run that went past its memory, child processes included, counted as {outcome}."
    if check := problem.check:
        name = shlex.join(check.command) if check.command else check.name
        yield f"Every answer was verified by a checker ({name}), and a setting that gave a wrong one could not win."
    for arm in tuned[:MOST_ARMS_DESCRIBED]:
        yield _space(arm)
    if tuned:
        search = folder.runs[(folder.runs["problem"] == problem.kind) & (folder.runs["phase"] == "search")]
        runs = Counter(search["arm"])
        spent = _for_each(tuned, lambda arm: counted(runs[arm.name], "run"))
        spent += " each" * (len(tuned) > 1 and " for " not in spent)
        yield f"We used {_for_each(tuned, _sampler)}, with {spent}."
    for arm in (arm for arm in tuned if arm.reused):
        yield from method_sentences(folder.study, arm)
    clock = seconds_on(*(arm.final_budget.clock for arm in arms))
    limit = _OWN_LIMIT if tuned or all(group.equal_budgets for group in groups) else _LARGEST_LIMIT
    sentence = f"The {'search' if tuned else 'comparison'} {_aim(problem.goal, len(used), clock, limit)}"
    if is_size_weighted(problem.goal) and len({each.size for each in problem.instances + problem.test_instances}) > 1:
        sentence += ", each scaled by the mean size of the instances over that of its own"
    yield (sentence if tuned else _as_ranking(sentence)) + "."


def _fixed_settings(arms: Sequence[Arm]) -> Iterator[str]:
    """Only a built-in algorithm is known to have further parameters."""
    if usual := [arm.name for arm in arms if not arm.own and not arm.fixed]:
        yield f"We kept the default parameters of {listed(usual)}."
    for arm in [arm for arm in arms if 0 < len(arm.fixed) <= MOST_PARAMETERS_NAMED][:MOST_ARMS_DESCRIBED]:
        values = listed(f"{name} = {shortened(_value(value))}" for name, value in arm.fixed.items())
        yield f"For {arm.name} we set {values}{', and kept the other defaults' * (not arm.own)}."


def _aim(goal: Goal, instances: int, seconds: str, limit: str | None) -> str:
    """`limit` is that by which an unsolved run is charged, if it is."""
    aim = _GOALS["time-to-solution" if goal.measure == "seconds" else goal.name]
    aim = aim.replace("mean time", f"mean {seconds.replace('seconds', 'time')}")
    if goal.anytime:
        aim += f", where a run's {goal.measure} is {ANYTIME_MEAN}"
    aim += f" ({goal.abbreviation})" * bool(goal.abbreviation and limit)
    aim += ", as the geometric mean over the instances" * (goal.geometric and instances > 1)
    unsolved = f"; an unsolved run counted as {goal.penalty_text} times {limit}"
    unsolved += ", rising with the square root of its remaining gap" * bool(goal.least_penalty)
    return aim + unsolved * bool(goal.effort_unit and limit)


def _as_ranking(sentence: str) -> str:
    """Without a search, nothing is minimised."""
    return re.sub(r"^The comparison m..imised", "We report", sentence)


def _imported(folder: Folder, group: Group) -> Iterator[str]:
    entries = [entry for entry in group.entries if entry.source is folder.source]
    yield (
        f"We compared {listed(entry.arm for entry in entries)} on {counted(len(group.instances), 'instance')}, with "
        f"{_repeats(entries, group, 'run')} of each on each instance, as recorded in {folder.source.name}."
    )
    if note := budget_note(group):
        yield note
    limit = (_OWN_LIMIT if group.equal_budgets else _LARGEST_LIMIT) if group.penalises else None
    yield _as_ranking(f"The comparison {_aim(group.goal, len(group.instances), group.seconds, limit)}.")
    yield from _failures(entries, group)


def _name(arm: Arm) -> str:
    return arm.name if arm.own or arm.algorithm == arm.name else f"{arm.name} ({arm.algorithm})"


def _for_each(arms: Sequence[Arm], describe: Callable[[Arm], str]) -> str:
    by_text: dict[str, list[str]] = {}
    for arm in arms:
        by_text.setdefault(describe(arm), []).append(arm.name)
    return (
        listed(f"{text} for {listed(own)}" for text, own in by_text.items())
        if len(by_text) > 1
        else next(iter(by_text))
    )


def _is_limited(budget: BudgetRule) -> bool:
    """One evaluation stands for no limit."""
    return bool(budget.seconds or budget.memory or budget.evaluations != 1)


def _budget(budget: BudgetRule) -> str:
    """A limit may be an expression over the instance's features."""

    def amount(limit: object) -> str:
        return f"({limit})".replace(" * ", " \N{MULTIPLICATION SIGN} ") if isinstance(limit, str) else plain(limit)

    limits = [f"{amount(budget.evaluations)} evaluations"] * (budget.evaluations not in (None, 1))
    limits += [f"{amount(budget.seconds)} s of {CLOCK_NAMES[budget.clock]} time"] * bool(budget.seconds)
    memory = [f"{size_text(budget.memory)} of memory"] if budget.memory else []
    return " and ".join(filter(None, [" or ".join(limits), *memory])) or "1 evaluation"


def _sampler(arm: Arm) -> str:
    search = arm.search
    extras = ["racing"] * (search.racing and search.sampler != "model") + ["adaptive capping"] * search.capping
    return _SAMPLERS.get(search.sampler, f"the sampler {search.sampler}") + (f" and {listed(extras)}" if extras else "")


def _space(arm: Arm) -> str:
    if len(arm.axes) > MOST_PARAMETERS_NAMED:
        choices, conditional = sum(isinstance(axis, Choice) for axis in arm.axes.values()), len(arm.conditions)
        parts = [f"{len(arm.axes):,} parameters ({choices:,} categorical, {conditional:,} conditional)"]
    else:
        alike: dict[str, list[str]] = {}
        for name, axis in arm.axes.items():
            alike.setdefault(_domain(arm, name, axis), []).append(name)
        parts = [f"{'each of ' * (len(own) > 1)}{listed(own)} in {domain}" for domain, own in alike.items()]
    if arm.points:
        together = dict.fromkeys(name for point in arm.points for name in point)
        parts.append(f"{len(arm.points):,} joint values of {listed(together)}")
    few = len(arm.forbid) <= 2
    rules = (
        listed(rule.replace("`", "") for rule in arm.forbid)
        if few and arm.forbid
        else f"{len(arm.forbid):,} rules hold"
    )
    return f"For {arm.name} we searched {listed(parts)}{f', except where {rules}' * bool(arm.forbid)}."


def _domain(arm: Arm, name: str, axis: Axis) -> str:
    remarks = []
    if isinstance(axis, Choice):
        values = [shortened(_value(value)) for value in axis.values]
        text = f"{{{', '.join(values if len(values) <= 12 else [*values[:10], '...', values[-1]])}}}"
    else:
        low, high = arm.bounds.get(name, (None, None))
        text = f"[{low or _value(axis.low)}, {high or _value(axis.high)}]"
        remarks += (
            ["integer"] if isinstance(axis.low, int) and axis.step == 1 else [f"step {axis.step}"] * bool(axis.step)
        )
        remarks += ["log scale"] * axis.log
    if name in arm.conditions:
        remarks.append(f"if {arm.conditions[name].replace('`', '')}")
    elif when := arm.parameters[name].when:
        remarks += [f"if {when[0]} is {' or '.join(map(plain, when[1]))}"] * (when[0] in arm.axes)
    return text + f" ({', '.join(remarks)})" * bool(remarks)


def _value(value: object) -> str:
    return str(value) if type(value) is int else plain(value).replace(",", "" if isinstance(value, float) else ",")


def _validation(folder: Folder, problem: Problem, group: Group) -> Iterator[str]:
    entries = [entry for entry in group.entries if entry.source is folder.source]
    tuned = [entry for entry in entries if _is_tuned(folder.study.arm(entry.arm, problem.kind))]
    count = len(group.instances)
    seeds = _repeats(entries, group, "seed")
    if tuned:
        where = (
            counted(count, "held-out instance") if problem.test_instances else f"the same instance{'s' * (count > 1)}"
        )
        what = "Each tuned solver's best setting" if len(tuned) > 1 else "The best setting"
        others = [group.baseline] * any(len(entry.baseline) for entry in entries)
        others += [entry.arm for entry in entries if entry not in tuned]
        sentence = f"{listed([what, *others])} {'were' if others else 'was'} then run on {where}, with {seeds}"
        sentence += f"{' each' * (count > 1)} that the search had not used"
    else:
        sentence = f"{'Each solver' if len(entries) > 1 else 'It'} had {seeds}{' on each instance' * (count > 1)}"
    series = timed_series(group)
    if len(series) > 1 and not unlike(series, "launches") and len({len(entry.runs) for entry in entries}) == 1:
        sentence += f". All {'settings' if tuned else 'solvers'} met the same seeds, interleaved in random order"
    yield f"{sentence} (study seed {folder.study.declared_seed}).{' All comparisons rest on these runs.' * bool(tuned)}"
    if tuned and group.penalises and not group.equal_budgets:
        yield f"In them, an unsolved run counted as {group.goal.penalty_text} times {_LARGEST_LIMIT}."
    yield from _failures(entries, group)


def _repeats(entries: Sequence[Entry], group: Group, noun: str) -> str:
    counts = sorted({len(own) for entry in entries for own in strata(entry.runs)})
    return counted(counts[0], noun) if len(counts) == 1 else f"{counts[0]} to {counts[-1]} {noun}s"


def _failures(entries: Sequence[Entry], group: Group) -> Iterator[str]:
    series = [runs for entry in entries for runs in (entry.runs, entry.baseline)]
    if memory := sum(int((runs["stop_reason"] == MEMORY).sum()) for runs in series):
        yield f"Of these runs, {memory:,} went past the memory limit."
    if failed := sum(int(runs["failed"].sum()) for runs in series):
        charge = (
            "unsolved" if group.goal.effort_unit else "worse than the worst result there by the range of the results"
        )
        yield f"Of these runs, {failed:,} failed, and counted as {charge}."
    for entry in (entry for entry in entries if entry.ruled_out):
        yield f"We left {entry.arm} out of the tests, since its setting {faults(entry.ruled_out)}."


def _statistics(comparison: Comparison, group: Group) -> Iterator[str]:
    if group.certain:
        yield f"The results did not depend on the seed, so differences are exact, and hold {group.scope} only."
        return
    (ranking,) = (each for each in comparison.rankings if each.group is group)
    contrasts = [pair.contrast for pair in ranking.pairs] + [each.gain for each in ranking.ranked if each.gain]
    unit = "each instance's mean as one observation"
    if not group.by_instance:
        unit = f"each run as one observation, so conclusions hold {group.scope} only"
    scale = " on the logarithms" * group.geometric
    if contrasts:
        tests = " or ".join(dict.fromkeys(f"{each.test} test of {_STATISTICS[each.test]}" for each in contrasts))
        families = (len(comparison.pairs), sum(bool(arm.gain) for each in comparison.rankings for arm in each.ranked))
        correction = ", with Westfall and Young's step-down max-T correction," * (max(families) > 1)
        yield (
            f"Differences of means were tested{scale} by a two-sided {tests}"
            f"{correction} at a level of 0.05, taking {unit}. Their 95% intervals use that test's critical values, "
            "with Hall's correction for skewness at the end away from 0."
        )
    yield f"A mean's 95% interval is Student's{scale}, with Hall's correction on the worse side."


def _ablation(comparison: Comparison, folder: Folder, problem: Problem) -> Iterator[str]:
    own = [path for path in comparison.paths if path.source is folder.source and path.group.problem == problem.kind]
    if own:
        yield (
            f"For {listed(path.arm for path in own)}, we traced the gain to single parameters by ablation analysis "
            "(Fawcett and Hoos, 2016), choosing the steps and measuring them on separate seeds."
        )


def _machines(folder: Folder, problem: Problem) -> Iterator[str]:
    series = [each for each in folder.source.machines.values() if each.problem == problem.kind]
    processors = sorted({name.replace("(R)", "").replace("(TM)", "") for each in series for name in each.processors})
    versions = folder.source.manifest.get("versions", {})
    unused = ["pyarrow"] + ["optuna"] * (not any(map(_is_tuned, folder.study.arms)))
    software = [
        f"{_PACKAGES.get(name, name)} {version}" for name, version in versions.items() if version and name not in unused
    ]
    software += dict.fromkeys(_solver_versions(arm for arm in folder.study.arms if arm.problem == problem.kind))
    if processors:
        arms = [arm for arm in folder.study.arms if arm.problem == problem.kind]
        cores = _for_each(arms, lambda arm: "one core" if arm.resources.cores == 1 else f"{arm.resources.cores} cores")
        yield f"Each run had {cores} ({' or '.join(processors)})."
    if software:
        yield f"The software was {listed(software)}."


def _solver_versions(arms: Iterable[Arm]) -> Iterator[str]:
    for arm in arms:
        for name, digest in ((arm.own and arm.own.code) or {}).items():
            if name.startswith(PACKAGE) and " " in digest:
                yield f"{name.removeprefix(PACKAGE)} {digest.partition(' ')[0]}"
        if arm.own and isinstance(solver := arm.own.solver, Adapted):
            yield f"{solver.name} {solver.version}"
