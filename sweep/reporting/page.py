"""Putting the report together: what goes into each section of the template."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from solvers import registry
from solvers.values.parameters import Params
from sweep import wording
from sweep.comparison.benchmark import benchmark
from sweep.comparison.groups import seconds_on, validated
from sweep.comparison.winners import validated_winner, winners
from sweep.reporting import across_charts, method, ranking_charts, run_charts, searches, tables
from sweep.reporting.canvas import PALETTE, Chart
from sweep.reporting.paper import paper_table
from sweep.reporting.recipes import recipe
from sweep.reporting.result import Comparison
from sweep.reporting.samples import MOST_INSTANCES, Folder, Sample, Solution, search_samples, validation_samples
from sweep.reporting.verdict import verdict

FEWEST_ACROSS = 3
MOST_SOLUTIONS = 4
MOST_ROWS = 200


@dataclass(frozen=True)
class InstanceView:
    name: str
    charts: list[Chart]
    solutions: list[Solution]
    score_unit: str | None


class Page:
    def __init__(self, comparison: Comparison, by: Sequence[str] = ()) -> None:
        self._comparison, self._by = comparison, by
        self._folders = {source: Folder.read(source) for source in comparison.sources}
        folders = list(self._folders.values())
        self._colours = _colours(comparison, folders)
        self.charts: list[tuple[str, Chart]] = []
        """Each with what it is about."""
        self.method = list(method.paragraphs(comparison, folders))
        titled = {ranking.group.title: ranking for ranking in comparison.rankings}
        ranks = [
            ranking_charts.critical_difference(each, titled.get(each.title), self._colours)
            for each in comparison.mean_ranks
        ]
        self._sections = {
            "rankings": [self._ranking(index) for index in range(len(comparison.rankings))],
            "overview": tables.overview_table(comparison) if len(comparison.groups) > 1 else None,
            "mean_ranks": self._keep("arms", ranks),
            "ablations": list(self._ablations()),
            "unranked": [view for folder in folders for view in self._unranked(folder)],
            "settings": list(islice(tables.setting_tables(comparison, MOST_ROWS), MOST_ROWS)),
            "searches": [view for folder in folders for view in self._searches(folder)],
            "spaces": [table for folder in folders for table in method.space_table(folder)],
        }

    def html(self) -> str:
        environment = Environment(
            loader=PackageLoader("sweep.reporting", "templates"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=_printable,
        )
        environment.filters.update(plain=wording.plain, listed=wording.listed)
        folders = list(self._folders.values())
        return environment.get_template("report.html").render(
            comparison=self._comparison,
            colours=self._colours,
            folders=folders,
            totals=_totals(folders),
            method=self.method,
            **self._sections,
        )

    def _keep(self, scope: str, charts: Iterable[Chart]) -> list[Chart]:
        kept = list(charts)
        self.charts += ((scope, chart) for chart in kept)
        return kept

    def _ranking(self, index: int) -> dict[str, Any]:
        comparison = self._comparison
        ranking = comparison.rankings[index]
        group, count = ranking.group, len(ranking.group.instances)
        charts = [ranking_charts.means(ranking, self._colours)]
        charts += across_charts.across_instances(ranking, self._colours) if count >= FEWEST_ACROSS else []
        figures = benchmark(ranking, self._by)
        papers = [paper_table(figures)] if count > 1 and len(figures.rows) <= MOST_ROWS else []
        return {
            "group": group,
            "verdict": verdict(ranking),
            "table": tables.ranking_table(comparison, index),
            "charts": self._keep(group.title, charts),
            "tests": [*tables.pair_tables(comparison, index), *tables.gain_tables(comparison, index)],
            "tables": [tables.detail_table(comparison, index), *tables.metric_tables(comparison, index)],
            "by_instance": [*papers, *tables.instance_tables(comparison, index, MOST_ROWS)],
            "instances": self._instances(group.problem, validation_samples(ranking, self._folders), count),
            "recipes": [
                (arm.entry.label, _recipe(self._folders[arm.entry.source], group.problem, arm.entry.arm, params))
                for arm in ranking.ranked
                if arm.entry.source.imported is None and (params := validated_winner(arm).params) is not None
            ],
        }

    def _instances(
        self, problem: str, instances: Iterable[tuple[str, Sequence[Sample]]], count: int | None
    ) -> list[InstanceView]:
        """Of a ranking's many instances, only the pictures of the first are shown."""
        kind, views = registry.problem(problem), []
        many = count is not None and count > MOST_INSTANCES
        for name, samples in islice(instances, int(kind.has_verifier) if many else MOST_INSTANCES):
            solutions = [solution for sample in samples if (solution := sample.best_solution())]
            charts = self._keep(name, () if many else run_charts.on_instance(samples, self._colours, kind.score_unit))
            charts += self._keep(name, run_charts.fronts(samples, self._colours) if kind.runs_own_code else ())
            best = sorted(solutions, key=lambda solution: solution.loss)[:MOST_SOLUTIONS]
            if not many or charts or any(solution.picture for solution in best):
                views.append(InstanceView(name, charts, best, kind.score_unit))
        return views

    def _ablations(self) -> Iterator[dict[str, Any]]:
        for path in self._comparison.paths:
            chart = ranking_charts.ablation(path, self._colours[path.arm])
            table = tables.ablation_table(path, len(self._folders) > 1)
            yield {"table": table, "charts": self._keep(path.arm, [chart])}

    def _unranked(self, folder: Folder) -> Iterator[dict[str, Any]]:
        ranked = {problem for problem, _ in validated(folder.source, self._comparison.groups)}
        for problem in (problem for problem in folder.study.problems if problem.kind not in ranked):
            if instances := list(islice(search_samples(folder, problem.kind), MOST_INSTANCES)):
                recipes = [
                    (name, _recipe(folder, kind, name, winner.params))
                    for (kind, name), winner in winners(self._comparison, folder.source).items()
                    if kind == problem.kind and winner.params is not None
                ]
                yield {
                    "title": problem.kind + f" ({folder.source.name})" * (len(self._folders) > 1),
                    "count": len(problem.instances),
                    "instances": self._instances(problem.kind, instances, None),
                    "recipes": recipes,
                }

    def _searches(self, folder: Folder) -> Iterator[dict[str, Any]]:
        entries = [(group.problem, entry) for group in self._comparison.groups for entry in group.entries]
        labels = {(problem, entry.arm): entry.label for problem, entry in entries if entry.source is folder.source}
        offered = winners(self._comparison, folder.source)
        for arm in folder.study.arms:
            label = labels.get((arm.problem, arm.name), arm.name)
            search = searches.Search(folder, arm, self._colours[label], offered[arm.problem, arm.name].tuned)
            if len(search.valued) > 1:
                scope = label + f" on {arm.problem}" * (len(folder.study.problems) > 1)
                unclear = len(arm.axes) > 1 and arm.search.sampler != "grid"
                yield {
                    "label": label,
                    "arm": arm,
                    "folder": folder,
                    "states": search.trials["state"].value_counts().to_dict(),
                    "runs": int(search.trials["runs"].sum()),
                    "charts": self._keep(scope, searches.charts(search)),
                    "unclear": unclear and not any(each.clear for each in search.responses),
                }


