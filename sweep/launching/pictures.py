"""A launch draws the solutions of a user's own problem, because a report runs none of the user's code."""

import json
from collections.abc import Iterator
from pathlib import Path

import pyarrow.compute as pc

from solvers import InputError
from studies.arm import Problem
from studies.study import Study
from sweep.comparison.opening import open_sources
from sweep.launching.display import Display
from sweep.store.folder import PICTURES, replacing


def draw_best_solutions(study: Study, folder: Path, display: Display) -> None:
    try:
        for problem in (problem for problem in study.problems if problem.type.runs_own_code):
            for run_id, picture in _pictures(problem, folder):
                (folder / PICTURES).mkdir(exist_ok=True)
                with replacing(folder / PICTURES / f"{run_id}.svg", sync=False) as file:
                    file.write(picture.encode())
    except InputError as error:
        display.say(f"No solution is drawn. {error}", "yellow")


def _pictures(problem: Problem, folder: Path) -> Iterator[tuple[str, str]]:
    """Of each arm's best run on the instances that a report may show."""
    from sweep.reporting.samples import MOST_INSTANCES, answer_measure, best_run

    (source,) = open_sources([folder], [])
    validated = sorted(problem.validation_instances, key=lambda instance: instance.name)
    shown = {each.name: each for each in (*validated[:MOST_INSTANCES], *problem.instances[:MOST_INSTANCES])}
    runs = source.runs((pc.field("problem") == problem.kind) & pc.field("instance").isin(list(shown)))
    for _, own in runs[runs["answered"]].groupby(["instance", "arm"], observed=True):
        (run,) = source.details(best_run(own, answer_measure(problem.goal)), ["run_id", "instance", "solution"])
        if not (folder / PICTURES / f"{run['run_id']}.svg").exists():
            if (picture := problem.type.draw_svg(shown[run["instance"]], json.loads(run["solution"]))) is None:
                return
            yield run["run_id"], picture
