"""Any Optuna sampler, through the ask and tell of a study in memory."""

import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import optuna
from optuna.exceptions import ExperimentalWarning
from optuna.samplers import BaseSampler
from optuna.trial import Trial, TrialState

from solvers import InputError
from solvers.values.parameters import Value
from studies.arm import Setting
from studies.searching.history import History
from studies.searching.samplers.base import RandomSampler
from studies.showing.distributions import Sampled
from studies.spaces.space import Candidate, Space, identity

ATTEMPTS = 10


def make_sampler(spec: str, folder: str | None, seed: int) -> BaseSampler:
    """Call `module:Class`, or a function that returns a sampler, with `seed` if it takes that."""
    module, _, name = (part.strip() for part in spec.rpartition(":"))
    sys.path[:0] = searched = [folder] if folder else []
    try:
        with _errors_of(spec):
            make = getattr(import_module(module.removesuffix(".py")), name)
            sampler = make(seed=seed) if "seed" in inspect.signature(make).parameters else make()
    finally:
        for path in searched:
            sys.path.remove(path)
    if not isinstance(sampler, BaseSampler):
        raise InputError(f"{spec} gives a {type(sampler).__name__}, which is no optuna.samplers.BaseSampler")
    return sampler


@contextmanager
def _errors_of(spec: str) -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExperimentalWarning)
            yield
    except Exception as error:
        raise InputError(f"the sampler {spec} raised {type(error).__name__}: {error}") from None
    finally:
        optuna.logging.set_verbosity(verbosity)


class ExternalSampler(RandomSampler):
    """A sampler's random state isn't stored, so a resumed search asks it for the stored trials again."""

    def __init__(self, space: Space, seed: int, history: History) -> None:
        super().__init__(space, seed, history)
        search = space.arm.search
        self._spec = search.sampler
        sampler = make_sampler(self._spec, search.sampler_folder, seed)
        with _errors_of(self._spec):
            self._study = optuna.create_study(sampler=sampler)
        self._axes = {name: Sampled(axis) for name, axis in space.axes.items()}
        self._asked: set[frozenset[tuple[str, Value]]] = set()
        self._proposal: Setting | None = None
        self._running: dict[int, Trial] = {}

    def learns(self, number: int) -> bool:
        return True

    def ask(self, number: int, stored: Candidate | None) -> Candidate | None:
        with _errors_of(self._spec):
            trial, self._proposal = self._suggest() if number >= len(self.starts) else (None, None)
            candidate = super().ask(number, stored)
            if trial and (candidate is None or candidate.setting != self._proposal):
                self._finish(trial, None)
                trial = None
            if candidate:
                self._asked.add(identity(candidate.setting))
                self._running[number] = trial or self._enqueue(candidate.setting)
        return candidate

    def proposals(self, number: int) -> Iterator[Setting]:
        return iter([] if self._proposal is None else [self._proposal])

    def tell(self, number: int, value: float) -> None:
        with _errors_of(self._spec):
            self._finish(self._running.pop(number), value)

    def _suggest(self) -> tuple[Trial, Setting] | tuple[None, None]:
        for _ in range(ATTEMPTS):
            trial = self._study.ask()
            setting = self.space.draw(lambda name, trial=trial: self._axes[name].suggest(trial, name))  # type: ignore[misc]
            if identity(setting) not in self._asked and self.space.accept(setting):
                return trial, setting
            self._finish(trial, None)
        return None, None

    def _enqueue(self, setting: Setting) -> Trial:
        axes = {name: axis for name, axis in self._axes.items() if name in setting}
        self._study.enqueue_trial({name: axis.encode(setting[name]) for name, axis in axes.items()})
        return self._study.ask({name: axis.distribution for name, axis in axes.items()})

    def _finish(self, trial: Trial, value: float | None) -> None:
        try:
            self._study.tell(trial, value, TrialState.FAIL if value is None else TrialState.COMPLETE)
        except RuntimeError as error:
            if "Study.stop" not in str(error):  # A sampler that has tried everything says so this way.
                raise
