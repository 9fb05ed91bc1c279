"""When the model's kernel is fitted, to which runs, and whether the search waits for that."""

from collections.abc import Callable
from concurrent.futures import Executor, Future

from studies.searching.model.run_log import Runs
from studies.searching.model.surrogate import Fit, Observations

FIRST_FIT = 8
REFIT_GROWTH = 1.5
"""The kernel is fitted again whenever the runs have grown by this factor."""


class Fitting:
    """A kernel depends only on the runs that it is fitted to, so it makes no difference which thread fits it."""

    def __init__(self, observe: Callable[[int], Observations]) -> None:
        """`observe` gives the first so many runs that finished."""
        self._observe = observe
        self._fits: dict[int, Future[Fit]] = {}
        """By their number of runs."""
        self.latest: Fit | None = None
        self._latest_runs = 0

    def begin(self, runs: Runs, background: Executor | None) -> None:
        """Start on the kernel for these runs, before it is needed."""
        if background and runs.succeeded.any() and (size := _fitted_runs(runs)) not in self._fits:
            self._fits[size] = background.submit(self._observe(size).fitted_kernel)

    def is_busy_with(self, runs: Runs) -> bool:
        fit = self._fits.get(_fitted_runs(runs))
        return fit is not None and not fit.done()

    def kernel(self, runs: Runs, *, exact: bool) -> Fit:
        """The one for these runs. Unless it must be that, the one before will do while that is being fitted."""
        size = _fitted_runs(runs)
        if not exact and self.latest and self.is_busy_with(runs) and size <= REFIT_GROWTH**2 * self._latest_runs:
            return self.latest
        for outdated in [each for each in self._fits if each < size]:
            self._fits.pop(outdated).cancel()
        if size not in self._fits:
            self._fits[size] = Future()
            self._fits[size].set_result(self._observe(size).fitted_kernel())
        self.latest, self._latest_runs = self._fits[size].result(), size
        return self.latest


def _fitted_runs(runs: Runs) -> int:
    """The first so many, which include one that succeeded."""
    size = FIRST_FIT
    while int(size * REFIT_GROWTH) <= len(runs.slots):
        size = int(size * REFIT_GROWTH)
    return max(min(size, len(runs.slots)), int(runs.succeeded.argmax()) + 1 if len(runs.slots) else 0)
