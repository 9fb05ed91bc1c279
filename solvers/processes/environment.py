"""The environment of a user's solver: that of the shell which started its node, and not what Ray and we made of it."""

import functools
import gzip
import os
from base64 import b64decode, b64encode
from pathlib import Path

SNAPSHOT = "SWEEP_SHELL_ENVIRONMENT"
"""Holds the output of `env -0 | gzip | base64`, from before the node was started."""

THREAD_LIMIT = "OMP_NUM_THREADS"

_OUR_ROOT = Path(__file__).resolve().parents[2]
_SET_BY_IMPORTS = {"KMP_DUPLICATE_LIB_OK"}.difference(os.environ)
"""threadpoolctl sets it."""


def snapshot() -> dict[str, str]:
    """The variable that keeps this process's environment for its descendants, unless an ancestor's is kept."""
    entries = os.fsencode("".join(f"{name}={value}\0" for name, value in _own().items()))
    return {SNAPSHOT: os.environ.get(SNAPSHOT) or b64encode(gzip.compress(entries, mtime=0)).decode()}


def solver_environment(cores: int) -> dict[str, str]:
    """Numerical libraries would each start a thread for every core of the machine, so they get the run's number."""
    shell = _restored(os.environ[SNAPSHOT]) if os.environ.get(SNAPSHOT) else _own()
    return {THREAD_LIMIT: str(cores)} | shell


@functools.cache
def _restored(encoded: str) -> dict[str, str]:
    entries = (os.fsdecode(entry).partition("=") for entry in gzip.decompress(b64decode(encoded)).split(b"\0"))
    return {name: value for name, _, value in entries if name and name != SNAPSHOT}


def _own() -> dict[str, str]:
    """On a node that others started, all we can do is to take out what Ray is known to add."""
    own = {name: value for name, value in os.environ.items() if name not in _SET_BY_IMPORTS}
    if "RAY_RAYLET_PID" not in own:
        return own
    entries = own.pop("PYTHONPATH", "").split(os.pathsep)
    if kept := [each for each in entries if each and not _is_added(Path(each))]:
        own["PYTHONPATH"] = os.pathsep.join(kept)
    if own.get(THREAD_LIMIT) == "1":
        del own[THREAD_LIMIT]
    return {name: value for name, value in own.items() if not name.startswith("RAY_")}


def _is_added(entry: Path) -> bool:
    return entry == _OUR_ROOT or not {"runtime_resources", "thirdparty_files"}.isdisjoint(entry.parts)
