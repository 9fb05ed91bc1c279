"""From a folder or a pattern to the files that it covers."""

import glob
import os
import re
from pathlib import Path

from solvers.values.errors import InputError

_FILE_NAME = re.compile(r".*[\w*?\])]\.([A-Za-z]\w{0,5}|7z)")
_ROOTED = re.compile(r"(\.{0,2}|~\w*)/.*|.*[^\s/]/\**")
_WORDS_AND_SEPARATORS = re.compile(r"[\w.*?/\\\[\]-]+")
_RESULTS_FOLDER = frozenset(("manifest.json", ".lock"))


def located(name: str, base: Path) -> Path:
    return base / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises for an unknown user)


def has_file_ending(spec: str) -> bool:
    return _FILE_NAME.fullmatch(spec) is not None


def looks_like_path(spec: str) -> bool:
    """`data/a`, `a.txt` and `*` do. `100`, `1/2` and `a / b` don't."""
    if has_file_ending(spec) or _ROOTED.fullmatch(spec):
        return True
    arithmetic = re.fullmatch(r"[\d.-]+([*/][\d.-]+)*", spec)
    return bool(_WORDS_AND_SEPARATORS.fullmatch(spec) and re.search(r"[*/\\]", spec) and not arithmetic)


def files_named(spec: str, base: Path) -> list[str]:
    """The names of the files that a name, folder or pattern covers, sorted. Folders count with all below them."""
    path = located(spec, base)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on long text)
        return [spec]
    if os.path.isdir(path):  # noqa: PTH112
        if not (names := _below(spec, path)):
            raise InputError(f"{path}: the folder holds no files")
        return names
    if "\\" in spec[1:]:
        return [] if spec[0] == "\\" else files_named(spec.replace("\\", "/"), base)
    if not glob.has_magic(spec) or "\0" in spec:
        return []
    names = []
    for match in glob.glob(os.path.expanduser(spec), root_dir=base, recursive=True):  # noqa: PTH207, PTH111
        if (base / match).is_dir():
            names += _below(match, base / match)
        elif not _is_litter(Path(match).name):
            names.append(match)
    return sorted(set(names))


def _below(name: str, folder: Path) -> list[str]:
    """Without hidden files, and without our own results."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    names, seen = [], set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        seen.add(os.path.realpath(parent))
        if _RESULTS_FOLDER.issubset(files):
            folders.clear()
            continue
        folders[:] = sorted(
            each for each in folders if not _hidden(each) and os.path.realpath(Path(parent, each)) not in seen
        )
        shown = Path(name) / Path(parent).relative_to(folder)
        names += [(shown / file).as_posix() for file in files if not _hidden(file)]
    return sorted(names)


def _hidden(name: str) -> bool:
    return name.startswith(".") or _is_litter(name)


def _is_litter(name: str) -> bool:
    """What Python and file managers leave behind. Windows marks each download that it copies into WSL."""
    return name in ("__pycache__", "__MACOSX", "Thumbs.db", "desktop.ini") or name.endswith("Zone.Identifier")
