"""The folder in which a user's code runs: with its files, its modules and the run's instance."""

import contextlib
import errno
import importlib
import json
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from solvers.user_code.sources import top_level_names
from solvers.values.errors import InputError
from solvers.values.files import File, stays_inside
from solvers.values.records import Instance

COPIED_UP_TO_BYTES = 4 * 2**20
"""A run gets its own copy of an instance of this size, and a link to a larger one."""

_PREFIX = "sweep-solver-"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


class DiskFull(OSError):
    def __init__(self, folder: Path | str) -> None:
        super().__init__(f"no space is left in {folder}, where solvers run: make room, or set TMPDIR to another folder")


def temporary_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True)


@contextlib.contextmanager
def scratch(folder: Path, files: Mapping[str, File], copies: str | None) -> Iterator[Path]:
    """Put the files in an empty folder for one run, and empty it afterwards.

    Raises `DiskFull` also where the run has ended on a full disk, since few solvers notice that a write has failed.
    """
    try:
        if not folder.is_dir():
            folder.mkdir(mode=0o700)
        for name, file in files.items():
            if not stays_inside(name):
                raise InputError(f"{name}: a solver's file may not lie outside its folder")
            file.write(folder / name, copies)
        yield folder
        with contextlib.suppress(FileNotFoundError):
            disk = os.statvfs(folder)
            if disk.f_blocks and not (disk.f_bfree if os.geteuid() == 0 else disk.f_bavail):
                raise DiskFull(folder.parent)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise DiskFull(folder.parent) from None
        raise
    finally:
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    shutil.rmtree(entry, ignore_errors=True)
                else:
                    os.unlink(entry)  # noqa: PTH108 (a path object costs more than the call)


@dataclass
class Workspace:
    """A user-defined problem's modules are imported once in a process, but are visible only while its code runs.

    So two problems may use the same module name, and each finds its files as they were sent.
    """

    folder: Path | None = None
    modules: dict[str, ModuleType] = field(default_factory=dict)
    _loaded: dict[str, Any] = field(default_factory=dict)

    @contextlib.contextmanager
    def entered(self, files: dict[str, File], copies: str | None) -> Iterator[Path]:
        roots = top_level_names(files)
        with self._made() as empty, scratch(empty, files, copies) as folder, contextlib.chdir(folder):
            hidden = withdraw(roots)
            sys.modules.update(self.modules)
            sys.path.insert(0, str(folder))
            try:
                yield folder
            finally:
                sys.path.remove(str(folder))
                self.modules = withdraw(roots)
                sys.modules.update(hidden)

    @contextlib.contextmanager
    def _made(self) -> Iterator[Path]:
        """It exists only while it is used, since a worker ends by being killed. Modules know it by its first name."""
        folder = self.folder
        try:
            if folder:
                folder.mkdir(mode=0o700)
        except OSError:
            folder = None
        folder = folder or Path(tempfile.mkdtemp(prefix=_PREFIX))
        self.folder = self.folder or folder
        try:
            yield folder
        finally:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def load(self, name: str, pickled: File | None, copies: str | None) -> Any:
        """Call it while the workspace is entered."""
        if name not in self._loaded:
            self._loaded[name] = load_object(name, pickled.raw(copies) if pickled else None)
        return self._loaded[name]


_workspaces: dict[Hashable, Workspace] = {}


def workspace_of(key: Hashable) -> Workspace:
    return _workspaces.get(key) or _workspaces.setdefault(key, Workspace())


def load_object(name: str, pickled: bytes | None) -> Any:
    """What is pickled, or else what `module:name` names."""
    module, _, attribute = name.partition(":")
    return pickle.loads(pickled) if pickled else getattr(importlib.import_module(module), attribute)


def withdraw(roots: set[str]) -> dict[str, ModuleType]:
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


def placed_value(described: Any, folder: Path) -> Path:
    """An instance that is no file, as its problem describes it."""
    path = folder / ("sweep-instance.txt" if isinstance(described, str) else "sweep-instance.json")
    path.write_text(described if isinstance(described, str) else json.dumps(described), encoding="utf-8")
    return path
