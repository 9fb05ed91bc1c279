"""The answer in a few sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from solvers.values.records import REJECTED, WRONG
from sweep.comparison.contrast import Contrast
from sweep.comparison.groups import Group
from sweep.comparison.measures import failures
from sweep.comparison.ranking import Pair, Ranked, Ranking
from sweep.wording import counted, listed, number, p_phrase, span

NO_VALIDATION = "There are no validation runs, so no arm is ranked: search results are biased by selection."
MOST_ARMS_NAMED = 6


def overall_verdict(rankings: Sequence[Ranking]) -> str:
    if len(rankings) < 2:
        return verdict(rankings[0]) if rankings else NO_VALIDATION
    places: dict[str, list[str]] = {}
    titled = list(zip(rankings, short_titles(rankings), strict=True))
    for ranking, title in sorted(titled, key=lambda item: item[0].winner is None):
        outcome = "no clear winner" if len(ranking.ranked) > 1 else "only one arm"
        outcome = "nothing was solved" if nothing_solved(ranking.group) else outcome
        outcome = f"{ranking.winner.entry.label} wins" if ranking.winner else outcome
        places.setdefault(outcome, []).append(title)
    sentence = "; ".join(f"{outcome} on {listed(where)}" for outcome, where in places.items())
    if not any(ranking.winner for ranking in rankings):
        sentence = sentence[0].upper() + sentence[1:]
    if any(ranking.winner and ranking.group.scope for ranking in rankings):
        sentence += ", on these instances"
    sentence += "." if all(ranking.group.equal_budgets for ranking in rankings) else ", under unequal budgets."
    reasons = (
        f"On {title}, {each}"
        for ranking, title in titled
        for each in (*_withheld(ranking), *_unbeaten_defaults(ranking), *_ruled_out(ranking))
    )
    return " ".join([sentence, *reasons])


def short_titles(rankings: Sequence[Ranking]) -> list[str]:
    """The problems' names, where those tell the groups apart."""
    problems = [ranking.group.problem for ranking in rankings]
    return problems if len(set(problems)) == len(problems) else [ranking.group.title for ranking in rankings]


def nothing_solved(group: Group) -> bool:
    return all(entry.solved_nothing for entry in group.entries)


def verdict(ranking: Ranking) -> str:
    if nothing_solved(ranking.group):
        runs = sum(len(entry.runs) + len(entry.baseline) for entry in ranking.group.entries)
        first = f"Nothing was solved in {counted(runs, 'run')}, so no arm or setting is better than another."
        return " ".join([first, *_ruled_out(ranking), "The warnings say what to change."])
    parts = (_among_arms, _withheld, _unbeaten_defaults, _by_ranks, _ruled_out, _of_tuning)
    return " ".join(sentence for part in parts for sentence in part(ranking))


def failed_runs(runs: pd.DataFrame) -> str:
    return f"{int(failures(runs)['loss'].sum()):,} of {counted(len(runs), 'run')}"


def penalised_runs(group: Group, *series: pd.DataFrame) -> list[int]:
    """Of each series, the unsolved runs that count as penalties."""
    return [int((~runs["solved"]).sum()) * group.penalises for runs in series]


def penalties(group: Group, *sides: tuple[str, pd.DataFrame]) -> Iterator[str]:
    """What has to follow a factor between two named series of runs."""
    counts = penalised_runs(group, *(runs for _, runs in sides))
    if any(counts):
        each = (f"{count:,} of {len(runs):,} for {name}" for count, (name, runs) in zip(counts, sides, strict=True))
        yield f"That includes unsolved runs, which count as penalties: {listed(each)}."


def _penalties_in(pair: Pair, group: Group) -> Iterator[str]:
    if pair.contrast.ratio and pair.contrast.lead:
        yield from penalties(group, *((arm.entry.label, arm.entry.runs) for arm in (pair.a, pair.b)))


def _withheld(ranking: Ranking) -> Iterator[str]:
    for arm in ranking.contenders:
        if rivals := [pair.b.entry for pair in ranking.pairs if pair.a is arm and pair.contrast.withheld]:
            yield _fails_more(arm.entry.label, arm.entry.runs, _names([each.label for each in rivals], "or"))


def _fails_more(name: str, runs: pd.DataFrame, rival: str) -> str:
    return (
        f"{name} is not declared better than {rival}: it fails more often, in {failed_runs(runs)}, so its lead "
        "depends on how little a failed run is charged."
    )


