"""Finding a user's function in its source, with the modules that it needs. Nothing of it is run."""

import ast
import contextlib
import importlib.util
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from solvers.values.errors import InputError, match_name
from solvers.values.files import File, stays_inside
from solvers.values.parameters import Value
from solvers.values.text import read_text

LEADING = 3
"""instance, seed and budget."""

OUR_PACKAGES = ("sweep", "studies", "cluster", "solvers")
_OUR_FOLDERS = [Path(__file__).resolve().parents[2] / package for package in OUR_PACKAGES]


class Signature(NamedTuple):
    keywords: list[str] | None
    """The parameters that it takes; None if it takes any, or if the source doesn't show them."""
    required: list[str]
    defaults: dict[str, Value]


UNKNOWN = Signature(None, [], {})


class Found(NamedTuple):
    name: str
    files: dict[str, File]
    packages: set[str]
    """The top-level modules that it imports and that don't travel with it."""
    signature: Signature


@dataclass
class Sources:
    """Modules from the user's folders, each with whatever it imports from the same folder."""

    trees: dict[Path, ast.Module] = field(default_factory=dict)
    paths: dict[str, Path] = field(default_factory=dict)
    """By module."""
    _files: dict[str, File] = field(default_factory=dict)
    _imported: set[str] = field(default_factory=set)

    @property
    def files(self) -> dict[str, File]:
        # A folder without this file would lose to any installed package of its name.
        folders = {folder for file in self._files for folder in Path(file).parents[:-1]}
        return dict(sorted(({f"{each.as_posix()}/__init__.py": File("") for each in folders} | self._files).items()))

    @property
    def packages(self) -> set[str]:
        return self._imported - top_level_names(self._files) - {""}

    def add(self, module: str, base: Path | None) -> None:
        """Without a folder, the module is an installed one."""
        parent = module.rpartition(".")[0]
        if parent:
            self.add(parent, base)
        self._imported.add(module.partition(".")[0])
        if base is None:
            return
        path = source_of(module, base)
        # A study in a checkout of this project must not send a second copy of it.
        if path is None or path in self.trees or (is_ours(path) and module.partition(".")[0] in OUR_PACKAGES):
            return
        text = read_text(path)
        try:
            self.trees[path] = ast.parse(text)
        except (SyntaxError, ValueError, RecursionError) as error:
            raise InputError(f"{path}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None
        self.paths[module] = path
        self._files[path.relative_to(base).as_posix()] = File(text)
        package = path.relative_to(base).parts[:-1]
        for node in ast.walk(self.trees[path]):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self.add(alias.name, base)
            elif isinstance(node, ast.ImportFrom):
                above = package[: len(package) + 1 - node.level] if node.level else ()
                for alias in node.names:
                    self.add(".".join(filter(None, (*above, node.module, alias.name))), base)


def is_ours(path: Path) -> bool:
    return any(map(path.resolve().is_relative_to, _OUR_FOLDERS))


def top_level_names(files: Iterable[str]) -> set[str]:
    return {name.split("/")[0].removesuffix(".py") for name in files if name.endswith(".py")}


def find_function(spec: str, base: Path) -> Found:
    name, sources = find_module(spec, base, "function")
    module, _, function = name.partition(":")
    source = sources.paths.get(module)
    signature = UNKNOWN if source is None else _signature(sources.trees[source], function, source)
    return Found(name, sources.files, sources.packages, signature)


def find_module(spec: str, base: Path, what: str) -> tuple[str, Sources]:
    """Find `module:name` in `base`, with the modules there that it imports, or else among installed packages."""
    module, _, name = (part.strip() for part in spec.rpartition(":"))
    if module.endswith(".py") or "/" in module:
        path = Path(module)
        base, module = base / path.parent, path.name.removesuffix(".py")
    if not name.isidentifier() or not module or not stays_inside(module) or "" in module.split("."):
        raise InputError(f'expected "module:{what}", got {spec!r}')
    if source_of(module, base) is None and not _installed(module):
        raise InputError(f"no {base / module.replace('.', '/')}.py, and no installed module {module!r}")
    sources = Sources()
    sources.add(module, base if source_of(module, base) else None)
    return f"{module}:{name}", sources


def source_of(module: str, base: Path) -> Path | None:
    stem = base.joinpath(*module.split("."))
    return next((path for path in (stem / "__init__.py", Path(f"{stem}.py")) if os.path.isfile(path)), None)  # noqa: PTH113


def _installed(module: str) -> bool:
    """Whether workers can be expected to have it, which isn't so for a file in the current directory."""
    try:
        found = importlib.util.find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return False
    return found is not None and found.origin is not None and Path(found.origin).parent != Path.cwd()


def _signature(tree: ast.Module, function: str, path: Path) -> Signature:
    definitions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if function not in definitions:
        if _may_bind(tree, function):
            return UNKNOWN
        nearest = match_name(function, definitions, f"function in {path.name}") if definitions else None
        raise InputError(f"{path} has no function {function!r}" + (f": did you mean {nearest!r}?" if nearest else ""))
    arguments = definitions[function].args
    positional = arguments.posonlyargs + arguments.args
    if len(positional) < LEADING and not arguments.vararg:
        raise InputError(f"{function} in {path} must take (instance, seed, budget), and then its parameters")
    padded = [None] * (len(positional) - len(arguments.defaults)) + [*arguments.defaults]
    pairs = [*zip(positional, padded, strict=True)][LEADING:]
    pairs += zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    defaults = {}
    for argument, node in pairs:
        with contextlib.suppress(ValueError, TypeError):
            if node and isinstance(value := ast.literal_eval(node), Value):
                defaults[argument.arg] = value
    keywords = None if arguments.kwarg else [argument.arg for argument, _ in pairs]
    return Signature(keywords, [argument.arg for argument, node in pairs if node is None], defaults)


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
