"""What a reader must know before trusting a ranking."""

import statistics as plain_statistics
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from solvers import registry
from solvers.runners.judging import is_overrun
from solvers.values.records import CUTOFF, MEMORY
from solvers.values.text import size_text
from studies.study import EVERY_ARM, Study
from sweep.comparison.contrast import Contrast
from sweep.comparison.design import FEWEST_OBSERVATIONS
from sweep.comparison.groups import Entry, Group, Limits
from sweep.comparison.ranking import Ranking
from sweep.comparison.sources import METRIC
from sweep.reporting.anytime import anytime_caveats
from sweep.reporting.design import more_runs
from sweep.reporting.layout import budget_text
from sweep.reporting.reuse import reuse_warnings
from sweep.reporting.tables import gap_note
from sweep.reporting.verdict import rank_view
from sweep.store.machines import Series
from sweep.wording import counted, listed, share

UNLIKE_SHARES = 0.25
"""Two series are unlike if this share of one's runs must move to give it the other's processors or launches."""
UNLIKE_SPEEDS = 1.2
FEWEST_PROBES = 5
MOST_RANK_VIEWS = 4
FAR_BETTER_GAP, FAR_FACTOR = -25, 10
"""An answer so far from the best known value suggests a wrong column, unit or sign."""


def caveats(rankings: Sequence[Ranking]) -> Iterator[str]:
    for ranking in rankings:
        for caveat in (
            *_of_design(ranking.group),
            *_of_runs(ranking.group),
            *anytime_caveats(ranking.group),
            *_of_proofs(ranking.group),
            *_of_best_known(ranking.group),
            *_of_machines(ranking.group),
            *_of_leads(ranking),
        ):
            yield f"{ranking.group.title}: {caveat}" if len(rankings) > 1 else caveat
    yield from _undecided(rankings)


def _of_design(group: Group) -> Iterator[str]:
    if not group.equal_budgets:
        budgets: dict[Limits, list[str]] = {}
        for entry in group.entries:
            budgets.setdefault(entry.budget, []).append(entry.label)
        each = "; ".join(f"{budget_text(budget)} for {listed(labels)}" for budget, labels in budgets.items())
        yield f"The budgets differ, so a difference may be due to them: {each}."
    if len({entry.budget.clock for entry in group.entries} - {None}) > 1:
        yield "The arms' seconds are on different clocks, and so aren't alike: give all arms one budget.clock."
    if registry.problem(group.problem).takes_words and len({entry.source for entry in group.entries}) > 1:
        yield "A custom problem is known only by its instances: make sure that all the results mean the same cost."
    for source in dict.fromkeys(entry.source for entry in group.entries if entry.declared.get("reused")):
        yield from reuse_warnings(Study.from_json(source.manifest["study"]), group.problem)
    for entry in group.entries:
        changes = [
            each
            for each in entry.source.manifest["study"].get("code_changes", ())
            if each["arm"] in (entry.arm, EVERY_ARM)
        ]
        if changes:
            each = listed(dict.fromkeys(f"{change['code']} on {change['date']}" for change in changes))
            yield f"The code of {entry.label} changed during the study, which was declared harmless: {each}."


def _of_best_known(group: Group) -> Iterator[str]:
    if note := gap_note(group):
        yield note
    goal, key = group.goal, "score" if group.goal.measure == "score" else "cost"
    runs = pd.concat([entry.runs[["instance", key, "best_known"]][entry.runs["answered"]] for entry in group.entries])
    by_instance = runs[runs["best_known"].fillna(0) != 0].groupby("instance", observed=True)
    reached, known = by_instance[key].agg("max" if key == "score" else "min"), by_instance["best_known"].first()
    gaps = goal.gap(reached, reached, known)
    alike = (reached / known).between(1 / FAR_FACTOR, FAR_FACTOR, inclusive="neither")
    if len(far := gaps.index[(gaps < FAR_BETTER_GAP) | ~alike]):
        yield (
            f"The {key}s are far from the best known values on {counted(len(far), 'instance')}: on {far[0]} the best "
            f"is {reached[far[0]]:.10g}, and the best known {known[far[0]]:.10g}. Check those values, their unit and "
            "their sign."
        )


