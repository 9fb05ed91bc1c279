"""The tables of a comparison."""

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from solvers import registry
from solvers.values.goals import Goal
from studies.loss import is_size_weighted
from sweep.comparison.ablation import Path, Step
from sweep.comparison.analysis import Analysis
from sweep.comparison.contrast import Contrast
from sweep.comparison.groups import Group, seconds_on
from sweep.comparison.ranking import MeanRanks, Ranked
from sweep.comparison.settings import PARAM
from sweep.comparison.sources import METRIC
from sweep.reporting.layout import Column, Table, budget_text, figures, names, shortened, spans
from sweep.reporting.verdict import short_titles
from sweep.wording import MISSING, extreme, number, p_phrase, p_value, plain, share

MOST_SUMMARY_TABLES = 12
MOST_CHANGES_NAMED = 3
ANYTIME_MEAN = (
    "the mean of its best so far over the budget, in which the time before its first answer counts as a failed run"
    ", or as that answer if it is worse"
)


def ranking_table(comparison: Analysis, index: int) -> Table:
    group, arms = comparison.groups[index], _of_group(comparison.arms, index)
    ranked = comparison.rankings[index].ranked
    answers = [figures("mean gap in percent", arms["gap_mean"])] * (not group.goal.relative)
    answers += [figures("% behind best found", arms["gap_to_best"])] * (len(arms) > 1)
    answers += [figures("mean score", arms["score_mean"])] * (group.goal.sign > 0)
    columns = [
        *[figures("rank", arms["rank"], plain)] * (len(arms) > 1),
        names("arm", arms["arm"]),
        names("ruled out", [" and ".join(sorted(each.entry.ruled_out)) or MISSING for each in ranked]),
        *_counts(arms),
        _marked(figures(group.average, arms["mean"]), arms),
        spans(arms["ci_low"], arms["ci_high"]),
        figures("mean rank", arms["mean_rank"]),
        *(_marked(column, arms) for column in answers),
        figures("best score", arms["score_max"], extreme),
        *_solved(arms, group.goal),
    ]
    stored = any(entry.source.imported is None for entry in group.entries)
    notes = [
        f"{'Validation runs' if stored else 'All runs'}; {group.goal.direction} is better.",
        definition(group),
        gap_note(group),
        *_penalty_note(arms),
    ]
    if arms["score_mean"].notna().any() and (unit := registry.problem(group.problem).score_unit):
        notes.append(f"The score counts {unit}.")
    notes.append(budget_note(group))
    return Table(f"Ranking: {group.title}", columns, " ".join(filter(None, notes)))


def budget_note(group: Group) -> str:
    """Empty where there is nothing to tell. One evaluation stands for no limit."""
    if not group.equal_budgets:
        return "The arms had unequal budgets."
    text = budget_text(group.entries[0].budget)
    return "" if text in ("1 evaluation", "no stated limit") else f"Each run had {text}."


def correction_note(tests: int) -> str:
    return ", with Westfall and Young's correction, which the intervals follow" if tests > 1 else ""


def _unsolved(group: Group) -> str:
    counts = f"An unsolved run counts{', by its remaining gap,' * bool(group.goal.least_penalty)} as"
    if not group.equal_budgets:
        return f"{counts} {group.goal.penalty_text} times the largest budget on its instance"
    return f"{counts} {group.goal.penalty_text} budget{'s' * (group.goal.penalty != 1)}"


def gap_note(group: Group) -> str:
    """Empty unless only some instances have gaps."""
    some, count = group.instances_with_gaps, len(group.instances)
    note = f"Mean gaps cover only the {some:,} of {count:,} instances that have a best known value other than 0."
    return note * (0 < some < count and not group.goal.effort_unit)


