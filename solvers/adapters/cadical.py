"""CaDiCaL, from the PATH."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from solvers.adapters.interface import INFEASIBLE, OPTIMAL, UNKNOWN, Option, Run

SUFFIXES = (".cnf", ".dimacs")
FORM = "flags"
STOPS_ITSELF = False
"""Its own limit is in whole seconds on the wall clock."""

_TECHNIQUES = "inprocessing elim probe subsume vivify walk stabilize restart rephase reduce bump bumpreason score phase"
STARTS = [
    *({name: False} for name in _TECHNIQUES.split()),
    *({"stabilizeonly": True}, {"reverse": True}, {"chrono": 0}, {"shrink": 0}, {"target": 2}),
]

_OPTION = re.compile(r"(?m)^\s+--(\w+)=(?:bool|(\S+?)\.\.(\S+))\s.*\[(\S+)\]$")
# Output, statistics, proofs, self-checks, incremental solving, and the bounds on efforts that are relative anyway.
_NOT_SEARCHED = re.compile(
    r"check.*|report.*|binary|profile|quiet|verbose|log.*|stats|realtime|[fil]+drup|[fl]rat.*|veripb|restore.*|ilb.*"
    r"|terminateint|external.*|ema(jump|level|size|trail.*)|.*(max|min)eff"
)


def _cadical(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["cadical", *map(str, arguments)], capture_output=True, text=True, errors="replace")


def version() -> str:
    return _cadical("--version").stdout.strip()


def options(threads: int) -> Iterator[Option]:
    """A technique that is off by default is searched, but not its own options."""
    listed = _OPTION.findall(_cadical("--help").stdout)
    off = [name for name, low, _, default in listed if not low and default == "false"]
    for name, low, high, default in listed:
        is_idle = any(name.startswith(each) and name != each for each in off)
        written, searched = f"--{name}={{}}", not (is_idle or _NOT_SEARCHED.fullmatch(name))
        if not low:
            yield Option(name, default in ("true", "1"), written, search=searched)
        elif name != "seed":
            yield Option(name, int(float(default)), written, low=float(low), high=float(high), search=searched)


def solve(model: Path, changes: dict[str, Any], run: Run) -> dict[str, Any]:
    flags = [f"--{name}={value:d}" for name, value in changes.items()]
    done = _cadical("-q", f"--seed={run.seed % 2_000_000_000}", *flags, model)
    if done.returncode not in (0, 10, 20):
        raise RuntimeError(f"cadical ended with exit code {done.returncode}: {done.stderr.strip()[-300:]}")
    if done.returncode == 10:
        return {"status": OPTIMAL, "solution": " ".join(re.findall(r"(?m)^v (.*)", done.stdout))}
    return {"status": INFEASIBLE if done.returncode == 20 else UNKNOWN}


def check(model: Path, answer: dict[str, Any]) -> bool:
    """Whether no variable has both values, and each clause has a true literal."""
    true = np.array(answer["solution"].split(), np.int64)
    true = true[true != 0]
    literals = np.fromstring(re.sub(rb"(?m)[cp].*", b"", model.read_bytes()).strip(), np.int64, sep=" ")
    true_so_far = np.cumsum(np.isin(literals, true))[literals == 0]
    return not np.isin(-true, true).any() and bool((np.diff(true_so_far, prepend=0) > 0).all())