def _unbeaten_defaults(ranking: Ranking) -> Iterator[str]:
    group = ranking.group
    for pair in ranking.unbeaten_defaults:
        first, entry, contrast = pair.a.entry.label, pair.b.entry, pair.contrast
        rival = f"{entry.label} with {group.baseline}"
        if contrast.withheld and contrast.lead > 0:
            yield _fails_more(first, pair.a.entry.runs, rival)
            continue
        relation = "is clearly behind" if contrast.reversed else "is not clearly ahead of"
        theirs, own = (number(group.shown(mean)) for mean in (pair.a.mean + contrast.lead, pair.a.mean))
        evidence = f" ({p_phrase(contrast.p_adjusted)})" * (contrast.test != "none" and not contrast.too_few)
        yield (
            f"{first} doesn't win, since it {relation} {rival}, whose {group.average} is {theirs} against "
            f"{own}{evidence}."
        )


def _among_arms(ranking: Ranking) -> Iterator[str]:
    if not ranking.contenders:
        return
    first, group = ranking.ranked[0], ranking.group
    name, figures = first.entry.label, _figures(first, group)
    budgets = "" if group.equal_budgets else ", under unequal budgets"
    level = [pair for pair in ranking.leads if not pair.contrast.clear]
    if not ranking.pairs:
        role = "ranked" if len(ranking.ranked) == 1 else "that is not ruled out"
        yield f"{name} {'wins as' if ranking.winner else 'is'} the only arm {role}, with {figures}."
    elif ranking.winner:
        closest = ranking.leads[0]
        lead = _lead(closest.contrast, group)
        yield f"{name} wins{budgets and budgets + ','} with {figures}, ahead of {closest.b.entry.label} {lead}."
        yield from _penalties_in(closest, group)
    elif not any(pair.contrast.clear for pair in ranking.pairs):
        arms = _names([arm.entry.label for arm in ranking.contenders])
        same = group.certain and not any(pair.contrast.lead for pair in ranking.pairs)
        closest = ranking.leads[0]
        lead = (
            f", ahead of {closest.b.entry.label} by {_size(closest.contrast, group)} ({_uncertainty(closest.contrast)})"
        )
        yield (
            f"No {'clear ' * (not same)}difference between {arms}{budgets}{group.scope and ' ' + group.scope}: "
            f"{name} has {figures}{lead * bool(closest.contrast.lead)}."
        )
        yield from _penalties_in(closest, group)
    else:
        beaten = _beaten(ranking, first)
        where = f"{group.scope and ' ' + group.scope}{budgets}"
        sentence = f"{name} leads{where} with {figures}{f', and beats {_names(beaten)}' if beaten else ''}."
        if level:
            sentence += f" It is not clearly ahead of {_names([pair.b.entry.label for pair in level], 'or')}."
        yield sentence
        others = [(arm.entry.label, own) for arm in ranking.contenders[1:] if (own := _beaten(ranking, arm))]
        if 0 < len(others) < MOST_ARMS_NAMED:
            yield "; ".join(f"{label} beats {_names(own)}" for label, own in others) + "."


def _beaten(ranking: Ranking, arm: Ranked) -> list[str]:
    return [pair.b.entry.label for pair in ranking.pairs if pair.a is arm and pair.contrast.decided]


def _names(labels: list[str], joint: str = "and") -> str:
    if len(labels) > MOST_ARMS_NAMED:
        labels = [*labels[: MOST_ARMS_NAMED - 1], f"{len(labels) - MOST_ARMS_NAMED + 1} others"]
    return f"{', '.join(labels[:-1])} {joint} {labels[-1]}" if len(labels) > 1 else labels[0]


def _by_ranks(ranking: Ranking) -> Iterator[str]:
    """The second view, for the closest arm of which it says something else than the means."""
    for pair in ranking.leads:
        if sentence := rank_view(pair, ranking):
            yield sentence
            return


def rank_view(pair: Pair, ranking: Ranking) -> str | None:
    """What the ranks say of two arms, if the means don't say it."""
    contrast, group, (a, b) = pair.contrast, ranking.group, (pair.a.entry, pair.b.entry)
    side = ranking.side_by_ranks(pair)
    count, won, lost = len(contrast.leads), int((contrast.leads > 0).sum()), int((contrast.leads < 0).sum())
    better = "quicker" if group.goal.effort_unit else "better"
    behind = side < 0
    most_lost = 2 * lost > count > 1 and (behind or contrast.decided)
    if most_lost or behind:
        where = (
            f"on most instances ({lost:,} of {count:,})"
            if most_lost
            else "by ranks"
            if group.by_instance
            else "in most runs"
        )
        unsolved = [int((~entry.runs["solved"]).sum()) for entry in (a, b)]
        failed = [int(entry.runs["failed"].sum()) for entry in (a, b)]
        if group.goal.effort_unit and unsolved[1] > unsolved[0]:
            but = f"leaves {unsolved[1]:,} of {len(b.runs):,} runs unsolved, against {unsolved[0]:,} of {a.label}'s"
        elif failed[1] > failed[0]:
            but = f"fails in {failed[1]:,} of {len(b.runs):,} runs"
        else:
            but = f"loses more {'on the others' if most_lost else 'where it loses'}"
        return f"{b.label} is {better} than {a.label} {where}, but {but}."
    if side > 0 and not contrast.clear:
        where = f"on {won:,} of {count:,} instances" if group.by_instance else "in most runs"
        return f"By ranks, {a.label} is ahead of {b.label}: it is {better} {where}, but by amounts that vary much."
    return None


