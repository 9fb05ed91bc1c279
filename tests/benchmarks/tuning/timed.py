"""We and irace on a ready solver, with measured run times and capping. Both get their runs from the same runner."""

import json
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean

from cluster.runs import Order, attempt
from solvers.values.progress import Cap
from studies.reading.study_file import load_study
from sweep.store.outcomes import outcome_of
from tests.benchmarks.tuning import families, ours

CUTOFF, PENALTY = 2, 10
INSTANCES, TEST_SHARE = 80, 0.5

_IRACE = """
library(irace)
arguments <- as.numeric(commandArgs(TRUE))
answers <- file("stdin", "r")
say <- function(head, values) {
  cat(head, unlist(as.list(values)[!startsWith(names(values), ".")]), "\\n")
  flush(stdout())
}
runner <- function(experiment, scenario) {
  bound <- if (is.null(experiment$bound)) scenario$boundMax else experiment$bound
  say(paste("RUN", experiment$instance, experiment$seed, bound), experiment$configuration)
  answer <- as.numeric(strsplit(readLines(answers, 1), " ")[[1]])
  list(cost = answer[1], time = answer[2])
}
scenario <- list(
  targetRunner = runner, configurationsFile = "start.txt", instances = 0:(arguments[1] - 1), maxTime = arguments[2],
  seed = arguments[3], capping = TRUE, boundMax = arguments[4], boundPar = arguments[5], boundDigits = 3,
  logFile = "", quiet = TRUE
)
parameters <- readParameters("parameters.txt")
elites <- if (packageVersion("irace") < "4") irace(scenario, parameters) else {
  irace(c(scenario, list(parameters = parameters)))
}
say("WINNER 0 0 0", elites[1, ])
"""


class Timed:
    """One family. Each tuner's winner is given by its changes to the defaults."""

    def __init__(self, family, folder):
        families.write(family, folder, INSTANCES)
        paths = sorted(map(str, Path(folder).iterdir()))
        held_out = round(TEST_SHARE * INSTANCES)
        self._document = {
            "problem": {"kind": "custom", "instances": paths[held_out:], "test_instances": paths[:held_out]},
            "budget": {"seconds": CUTOFF},
            "search": {"minimize": f"par{PENALTY}", "capping": True, "validation": 1},
            "arms": {"arm": {"algorithm": families.SOLVERS[family], "space": "default"}},
        }
        study = load_study(self._document)
        [self.arm], [self.problem] = study.arms, study.problems

    def ours(self, seed, seconds):
        study = load_study(self._document, [f"seed={seed}", f"search.seconds={seconds}"])
        return self.arm.own.solver.changes(ours.winner(study, lambda plan: _outcome(plan.task)))

    def irace(self, seed, seconds):
        """It knows a parameter by its number, and a value by its place among the choices.

        It starts from the defaults alone: under `maxTime`, irace 3.5 fails with more starts than it times at first.
        """
        axes, instances = self.arm.axes, self.problem.instances
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "tune.R").write_text(_IRACE)
            lines = [
                f'p{number} "" {"o" if axis.ordered else "c"} ({", ".join(map(str, range(len(axis.values))))})\n'
                for number, axis in enumerate(axes.values())
            ]
            (folder / "parameters.txt").write_text("".join(lines))
            start = {f"p{n}": str(axis.values.index(self.arm.defaults[k])) for n, (k, axis) in enumerate(axes.items())}
            (folder / "start.txt").write_text(f"{' '.join(start)}\n{' '.join(start.values())}\n")
            command = ["Rscript", "tune.R", *map(str, (len(instances), seconds, seed, CUTOFF, PENALTY))]
            with subprocess.Popen(command, cwd=name, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as tuner:
                for line in (line for line in tuner.stdout if line.startswith(("RUN", "WINNER"))):
                    kind, instance, run_seed, bound, *places = line.split()
                    params = {k: axis.values[int(each)] for (k, axis), each in zip(axes.items(), places, strict=True)}
                    if kind == "WINNER":
                        return self.arm.own.solver.changes(params)
                    limit = min(max(float(bound), 0.01), CUTOFF)
                    run = self._run(params, instances[int(instance)], int(run_seed), limit if limit < CUTOFF else None)
                    spent = min(run.used_seconds or limit, float(bound))
                    cost = spent if run.solved else float(bound) if run.ok else CUTOFF
                    print(cost, spent if run.solved or not run.ok else bound, file=tuner.stdin, flush=True)
        raise RuntimeError("irace named no winner")

    def scores(self, winners):
        """The PAR10 of each on the held-out instances, on which they take turns."""
        runs = [
            [self._run(self.arm.defaults | changes, instance, seed) for changes in winners]
            for seed, instance in enumerate(self.problem.test_instances)
        ]
        return [
            fmean(run.seconds if run.solved else PENALTY * CUTOFF for run in own) for own in zip(*runs, strict=True)
        ]

    def _run(self, params, instance, seed, cap=None):
        return _outcome(self.arm.task(self.problem, instance, params, seed, cap=cap and Cap.at("seconds", cap)))


def _outcome(task):
    report = attempt(Order(task, 60), "here")
    result, usage = report.result, report.usage
    row = {
        "minimize": task.goal.name,
        "budget_seconds": task.limits.seconds,
        "used_seconds": usage and usage.cpu_seconds,
    }
    row["budget_evaluations"] = None
    if result is None:
        return outcome_of(row | {"status": "failed", "solved": False, "stop_reason": report.failure_reason})
    row |= {"status": "capped" if result.stop_reason == "capped" else "ok", "metrics": json.dumps(result.metrics)}
    return outcome_of(row | {key: getattr(result, key) for key in ("solved", "stop_reason", "cpu_seconds")})
