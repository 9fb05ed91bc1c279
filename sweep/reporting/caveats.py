"""What a reader must know before trusting a ranking."""

import statistics as plain_statistics
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from solvers import registry
from studies.study import EVERY_ARM
from sweep.comparison import statistics
from sweep.comparison.contrast import Contrast
from sweep.comparison.groups import Group
from sweep.comparison.ranking import Ranking
from sweep.store.machines import Series
from sweep.wording import listed, share

UNLIKE_SHARES = 0.25
"""Two series are unlike if this share of one's runs must move to give it the other's processors or launches."""
UNLIKE_SPEEDS = 1.2
FEWEST_PROBES = 5


def caveats(rankings: Sequence[Ranking]) -> Iterator[str]:
    for ranking in rankings:
        for caveat in (*_of_design(ranking.group), *_of_machines(ranking.group), *_of_leads(ranking)):
            yield f"{ranking.group.title}: {caveat}" if len(rankings) > 1 else caveat
    yield from _undecided(rankings)


def _of_design(group: Group) -> Iterator[str]:
    if not group.equal_budgets:
        budgets: dict[str, list[str]] = {}
        for entry in group.entries:
            budgets.setdefault(entry.budget, []).append(entry.label)
        each = "; ".join(f"{budget} for {listed(labels)}" for budget, labels in budgets.items())
        yield f"The budgets differ, so a difference may be due to them: {each}."
    if registry.problem(group.problem).takes_words and len({entry.source for entry in group.entries}) > 1:
        yield "A custom problem is known only by its instances: make sure that the folders mean the same cost."
    for entry in group.entries:
        changes = [
            each
            for each in entry.source.manifest["study"].get("code_changes", ())
            if each["arm"] in (entry.arm, EVERY_ARM)
        ]
        if changes:
            each = listed(dict.fromkeys(f"{change['code']} on {change['date']}" for change in changes))
            yield f"The code of {entry.label} changed during the study, which was declared harmless: {each}."
        for kind, runs in (("validation", entry.runs), ("baseline", entry.baseline)):
            if failed := (~runs["ok"]).sum():
                yield f"{failed} of {len(runs)} {kind} runs of {entry.label} failed, and count as the worst outcome."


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
    for name, contrast in leads.items():
        if contrast.decided and contrast.interval[0] is not None and not contrast.excludes_zero:
            yield f"The ranks show {name}, but its size is uncertain: the interval of the means includes 0."
            break


def _dominant(contrast: Contrast) -> int | None:
    """The instance that makes most of a lead, and more than is to be expected among so few."""
    leads = contrast.leads * np.sign(contrast.lead)
    if len(leads) < 2 or leads.sum() <= 0:
        return None
    return int(leads.argmax()) if leads.max() >= min(max(0.5, 2 / len(leads)), 0.85) * np.abs(leads).sum() else None


def _undecided(rankings: Sequence[Ranking]) -> Iterator[str]:
    """Why the data don't decide, where the reason isn't simply that arms are close."""
    needed = statistics.fewest_decisive_pairs(max(sum(len(ranking.pairs) for ranking in rankings), 1))
    undecided = [pair for ranking in rankings for pair in ranking.pairs if not pair.contrast.decided]
    runs = [len(pair.a.entry.runs) for pair in undecided if pair.contrast.test == "wilcoxon"]
    instances = [len(pair.contrast.leads) for pair in undecided if pair.contrast.by_instance]
    if runs and min(runs) < needed:
        yield (
            f"Too few validation runs to show even a large difference: an arm has {min(runs)} and needs at least "
            f"{needed}. Raise search.validation."
        )
    elif instances and min(instances) < needed:
        yield (
            f"Too few instances to show even a large difference among so many arms: there are {min(instances)}, and it "
            f"needs at least {needed}."
        )
    for ranking in rankings:
        group = ranking.group
        for pair in ranking.pairs:
            if pair.contrast.p_adjusted < statistics.ALPHA and pair.contrast.shift < 0:
                yield (
                    f"On {group.problem}, {pair.b.entry.label} is better in most runs but {pair.a.entry.label} has "
                    "the better mean, so neither wins."
                )
        solvers = [entry.label for entry in group.entries if entry.runs["solved"].all()]
        if group.minimize == "cost" and len(solvers) > 1:
            yield (
                f"On {group.problem}, {listed(solvers)} solved every run, so cost cannot tell them apart: "
                'try minimize = "time-to-solution".'
            )
