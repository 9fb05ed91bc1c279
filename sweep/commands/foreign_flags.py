"""Pointers from the command lines of irace and SMAC to ours."""

import re
from typing import Any

from typer.core import TyperCommand

from solvers import InputError

_OURS = {
    "-s --scenario --scenario-file": "name the scenario itself: launch scenario.txt",
    "--parallel --cores": "use --cpus N. Without it, all cores are used",
    "--max-experiments --min-experiments --runcount-limit": "use --set search.runs=N",
    "--max-time --cputime-limit --wallclock-limit": "use --set search.seconds=N",
    "--bound-max --cutoff-time": "use --set budget.seconds=N",
    "--seed --num-run": "use --set seed=N",
    "-l --log-file --output-dir --rungroup": "use --out DIR",
    "--recovery-file --restore-scenario": "repeat the launch, which resumes it",
    "-c --check": "use --dry-run",
    "--mpi --batchmode": "use --address, on a Ray cluster",
    "--only-test": "repeat the launch with test instances, which adds their runs",
    "-p": "write parameterFile in the scenario",
}
_OTHER_NAMES = {"iterations": "nbIterations", "experimentsPerIteration": "nbExperimentsPerIteration"}
_OTHER_NAMES |= {
    "minSurvival": "minNbSurvival",
    "numConfigurations": "nbConfigurations",
    "testNumElites": "testNbElites",
}


class WithPointers(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ours = {flag for parameter in self.get_params(ctx) for flag in parameter.opts}
        for flag in (argument.partition("=")[0] for argument in args):
            if flag.startswith("-") and flag not in ours and (pointer := _pointer(flag)):
                raise InputError(f"{flag} is an option of irace or SMAC. Here, {pointer}")
        return super().parse_args(ctx, args)


def _pointer(flag: str) -> str | None:
    from studies.reading.other_tuners.irace_options import IGNORED, OPTIONS
    from studies.reading.other_tuners.smac_options import option_named

    of_smac = option_named(flag) if flag.startswith("--") else None
    for flags, pointer in _OURS.items():
        if {_bare(flag), _bare(f"--{of_smac}")} & set(map(_bare, flags.split())):
            return pointer
    name = re.sub(r"-(\w)", lambda letter: letter[1].upper(), flag.lstrip("-"))
    if (name := _OTHER_NAMES.get(name, name)) in IGNORED:
        return "leave it out: it only steers irace itself"
    option = name if name in OPTIONS else of_smac
    return option and f"write {option} in the scenario, or change the study with --set KEY=VALUE"


def _bare(flag: str) -> str:
    """SMAC takes `--numRun` and `--num_run` for `--num-run`."""
    return f"--{re.sub('[-_]', '', flag.lower())}" if flag.startswith("--") else flag
