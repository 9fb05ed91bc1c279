"""The folder in which a user's code runs: with its files, its modules and the run's instance."""

import contextlib
import importlib
import pickle
import shutil
import sys
import tempfile
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from solvers.user_code.sources import top_level_names
from solvers.values.files import File, unpacked
from solvers.values.records import Instance

COPIED_UP_TO_BYTES = 4 * 2**20
"""A run gets its own copy of an instance of this size, and a link to a larger one."""


@dataclass
class Workspace:
    """A solver's modules are imported once in a worker, but are visible only during its own runs.

    So two solvers may use the same module name, and each run finds its files as they were sent.
    """

    folder: Path | None = None
    modules: dict[str, ModuleType] = field(default_factory=dict)
    _loaded: dict[str, Any] = field(default_factory=dict)

    @contextlib.contextmanager
    def entered(self, files: dict[str, File], copies: str | None) -> Iterator[Path]:
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="sweep-solver-"))
        else:
            self.folder.mkdir(mode=0o700)
        roots = top_level_names(files)
        with unpacked(files, self.folder, copies), contextlib.chdir(self.folder):
            hidden = _withdraw(roots)
            sys.modules.update(self.modules)
            sys.path.insert(0, str(self.folder))
            try:
                yield self.folder
            finally:
                sys.path.remove(str(self.folder))
                self.modules = _withdraw(roots)
                sys.modules.update(hidden)

    def load(self, name: str, pickled: File | None, copies: str | None) -> Any:
        """What is pickled, or else what `module:name` names. Call it while the workspace is entered."""
        if name not in self._loaded:
            module, _, attribute = name.partition(":")
            found = (
                pickle.loads(pickled.raw(copies)) if pickled else getattr(importlib.import_module(module), attribute)
            )
            self._loaded[name] = found
        return self._loaded[name]


_workspaces: dict[Hashable, Workspace] = {}


def workspace_of(key: Hashable) -> Workspace:
    return _workspaces.setdefault(key, Workspace())


def _withdraw(roots: set[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in roots}


def placed_file(instance: Instance, folder: Path, copies: str | None) -> Path:
    assert instance.file
    path = folder / "sweep-instance" / PurePosixPath(instance.name).name
    path.parent.mkdir()
    if instance.file.bytes <= COPIED_UP_TO_BYTES:
        shutil.copyfile(instance.file.local(copies), path)
    else:
        path.symlink_to(instance.file.local(copies).absolute())
    return path
