"""Calling a user's Python function in a process of its own, which stays for later calls. This is the worker's side.

So a function is measured and limited as a program is, and its imports and helpers are paid for once.
"""

import json
import pickle
import sys
import tempfile
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from solvers.processes.function_process import Invocation, Reply
from solvers.processes.messages import Call, Ending, Limits
from solvers.processes.supervisor import Supervisor, with_second_chance
from solvers.user_code.sources import top_level_names
from solvers.user_code.workspace import scratch, temporary_folder
from solvers.values.files import File
from solvers.values.progress import Cap

MOST_PROCESSES = 16
"""A worker keeps those of the functions that it called last."""

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from solvers.processes.function_process import serve; serve(*map(int, sys.argv[2:]))"
)


class Code(NamedTuple):
    name: str
    """`module:function`, unless it is pickled."""
    files: dict[str, File]
    pickled: File | None


@dataclass
class _Process:
    supervisor: Supervisor = field(default_factory=Supervisor)
    folder: tempfile.TemporaryDirectory[str] = field(default_factory=temporary_folder)
    loaded: set[str] = field(default_factory=set)
    command: list[str] = field(default_factory=list)


_processes: dict[Hashable, _Process] = {}


def call_function(
    code: Code,
    arguments: Callable[[Path], tuple[Any, ...]],
    keywords: dict[str, Any],
    *,
    seed: int,
    limits: Limits,
    environment: dict[str, str],
    copies: str | None,
    cap: Cap | None = None,
    sign: int = 1,
) -> tuple[Ending, Reply | None]:
    """`arguments` is given the working folder, and may put files there. The reply is None if the call didn't end."""
    process = _process_for((code.pickled, *code.files.items(), *environment.items()))
    if not process.loaded:
        process.command = _command()

    def ask(folder: Path, invocation: Invocation) -> Ending:
        name, message = str(folder), pickle.dumps(invocation)
        ending = process.supervisor.run(
            Call(process.command, name, environment, limits, message=message, temporary=name)
        )
        if not ending.stays:
            process.loaded.clear()
        return ending

    def run() -> Ending:
        with scratch(Path(process.folder.name), code.files, copies) as folder:
            loading = Ending()
            if code.name not in process.loaded:
                pickled = code.pickled.raw(copies) if code.pickled else None
                loading = ask(folder, Invocation(code.name, top_level_names(code.files), pickled))
                if not loading.stays:
                    return loading
                process.loaded.add(code.name)
            ending = ask(folder, Invocation(code.name, call=(arguments(folder), keywords, seed), cap=cap, sign=sign))
        return ending._replace(stdout=loading.stdout + ending.stdout, stderr=loading.stderr + ending.stderr)

    ending = with_second_chance(run)
    return ending, None if ending.cause or ending.reply is None else pickle.loads(ending.reply)


def _command() -> list[str]:
    """It gives the process our search path."""
    path = [str(Path(__file__).parents[2]), *(str(Path(entry).absolute()) for entry in sys.path)]
    return [sys.executable, "-P", "-c", _START, json.dumps(path[1:] if path[0] in path[1:] else path)]


def _process_for(key: Hashable) -> _Process:
    process = _processes[key] = _processes.pop(key) if key in _processes else _Process()
    if len(_processes) > MOST_PROCESSES:
        oldest = _processes.pop(next(iter(_processes)))
        oldest.supervisor.close()
        oldest.folder.cleanup()
    return process
