"""The names that tasks have in Ray's dashboard."""

from collections.abc import Iterable

_MOST_EXACT_NAMES = 1000
_COARSE_TRIALS = 1000


class TaskNames:
    """Ray's metrics keep over 10 kB for each name, for good and in every process, so later names are coarse."""

    def __init__(self) -> None:
        self._exact: set[str] = set()

    def of(self, label: str, trials: Iterable[int | None]) -> str:
        numbers = [trial for trial in trials if trial is not None]
        if not numbers:
            return label
        first, last = min(numbers), max(numbers)
        name = f"{label} trial {first}" if first == last else f"{label} trials {first}-{last}"
        if len(self._exact) < _MOST_EXACT_NAMES:
            self._exact.add(name)
        if name in self._exact:
            return name
        return f"{label} trials {first - first % _COARSE_TRIALS}-{last - last % _COARSE_TRIALS + _COARSE_TRIALS - 1}"
