"""A user's Python function as a solver. The driver only reads its source; workers import it."""

import ast
import contextlib
import importlib
import importlib.util
import os
import random
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from solvers.errors import InputError, match_name
from solvers.own.answer import describe_instance, judge, stopped_at_cap
from solvers.own.files import File, stays_inside, unpacked
from solvers.parameters import Value
from solvers.records import Result
from solvers.task import Task
from solvers.text import read_text

_LEADING = 3
"""instance, seed and budget."""


@dataclass(frozen=True)
class Function:
    name: str
    """`module:function`."""
    files: dict[str, File]

    def run(self, task: Task) -> Result:
        import numpy as np

        module, _, function = self.name.partition(":")
        instance = describe_instance(task)
        workspace = _workspaces.setdefault(tuple(self.files.items()), _Workspace())
        with workspace.entered(self.files):
            solve = getattr(importlib.import_module(module), function)
            random.seed(task.seed)
            np.random.seed(task.seed % 2**32)
            started = _cpu_seconds()
            try:
                with _interrupted_after(task.cap_seconds):
                    answer = solve(instance, task.seed, task.limits, **task.params)
            except _PastCap:
                return stopped_at_cap(task, self.name, _cpu_seconds() - started)
            cpu_seconds = _cpu_seconds() - started
        return judge(task, self.name, answer, cpu_seconds)


class _PastCap(BaseException):
    """A solver's `except Exception` doesn't swallow it."""


@contextlib.contextmanager
def _interrupted_after(cpu_seconds: float | None) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        raise _PastCap

    if cpu_seconds is None:
        yield
        return
    previous = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


@dataclass
class _Workspace:
    """A solver's modules are imported once in a worker, but are visible only during its own runs.

    So two solvers may use the same module name, and each run finds its files as they were sent.
    """

    folder: Path | None = None
    modules: dict[str, ModuleType] = field(default_factory=dict)

    @contextlib.contextmanager
    def entered(self, files: dict[str, File]) -> Iterator[None]:
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="sweep-solver-"))
        else:
            self.folder.mkdir(mode=0o700)
        roots = {name.split("/")[0].removesuffix(".py") for name in files if name.endswith(".py")}
        with unpacked(files, self.folder), contextlib.chdir(self.folder):
            hidden = _withdraw(roots)
            sys.modules.update(self.modules)
            sys.path.insert(0, str(self.folder))
            try:
                yield
            finally:
                sys.path.remove(str(self.folder))
                self.modules = _withdraw(roots)
                sys.modules.update(hidden)


_workspaces: dict[tuple[tuple[str, File], ...], _Workspace] = {}


def _withdraw(roots: set[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in roots}


class Found(NamedTuple):
    """What the source tells of a function."""

    name: str
    files: dict[str, File]
    keywords: list[str] | None
    """The parameters that it takes; None if it takes any, or if the source doesn't show them."""
    required: list[str]
    defaults: dict[str, Value]


def find_function(spec: str, base: Path) -> Found:
    """Find `module:function` in `base`, with the modules there that it imports, or else among installed packages."""
    module, _, function = (part.strip() for part in spec.rpartition(":"))
    if module.endswith(".py") or "/" in module:
        path = Path(module)
        base, module = base / path.parent, path.name.removesuffix(".py")
    if not function.isidentifier() or not module or not stays_inside(module) or "" in module.split("."):
        raise InputError(f'expected "module:function", got {spec!r}')
    name, source = f"{module}:{function}", _source_of(module, base)
    if source is None:
        if _installed(module):
            return Found(name, {}, None, [], {})
        raise InputError(f"no {base / module.replace('.', '/')}.py, and no installed module {module!r}")
    trees: dict[Path, ast.Module] = {}
    files: dict[str, File] = {}
    _gather(module, base, trees, files)
    if source not in trees:
        return Found(name, {}, None, [], {})
    # A folder without this file would lose to any installed package of its name.
    for folder in {folder for file in files for folder in Path(file).parents[:-1]}:
        files.setdefault(f"{folder.as_posix()}/__init__.py", File(""))
    files = dict(sorted(files.items()))
    return Found(name, files, *_signature(trees[source], function, source))


def _source_of(module: str, base: Path) -> Path | None:
    stem = base.joinpath(*module.split("."))
    return next((path for path in (stem / "__init__.py", Path(f"{stem}.py")) if os.path.isfile(path)), None)  # noqa: PTH113


def _installed(module: str) -> bool:
    """Whether workers can be expected to have it, which isn't so for a file in the current directory."""
    try:
        found = importlib.util.find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return False
    return found is not None and found.origin is not None and Path(found.origin).parent != Path.cwd()


def _gather(module: str, base: Path, trees: dict[Path, ast.Module], files: dict[str, File]) -> None:
    """Read a module, the packages above it, and whatever it imports from `base`."""
    parent = module.rpartition(".")[0]
    if parent:
        _gather(parent, base, trees, files)
    path = _source_of(module, base)
    # A study in a checkout of this project must not send a second copy of it.
    if path is None or path in trees or path.resolve().is_relative_to(Path(__file__).resolve().parents[1]):
        return
    text = read_text(path)
    try:
        trees[path] = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError) as error:
        raise InputError(f"{path}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None
    files[path.relative_to(base).as_posix()] = File(text)
    package = path.relative_to(base).parts[:-1]
    for node in ast.walk(trees[path]):
        if isinstance(node, ast.Import):
            for alias in node.names:
                _gather(alias.name, base, trees, files)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            for alias in node.names:
                _gather(".".join(filter(None, (*above, node.module, alias.name))), base, trees, files)


def _signature(tree: ast.Module, function: str, path: Path) -> tuple[list[str] | None, list[str], dict[str, Value]]:
    definitions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if function not in definitions:
        if _may_bind(tree, function):
            return None, [], {}
        nearest = match_name(function, definitions, f"function in {path.name}") if definitions else None
        raise InputError(f"{path} has no function {function!r}" + (f": did you mean {nearest!r}?" if nearest else ""))
    arguments = definitions[function].args
    positional = arguments.posonlyargs + arguments.args
    if len(positional) < _LEADING and not arguments.vararg:
        raise InputError(f"{function} in {path} must take (instance, seed, budget), and then its parameters")
    padded = [None] * (len(positional) - len(arguments.defaults)) + [*arguments.defaults]
    pairs = [*zip(positional, padded, strict=True)][_LEADING:]
    pairs += zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    defaults = {}
    for argument, node in pairs:
        with contextlib.suppress(ValueError, TypeError):
            if node and isinstance(value := ast.literal_eval(node), Value):
                defaults[argument.arg] = value
    keywords = None if arguments.kwarg else [argument.arg for argument, _ in pairs]
    return keywords, [argument.arg for argument, node in pairs if node is None], defaults


def _may_bind(tree: ast.Module, name: str) -> bool:
    """Whether the module may get the name some other way than by a plain `def`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.alias) and (node.asname or node.name) in (name, "*"):
            return True
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id == name:
            return True
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name:
            return True
    return False
