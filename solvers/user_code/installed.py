"""Digests of the code that a solver uses but doesn't carry, so that a resume notices when it has changed."""

import hashlib
import importlib.util
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from solvers.user_code.sources import OUR_PACKAGES, is_ours
from solvers.values.files import file_digest

PACKAGE = "package "
"""Begins the key of a package's version and digest."""

_RECORDED_BY_VERSION = ("numba", "numpy", "optuna", "pandas", "pyarrow", "ray", "scipy")
"""We depend on these ourselves, and they are upgraded with us. A launch says when they have been."""
_CODE = (".py", ".so", ".dylib")


def is_installed(path: Path) -> bool:
    homes = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return any(map(path.is_relative_to, homes))


def is_users_code(file: str) -> bool:
    return not (file.startswith(("<frozen", "<string>")) or is_ours(Path(file)) or is_installed(Path(file).absolute()))


def describe_error(error: BaseException) -> str:
    """The cause on the first line, then where it arose in the user's code, then the traceback."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_code(frame.filename)]
    place = [f"  in {frame.name}, {Path(frame.filename).name}, line {frame.lineno}" for frame in frames[-1:]]
    return "\n".join([f"{type(error).__name__}: {error}", *place, "".join(traceback.format_exception(error))]).rstrip()


def package_digests(names: Iterable[str]) -> dict[str, str]:
    digests = {}
    for name in sorted(
        set(names).difference(sys.stdlib_module_names, OUR_PACKAGES, _RECORDED_BY_VERSION, ["__main__"])
    ):
        with suppress(ImportError, ValueError, OSError):
            if files := _code_files(name):
                joined = "".join(file_digest(path) for path in files)
                digests[f"{PACKAGE}{name}"] = f"{_version(name)} {hashlib.sha256(joined.encode()).hexdigest()}".strip()
    return digests


def _code_files(name: str) -> list[Path]:
    spec = importlib.util.find_spec(name)
    if spec is None:
        return []
    if spec.submodule_search_locations is None:
        return [Path(spec.origin)] if spec.origin and spec.has_location else []
    folders = map(Path, spec.submodule_search_locations)
    return [path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix in _CODE and path.is_file()]


def _version(name: str) -> str:
    from importlib import metadata  # It is slow to load, and a function's process has no use for it.

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return ""