def definition(group: Group, *, across: bool = True) -> str:
    """Exactly how runs become the figure that is ranked, where its name doesn't say it all."""
    goal, sentences = group.goal, []
    if group.penalises:
        sentences.append(f"{_unsolved(group)}.")
    if goal.anytime:
        sentences.append(f"A run's {goal.measure} is {ANYTIME_MEAN}.")
    if across and len(group.instances) > 1:
        if group.geometric:
            sentences.append("Runs are averaged on each instance, and the geometric mean is taken of those means.")
        elif is_size_weighted(goal) and not group.same_size:
            sentences.append(f"Each {goal.measure} is multiplied by the mean size over its instance's size.")
        elif not goal.relative:
            measure = goal.measure if goal.effort_unit else f"{goal.measure}s"
            sentences.append(f"The {measure} are averaged as they are, so an instance with larger ones weighs more.")
    return " ".join(sentences)


def gain_tables(comparison: Analysis, index: int) -> Iterator[Table]:
    """What tuning gained, for the arms that have a baseline."""
    group, arms = comparison.groups[index], _of_group(comparison.arms, index).dropna(subset="gain")
    if len(arms):
        gains = {each.entry.label: each for each in comparison.rankings[index].ranked}
        results = [_gain_result(gains[label]) for label in arms["arm"]]
        tuned = arms.where(~arms["defaults_won"])
        columns = [
            names("arm", arms["arm"]),
            figures("before", arms["default_mean"]),
            _marked(figures("tuned", tuned["mean"]), arms),
            figures("gain", tuned["gain"]),
            spans(tuned["gain_ci_low"], tuned["gain_ci_high"]),
            *[figures("p", tuned["gain_p_adjusted"], p_value)] * (not group.certain),
            names("result", results),
        ]
        title = f"Gain over {group.baseline}" + (f": {group.title}" if len(comparison.groups) > 1 else "")
        note = f"The {group.average}, on the same seeds and budget."
        note += " Where they won the search, they ran only once." * bool(arms["defaults_won"].any())
        yield Table(title, columns, " ".join([note, *_penalty_note(arms)]))


def _gain_result(arm: Ranked) -> str:
    if arm.entry.ruled_out or arm.entry.solved_nothing:
        return "ruled out" if arm.entry.ruled_out else "none solved"
    if arm.gain is None:
        return "they won"
    return "better" if arm.gain.decided else "worse" if arm.gain.reversed else _undecided(arm.gain)


def _undecided(contrast: Contrast) -> str:
    return "withheld" if contrast.withheld else "equal" if contrast.test == "none" else "unclear"


def metric_tables(comparison: Analysis, index: int) -> Iterator[Table]:
    arms = _of_group(comparison.arms, index)
    if columns := _metrics(arms):
        title = "Further numbers" + (f": {comparison.groups[index].title}" if len(comparison.groups) > 1 else "")
        yield Table(title, [names("arm", arms["arm"]), *columns], "Means of the validation runs that reported them.")


def overview_table(comparison: Analysis) -> Table:
    """Each arm's place in each of several groups."""
    labels = list(dict.fromkeys(comparison.arms["arm"]))
    columns = [names("arm", labels)]
    for ranking, place in zip(comparison.rankings, short_titles(comparison.rankings), strict=True):
        cells = {
            arm.entry.label: "1, wins" if arm is ranking.winner else str(ranking.place(arm)) for arm in ranking.ranked
        }
        columns.append(figures(place, [cells.get(label) for label in labels], plain))
    return Table("Overview", columns, "Each arm's place by its mean. It wins where it clearly beats every other arm.")


def detail_table(comparison: Analysis, index: int) -> Table:
    group, arms = comparison.groups[index], _of_group(comparison.arms, index)
    spread = [figures("min", arms["min"], extreme), figures("median", arms["median"])]
    spread += [figures("max", arms["max"], extreme), figures("sd", arms["std"])]
    columns = [
        names("arm", arms["arm"]),
        *(_marked(column, arms) for column in spread),
        *_times(arms, to_solve=True),
    ]
    notes = ["Over single runs.", *_penalty_note(arms)]
    if group.goal.effort_unit and (arms["success_rate"] < 1).any():
        notes.append(f"{_unsolved(group)} in the first four columns.")
    if arms["expected_seconds"].notna().any():
        notes.append("To solve: the expected time, with restarts.")
    return Table(f"Spread of {group.quantity}: {group.title}", columns, " ".join(notes))


