"""The answer in a sentence."""

from collections.abc import Iterator, Sequence

from sweep.comparison import statistics
from sweep.comparison.ranking import Ranking, Standing
from sweep.comparison.wording import listed, number, p_phrase, span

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
    return sentence + ("." if all(ranking.group.equal_budgets for ranking in rankings) else ", under unequal budgets.")


def short_titles(rankings: Sequence[Ranking]) -> list[str]:
    """The problems' names, where those tell the groups apart."""
    problems = [ranking.group.problem for ranking in rankings]
    return problems if len(set(problems)) == len(problems) else [ranking.group.title for ranking in rankings]


def verdict(ranking: Ranking) -> str:
    first, group = ranking.standings[0], ranking.group
    name, figures = first.entry.label, _figures(first, ranking)
    budgets = "" if group.equal_budgets else ", under unequal budgets"
    if not ranking.pairs:
        return f"{name} is the only arm ranked, with {figures}."
    if ranking.winner:
        closest = ranking.leads[0]
        interval = closest.contrast.interval
        sureness = [f"95% interval {span(*interval)}"] if interval[0] is not None else []
        sureness.append(p_phrase(closest.contrast.p_adjusted))
        return (
            f"{name} wins{budgets and budgets + ','} with {figures}, ahead of {closest.b.entry.label} by "
            f"{number(closest.contrast.lead)} ({', '.join(sureness)})."
        )
    level = [pair.b.entry.label for pair in ranking.leads if not pair.contrast.decided]
    beaten = [pair.b.entry.label for pair in ranking.leads if pair.contrast.decided]
    return (
        f"No clear difference between {listed([name, *level])}{budgets}: {name} has {figures}"
        f"{f' and beats {listed(beaten)}' if beaten else ''}."
    )


def doubts(rankings: Sequence[Ranking]) -> Iterator[str]:
    """Why the data don't decide, where the reason isn't simply that arms are close."""
    tests = sum(len(ranking.pairs) for ranking in rankings)
    undecided = [pair for ranking in rankings for pair in ranking.pairs if not pair.contrast.decided]
    paired = [len(pair.a.entry.runs) for pair in undecided if pair.contrast.test == "wilcoxon"]
    if paired and min(paired) < (needed := statistics.fewest_decisive_pairs(tests)):
        yield (
            f"Too few validation runs to show even a large difference: an arm has {min(paired)} and needs at least "
            f"{needed}. Raise search.validation."
        )
    for ranking in rankings:
        group = ranking.group
        for pair in ranking.pairs:
            if pair.contrast.p_adjusted < statistics.ALPHA and not pair.contrast.ranks_agree:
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


def _figures(standing: Standing, ranking: Ranking) -> str:
    group, score = ranking.group, standing.entry.runs["score"]
    mean = number(group.shown(standing.mean))
    if group.goal.effort_unit:
        solved = standing.entry.runs["solved"]
        return f"a mean of {mean} {group.quantity} ({solved.sum()} of {len(solved)} runs solved)"
    if standing.entry.runs["penalised"].any():
        also = " (with penalties for failed runs)"
    else:
        has_score = group.same_size and score.notna().all() and group.goal.sign > 0
        also = f" (score {number(score.mean())})" if has_score else ""
    return f"a mean gap of {mean}%{also}" if group.goal.relative else f"a mean {group.quantity} of {mean}{also}"
