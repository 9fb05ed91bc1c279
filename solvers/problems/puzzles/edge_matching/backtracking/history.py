"""The earlier placements of a beam's paths, as a tree. Most paths die out, and their entries are used again."""

from typing import NamedTuple

import numpy as np

from solvers.kernel.compiling import Fields, fields, inline
from solvers.kernel.primitives import at

ENTRY = np.dtype([("placements", np.uint64), ("earlier", np.int32), ("mark", np.int32)])
"""An entry comes after the one that it continues. The first is the root."""

_ENTRIES_PER_PATH = 5
BYTES_PER_PATH = _ENTRIES_PER_PATH * ENTRY.itemsize


class History(NamedTuple):
    entries: np.ndarray
    now: Fields


def empty_history(capacity: int, depths: int) -> History:
    entries = np.empty(_ENTRIES_PER_PATH * capacity + 64 * depths, ENTRY)
    entries[0] = 0
    return History(entries, fields(used=1))


@inline
def room(history: History) -> int:
    return len(history.entries) - history.now.used


@inline
def append(history: History, placements: np.uint64, earlier: int) -> int:
    entry = history.entries[at(history.now.used)]
    entry.placements, entry.earlier, entry.mark = placements, earlier, 0
    history.now.used += 1
    return history.now.used - 1


@inline
def compact(history: History, living: int) -> None:
    """Keep only the last `living` entries and those that they continue, in their order."""
    entries, used = history.entries, history.now.used
    for i in range(used - 1, 0, -1):
        entry = entries[at(i)]
        entry.mark = (entry.mark != 0) | (i >= used - living)
        entries[at(entry.earlier)].mark |= entry.mark
    # Marks become the new places, before any entry moves over one that is still to be asked for its own.
    entries[0].mark, kept = 0, 1
    for i in range(1, used):
        entry = entries[at(i)]
        entry.earlier = entries[at(entry.earlier)].mark
        entry.mark, kept = entry.mark * kept, kept + entry.mark
    for i in range(1, used):
        entry = entries[at(i)]
        target = entries[at(entry.mark)]  # The dead overwrite the root, of which nothing is read.
        target.placements, target.earlier, entry.mark = entry.placements, entry.earlier, 0
    history.now.used = kept
