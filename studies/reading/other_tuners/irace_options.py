"""The options of an irace scenario, which is R code."""

import os
from pathlib import Path

from solvers import InputError
from solvers.problems.instance_sets import located
from solvers.values.errors import match_name
from solvers.values.text import read_text
from studies.reading.other_tuners.file_space import placed
from studies.reading.other_tuners.options import Options
from studies.reading.other_tuners.r_syntax import Call, Constant, Name, Node, call, names_in, parse_statements
from studies.reading.other_tuners.r_values import Vector, evaluate, single

HONOURED = """
    parameterFile forbiddenFile configurationsFile digits execDir instances trainInstancesDir trainInstancesFile
    testInstances testInstancesDir testInstancesFile deterministic seed targetRunner targetRunnerLauncher
    targetRunnerLauncherArgs targetCmdline targetRunnerRetries targetRunnerTimeout aclib maxExperiments minExperiments
    maxTime capping boundMax boundDigits boundPar
""".split()  # noqa: SIM905
IGNORED = """
    scenarioFile logFile recoveryFile sampleInstances blockSize budgetEstimation minMeasurableTime testType firstTest
    eachTest confidence elitist elitistNewInstances elitistLimit mu softRestart softRestartThreshold postselection
    nbIterations nbExperimentsPerIteration nbConfigurations minNbSurvival boundAsTimeout cappingType boundType
    cappingAfterFirstTest testNbElites testIterationElites parallel loadBalancing mpi debugLevel quiet
""".split()  # noqa: SIM905
_ONLY_SUBMITS = "a runner that only submits a job gives no answer: launch on a cluster instead"
REFUSED = {
    "targetEvaluator": "a cost that depends on other runs can't be had: let the runner print the cost",
    "batchmode": _ONLY_SUBMITS,
    "sgeCluster": _ONLY_SUBMITS,
    "repairConfiguration": "it needs R, which is never run: write conditions or forbidden expressions",
    "targetRunnerParallel": "it needs R, which is never run",
    "targetRunnerData": "it is only for a runner that is an R function",
    "forbiddenExps": "put them under [forbidden] in the parameter file",
    "initConfigurations": "put them in a configurationsFile",
    "parameters": "put them in a parameterFile",
}
OPTIONS = [*HONOURED, *IGNORED, *REFUSED]

_MOST_FILES = 20
_WITHOUT_EFFECT = ("library", "require", "cat", "print", "message")


def read_options(text: str, path: Path) -> Options:
    reader = _Reader(Options(path))
    reader.read(text, path)
    for name, reason in REFUSED.items():
        with reader.options.at(name):
            if reader.options.values.get(name, [0]) not in ([0], ["0"]):
                raise InputError(f"not supported: {reason}")
    return reader.options


class _Reader:
    """A value that needs R is a fault only once an option that we honour needs it."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._variables: dict[str, Vector] = {}
        self._unknown: dict[str, str] = {}
        self._files = 1

    def read(self, text: str, path: Path) -> None:
        with placed(path):
            for line, name, node in parse_statements(text):
                with placed(f"line {line}"):
                    if name:
                        self._assign(name, node, path, line)
                    else:
                        self._do(node, path)

    def _assign(self, name: str, node: Node | InputError, path: Path, line: int) -> None:
        if name not in OPTIONS and not name.startswith("."):
            raise InputError(f"unknown option {name!r}: did you mean {match_name(name, OPTIONS, 'option')!r}?")
        try:
            with placed(name):
                self._variables[name] = values = evaluate(self._known(node, path), self._variables)
            self._unknown.pop(name, None)
        except InputError as error:
            if name in HONOURED or name in REFUSED:
                raise
            self._unknown[name], values = f"line {line}: {error}", ["unknown"]
        self.options.set(name, values, f"{path}, line {line}")

    def _do(self, node: Node | InputError, path: Path) -> None:
        match node:
            case Call("include.scenario", [file]) | Call(
                "source", [file, Call("=", [Constant("local"), Constant(True) | Name("T")]), *_]
            ):
                self._files += 1
                if self._files > _MOST_FILES:
                    raise InputError(f"more than {_MOST_FILES} files include each other")
                included = located(str(single(self._known(file, path), self._variables)), path.parent)
                self.read(read_text(included, lenient=True), included)
            case Call("source", _):
                raise InputError("irace sees no option that source() sets, unless it has local = TRUE")
            case Call(function, _) if function in _WITHOUT_EFFECT:
                pass
            case _:
                raise InputError("expected NAME = VALUE. R code is not run")

    def _known(self, node: Node | InputError, path: Path) -> Node:
        """With the environment's answers in the place of the calls that ask it."""
        if isinstance(node, InputError):
            raise node
        for name in filter(self._unknown.__contains__, names_in(node)):
            raise InputError(f"it needs {name}, from {self._unknown[name]}")
        match node:
            case Call("getwd", []):
                return Constant(os.path.abspath(path.parent))  # noqa: PTH100 (keeps links)
            case Call("Sys.getenv", [Constant(str(name))]):
                return Constant(os.environ.get(name, ""))
            case Call(
                "Sys.getenv",
                [Constant(str(name)), Call("=", [Constant("unset"), Constant() as unset]) | (Constant() as unset)],
            ):
                return Constant(os.environ.get(name, unset.value))
            case Call(function, arguments):
                return call(function, *(self._known(each, path) for each in arguments))
        return node
