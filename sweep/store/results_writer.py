"""What a launch writes beside its runs: the manifest, the study's files and the trials."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from studies.records import TrialRecord
from studies.study import Study
from sweep.store import schema
from sweep.store.files import found_from, keep_files
from sweep.store.folder import PROVISIONAL, RUNS, TRIALS
from sweep.store.manifest import write_manifest
from sweep.store.reader import parts, read_part
from sweep.store.run_writer import RunWriter
from sweep.store.writer import TableWriter, write_part

_ARROW_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}


def store_study(folder: Path, study: Study) -> Study:
    """Returns it as it is stored, so that its runs use the folder's own copies of its files."""
    document = keep_files(study.to_json(), folder)
    write_manifest(folder, document)
    return Study.from_json(found_from(folder, document))


class ResultsWriter(RunWriter):
    def __init__(self, folder: Path, study: Study) -> None:
        super().__init__(folder, store_study(folder, study), RUNS)
        self._param_types = study.param_types()
        self._signs = {problem.kind: problem.goal.sign for problem in study.problems}
        columns = [pa.field(f"param_{name}", _ARROW_TYPES[kind]) for name, kind in self._param_types.items()]
        self._trial_schema = pa.schema([*schema.TRIALS, *columns])
        self._widen_trials()
        self._trials = TableWriter(folder / TRIALS, self._trial_schema)
        self._provisional: list[TrialRecord] | None = None

    def _widen_trials(self) -> None:
        """A new arm brings new parameters, and all parts must have the same columns."""
        for path in parts(self.folder / TRIALS):
            if not read_part(path).schema.equals(self._trial_schema):
                self._write_trials(path, list(self._trials_in(path)))

    def past_trials(self) -> Iterator[TrialRecord]:
        """The settled ones. The others follow from their runs."""
        for path in parts(self.folder / TRIALS):
            if path.name != PROVISIONAL:
                yield from self._trials_in(path)

    def _trials_in(self, path: Path) -> Iterator[TrialRecord]:
        for row in read_part(path, [name for name in schema.TRIALS.names if name != "study"]).to_pylist():
            yield self._signed(TrialRecord(**row | {"params": json.loads(row["params"])}))

    def _signed(self, record: TrialRecord) -> TrialRecord:
        """From a loss to the value that is stored, or back."""
        return replace(record, value=-record.value) if record.value and self._signs[record.problem] < 0 else record

    def add_trial(self, record: TrialRecord) -> None:
        self._trials.add(self._trial_row(record))

    def replace_provisional(self, records: list[TrialRecord]) -> None:
        path = self.folder / TRIALS / PROVISIONAL
        if records != self._provisional and (records or path.exists()):
            self._runs.flush()
            self._write_trials(path, records)
        self._provisional = records

    def _write_trials(self, path: Path, records: list[TrialRecord]) -> None:
        write_part(path, pa.Table.from_pylist(list(map(self._trial_row, records)), self._trial_schema))

    def _trial_row(self, record: TrialRecord) -> dict[str, Any]:
        record = self._signed(record)
        row = {name: getattr(record, name) for name in schema.TRIALS.names if name != "study"}
        row.update(study=self.study.name, params=json.dumps(record.params))
        for name, value in record.params.items():
            if kind := self._param_types.get(name):
                row[f"param_{name}"] = kind(value)
        return row

    def flush(self) -> None:
        super().flush()  # Runs go first, so that a stored trial never lacks its runs.
        self._trials.flush()
