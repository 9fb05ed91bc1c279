"""How long a run will take, by its setting and its instance. Under `search.seconds` that is what it costs."""

import numpy as np
from scipy.linalg import cho_solve

from studies.searching.model.features import Features
from studies.searching.model.gaussian_process import cholesky
from studies.searching.model.run_log import RunLog

FEWEST_RUNS = 6
MOST_RUNS = 400
NOISE = 0.1
"""The variance of a logarithm, where a feature's effect and an instance's have 1."""
SHORTEST = 1e-3


class Durations:
    """A ridge regression of the logarithms of the latest runs' seconds. Each figure is relative to the average."""

    def __init__(self, log: RunLog, seen: int, features: Features) -> None:
        """Of the first `seen` runs of the log."""
        self._features, count = features, len(log.repeats)
        timed = [
            (log.settings[number], log.slots[number] % count, seconds)
            for number in range(max(seen - MOST_RUNS, 0), seen)
            if (outcome := log.outcomes[number]) and outcome.capped_at is None
            if (seconds := outcome.used_seconds or outcome.seconds) is not None
        ]
        self.of_instances: np.ndarray = np.zeros(count)
        self._weights = np.zeros(self._basis(log.points[:1]).shape[1])
        if len(timed) >= FEWEST_RUNS:
            settings, instances, times = map(np.array, zip(*timed, strict=True))
            basis, logs = self._basis(log.points[settings]), np.log(np.maximum(times, SHORTEST))
            covariance = basis @ basis.T + np.equal.outer(instances, instances) + 1 + NOISE * np.eye(len(logs))
            coefficients = cho_solve((cholesky(covariance), True), logs - logs.mean())
            self._weights, self.of_instances = coefficients @ basis, np.bincount(instances, coefficients, count)

    def of_settings(self, points: np.ndarray) -> np.ndarray:
        return self._basis(points) @ self._weights

    def _basis(self, points: np.ndarray) -> np.ndarray:
        centred = self._features.of(points) - 0.5
        return np.hstack([centred, np.square(centred[:, self._features.numeric])])