def _of_runs(group: Group) -> Iterator[str]:
    for entry in group.entries:
        for kind, runs in (
            ("validation " * (entry.source.imported is None), entry.runs),
            ("baseline ", entry.baseline),
        ):
            of_all = f"of {len(runs):,} {kind}runs of {entry.label}"
            if count := (runs["stop_reason"] == MEMORY).sum():
                limit = f" of {size_text(int(entry.budget.memory))}" if entry.budget.memory else ""
                outcome = "unsolved" if group.goal.effort_unit else "failed"
                yield f"{count:,} {of_all} went past the memory limit{limit}, and count as {outcome}."
            if failed := (~runs["ok"]).sum():
                yield f"{failed:,} {of_all} failed, and count as the worst outcome."
            late = is_overrun(runs["seconds"], runs["budget_seconds"]) & runs["ok"] & (runs["stop_reason"] != CUTOFF)
            if not group.goal.effort_unit and (count := late.sum()):
                yield (
                    f"{count:,} {of_all} took far longer than the budget, up to {runs['seconds'].max():.3g} s, "
                    "which favours it."
                )
        if entry.solved_nothing:
            yield f"{entry.label} solved nothing: {why_unsolved(entry, group)}"


def _is_adapted(entry: Entry) -> bool:
    return "solver_defaults" in (entry.declared.get("own") or {}).get("solver", {})


def _of_proofs(group: Group) -> Iterator[str]:
    """Only another setting's run can refute a proof, and one that ends unsolved seldom does."""
    for entry in (each for each in group.entries if _is_adapted(each) and len(each.baseline) and not each.ruled_out):
        said = entry.runs.reindex(columns=[f"{METRIC}feasible", f"{METRIC}objective"])
        checked = said[f"{METRIC}feasible"].eq(1) & said[f"{METRIC}objective"].isna()  # Any solution is a best one.
        proved = set(entry.runs["instance_digest"][entry.runs["solved"] & ~checked])
        others = [
            runs
            for each in group.entries
            for runs, params in ((each.runs, each.params), (each.baseline, each.baseline_params))
            if params is not None and (each.algorithm, params) != (entry.algorithm, entry.params)
        ]
        if proved and all(proved.isdisjoint(runs["instance_digest"][runs["solved"]]) for runs in others):
            yield (
                f"No other setting has confirmed what the winner of {entry.label} proved on "
                f"{counted(len(proved), 'instance')} of the validation, so a false optimum could go unnoticed. "
                f"Solve one of them with {group.baseline} and more time, and compare the answers."
            )


def why_unsolved(entry: Entry, group: Group) -> str:
    """The commonest way in which its runs ended, and what to change."""
    runs, unit = pd.concat([entry.runs, entry.baseline]), str(group.goal.effort_unit)
    if entry.source.imported is not None:
        return "each of its runs counts as the penalty."
    memory = runs["stop_reason"] == MEMORY
    spent = (runs["seconds"] >= 0.9 * runs["budget_seconds"]) | (runs["evaluations"] >= runs["budget_evaluations"])
    stopped = ~memory & runs["ok"] & (spent | (runs["stop_reason"] == CUTOFF))
    key = "validation_budget" if entry.declared.get("validation_budget") else "budget"
    if _is_adapted(entry):
        claim = "A run is solved once the solver has proved an optimum, or that there is none. "
        claim += "Lift any limit of its own that ends it sooner"
    elif entry.declared.get("own") and not registry.problem(group.problem).has_verifier:
        claim = "A run is solved if it returns or prints solved = true, exits with one of "
        claim += "output.solved_codes, or reaches problem.best_known. Add one of those"
    else:
        claim = "Let it search for longer, give problem.best_known as a target"
    reasons = {
        f"went past the memory limit. Raise {key}.memory.": memory,
        "failed. The column error of the runs says why.": ~memory & runs["failed"],
        f"used up the budget. Raise {key}.{unit} or take easier instances. If runs end with a cost, "
        'minimize = "cost" can rank them.': stopped,
        f'ended early without being solved. {claim}, or set minimize = "cost".': ~memory & runs["ok"] & ~stopped,
    }
    reason = max(reasons, key=lambda each: reasons[each].sum())
    return f"{reasons[reason].sum():,} of its {counted(len(runs), 'run')} {reason}"


def timed_series(group: Group) -> dict[str, Series]:
    """What is on record of the machines of each series that is compared."""
    found: dict[str, Series] = {}
    for entry in group.entries:
        for runs, name in ((entry.runs, entry.label), (entry.baseline, f"the defaults of {entry.label}")):
            if len(runs):
                key = (group.problem, entry.arm, runs["phase"].iloc[0], int(runs["trial"].iloc[0]))
                found |= {name: entry.source.machines[key]} if key in entry.source.machines else {}
    return found


