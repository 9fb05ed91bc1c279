"""A table of settings and their costs, for `search.reuse`."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from solvers import InputError
from solvers.values.errors import canonical
from solvers.values.files import FileRef
from solvers.values.goals import Goal
from solvers.values.parameters import Parameter, Params, Value
from studies import loss
from studies.arm import Arm
from studies.old_runs import OldRuns, Reused
from studies.reading.numerals import is_missing
from studies.reading.tables import Column, Table, read_table
from studies.spaces.space import identity
from studies.values.axes import Choice
from sweep.comparison.vocabulary import is_summary

MEASURES = {
    "cost": ("cost", "loss"),
    "score": ("score",),
    "seconds": ("seconds", "time", "runtime", "cpu_seconds", "wall_seconds"),
    "evaluations": ("evaluations",),
}
"""The headings of each. Only a score is better where it is higher."""
_PREFIXES = ("", "param_", "params_")
_STATUSES = {"ok", "failed", "capped"}
_STATES = {"complete": "ok", "fail": "failed", "failed": "failed", "pruned": None, "running": None, "waiting": None}
"""Of Optuna's trials and of ours. The result of one that didn't come to its end means nothing."""
_MOST_NAMED = 8


def read_old_runs(path: Path, arm: Arm, goal: Goal, notes: list[str]) -> Reused | None:
    """None if the table has only other arms."""
    table = read_table(path)
    if not table.has_headings:
        raise table.fault(0, f"expected headings, such as {','.join([*list(arm.axes)[:3], 'cost'])}")
    reader = _Reader(table, arm)
    if not reader.rows:
        return None
    runs, instances = reader.old_runs(goal)
    if left := [each.heading or str(each) for each in table.columns if each not in reader.used]:
        more = f" and {len(left) - _MOST_NAMED:,} more" * (len(left) > _MOST_NAMED)
        notes.append(f"{arm.name}: these columns of {path.name} are not used: {', '.join(left[:_MOST_NAMED])}{more}.")
    runs = runs.ranked().thinned()
    return Reused(
        path.name, FileRef.of(path).sha256, len(runs.losses), len(runs.settings), runs.as_file(), names=instances
    )


class _Reader:
    def __init__(self, table: Table, arm: Arm) -> None:
        self._table, self._arm = table, arm
        self.used: list[Column] = []
        self._parameters = {name: column for name in arm.parameters if (column := self._of_parameter(name))}
        first = table.columns[0]
        # A spreadsheet may end with its totals. The value of a choice, though, may well be `mean`.
        labels = () if first in self.used and not first.is_numeric else set(filter(is_summary, set(first.cells)))
        self.rows = [row for row, cell in enumerate(first.cells) if cell not in labels]
        wanted = arm.search.reuse_arm or arm.name
        if column := self._take("arm"):
            self.rows = [row for row, cell in enumerate(column.cells) if cell == wanted]
        elif arm.search.reuse_arm:
            raise InputError(f"{table.path}: it has no column arm, in which to look for reuse_arm")
        if (column := self._take("phase")) and "search" in column.cells:
            self.rows = [row for row in self.rows if column.cells[row] == "search"]

    def _of_parameter(self, name: str) -> Column | None:
        """Names that differ only in their spelling can be two parameters."""
        headings = [prefix + name for prefix in reversed(_PREFIXES)]
        exact = [each for heading in headings for each in self._table.columns if each.heading == heading]
        if len(exact) == 1 or (exact and exact[0].heading != exact[1].heading):
            self.used.append(exact[0])
            return exact[0]
        alike = any(canonical(other) == canonical(name) and other != name for other in self._arm.parameters)
        return None if alike and not exact else self._take(*headings)

    def _take(self, *headings: str) -> Column | None:
        column = self._find(*headings)
        self.used += [column] if column else []
        return column

    def _find(self, *headings: str) -> Column | None:
        return next((each for each in map(self._table.column, headings) if each and each not in self.used), None)

    def old_runs(self, goal: Goal) -> tuple[OldRuns, tuple[str, ...]]:
        """And the names of the instances."""
        measure, column = self._measure(goal)
        efforts, statuses = measure in ("seconds", "evaluations"), self._statuses()
        # Where capping cut a run, its cost says nothing of how it would have ended.
        self.rows = [row for row in self.rows if statuses[row] and (efforts or statuses[row] != "capped")]
        if not self.rows:
            raise InputError(f"{self._table.path}: none of its runs came to an end")
        status = np.array([statuses[row] for row in self.rows])
        numbers: dict[object, int] = {}
        distinct: list[Params] = []
        setting_of = []
        for params in self._settings():
            setting_of.append(numbers.setdefault(identity(params), len(numbers)))
            distinct += [params] * (len(numbers) > len(distinct))
        measured = np.array(self._table.numbers(column, self.rows, infinite=True), float)
        names, seeds = self._cells("instance"), self._cells("seed")
        measured[~np.isfinite(measured) | (status == "failed")] = math.nan
        if np.isnan(measured).all():
            raise InputError(f"{self._table.path}: {column} holds no number")
        capped = status == "capped"
        succeeded = ~np.isnan(measured) & ~capped & (self._solved() if efforts else True)
        known, instances = np.unique(names or [""] * len(self.rows), return_inverse=True)
        slots = np.unique(seeds or range(len(self.rows)), return_inverse=True)[1] * len(known) + instances
        if efforts:
            losses = np.where(succeeded | capped, measured, goal.penalty * np.nanmax(measured))
        else:
            losses = _charged(-measured if measure == "score" else measured, instances)
        runs = OldRuns(distinct, [], efforts, np.array(setting_of), instances, slots, losses, capped, succeeded)
        return runs, tuple(known.tolist()) if names else ()

    def _statuses(self) -> dict[int, str | None]:
        """By row. A column with other words than these is not used, since we don't know their meaning."""
        for heading, meanings in (("status", {each: each for each in _STATUSES}), ("state", _STATES)):
            if column := self._find(heading):
                words = {row: column.cells[row].lower().removeprefix("trialstate.") for row in self.rows}
                if set(words.values()) <= meanings.keys():
                    self.used.append(column)
                    return {row: meanings[word] for row, word in words.items()}
        return dict.fromkeys(self.rows, "ok")

    def _cells(self, heading: str) -> list[str] | None:
        column = self._take(heading)
        return [column.cells[row] for row in self.rows] if column else None

    def _measure(self, goal: Goal) -> tuple[str, Column]:
        found = {measure: column for measure, headings in MEASURES.items() if (column := self._find(*headings))}
        if goal.measure in found or len(found) == 1:
            measure = goal.measure if goal.measure in found else next(iter(found))
            self.used.append(found[measure])
            return measure, found[measure]
        fault = f"has no {goal.measure}, and several other results" if found else "has no column of results"
        raise InputError(
            f"{self._table.path}: it {fault}: head the one to reuse cost or seconds if lower is better, or else score"
        )

    def _solved(self) -> np.ndarray:
        column, switch = self._take("solved"), Parameter("solved", False, "")
        if column is None:
            return np.ones(len(self.rows), bool)
        return np.array([not is_missing(column.cells[row]) and self._checked(switch, column, row) for row in self.rows])

    def _settings(self) -> Iterator[Params]:
        whole = self._take("params")
        if not whole and self._parameters.keys().isdisjoint(self._arm.axes):
            raise InputError(
                f"{self._table.path}: no column has the name of a parameter that {self._arm.name} searches, such as "
                f"{next(iter(self._arm.axes))}"
            )
        columns = {name: self._values(self._arm.parameters[name], column) for name, column in self._parameters.items()}
        for place, row in enumerate(self.rows):
            named = {name: values[place] for name, values in columns.items() if values[place] is not None}
            yield (self._from_json(whole, row) if whole else {}) | named

    def _from_json(self, column: Column, row: int) -> Params:
        try:
            params = json.loads(column.cells[row], parse_constant=str)
        except (ValueError, RecursionError):
            params = None
        if not isinstance(params, dict) or not all(isinstance(each, Value) for each in params.values()):
            raise self._table.fault(
                row, f'{column}: expected JSON such as {{"x": 0.5}}, got {column.cells[row][:60]!r}'
            )
        return params

    def _values(self, parameter: Parameter, column: Column) -> Sequence[Value | None]:
        """None in an empty cell. A value beyond today's range is kept."""
        if parameter.type in (int, float):
            numbers = self._table.numbers(column, self.rows)
            return [int(each) if each and parameter.type is int and each.is_integer() else each for each in numbers]
        axis = self._arm.axes.get(parameter.name)
        words = {canonical(each): each for each in (axis if isinstance(axis, Choice) else ()) if isinstance(each, str)}

        def value(row: int) -> Value | None:
            cell = column.cells[row]
            if cell in words.values() or canonical(cell) in words:
                return cell if cell in words.values() else words[canonical(cell)]
            return (
                None if is_missing(cell) else cell if parameter.type is str else self._checked(parameter, column, row)
            )

        return list(map(value, self.rows))

    def _checked(self, parameter: Parameter, column: Column, row: int) -> Value:
        try:
            return parameter.check(column.cells[row])
        except InputError as error:
            raise self._table.fault(row, f"{column}: {error}") from None


def _charged(losses: np.ndarray, instances: np.ndarray) -> np.ndarray:
    best, worst, nothing = np.full((3, instances.max() + 1), np.nan)
    np.fmin.at(best, instances, losses)
    np.fmax.at(worst, instances, losses)
    return np.where(np.isnan(losses), loss.failure_losses(best, worst, nothing)[instances], losses)
