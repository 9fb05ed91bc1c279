"""The Optuna journal: a view of the told trials for `optuna.load_study` and optuna-dashboard.

Nothing is read back from it. `JournalStorage` would keep every trial in memory and lock and sync the file for each
parameter, so a trial is written here as one line of the same format.
"""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from optuna.distributions import BaseDistribution, distribution_to_json
from optuna.storages.journal._storage import JournalOperation
from optuna.study import StudyDirection
from optuna.trial import TrialState

from studies.records import TrialRecord
from studies.searching.samplers.tpe import distribution
from studies.spaces.axes import Axis, Choice, Span

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}


class Journal:
    """Written aside until `publish` puts it in the place of an earlier launch's."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._aside = path.with_name(f".{path.name}.new")
        self._aside.unlink(missing_ok=True)
        self._file = self._aside.open("ab", buffering=0)
        self._studies = 0

    def add_study(self, name: str, axes: Mapping[str, Axis], about: Mapping[str, Any]) -> "JournalStudy":
        self.write(JournalOperation.CREATE_STUDY, study_name=name, directions=[StudyDirection.MINIMIZE])
        for key, value in about.items():
            self.write(JournalOperation.SET_STUDY_USER_ATTR, study_id=self._studies, user_attr={key: value})
        self._studies += 1
        return JournalStudy(self, self._studies - 1, axes)

    def publish(self) -> None:
        self._aside.replace(self._path)
        self._path.with_name(f"{self._path.name}.lock").unlink(missing_ok=True)

    def write(self, operation: JournalOperation, **fields: Any) -> None:
        line = json.dumps({"op_code": operation, "worker_id": "sweep", **fields}, separators=(",", ":"))
        self._file.write(f"{line}\n".encode())

    def close(self) -> None:
        self._file.close()


class JournalStudy:
    def __init__(self, journal: Journal, study_id: int, axes: Mapping[str, Axis]) -> None:
        self._journal = journal
        self._id = study_id
        self._distributions = {name: _shown(axis) for name, axis in axes.items()}
        self._encoded = {name: distribution_to_json(each) for name, each in self._distributions.items()}

    def add(self, record: TrialRecord, started: datetime) -> None:
        names = [name for name in self._distributions if name in record.params]
        self._journal.write(
            JournalOperation.CREATE_TRIAL,
            study_id=self._id,
            datetime_start=started.isoformat(timespec="microseconds"),
            datetime_complete=datetime.now(UTC).isoformat(timespec="microseconds"),
            state=_STATES[record.state],
            value=record.value,
            values=None,
            distributions={name: self._encoded[name] for name in names},
            params={name: self._distributions[name].to_internal_repr(record.params[name]) for name in names},
            user_attrs={"runs": record.runs},
            system_attrs={},
            intermediate_values={} if record.value is None else {record.runs: record.value},
        )


def _shown(axis: Axis) -> BaseDistribution:
    """A list of numbers is shown as their span, so that plots keep their order and distances."""
    if isinstance(axis, Choice):
        numbers = [value for value in axis.values if not isinstance(value, bool | str)]
        if numbers:
            return distribution(Span(min(numbers), max(numbers)))
    return distribution(axis)
