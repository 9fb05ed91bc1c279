"""The Optuna journal: a view of the trials for `optuna.load_study` and optuna-dashboard.

Nothing is read back from it. `JournalStorage` would keep every trial in memory and lock and sync the file for each
parameter, so a trial is written here as one line of the same format. Optuna can't change a finished trial, so where
further runs change one, the file is written again.
"""

import json
import time
from array import array
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from optuna.distributions import BaseDistribution, distribution_to_json
from optuna.storages.journal._storage import JournalOperation
from optuna.study import StudyDirection
from optuna.trial import TrialState

from solvers.values.goals import Goal
from solvers.values.records import Clock
from studies.records import TrialRecord
from studies.showing.distributions import distribution
from studies.study import Study
from studies.values.axes import Axis, Choice, Span
from studies.values.budgets import CLOCK_NAMES

_METRIC_NAMES = "study:metric_names"
_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}


class Journal:
    """Written aside until `publish` puts it in the place of an earlier launch's."""

    def __init__(self, path: Path, study: Study, varied: Sequence[Mapping[str, Axis]]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._current = path.with_name(f".{path.name}.new")
        self._current.unlink(missing_ok=True)
        self._file = self._current.open("ab", buffering=0)
        self._lines = 0
        self._revisions: dict[int, tuple[_OptunaStudy, TrialRecord]] = {}
        """By line."""
        self._studies: dict[tuple[str, str], _OptunaStudy] = {}
        for number, (arm, axes) in enumerate(zip(study.arms, varied, strict=True)):
            goal = study.problem(arm.problem).goal
            sign = goal.sign
            self._studies[arm.name, arm.problem] = _OptunaStudy(number, axes, sign)
            direction = StudyDirection.MINIMIZE if sign > 0 else StudyDirection.MAXIMIZE
            self._append(_line(JournalOperation.CREATE_STUDY, study_name=study.label(arm), directions=[direction]))
            names = {_METRIC_NAMES: [_goal_name(goal, arm.budget.clock)]}
            self._append(_line(JournalOperation.SET_STUDY_SYSTEM_ATTR, study_id=number, system_attr=names))
            about = {"algorithm": arm.algorithm, "problem": arm.problem, "minimize": goal.name}
            fixed = {name: value for name, value in arm.fixed.items() if name not in axes}
            for key, value in [*about.items(), ("fixed", fixed)]:
                self._append(_line(JournalOperation.SET_STUDY_USER_ATTR, study_id=number, user_attr={key: value}))

    def put(self, record: TrialRecord) -> None:
        """Optuna numbers trials as they come, so one waits for those before it. A changed one waits for `revise`."""
        study = self._studies[record.arm, record.problem]
        if record.trial < len(study.lines):
            self._revisions[study.lines[record.trial]] = (study, record)
        else:
            study.waiting[record.trial] = record
            while len(study.lines) in study.waiting:
                self._add(study, study.waiting.pop(len(study.lines)))

    def revise(self) -> None:
        if not self._revisions:
            return
        aside = self._path.with_name(f".{self._path.name}.tmp")
        with self._current.open("rb") as old, aside.open("wb") as new:
            for number, line in enumerate(old):
                study, record = self._revisions.pop(number, (None, None))
                new.write(study.line(record) if study and record else line)
        self._file.close()
        aside.replace(self._current)
        self._file = self._current.open("ab", buffering=0)

    def publish(self) -> None:
        self._current = self._current.replace(self._path)
        self._path.with_name(f"{self._path.name}.lock").unlink(missing_ok=True)

    def close(self) -> None:
        """A trial that has no finished run is shown as failed, so that those after it keep their numbers."""
        with self._file:
            for study in self._studies.values():
                while study.waiting:
                    blank = TrialRecord("", "", "", len(study.lines), "failed", None, 0, {})
                    self._add(study, study.waiting.pop(blank.trial, blank))

    def _add(self, study: "_OptunaStudy", record: TrialRecord) -> None:
        study.lines.append(self._lines)
        self._append(study.line(record))

    def _append(self, line: bytes) -> None:
        self._file.write(line)
        self._lines += 1


class _OptunaStudy:
    def __init__(self, study_id: int, axes: Mapping[str, Axis], sign: int) -> None:
        self._id, self._sign = study_id, sign
        self._distributions = {name: _shown(axis) for name, axis in axes.items()}
        self._encoded = {name: distribution_to_json(each) for name, each in self._distributions.items()}
        self.lines = array("q")
        """Each trial's line in the file."""
        self.waiting: dict[int, TrialRecord] = {}

    def line(self, record: TrialRecord) -> bytes:
        names = [name for name in self._distributions if name in record.params]
        start, end = record.ran or (time.time(),) * 2  # Folders before format 4 don't say when.
        return _line(
            JournalOperation.CREATE_TRIAL,
            study_id=self._id,
            datetime_start=datetime.fromtimestamp(start, UTC).isoformat(timespec="microseconds"),
            datetime_complete=datetime.fromtimestamp(end, UTC).isoformat(timespec="microseconds"),
            state=_STATES[record.state],
            value=record.value and self._sign * record.value,
            values=None,
            distributions={name: self._encoded[name] for name in names},
            params={name: self._distributions[name].to_internal_repr(record.params[name]) for name in names},
            user_attrs={"runs": record.runs, "instances": [instance for instance, _ in record.losses]},
            system_attrs={},
            intermediate_values={step: self._sign * loss for step, (_, loss) in enumerate(record.losses, 1)},
        )


def _goal_name(goal: Goal, clock: Clock) -> str:
    quantity = goal.quantity.replace("seconds", f"{CLOCK_NAMES[clock]} seconds")
    return f"{goal.abbreviation or goal.name} ({quantity})" if goal.effort_unit else quantity


def _line(operation: JournalOperation, **fields: Any) -> bytes:
    return json.dumps({"op_code": operation, "worker_id": "sweep", **fields}, separators=(",", ":")).encode() + b"\n"


def _shown(axis: Axis) -> BaseDistribution:
    """A list of numbers is shown as their span, so that plots keep their order and distances."""
    if isinstance(axis, Choice):
        numbers = [value for value in axis.values if not isinstance(value, bool | str)]
        if numbers:
            return distribution(Span(min(numbers), max(numbers)))
    return distribution(axis)
