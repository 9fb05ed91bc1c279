"""Putting the report together: what goes into each section of the template."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, islice

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from solvers import registry
from solvers.parameters import Params
from studies.loss import UNSOLVED_PENALTY
from sweep.comparison import tables, wording
from sweep.comparison.groups import validated
from sweep.comparison.result import Comparison
from sweep.comparison.sources import Source
from sweep.comparison.verdict import verdict
from sweep.reporting import ranking_charts, run_charts, searches
from sweep.reporting.canvas import PALETTE
from sweep.reporting.recipes import recipe
from sweep.reporting.samples import Folder, Sample, Solution, search_samples, validation_samples

MOST_INSTANCES = 8
MOST_SOLUTIONS = 4
MOST_SETTINGS = 200


@dataclass(frozen=True)
class InstanceView:
    name: str
    labels: list[str]
    distributions: Markup
    best_so_far: Markup | None
    solved: Markup | None
    solutions: list[Solution]
    score_unit: str | None


def render(comparison: Comparison) -> str:
    folders = {source: Folder.read(source) for source in comparison.sources}
    colours = _colours(comparison, folders.values())
    environment = Environment(
        loader=PackageLoader("sweep.reporting", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )
    environment.filters.update(plain=wording.plain, listed=wording.listed)
    return environment.get_template("report.html").render(
        comparison=comparison,
        colours=colours,
        folders=list(folders.values()),
        rankings=[_ranking(comparison, index, folders, colours) for index in range(len(comparison.rankings))],
        overview=tables.overview_table(comparison) if len(comparison.groups) > 1 else None,
        mean_ranks=[
            (tables.mean_rank_table(ranks), ranking_charts.critical_difference(ranks, colours))
            for ranks in comparison.mean_ranks
        ],
        unranked=[view for folder in folders.values() for view in _unranked(comparison, folder, colours)],
        settings=list(tables.setting_tables(comparison, MOST_SETTINGS)),
        searches=[view for folder in folders.values() for view in _searches(comparison, folder, colours)],
        totals=_totals(list(folders.values())),
        penalty=UNSOLVED_PENALTY,
    )


def _colours(comparison: Comparison, folders: Iterable[Folder]) -> dict[str, str]:
    """By the studies' order of arms, so that an arm keeps its colour while a study runs."""
    labels = [entry.label for group in comparison.groups for entry in group.entries]
    names = [arm.name for folder in folders for arm in folder.study.arms]
    ordered = [*names, *labels] if set(labels) <= set(names) else [*labels, *names]
    return dict(zip(dict.fromkeys(ordered), cycle(PALETTE), strict=False))


def _totals(folders: Sequence[Folder]) -> dict[str, object]:
    seconds = sum(folder.runs["cpu_seconds"].sum() for folder in folders)
    size, unit = (3600, "h") if seconds > 7200 else (60, "min") if seconds > 120 else (1, "s")
    return {
        "trials": sum(len(folder.trials) for folder in folders),
        "runs": sum(len(folder.runs) for folder in folders),
        "cpu": f"{wording.number(seconds / size)} {unit}",
    }


def _printable(value: object) -> object:
    """A folder's name may hold bytes that are no text at all."""
    plain_text = isinstance(value, str) and not isinstance(value, Markup)
    return "\n".join(map(wording.printable, str(value).split("\n"))) if plain_text else value


def _ranking(
    comparison: Comparison, index: int, folders: Mapping[Source, Folder], colours: Mapping[str, str]
) -> dict[str, object]:
    ranking = comparison.rankings[index]
    return {
        "group": ranking.group,
        "verdict": verdict(ranking),
        "table": tables.ranking_table(comparison, index),
        "means": ranking_charts.means(ranking, colours),
        "has_defaults": any(standing.gain for standing in ranking.standings),
        "tables": [
            *tables.pair_tables(comparison, index),
            tables.detail_table(comparison, index),
            *tables.metric_tables(comparison, index),
            *tables.instance_tables(comparison, index),
        ],
        "instances": _instances(ranking.group.problem, validation_samples(ranking, folders), colours),
        "recipes": [
            (entry.label, _recipe(folders[entry.source], ranking.group.problem, entry.arm, entry.params))
            for entry in (standing.entry for standing in ranking.standings)
        ],
    }


def _unranked(comparison: Comparison, folder: Folder, colours: Mapping[str, str]) -> Iterable[dict[str, object]]:
    ranked = {problem for problem, _ in validated(folder.source, comparison.groups)}
    for problem in (problem.kind for problem in folder.study.problems if problem.kind not in ranked):
        if instances := list(search_samples(folder, problem)):
            recipes = []
            for sample in instances[0][1]:
                params = json.loads(folder.source.details(sample.runs[:1], ["params"])[0]["params"])
                recipes.append((sample.label, _recipe(folder, problem, sample.label, params)))
            yield {
                "title": problem + (f" ({folder.source.name})" if len(comparison.sources) > 1 else ""),
                "count": len(instances),
                "instances": _instances(problem, instances, colours),
                "recipes": recipes,
            }


def _recipe(folder: Folder, problem: str, name: str, params: Params) -> str:
    return recipe(next(arm for arm in folder.study.arms if (arm.problem, arm.name) == (problem, name)), params)


def _instances(
    problem: str, instances: Iterable[tuple[str, Sequence[Sample]]], colours: Mapping[str, str]
) -> list[InstanceView]:
    unit = registry.problem(problem).score_unit
    views = []
    for name, samples in islice(instances, MOST_INSTANCES):
        curves = samples[: run_charts.MOST_CURVES]
        solutions = [solution for sample in samples if (solution := sample.best_solution())]
        traced = any(len(trace) > 1 for sample in curves for trace in sample.traces)
        solved = any(sample.runs["solved"].any() for sample in curves)
        views.append(
            InstanceView(
                name=name,
                labels=[sample.label for sample in curves],
                distributions=run_charts.distributions(samples, colours, unit),
                best_so_far=run_charts.best_so_far(curves, colours) if traced else None,
                solved=run_charts.solved_against_time(curves, colours) if solved else None,
                solutions=sorted(solutions, key=lambda solution: solution.loss)[:MOST_SOLUTIONS],
                score_unit=unit,
            )
        )
    return views


def _searches(comparison: Comparison, folder: Folder, colours: Mapping[str, str]) -> Iterable[dict[str, object]]:
    entries = [(group.problem, entry) for group in comparison.groups for entry in group.entries]
    labels = {(problem, entry.arm): entry.label for problem, entry in entries if entry.source is folder.source}
    for arm in folder.study.arms:
        trials = folder.of_arm(folder.trials, arm.problem, arm.name)
        label = labels.get((arm.problem, arm.name), arm.name)
        search = searches.Search(arm, folder.study.problem(arm.problem).goal, colours[label], trials)
        if len(search.valued) > 1:
            yield {
                "label": label,
                "arm": arm,
                "folder": folder,
                "states": trials["state"].value_counts().to_dict(),
                "runs": int(trials["runs"].sum()),
                "history": searches.history(search),
                "importance": searches.importance(search) if search.importances else None,
                "responses": searches.responses(search) if len(search.varied.columns) else None,
                "parameters": len(search.varied.columns),
            }
