"""Which parameters mattered in a search, by Optuna's PED-ANOVA."""

from collections.abc import Collection, Sequence

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from optuna.importance import PedAnovaImportanceEvaluator

from solvers.parameters import Value
from studies.arm import Setting

FEWEST_TRIALS = 10
TOP_SHARE = 0.25
"""Optuna's own tenth would leave a search of 30 trials with three to learn from."""


def importances(settings: Sequence[Setting], values: Sequence[float], log: Collection[str] = ()) -> dict[str, float]:
    """Each parameter's share in what sets the best trials apart, the largest first. Empty where the trials can't tell.

    A setting holds the parameters that applied to its trial. Those in `log` are measured on a log scale.
    """
    taken: dict[str, dict[Value, None]] = {}
    for setting in settings:
        for name, value in setting.items():
            taken.setdefault(name, {})[value] = None
    spaces = {name: _space(list(seen), name in log) for name, seen in taken.items() if len(seen) > 1}
    if len(values) < FEWEST_TRIALS or len(spaces) < 2 or max(values) == sorted(values)[int(TOP_SHARE * len(values))]:
        return {}
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study()
    for setting, value in zip(settings, values, strict=True):
        own = {name: space for name, space in spaces.items() if name in setting}
        params = {name: setting[name] for name in own}
        study.add_trial(optuna.trial.create_trial(params=params, distributions=own, value=value))
    shares = PedAnovaImportanceEvaluator(target_quantile=TOP_SHARE).evaluate(study, list(spaces))
    total = sum(shares.values())
    return {name: share / total for name, share in shares.items()} if total > 0 else {}


def _space(values: list[Value], log: bool) -> BaseDistribution:
    numbers = [value for value in values if not isinstance(value, bool | str)]
    if len(numbers) < len(values):
        return CategoricalDistribution(values)
    return FloatDistribution(min(numbers), max(numbers), log=log)