def unlike(series: Mapping[str, Series], counts: str) -> tuple[str, str] | None:
    """Two series whose runs are shared out differently among `launches` or `processors`."""
    for pair in combinations(series, 2):
        first, second = (getattr(series[name], counts) for name in pair)
        if first and second:
            totals = sum(first.values()), sum(second.values())
            moved = sum(max(count / totals[0] - second.get(key, 0) / totals[1], 0) for key, count in first.items())
            if moved > max(UNLIKE_SHARES, 1.5 / min(totals) ** 0.5 * (counts == "processors")) or moved == 1:
                return pair
    return None


def _of_machines(group: Group) -> Iterator[str]:
    """They matter only where a budget has seconds."""
    if all(entry.runs["budget_seconds"].isna().all() for entry in group.entries):
        return
    series = timed_series(group)
    if pair := unlike(series, "processors"):
        each = "; ".join(f"{name} on {listed(sorted(series[name].processors))}" for name in pair)
        yield f"The runs were on different kinds of processor, so their seconds aren't alike: {each}."
    speeds = {
        name: plain_statistics.median(each.probe_seconds)
        for name, each in series.items()
        if len(each.probe_seconds) >= FEWEST_PROBES
    }
    if speeds and (ratio := max(speeds.values()) / min(speeds.values())) > UNLIKE_SPEEDS:
        slow, fast = (pick(speeds, key=speeds.__getitem__) for pick in (max, min))
        if unlike({name: series[name] for name in (slow, fast)}, "launches") or pair:
            yield f"The machines ran at clearly different speeds: {ratio:.2f} times as fast for {fast} as for {slow}."
    if pair := unlike(series, "launches"):
        yield f"The runs of {listed(pair)} were not interleaved, so a change in the machine's speed may favour one."


def _of_leads(ranking: Ranking) -> Iterator[str]:
    group = ranking.group
    leads = {f"the lead of {pair.a.entry.label} over {pair.b.entry.label}": pair.contrast for pair in ranking.leads[:1]}
    leads |= {f"the gain of {each.entry.label}": each.gain for each in ranking.ranked if each.gain}
    for name, contrast in leads.items():
        if (place := _dominant(contrast)) is not None:
            part = contrast.leads[place] / contrast.leads.sum()
            weighs_raw = not group.goal.relative and not group.goal.effort_unit
            yield (
                f"The instance {list(group.instances.values())[place]} makes {share(part) if part <= 1 else 'all'} of "
                f"{name}. The mean ranks{' and gaps' * weighs_raw} weigh all instances alike"
                + (', and so does minimize = "gap".' if weighs_raw else ".")
            )
            break
    views = [view for pair in ranking.leads if (view := rank_view(pair, ranking))]
    yield from views[1:MOST_RANK_VIEWS]  # The verdict has the first.


def _dominant(contrast: Contrast) -> int | None:
    """The instance that makes most of a lead, and more than is to be expected among so few."""
    leads = contrast.leads * np.sign(contrast.lead)
    if len(leads) < 2 or leads.sum() <= 0:
        return None
    return int(leads.argmax()) if leads.max() >= min(max(0.5, 2 / len(leads)), 0.85) * np.abs(leads).sum() else None


def _undecided(rankings: Sequence[Ranking]) -> Iterator[str]:
    """Why the data don't decide, where the reason isn't simply that arms are close."""
    for ranking in rankings:
        group = ranking.group
        contrasts = [pair.contrast for pair in ranking.pairs] + [arm.gain for arm in ranking.ranked if arm.gain]
        if any(each.too_few for each in contrasts):
            entry = min(group.entries, key=lambda each: len(each.runs))
            advice = more_runs(len(group.instances)) if entry.source.imported is None else "Add runs or instances."
            yield (
                f"Too few runs{f' on {group.title}' * (len(rankings) > 1)} to show even a large difference: "
                f"{entry.label} has {len(entry.runs)} and needs at least {FEWEST_OBSERVATIONS}. {advice}"
            )
        solvers = [entry.label for entry in group.entries if entry.runs["solved"].all()]
        if group.minimize == "cost" and len(solvers) > 1 and not any(e.source.imported for e in group.entries):
            yield (
                f"On {group.problem}, {listed(solvers)} solved every run, so cost cannot tell them apart: "
                'try minimize = "time-to-solution".'
            )