def pair_tables(comparison: Analysis, index: int) -> Iterator[Table]:
    group, pairs = comparison.groups[index], _of_group(comparison.pairs, index)
    if len(pairs):
        lead, low, high = (
            ("ratio", "ratio_ci_low", "ratio_ci_high") if group.geometric else ("lead", "ci_low", "ci_high")
        )
        contrasts = [pair.contrast for pair in comparison.rankings[index].pairs]
        tally = [
            f"{won:,} : {lost:,}" for won, lost in zip(pairs["instances_won"], pairs["instances_lost"], strict=True)
        ]
        columns = [
            names("a", pairs["a"]),
            names("b", pairs["b"]),
            figures("b over a" if group.geometric else "lead of a", pairs[lead]),
            spans(pairs[low], pairs[high]),
            *[Column("instances won", tally)] * (len(group.instances) > 1),
            figures("effect", pairs["effect"], "{:.2f}".format),
            *[figures("p", pairs["p_adjusted"], p_value)] * (not group.certain),
            names("result", ["a wins" if each.decided else _undecided(each) for each in contrasts]),
        ]
        unit = "the instances' means" if group.by_instance else f"the runs {group.scope}"
        note = "Effect: the chance that a run of a beats a run of b. "
        note += "Withheld: a has more failed runs. " * any(each.withheld for each in contrasts)
        if group.certain:
            note += "Seeds make no difference, so no test is needed."
        else:
            note += f"p: {' or '.join(pairs['test'].unique())} test of {unit}{correction_note(len(comparison.pairs))}."
        yield Table(f"Pairs: {group.title}", columns, note)


