"""How the results were obtained, in paragraphs that can go into a paper."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from solvers.user_code.installed import PACKAGE
from studies.arm import Arm, Problem
from studies.values.axes import Axis, Choice
from studies.values.budgets import CLOCK_NAMES, BudgetRule
from sweep.comparison.groups import Group
from sweep.reporting.caveats import timed_series, unlike
from sweep.reporting.layout import Table, names, shortened
from sweep.reporting.result import Comparison
from sweep.reporting.samples import Folder
from sweep.wording import counted, listed, plain

MOST_PARAMETERS_NAMED = 12
MOST_ARMS_DESCRIBED = 8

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
    "time-to-solution": "minimised the mean CPU time to a solution",
    "evaluations-to-solution": "minimised the mean number of evaluations to a solution",
}
_TESTS = {
    "wilcoxon": "Wilcoxon's signed-rank test",
    "mann-whitney": "the Mann-Whitney test",
    "van-elteren": "van Elteren's test",
}
_PACKAGES = {"python": "Python", "numba": "Numba", "numpy": "NumPy", "optuna": "Optuna", "ray": "Ray", "scipy": "SciPy"}


def paragraphs(comparison: Comparison, folders: Sequence[Folder]) -> Iterator[str]:
    """One for each folder and problem."""
    for folder in folders:
        for problem in folder.study.problems:
            groups = [
                group
                for group in comparison.groups
                if group.problem == problem.kind and any(entry.source is folder.source for entry in group.entries)
            ]
            sentences = [*_tuning(folder, problem)]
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


def _tuning(folder: Folder, problem: Problem) -> Iterator[str]:
    arms = [arm for arm in folder.study.arms if arm.problem == problem.kind]
    tuned = [arm for arm in arms if arm.axes or arm.points]
    kind = "" if not problem.type.has_verifier else f"{problem.kind.rpartition(':')[2]} "
    instances = counted(len(problem.instances), f"{kind}instance")
    instances += f" ({listed(each.name for each in problem.instances)})" * (len(problem.instances) <= 2)
    yield f"We {'tuned' if tuned else 'ran'} {listed(_name(arm) for arm in tuned or arms)} on {instances}."
    if tuned and (fixed := [_name(arm) for arm in arms if arm not in tuned]):
        yield f"We ran {listed(fixed)} without tuning."
    if any(arm.budget.seconds or arm.budget.evaluations != 1 for arm in arms):  # One evaluation stands for no limit.
        yield f"Each run was limited to {_for_each(arms, _budget)}."
    for arm in tuned[:MOST_ARMS_DESCRIBED]:
        yield _space(arm)
    if tuned:
        search = folder.runs[(folder.runs["problem"] == problem.kind) & (folder.runs["phase"] == "search")]
        runs = Counter(search["arm"])
        spent = _for_each(tuned, lambda arm: counted(runs[arm.name], "run"))
        spent += " each" * (len(tuned) > 1 and " for " not in spent)
        yield f"We used {_for_each(tuned, _sampler)}, with {spent}."
    goal, several = problem.goal, len(problem.instances) > 1
    aim = f"{_GOALS['time-to-solution']} ({goal.abbreviation})" if goal.abbreviation else _GOALS[goal.name]
    sentence = f"The {'search' if tuned else 'comparison'} {aim}"
    sentence += ", as the geometric mean over the instances" * (goal.geometric and several)
    if goal.effort_unit:
        sentence += f"; an unsolved run counted as {goal.penalty:g} times its limit"
    elif not goal.relative and len({each.size for each in problem.instances + problem.test_instances}) > 1:
        sentence += ", each scaled by the mean size of the instances over that of its own"
    yield sentence + "."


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


def _budget(arm: Arm) -> str:
    later = arm.validation_budget
    return _limits(arm.budget) + (f" in the search and {_limits(later)} in the validation" if later else "")


def _limits(rule: BudgetRule) -> str:
    units = {
        "evaluations": "evaluation" + "s" * (rule.evaluations != 1),
        "seconds": f"s of {CLOCK_NAMES[rule.clock]} time",
    }
    return " or ".join(f"{plain(limit)} {name}" for unit, name in units.items() if (limit := getattr(rule, unit)))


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
    count = len(group.instances)
    seeds = sorted({len(entry.runs) // count for entry in entries})
    each = counted(seeds[0], "seed") if len(seeds) == 1 else f"{seeds[0]} to {seeds[-1]} seeds"
    where = counted(count, "held-out instance") if problem.test_instances else f"the same instance{'s' * (count > 1)}"
    what = "Each solver's best setting" if len(entries) > 1 else "The best setting"
    verb = f" and {group.baseline} were" if any(len(entry.baseline) for entry in entries) else " was"
    sentence = f"{what}{verb} then run on {where}, with {each}{' each' * (count > 1)} that the search had not used"
    series = timed_series(group)
    if len(series) > 1 and not unlike(series, "launches"):
        sentence += ". All settings met the same seeds, interleaved in random order"
    yield f"{sentence} (study seed {folder.study.seed}). All comparisons rest on these runs."
    if failed := sum(int(runs["failed"].sum()) for entry in entries for runs in (entry.runs, entry.baseline)):
        charge = (
            "unsolved" if group.goal.effort_unit else "worse than the worst result there by the range of the results"
        )
        yield f"Of these, {failed:,} failed, and counted as {charge}."


def _statistics(comparison: Comparison, group: Group) -> Iterator[str]:
    (ranking,) = (each for each in comparison.rankings if each.group is group)
    contrasts = [pair.contrast for pair in ranking.pairs] + [each.gain for each in ranking.ranked if each.gain]
    unit = "each instance's mean as one observation"
    if not group.by_instance:
        unit = f"each run as one observation, so conclusions hold {group.scope} only"
    if contrasts:
        tests = " or ".join(dict.fromkeys(_TESTS[each.test] for each in contrasts))
        correction = ", with Holm's correction," * (len(contrasts) > 1)
        yield f"Differences were tested by {tests} (two-sided){correction} at a level of 0.05, taking {unit}."
    scale = " on the logarithms" * group.geometric
    yield f"Intervals are Student's 95% intervals{scale}, widened on the side of any skew."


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
    software = [
        f"{_PACKAGES.get(name, name)} {version}" for name, version in versions.items() if version and name != "pyarrow"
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
