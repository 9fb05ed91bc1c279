"""Generated scenarios with awkward labels, values and instances. A runner gets the same from irace and from us."""

import random
from contextlib import suppress

from solvers.runners.observation import SolverError
from studies.reading.study_file import load_study
from tests.studies.other_tuners.spaces import needs_irace, run_r

SCENARIOS, CALLS = 60, 4

LABELS = ["", "-", "--x ", "--x=", "-a -b ", "'a b' ", "x\\ ", "$WORDS ", "${WORDS}=", "~/", "é ", "  -s  ", "{a,b}"]
VALUES = ["a", "1.50", "a b", "'a b'", "'c", "d'", '"p, q"', '""', '" "', "\"'e  f'\"", "*.txt", "$WORDS", "b ", "k=v"]
VALUES += ["\\\\", "`echo g`", "\"$(echo h i)\"", "1e3", "TRUE", "-", 'j"k"', "\"';'\""]  # fmt: skip
NUMBERS = ["i (-3, 100000)", "r (0.0001, 12345.678)", "r,log (0.5, 1e6)", "i,log (1, 2000000000)"]
# No line is an awkward name of a file that exists: we pass that whole, and irace doesn't.
LINES = ["a.txt", "  b.txt", "a.txt --size 3", "c e.txt", "'c d.txt'", '"c d.txt" 5', "c\\ d.txt", "*.txt", "~/e"]
LINES += ["$WORDS", "a.txt # easy", "f\t g", "", "# none", "[ab].txt", "ü.txt", "a.txt  ", "h=$((1 + 2))", "./a.txt"]

RUNNER = r"""#!/bin/sh
{ printf '[%s]' "$PWD" "$@"; echo; } | sed -E 's/^(\[[^]]*\])\[[0-9]+\]\[[0-9]+\]/\1/' >> "$LOG"
echo 'Result of this algorithm run: {"status": "SUCCESS", "cost": 5, "runtime": 1}'; echo
"""

# Call k takes each parameter's k-th value or bound, and the k-th instance. The setting is a list, as in irace 4: from a
# data frame, irace 3.5 cuts the numbers of an AClib call to 7 digits.
CALLED_BY_IRACE = """
suppressMessages(library(irace)); given <- commandArgs(TRUE)
for (folder in given[-1]) {
  setwd(folder); Sys.setenv(LOG = file.path(folder, "theirs.log"))
  scenario <- checkScenario(readScenario("scenario.txt")); parameters <- scenario$parameters
  if (is.null(parameters)) parameters <- readParameters(scenario$parameterFile, digits = scenario$digits)
  setwd(scenario$execDir)
  for (k in seq_len(as.integer(given[1])) - 1) {
    values <- lapply(parameters$domain, function(domain) domain[[k %% length(domain) + 1]])
    for (name in parameters$names) if (parameters$types[[name]] == "i") values[[name]] <- as.integer(values[[name]])
    experiment <- list(
      id.configuration = 1, id.instance = 1, seed = 7, switches = parameters$switches, bound = scenario$boundMax,
      configuration = values, instance = scenario$instances[[k %% length(scenario$instances) + 1]])
    irace:::run_target_runner(experiment, scenario)
  }
}
"""


def generate(folder, draw):
    (folder / "set").mkdir(parents=True)
    for name in ("a.txt", "b.txt", "c d.txt"):
        (folder / "set" / name).write_text(name)
    parameters = [f'p "{draw.choice(LABELS)}" {draw.choice(NUMBERS)}']
    for number in range(draw.randint(1, 3)):
        values = draw.choice([",", ", "]).join(draw.sample(VALUES, draw.randint(1, 4))) + draw.choice(["", ", "])
        parameters.append(f'p{number} "{draw.choice(LABELS)}" {draw.choice("co")} ({values})')
    draw.shuffle(parameters)
    lines = dict.fromkeys(["z", *draw.sample(LINES, 5)])
    options = ['trainInstancesFile = "lines"', "maxExperiments = 500"]
    options += [f'trainInstancesDir = "{draw.choice(["", "set"])}"', f'execDir = "{draw.choice([".", "set"])}"']
    options += draw.choice([[], ["aclib = 1"], ["boundMax = 12", "capping = 1"], ['targetRunnerLauncher = "/bin/sh"']])
    files = {"parameters.txt": parameters, "lines": lines, "scenario.txt": options, "target-runner": [RUNNER]}
    for name, text in files.items():
        (folder / name).write_text("\n".join(text) + "\n")
    (folder / "target-runner").chmod(0o755)
    return [line for each in lines if (line := each.partition("#")[0].strip())]


def call(study, number, instance):
    (arm,), (problem,) = study.arms, study.problems
    domains = {name: getattr(axis, "values", None) or (axis.low, axis.high) for name, axis in arm.axes.items()}
    params = arm.fixed | {name: domain[number % len(domain)] for name, domain in domains.items()}
    with suppress(SolverError):  # Its answer is not what is compared, and a quote that stays open is the shell's fault.
        arm.task(problem, instance, params, 7).run()


@needs_irace
def test_a_runner_gets_the_same_arguments(tmp_path, monkeypatch):
    monkeypatch.setenv("WORDS", "two words")
    folders = [tmp_path / str(seed) for seed in range(SCENARIOS)]
    listed = [generate(folder, random.Random(seed)) for seed, folder in enumerate(folders)]
    run_r(CALLED_BY_IRACE, CALLS, *folders)
    compared = 0
    for folder, lines in zip(folders, listed, strict=True):
        monkeypatch.chdir(folder)
        monkeypatch.setenv("LOG", str(folder / "ours.log"))
        study = load_study("scenario.txt")
        for number in range(CALLS):
            call(study, number, study.problems[0].instances[number % len(lines)])
        ours, theirs = (log.read_text() if log.exists() else "" for log in (folder / "ours.log", folder / "theirs.log"))
        # We tidy a file's path, and irace doesn't.
        assert ours.replace("/./", "/") == theirs.replace("/./", "/"), folder
        compared += ours.count("\n")
    assert compared > SCENARIOS * CALLS / 2