def _colours(comparison: Comparison, folders: Iterable[Folder]) -> dict[str, str]:
    """By the studies' order of arms, so that an arm keeps its colour while a study runs."""
    labels = [entry.label for group in comparison.groups for entry in group.entries]
    names = [arm.name for folder in folders for arm in folder.study.arms]
    ordered = [*names, *labels] if set(labels) <= set(names) else [*labels, *names]
    return dict(zip(dict.fromkeys(ordered), cycle(PALETTE), strict=False))


def _totals(folders: Sequence[Folder]) -> dict[str, object]:
    seconds = sum(
        each.runs["used_seconds"].fillna(each.runs["seconds"])[~each.runs["failed"]].sum() for each in folders
    )
    clock = seconds_on(*(clock for folder in folders for clock in folder.runs["clock"].unique()))
    size, unit = (3600, "h") if seconds > 7200 else (60, "min") if seconds > 120 else (1, "s")
    return {
        "trials": sum(len(folder.trials) for folder in folders),
        "runs": sum(len(folder.runs) for folder in folders),
        "time": f"{wording.number(seconds / size)} {unit}" if seconds else None,
        "clock": clock.replace("seconds", "time"),
    }


def _printable(value: object) -> object:
    """A folder's name may hold bytes that are no text at all."""
    plain_text = isinstance(value, str) and not isinstance(value, Markup)
    return "\n".join(map(wording.printable, str(value).split("\n"))) if plain_text else value


def _recipe(folder: Folder, problem: str, name: str, params: Params) -> str:
    return recipe(next(arm for arm in folder.study.arms if (arm.problem, arm.name) == (problem, name)), params)
