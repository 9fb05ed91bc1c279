"""The answer in a sentence."""

from collections.abc import Sequence

from sweep.comparison.contrast import Contrast
from sweep.comparison.ranking import Ranked, Ranking
from sweep.wording import listed, number, p_phrase, span

NO_VALIDATION = "There are no validation runs, so no arm is ranked: search results are biased by selection."


def overall_verdict(rankings: Sequence[Ranking]) -> str:
    if len(rankings) < 2:
        return verdict(rankings[0]) if rankings else NO_VALIDATION
    places: dict[str, list[str]] = {}
    titled = zip(rankings, short_titles(rankings), strict=True)
    for ranking, title in sorted(titled, key=lambda item: item[0].winner is None):
        outcome = "no clear winner" if ranking.pairs else "only one arm"
        outcome = f"{ranking.winner.entry.label} wins" if ranking.winner else outcome
        places.setdefault(outcome, []).append(title)
    sentence = "; ".join(f"{outcome} on {listed(where)}" for outcome, where in places.items())
    if not any(ranking.winner for ranking in rankings):
        sentence = sentence[0].upper() + sentence[1:]
    if any(ranking.winner and ranking.group.scope for ranking in rankings):
        sentence += ", on these instances"
    return sentence + ("." if all(ranking.group.equal_budgets for ranking in rankings) else ", under unequal budgets.")


def short_titles(rankings: Sequence[Ranking]) -> list[str]:
    """The problems' names, where those tell the groups apart."""
    problems = [ranking.group.problem for ranking in rankings]
    return problems if len(set(problems)) == len(problems) else [ranking.group.title for ranking in rankings]


def verdict(ranking: Ranking) -> str:
    return " ".join(filter(None, [_among_arms(ranking), _of_tuning(ranking)]))


def _among_arms(ranking: Ranking) -> str:
    first, group = ranking.ranked[0], ranking.group
    name, figures = first.entry.label, _figures(first, ranking)
    budgets = "" if group.equal_budgets else ", under unequal budgets"
    if not ranking.pairs:
        return f"{name} is the only arm ranked, with {figures}."
    if ranking.winner:
        closest = ranking.leads[0]
        lead = _lead(closest.contrast, ranking)
        return f"{name} wins{budgets and budgets + ','} with {figures}, ahead of {closest.b.entry.label} {lead}."
    level = [pair.b.entry.label for pair in ranking.leads if not pair.contrast.decided]
    beaten = [pair.b.entry.label for pair in ranking.leads if pair.contrast.decided]
    return (
        f"No clear difference between {listed([name, *level])}{budgets}{group.scope and ' ' + group.scope}: "
        f"{name} has {figures}{f' and beats {listed(beaten)}' if beaten else ''}."
    )


def _of_tuning(ranking: Ranking) -> str:
    """The gain of a lone arm, and among several those whose defaults weren't beaten."""
    lone, baseline = None if ranking.pairs else ranking.ranked[0].gain, ranking.group.baseline
    if lone and lone.decided:
        return f"It beats {baseline} {_lead(lone, ranking)}."
    if lone and not lone.reversed:
        return f"It is not clearly better than {baseline}: the gain is {number(lone.lead)} ({_uncertainty(lone)})."
    sentences = []
    if kept := [each.entry.label for each in ranking.ranked if each.entry.defaults_won]:
        sentences.append(f"For {listed(kept)}, {baseline} won the search.")
    if worse := [each.entry.label for each in ranking.ranked if each.gain and each.gain.reversed]:
        sentences.append(f"For {listed(worse)}, {baseline} did better in validation than the tuned setting.")
    return " ".join(sentences)


def _lead(contrast: Contrast, ranking: Ranking) -> str:
    group = ranking.group
    size = f"a factor of {number(contrast.ratio)}" if contrast.ratio else number(contrast.lead)
    size += " points" * group.goal.relative
    where = group.scope or f"over {len(group.instances):,} instances"
    return f"by {size} {where} ({_uncertainty(contrast, as_ratio=True)})"


def _uncertainty(contrast: Contrast, *, as_ratio: bool = False) -> str:
    interval = contrast.ratio_interval if as_ratio and contrast.ratio else contrast.interval
    return f"95% interval {span(*interval)}, " * (interval[0] is not None) + p_phrase(contrast.p_adjusted)


def _figures(arm: Ranked, ranking: Ranking) -> str:
    group, score = ranking.group, arm.entry.runs["score"]
    mean = number(group.shown(arm.mean))
    if group.goal.effort_unit:
        solved = arm.entry.runs["solved"]
        figure = f"a {'geometric ' * group.geometric}mean of {mean} {group.quantity}"
        figure = f"a {group.goal.abbreviation} of {mean} seconds" if group.goal.abbreviation else figure
        return f"{figure} ({solved.sum()} of {len(solved)} runs solved)"
    if arm.entry.runs["penalised"].any():
        also = " (with penalties for failed runs)"
    else:
        has_score = group.same_size and score.notna().all() and group.goal.sign > 0
        also = f" (score {number(score.mean())})" if has_score else ""
    return f"a mean gap of {mean}%{also}" if group.goal.relative else f"a mean {group.quantity} of {mean}{also}"