def _ruled_out(ranking: Ranking) -> Iterator[str]:
    for entry in (arm.entry for arm in ranking.ranked):
        if entry.ruled_out:
            yield f"{entry.label} can't win or be recommended: its setting {faults(entry.ruled_out)}."
        if entry.baseline_ruled_out:
            reason = faults(entry.baseline_ruled_out)
            yield f"{entry.label} can't be recommended with {ranking.group.baseline}: that setting {reason}."


def faults(counts: Counter[str]) -> str:
    what = {WRONG: "gave a wrong answer", REJECTED: "was rejected by the solver"}
    return listed(f"{text} in {counted(counts[reason], 'run')}" for reason, text in what.items() if counts[reason])


def _of_tuning(ranking: Ranking) -> Iterator[str]:
    """The gain of a lone arm, and among several those whose defaults weren't beaten."""
    group, baseline = ranking.group, ranking.group.baseline
    arms = [arm for arm in ranking.ranked if not arm.entry.solved_nothing]
    sound = [arm for arm in arms if not arm.entry.ruled_out]
    if len(ranking.ranked) == 1 and sound and (gain := sound[0].gain):
        if gain.decided:
            yield f"It beats {baseline} {_lead(gain, group)}."
            if gain.ratio:
                yield from penalties(group, ("the winner", sound[0].entry.runs), (baseline, sound[0].entry.baseline))
            return
        if gain.withheld and gain.lead > 0:
            yield _fails_more("The tuned setting", sound[0].entry.runs, baseline)
        elif not gain.clear:
            size = number(gain.lead) + " points" * group.goal.relative
            better = "no better" if gain.test == "none" else "not clearly better"
            yield f"It is {better} than {baseline}: the gain is {size} ({_uncertainty(gain, as_ratio=False)})."
    if kept := [arm.entry.label for arm in sound if arm.entry.defaults_won]:
        yield f"For {listed(kept)}, {baseline} won the search."
    if worse := [arm.entry.label for arm in sound if arm.defaults_better]:
        yield f"For {listed(worse)}, {baseline} did better in validation than the tuned setting, so keep {baseline}."
    if instead := [arm.entry.label for arm in arms if arm.entry.ruled_out and arm.defaults_better]:
        yield f"For {listed(instead)}, keep {baseline}."


def _lead(contrast: Contrast, group: Group) -> str:
    where = group.scope or f"over {len(group.instances):,} instances"
    return f"by {_size(contrast, group)} {where} ({_uncertainty(contrast)})"


def _size(contrast: Contrast, group: Group) -> str:
    size = f"a factor of {number(contrast.ratio)}" if contrast.ratio else number(contrast.lead)
    return size + " points" * group.goal.relative


def _uncertainty(contrast: Contrast, *, as_ratio: bool = True) -> str:
    if contrast.test == "none":
        return "seeds make no difference, so no test is needed"
    if contrast.too_few:
        return "too few runs for a test"
    interval = contrast.ratio_interval if as_ratio and contrast.ratio else contrast.interval
    return f"95% interval {span(*interval)}, {p_phrase(contrast.p_adjusted)}"


def _figures(arm: Ranked, group: Group) -> str:
    mean, score = number(group.shown(arm.mean)), arm.entry.runs["score"]
    if group.goal.effort_unit:
        solved = arm.entry.runs["solved"]
        figure = f"a {'geometric ' * group.geometric}mean of {mean} {group.quantity}"
        if group.goal.abbreviation and group.penalises:
            figure = f"a {group.goal.abbreviation} of {mean} {group.seconds}"
        return f"{figure} ({solved.sum():,} of {len(solved):,} runs solved)"
    if arm.entry.runs["penalised"].any():
        also = " (with penalties for failed runs)"
    else:
        has_score = group.same_size and score.notna().all() and group.goal.sign > 0
        also = f" (score {number(score.mean())})" if has_score else ""
    return f"a mean gap of {mean}%{also}" if group.goal.relative else f"a mean {group.quantity} of {mean}{also}"
