"""Axes as Optuna's distributions."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import Trial

from solvers.values.parameters import Value
from studies.values.axes import Axis, Choice


def distribution(axis: Axis) -> BaseDistribution:
    if isinstance(axis, Choice):
        return CategoricalDistribution(axis.values)
    if isinstance(axis.low, int):
        return IntDistribution(axis.low, int(axis.high), log=axis.log, step=int(axis.step or 1))
    return FloatDistribution(axis.low, axis.high, log=axis.log, step=axis.step)


class Sampled:
    """An axis as a sampler sees it. An ordered choice is the place in its list, so that neighbours are alike."""

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self._listed = axis.values if isinstance(axis, Choice) and axis.ordered else None
        self.distribution = IntDistribution(0, len(self._listed) - 1) if self._listed else distribution(axis)

    def encode(self, value: Value) -> Value:
        return self._listed.index(value) if self._listed else value

    def decode(self, sampled: Any) -> Value:
        if isinstance(self._axis, Choice):
            return self._listed[sampled] if self._listed else sampled
        return self._axis.nearest(sampled)

    def suggest(self, trial: Trial, name: str) -> Value:
        match self.distribution:
            case IntDistribution() as whole:
                return self.decode(trial.suggest_int(name, whole.low, whole.high, step=whole.step, log=whole.log))
            case FloatDistribution() as real:
                return self.decode(trial.suggest_float(name, real.low, real.high, step=real.step, log=real.log))
        return self.decode(trial.suggest_categorical(name, tuple(self._axis)))
