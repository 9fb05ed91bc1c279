"""irace, SMAC3 and random search, each with its default options. Each takes a scenario and a seed to a setting."""

import os
import subprocess
import tempfile
from pathlib import Path
from random import Random
from statistics import fmean

RANDOM_SEARCH_RUNS = 10
"""For each setting."""

# irace asks for each run on its standard output and reads the cost from its standard input.
_IRACE = """
library(irace)
arguments <- commandArgs(TRUE)
answers <- file("stdin", "r")
say <- function(head, values) {
  values <- unlist(as.list(values)[!startsWith(names(values), ".")])
  values <- values[!is.na(values)]
  cat(head, paste0(names(values), "=", values), "\\n")
  flush(stdout())
}
runner <- function(experiment, scenario) {
  say(paste("RUN", experiment$instance, experiment$seed), experiment$configuration)
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- list(
  targetRunner = runner, configurationsFile = "start.txt",
  instances = 0:(as.integer(arguments[1]) - 1), maxExperiments = as.integer(arguments[2]),
  seed = as.integer(arguments[3]), logFile = "", quiet = TRUE
)
parameters <- readParameters("parameters.txt")
elites <- if (packageVersion("irace") < "4") irace(scenario, parameters) else {
  irace(c(scenario, list(parameters = parameters)))
}
say("WINNER 0 0", elites[1, ])
"""


def irace(scenario, seed):
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), scenario.start
        (folder / "tune.R").write_text(_IRACE)
        (folder / "parameters.txt").write_text("".join(map(_irace_line, scenario.knobs)))
        names = [knob.name for knob in scenario.knobs]
        (folder / "start.txt").write_text(f"{' '.join(names)}\n{' '.join(str(start.get(n, 'NA')) for n in names)}\n")
        command = ["Rscript", "tune.R", *map(str, (scenario.instances, scenario.runs, seed))]
        with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as tuner:
            for line in tuner.stdout:
                if line.startswith(("RUN", "WINNER")):
                    kind, instance, run_seed, *pairs = line.split()
                    setting = scenario.active(dict(pair.split("=") for pair in pairs))
                    if kind == "WINNER":
                        return setting
                    print(scenario.cost(setting, int(instance), int(run_seed)), file=tuner.stdin, flush=True)
    raise RuntimeError("irace named no winner")


def _irace_line(knob):
    kind = {str: "c", int: "i", float: "r"}[type(knob.default)] + ",log" * knob.log
    values = ", ".join(f'"{value}"' for value in knob.values)
    condition = f" | {knob.parent} %in% c({values})" if knob.parent else ""
    return f'{knob.name} "" {kind} ({", ".join(map(str, knob.domain))}){condition}\n'


def smac(scenario, seed):
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # Threads only slow its small forest down.
    import ConfigSpace as cs
    from smac import AlgorithmConfigurationFacade, Scenario

    space = cs.ConfigurationSpace(seed=seed)
    for knob in scenario.knobs:
        if isinstance(knob.domain, list):
            space.add(cs.Categorical(knob.name, knob.domain, default=knob.default))
        else:
            kind = cs.Integer if isinstance(knob.default, int) else cs.Float
            space.add(kind(knob.name, knob.domain, default=knob.default, log=knob.log))
        if knob.parent:
            space.add(cs.InCondition(space[knob.name], space[knob.parent], list(knob.values)))

    def target(config, instance="0", seed=0):
        return scenario.cost(scenario.active(dict(config)), int(instance), seed)

    # SMAC's manual recommends an instance's index as its feature where there is no other.
    features = {str(number): [number] for number in range(scenario.instances)}
    with tempfile.TemporaryDirectory() as name:
        given = Scenario(
            space,
            output_directory=Path(name),
            n_trials=scenario.runs,
            instances=list(features),
            instance_features=features,
            seed=seed,
        )
        return scenario.active(dict(AlgorithmConfigurationFacade(given, target, logging_level=40).optimize()))


def random_search(scenario, seed):
    """The start and random settings, all on the same few instances and seeds."""
    random = Random(seed)
    order = random.sample(range(scenario.instances), scenario.instances)
    runs = [(order[run % len(order)], random.randrange(2**31)) for run in range(RANDOM_SEARCH_RUNS)]
    settings = [scenario.start, *(scenario.draw(random) for _ in range(scenario.runs // len(runs) - 1))]
    return min(settings, key=lambda setting: fmean(scenario.cost(setting, *run) for run in runs))