def instance_tables(comparison: Analysis, index: int, most_rows: int | None = None) -> Iterator[Table]:
    group = comparison.groups[index]
    if len(group.instances) > 1:
        rows, notes = _of_group(comparison.instances, index), []
        if most_rows and len(rows) > most_rows:
            rows = rows[: max(most_rows // len(group.entries), 1) * len(group.entries)]
            notes.append(
                f"The first {rows['instance'].nunique():,} of {len(group.instances):,} instances; "
                "compare --format csv --table instances gives all."
            )
        columns = [names("instance", rows["instance"]), names("arm", rows["arm"]), *_measures(rows, group.goal)]
        yield Table(f"By instance: {group.title}", columns, " ".join([*notes, *_penalty_note(rows)]))


def ablation_table(path: Path, several_folders: bool = False) -> Table:
    group, gains = path.group, [step.gain for step in path.steps]
    changes = [group.baseline if path.from_baseline else _named_start(path)]
    for step in path.steps[1:]:
        more = len(step.changed) - MOST_CHANGES_NAMED
        named = (shortened(_change(step, name)) for name in step.changed[:MOST_CHANGES_NAMED])
        changes.append("; ".join(named) + f"; and {more:,} more" * (more > 0))
    lows, highs = (pd.Series([gain and gain.interval[side] for gain in gains], dtype=float) for side in (0, 1))
    shares = [gain.lead / path.gain if gain and path.gain_is_clear else None for gain in gains]
    penalised = pd.DataFrame({"penalised": [step.runs["penalised"].sum() for step in path.steps], "mean": 0})
    columns = [
        figures("step", range(len(path.steps)), plain),
        names("change", changes),
        _marked(figures(group.average, [group.shown(step.mean) for step in path.steps]), penalised),
        figures("gain", [gain and gain.lead for gain in gains]),
        spans(lows, highs),
        figures("share of the gain", shares, lambda part: f"{round(100 * part):d}%"),
        figures("p", [gain and gain.p_adjusted for gain in gains], p_value),
    ]
    note = (
        f"Each step keeps the changes above it, and had {len(path.steps[0].runs):,} runs on seeds that chose neither "
        f"the winner nor the order. p is a permutation test's{correction_note(len(path.steps) - 1)}."
    )
    place = f"{path.arm} on {group.problem}" + f" ({path.source.name})" * several_folders
    return Table(f"Ablation: {place}", columns, " ".join([note, *_penalty_note(penalised)]))


def _named_start(path: Path) -> str:
    start, winner = path.steps[0].params, path.steps[-1].params
    values = [shortened(f"{name} = {plain(value)}") for name, value in start.items() if winner.get(name) != value]
    more = len(values) - MOST_CHANGES_NAMED
    return "from " + "; ".join(values[:MOST_CHANGES_NAMED]) + f"; and {more:,} more" * (more > 0)


def _change(step: Step, name: str) -> str:
    new = plain(step.params[name])
    return f"{name}: {plain(step.before[name])} to {new}" if name in step.before else f"{name}: {new}"


def mean_rank_table(ranks: MeanRanks) -> Table:
    return Table(
        f"Mean ranks: {ranks.title}",
        [names("arm", list(ranks.ranks)), figures("mean rank", list(ranks.ranks.values()))],
        f"A second view, in which the size of a difference doesn't count. Friedman's test "
        f"over {ranks.instances} instances: {p_phrase(ranks.p)}. Ranks must lie "
        f"{number(ranks.critical_difference)} apart to differ (Nemenyi).",
    )


def setting_tables(comparison: Analysis, most_rows: int | None = None) -> Iterator[Table]:
    """For each instance: one table of the arms that have a single setting, and one for each other arm."""
    several = len(comparison.sources) > 1
    for (folder, problem, instance), rows in comparison.settings.groupby(["folder", "problem", "instance"], sort=False):
        place = f"{problem}, {instance}" + (f" ({folder})" if several else "")
        single = ~rows["arm"].duplicated(keep=False)
        if single.any():
            yield _setting_table(f"Settings: {place}", rows[single], "arm", most_rows)
        for arm, own in rows[~single].groupby("arm", sort=False):
            yield _setting_table(f"Settings of {arm}: {place}", own, "trial", most_rows)


def _setting_table(title: str, rows: pd.DataFrame, key: str, most_rows: int | None) -> Table:
    note = "Search runs, so the best of many rows is partly luck."
    if any(f"{METRIC}last_{name}" in rows and rows[f"{METRIC}last_{name}"].notna().any() for name in ("cost", "score")):
        note += f" A run's result is {ANYTIME_MEAN}."
    if rows["capped"].any():
        note += " A capped run has no result, so the figures beside it are those of the better runs."
    note = " ".join([note, *_penalty_note(rows)])
    if most_rows and len(rows) > most_rows:
        note += f" These are the best {most_rows} of {len(rows):,}; compare --format csv --table settings gives all."
        rows = rows.sort_values(
            ["n", "cost_mean", "score_mean", "expected_seconds"], ascending=[False, True, False, True]
        )[:most_rows]
    if len(rows[["budget_evaluations", "budget_seconds", "budget_memory"]].drop_duplicates()) > 1:
        note += " The budgets differ."
    columns = [names(key, rows[key]) if key == "arm" else figures(key, rows[key], plain)]
    for name in rows.columns:
        if name.startswith(PARAM):
            columns.append(figures(name.removeprefix(PARAM), rows[name], lambda value: shortened(plain(value))))
    return Table(title, columns + _measures(rows), note)


def _measures(rows: pd.DataFrame, goal: Goal | None = None) -> list[Column]:
    columns, restarts_matter = [], rows["success_rate"].between(0, 1, inclusive="neither").any()
    for kind in ("score", "cost"):
        if rows["n"].max() > 1:
            columns += [figures(f"{kind} {how}", rows[f"{kind}_{how}"], extreme) for how in ("max", "min")]
            columns += [figures(f"{kind} mean", rows[f"{kind}_mean"]), figures(f"{kind} sd", rows[f"{kind}_std"])]
        else:
            columns.append(figures(kind, rows[f"{kind}_mean"], extreme))
    return [
        *_counts(rows),
        *(_marked(column, rows) for column in [*columns, figures("gap in percent", rows["gap_mean"])]),
        *_solved(rows, goal),
        *_times(rows, to_solve=bool(restarts_matter)),
        figures("mean evaluations", rows["mean_evaluations"].astype(float).round(), plain),
        *_metrics(rows),
    ]


def _times(rows: pd.DataFrame, *, to_solve: bool) -> list[Column]:
    seconds = seconds_on(*rows["clock"])
    return [
        *[names("clock", rows["clock"])] * (rows["clock"].nunique() > 1),
        figures(f"mean {seconds}", rows["mean_seconds"]),
        *[figures(f"{seconds} to solve", rows["expected_seconds"])] * to_solve,
    ]


def _solved(rows: pd.DataFrame, goal: Goal | None) -> list[Column]:
    matters = rows["success_rate"].any() or (goal and goal.effort_unit)
    return [figures("solved", rows["success_rate"], share)] * bool(matters)


def _metrics(rows: pd.DataFrame) -> list[Column]:
    reported = [name for name in rows.columns if name.startswith(METRIC) and rows[name].notna().any()]
    return [figures(name.removeprefix(METRIC), rows[name]) for name in reported]


def _marked(column: Column, rows: pd.DataFrame) -> Column:
    marks = [
        "*" if count and cell != MISSING else "" for cell, count in zip(column.cells, rows["penalised"], strict=True)
    ]
    return Column(column.head, [cell + mark for cell, mark in zip(column.cells, marks, strict=True)])


def _penalty_note(rows: pd.DataFrame) -> list[str]:
    shown = rows["penalised"] > 0 if "mean" in rows else rows["penalised"].between(1, rows["n"] - 1)
    return ["* With penalties in the place of failed runs."] if shown.any() else []


def _counts(rows: pd.DataFrame) -> list[Column]:
    failed = [figures("failed", rows["failed"], plain)] if rows["failed"].any() else []
    memory = [figures("out of memory", rows["out_of_memory"], plain)] if rows["out_of_memory"].any() else []
    capped = [figures("capped", rows["capped"], plain)] if "capped" in rows and rows["capped"].any() else []
    return [figures("runs", rows["n"], plain), *capped, *failed, *memory]


def _of_group(rows: pd.DataFrame, index: int) -> pd.DataFrame:
    return rows[rows["group"] == index]


def summary_tables(comparison: Analysis, most_rows: int) -> Iterator[Table]:
    """The short form, for the end of a launch."""
    for index in range(len(comparison.groups)):
        yield ranking_table(comparison, index)
        yield from gain_tables(comparison, index)
    if len(comparison.groups) > 1:
        yield overview_table(comparison)
    if not comparison.groups:
        yield from islice(setting_tables(comparison, most_rows), MOST_SUMMARY_TABLES)


def tables_of(comparison: Analysis, part: str | None = None, most_rows: int | None = None) -> Iterator[Table]:
    """Every table in reading order, or those of one part: arms, pairs, instances, settings or ablation."""
    for index in range(len(comparison.groups)):
        if part in (None, "arms"):
            yield ranking_table(comparison, index)
            yield from gain_tables(comparison, index)
            yield detail_table(comparison, index)
            yield from metric_tables(comparison, index)
        if part in (None, "pairs"):
            yield from pair_tables(comparison, index)
        if part in (None, "instances"):
            yield from instance_tables(comparison, index, most_rows)
    if part in (None, "arms") and len(comparison.groups) > 1:
        yield overview_table(comparison)
    if part in (None, "instances"):
        yield from map(mean_rank_table, comparison.mean_ranks)
    if part in (None, "settings"):
        yield from setting_tables(comparison, most_rows)
    if part in (None, "ablation"):
        yield from (ablation_table(path, len(comparison.sources) > 1) for path in comparison.paths)
