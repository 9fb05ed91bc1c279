"""Results that were obtained elsewhere, as validation runs: a row for each run, or a column for each solver."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from solvers import InputError
from solvers.problems.black_box import BLACK_BOX, LARGEST_NUMBER
from solvers.values.errors import canonical
from solvers.values.goals import GOALS, PAR, Goal
from solvers.values.records import CUTOFF, RULING_OUT
from studies.reading.numerals import is_missing, is_number
from studies.reading.tables import Column, Table
from sweep.comparison.sources import UNKNOWN_CLOCK, Features, Source, latest_trial
from sweep.comparison.vocabulary import (
    FAILING,
    HAS_SOLUTION,
    HEADINGS,
    NO_SOLUTION,
    SEVERITY,
    SOLVED,
    TIME,
    bare,
    ending_in,
    flagged_endings,
    is_no_solver,
    is_size,
    is_summary,
    is_truth,
    seconds_in_unit,
    status_ending,
)
from sweep.store import schema
from sweep.wording import listed, plain

MOST_NAMED = 20


@dataclass(frozen=True)
class Meaning:
    """What the user says of a table."""

    minimize: str | None = None
    maximize: str | None = None
    """A goal, or the heading of a column."""
    cutoff: float | None = None
    features: Sequence[str] = ()
    """Columns that describe the instances, and so are no solvers."""
    ignore: Sequence[str] = ()
    """Columns to leave out."""

    def __post_init__(self) -> None:
        if self.minimize and self.maximize:
            raise InputError("minimize and maximize contradict each other")
        if self.cutoff is not None and not (isinstance(self.cutoff, int | float) and 0 < self.cutoff < math.inf):
            raise InputError(f"cutoff: must be a number of seconds above 0, got {self.cutoff!r}")

    @property
    def options(self) -> list[str]:
        return [name for name in ("minimize", "maximize", "cutoff", "ignore") if getattr(self, name)]


class _FrameTable(Table):
    def fault(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.path}, row {row}: {reason}")


def frame_table(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame as if it had been read from a file, so that both follow the same rules."""
    if frame.empty or frame.columns.nlevels > 1:
        raise InputError(f"{name}: it {'holds no results' if frame.empty else 'has several rows of headings'}")

    def column(heading: object, place: int, values: Any) -> Column:
        cells = ["" if gone else str(value).strip() for value, gone in zip(values, pd.isna(values), strict=True)]
        return Column("" if heading is None else str(heading).strip(), place, cells)

    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    numbering = len(levels) == 1 and levels[0].name is None and pd.api.types.is_integer_dtype(levels[0])
    parts: list[Any] = [*([] if numbering else levels), *(values for _, values in frame.items())]
    kept = [each for each in parts if not pd.api.types.is_list_like(next(iter(each.dropna()), None))]
    columns = [column(each.name, place, each) for place, each in enumerate(kept, 1)]
    return _FrameTable(Path(name), columns, range(len(frame)), True, ",", column(None, 0, levels[0]))


def imported_source(table: Table, name: str, meaning: Meaning, warnings: list[str]) -> Source:
    reader = _Reader(table, meaning)
    runs = reader.runs()
    warnings += (f"{name}: {remark}" for remark in reader.remarks)
    columns = [
        pa.array(runs[each.name], each.type, from_pandas=True) if each.name in runs else pa.nulls(len(runs), each.type)
        for each in schema.RUNS
    ]
    instances = [{"name": instance, "features": own} for instance, own in reader.features().items()]
    study = {"name": name, "problems": [{"kind": BLACK_BOX.name, "instances": instances, "test_instances": []}]}
    return Source(table.path, name, {"study": study}, imported=pa.table(columns, schema=schema.RUNS))


class _Reader:
    """Each column is taken for one purpose at most. Where that took a choice, `remarks` says which."""

    def __init__(self, table: Table, meaning: Meaning) -> None:
        if not table.has_headings:
            raise table.fault(0, "the columns need headings: instance, arm, and cost or seconds")
        self.table, self.meaning, self.left = table, meaning, list(table.columns)
        self.remarks: list[str] = []
        self.passed_over: list[Column] = []
        """Measures other than the one that is ranked."""
        self.own = {"run_id", "phase", "trial", "params", "stop_reason"} <= {each.heading for each in table.columns}
        """Whether it is our own table of runs."""
        for heading in meaning.ignore:
            if not (named := [each for each in table.columns if canonical(each.heading) == canonical(heading)]):
                raise InputError(f"{table.path}: --ignore {heading}: it has {listed(map(str, table.columns))}")
            self.left = [each for each in self.left if each not in named]
        self.rows = list(range(len(table.lines)))
        self.arm = self._take("arm")
        self.instance = self._take("instance") or self._unnamed_instances()
        self._drop_rows()
        self.instances = self._texts(self.instance) if self.instance else ["default"] * len(self.rows)

    def runs(self) -> pd.DataFrame:
        seed = self._take("seed")
        repeat = seed or self._take("repeat")
        shared = {"instance": self.instances, "line": self.rows}
        known = self._take("best_known")
        if known and not self.arm and bare(known.heading).startswith("opt"):
            self.remarks.append(f"{known} was taken as the best known values. If it is a solver, rename it.")
        best_known, cutoff = self._numbers(known), self._numbers(self._take("cutoff"))
        cutoffs = np.full(len(self.rows), self.meaning.cutoff) if self.meaning.cutoff else cutoff
        base = pd.DataFrame(shared | {"best_known": best_known, "budget_seconds": cutoffs})
        base["seed"] = self._texts(repeat) if repeat else None
        goal, runs = self._long(base, self.arm) if self.arm else self._wide(base)
        self._tell_unused()
        if self.meaning.cutoff and not goal.effort_unit:
            self.remarks.append(f"arms are ranked by {goal.measure}, so the cutoff makes no run a time-out.")
        self._check_complete(runs)
        self._spread_best_known(runs, goal)
        self._number_seeds(runs, repeat)
        (self._judge_times if goal.effort_unit else self._judge_answers)(runs, goal)
        runs["wall_seconds"] = runs["cpu_seconds"] = runs.pop("seconds")
        fixed: Any = {"problem": BLACK_BOX.name, "instance_size": 1, "phase": "validation", "trial": 0, "params": "{}"}
        return runs.assign(algorithm=runs["arm"], instance_digest=runs["instance"], minimize=goal.name, **fixed)

    def features(self) -> dict[str, Features]:
        """From the columns that are left, where each instance has one value in them."""
        found: dict[str, Features] = {name: {} for name in self.instances}
        for column in self.left:
            pairs = set(zip(self.instances, (column.cells[row] for row in self.rows), strict=True))
            if column.heading and len(pairs) == len(found):
                numbers = all(re.fullmatch(r"-?\d+(\.\d+)?", cell) for _, cell in pairs if cell)
                for name, cell in (pair for pair in pairs if pair[1]):
                    found[name][column.heading] = float(cell) if numbers else cell
        return found

    def _take(self, kind: str) -> Column | None:
        return self._headed(*HEADINGS[kind].split())

    def _headed(self, *headings: str) -> Column | None:
        for word in map(bare, headings):
            found = [each for each in self.left if bare(each.heading) == word]
            if len(found) > 1:
                raise InputError(f"{self.table.path}: columns {found[0].place} and {found[1].place} are both {word!r}")
            if found:
                self.left.remove(found[0])
                return found[0]
        return None

    def _unnamed_instances(self) -> Column | None:
        """A first column of names. Without one, a row of solvers' results is an instance."""
        first = self.left[0] if self.left else None
        if first and (not first.heading or not (self.arm or first.is_numeric) or bare(first.heading) == "id"):
            return self.left.pop(0)
        if self.arm or any(bare(each.heading) in ("seed", *HEADINGS["repeat"].split()) for each in self.left):
            return None
        self.remarks.append("no column is headed instance, so each row was taken as one instance.")
        return self.table.index or Column("", 0, [str(row + 1) for row in self.rows])

    def _drop_rows(self) -> None:
        """A spreadsheet's rows may be remarks or sum it up, and our own table of runs has those of the search."""
        names = self.instance.cells if self.instance else [""] * len(self.rows)
        others = [each.cells for each in self.table.columns[1:]]
        first = self.table.columns[0].cells
        notes = {row: first[row] for row in self.rows if len(others) > 1 and not any(own[row] for own in others)}
        summaries = set() if self.own else set(filter(is_summary, set(names)))
        if dropped := notes | {row: names[row] for row in self.rows if names[row] in summaries}:
            shown = _some(dict.fromkeys(dropped.values()))
            self.remarks.append(f"rows without results of their own were left out: {shown}.")
        self.rows = [row for row in self.rows if row not in dropped]
        if (phase := self._headed("phase")) and len(set(phase.cells)) > 1:
            if "validation" not in phase.cells:
                raise InputError(f"{self.table.path}: {phase} has several values and none is validation: keep one")
            self.rows = [row for row in self.rows if phase.cells[row] == "validation"]
            self.remarks.append("only the rows whose phase is validation count.")
        if self.own and self.arm:
            self._keep_latest_trials(self.arm.cells)
        if not self.rows:
            raise InputError(f"{self.table.path}: it holds no results")

    def _keep_latest_trials(self, arms: Sequence[str]) -> None:
        """An extended search, or a winner that was ruled out, leaves the validation runs of several trials."""
        cells = {each.heading: each.cells for each in self.table.columns}
        owners = list(zip(cells.get("problem", arms), arms, strict=True))
        settings = list(zip(owners, cells["params"], strict=True))
        ruled_out = {each for each, reason in zip(settings, cells["stop_reason"], strict=True) if reason in RULING_OUT}
        trials = dict(zip(self.rows, self._numbers(self._headed("trial")).tolist(), strict=True))
        by_owner: dict[tuple[str, str], list[int]] = {}
        for row in self.rows:
            by_owner.setdefault(owners[row], []).append(row)
        chosen = {
            owner: latest_trial(
                Counter(trials[row] for row in rows), (trials[row] for row in rows if settings[row] not in ruled_out)
            )
            for owner, rows in by_owner.items()
        }
        self.rows = [row for row in self.rows if trials[row] == chosen[owners[row]]]

    def _texts(self, column: Column) -> list[str]:
        for row in (row for row in self.rows if not column.cells[row]):
            raise self.table.fault(row, f"{column} is empty")
        return [unicodedata.normalize("NFC", column.cells[row]) for row in self.rows]

    def _numbers(self, column: Column | None, words: bool = False) -> np.ndarray:
        """NaN where there is none. With `words`, a cell may say how its run ended."""
        found = np.full(len(self.table.lines), np.nan)
        if column:
            rows = [row for row in self.rows if not (words and ending_in(column.cells[row]))]
            found[rows] = np.array(self.table.numbers(column, rows), float)
            for row in np.flatnonzero(np.abs(found) > LARGEST_NUMBER).tolist():
                raise self.table.fault(row, f"{column}: {column.cells[row]} is too large")
        return found[self.rows]

    def _measured(self, column: Column, measure: str) -> dict[str, Any]:
        values = self._numbers(column, words=True)
        for place in np.flatnonzero(values < 0) if measure == "seconds" else ():
            raise self.table.fault(self.rows[place], f"{column}: a time can't be negative")
        if measure == "seconds" and self.arm and (unit := seconds_in_unit(column.heading)) != 1:
            values = values * unit
            self.remarks.append(f"{column} was converted to seconds, at {unit:g} s each. The cutoff is in seconds.")
        return {measure: values, "stop_reason": [ending_in(column.cells[row]) for row in self.rows]}

    def _goal(self, named: str | None, usual: str) -> tuple[Goal, bool]:
        """And whether the name is a goal's, and so need not be a heading."""
        word = canonical(named or usual)
        if self.meaning.maximize or word in ("-score", "score-gap") or (word == "score" and not named):
            return GOALS["score-gap" if word.endswith("gap") else "-score"], word.endswith(("score", "gap"))
        if bare(word) in HEADINGS["seconds"].split():
            return GOALS["par10"], word == "seconds"
        is_goal = word in ("cost", "gap", "time-to-solution") or bool(PAR.fullmatch(word))
        if self.meaning.cutoff and not is_goal and bare(word) not in HEADINGS["cost"].split():
            return GOALS["par10"], False
        return GOALS[word if is_goal else "cost"], is_goal

    def _long(self, base: pd.DataFrame, arm: Column) -> tuple[Goal, pd.DataFrame]:
        stated, clock = self._single("minimize"), self._single("clock")
        named = self.meaning.minimize or self.meaning.maximize or stated
        goal, is_goal = self._goal(named, "cost")
        columns: dict[str, Column | None] = {}
        if named and (not is_goal or (bare(named) == "gap" and base["best_known"].isna().all())):
            goal = GOALS["-score" if self.meaning.maximize else "cost"] if goal.relative else goal
            columns[goal.measure] = self._headed(named)
        columns.setdefault("seconds", None)
        if not columns["seconds"] and (is_goal or goal.measure != "seconds"):
            columns["seconds"] = (self._headed("wall_seconds") if clock == "wall" else None) or self._take("seconds")
        if not named:
            columns |= {kind: self._take(kind) for kind in ("cost", "score")}
            order = ("seconds", "cost", "score") if self.meaning.cutoff else ("cost", "score", "seconds")
            goal, _ = self._goal(None, next((kind for kind in order if columns[kind]), "cost"))
        elif goal.measure not in columns:
            columns[goal.measure] = self._take(goal.measure) or (self._take("cost") if self.meaning.maximize else None)
        if not (main := columns[goal.measure]):
            wanted = named or "cost, score or seconds"
            raise InputError(
                f"{self.table.path}: no column holds the {wanted}. It has {listed(map(str, self.table.columns))}: "
                "name one with --minimize or --maximize"
            )
        runs = base.assign(arm=self._texts(arm), **self._measured(main, goal.measure))
        if (times := columns["seconds"]) is not main:
            runs["seconds"] = self._numbers(times, words=True)
        heading = bare(times.heading) if times else ""
        runs["clock"] = "cpu" if heading.startswith("cpu") else "wall" if heading.startswith("wall") else UNKNOWN_CLOCK
        self._read_endings(runs, goal)
        self.passed_over = [each for each in columns.values() if each and each is not main and each is not times]
        unused = [each for each in self.left if each.heading and each.heading not in self.meaning.features]
        rivals = [each for each in (*columns.values(), *unused) if each and each is not main and each.is_numeric]
        if not named and (rivals or canonical(main.heading) != goal.measure):
            self.remarks.append(
                f"arms are ranked by {main}, in which {goal.direction} is better. "
                "To change that, use --minimize or --maximize."
            )
        return goal, runs

    def _single(self, heading: str) -> str | None:
        """What a column of our own table of runs says of all of them."""
        column = self._headed(heading)
        values = {column.cells[row] for row in self.rows} - {""} if column else set()
        if len(values) > 1:
            raise InputError(f"{self.table.path}: {column} has several values: compare such runs apart")
        return next(iter(values), None)

    def _read_endings(self, runs: pd.DataFrame, goal: Goal) -> None:
        """The worst that any column says of a run counts."""
        said = [[each if isinstance(each, str) else None for each in runs["stop_reason"]]]
        has_cost = (runs[goal.measure].notna() & (not goal.effort_unit)).tolist()
        for kind in ("solved", "status"):
            if column := self._take(kind):
                said.append(self._statuses(column, kind, goal, has_cost))
        for column in list(self.left):
            cells = [column.cells[row] for row in self.rows]
            if marked := flagged_endings(column.heading, cells, timed=bool(goal.effort_unit)):
                self.left.remove(column)
                said.append(marked)
        if self.own and (column := self._headed("stop_reason")):
            said.append([cell if (cell := column.cells[row]) in RULING_OUT else None for row in self.rows])
        runs["stop_reason"] = [max(each, key=SEVERITY.index) for each in zip(*said, strict=True)]

    def _statuses(self, column: Column, kind: str, goal: Goal, has_cost: list[bool]) -> list[str | None]:
        cells = [column.cells[row] for row in self.rows]
        feasible = {name for name, cell in zip(self.instances, cells, strict=True) if bare(cell) in HAS_SOLUTION}
        endings: list[str | None] = []
        for row, instance, cell, costed in zip(self.rows, self.instances, cells, has_cost, strict=True):
            ending = status_ending(cell, timed=bool(goal.effort_unit))
            # A number may be an exit code, and "infeasible" a proof or a failure.
            ambiguous = kind == "status" and (is_number(cell) or (costed and is_missing(cell) and ending == CUTOFF))
            if (
                ending is None
                or ambiguous
                or (ending == SOLVED and bare(cell) == "infeasible" and instance in feasible)
            ):
                raise self.table.fault(
                    row,
                    f"{column}: {cell!r} doesn't say whether the run was solved: write solved, timeout, crash or "
                    "wrong, or leave the column out with --ignore",
                )
            endings.append(ending)
        if words := dict.fromkeys(cell for cell in cells if bare(cell) in NO_SOLUTION and not goal.effort_unit):
            self.remarks.append(f"a run of which {column} says {_some(words)} has no {goal.measure}, and fails.")
        unsolved = (
            cell for cell, each, costed in zip(cells, endings, has_cost, strict=True) if costed and each == CUTOFF
        )
        if not self.own and (words := dict.fromkeys(cell for cell in unsolved if bare(cell) not in HAS_SOLUTION)):
            self.remarks.append(
                f"a run of which {column} says {_some(words)} counts with its {goal.measure}. If it had no answer, "
                "leave that cell empty."
            )
        return endings

    def _tell_unused(self) -> None:
        """A column that tells runs of one instance apart may hold what makes their results unlike."""
        known = {
            *map(bare, self.meaning.features),
            *(map(bare, set(schema.RUNS.names) - {"problem"}) if self.own else ()),
        }
        unused = [each for each in self.left + self.passed_over if bare(each.heading) not in known]
        arms = self._texts(self.arm) if self.arm else [""] * len(self.rows)
        varying = []
        for column in unused:
            cells = [column.cells[row] for row in self.rows]
            if column.is_numeric and not is_size(column.heading) and not all(map(is_truth, set(cells) - {""})):
                continue
            values: dict[tuple[str, str], set[str]] = {}
            for instance, arm, cell in zip(self.instances, arms, cells, strict=True):
                values.setdefault((instance, arm), set()).add(cell)
            first, *others = values.values()
            if len(first) > 1 and others and not column.is_numeric and all(each == first for each in others):
                raise InputError(
                    f"{self.table.path}: {column} divides the runs of each arm and instance into {_some(sorted(first))}"
                    ", which may be unlike things. Keep the rows of one, or if they are repeats, leave the column out "
                    "with --ignore"
                )
            if len(set(zip(self.instances, cells, strict=True))) > len(set(self.instances)):
                varying.append(
                    f"{column} was not used, though it differs between runs on one instance "
                    f"({_some(sorted(set(cells)), 4)}). If it marks runs that failed or are unlike, the verdict is "
                    "wrong: say so in a column headed status, or remove those rows. Otherwise use --ignore."
                )
        if named := [each.heading or str(each) for each in unused if not self.own]:
            advice = " To rank one as a solver, give it another heading." * (not self.arm)
            self.remarks.append(f"these columns were not used in the ranking: {_some(named)}.{advice}")
        self.remarks += varying

    def _wide(self, base: pd.DataFrame) -> tuple[Goal, pd.DataFrame]:
        named = self.meaning.minimize or self.meaning.maximize
        goal, _ = self._goal(named, "seconds" if self.meaning.cutoff else "cost")
        solvers = self._solvers()
        measures = " ".join(HEADINGS[kind] for kind in ("cost", "score", "seconds", "solved")).split()
        if not solvers or any(bare(each.heading) in measures for each in solvers):
            raise InputError(
                f"{self.table.path}: it needs a column headed arm or solver, or else a column of numbers for each "
                f"solver. It has {listed(map(str, self.table.columns))}"
            )
        for heading, count in Counter(each.heading for each in solvers).items():
            if count > 1 or not heading:
                fault = f"{count} columns are headed {heading!r}" if heading else "a column of results has no heading"
                raise InputError(f"{self.table.path}: {fault}. Each solver needs one column, under its name")
        timed = [each for each in solvers if TIME.search(each.heading)]
        if 0 < len(timed) < len(solvers):
            raise InputError(
                f"{self.table.path}: {timed[0]} seems to hold times, and not all columns do. Keep one column for each "
                "solver, or give each run a row with instance, arm, cost and seconds"
            )
        if not named and not self.meaning.cutoff and base["budget_seconds"].notna().any():
            raise InputError(
                f"{self.table.path}: it has a time limit, so the solvers' columns may hold times or what was reached "
                "in that time. Say which: --minimize seconds, --minimize cost or --maximize score"
            )
        self.left = [each for each in self.left if each not in solvers]
        if (
            not named
            or self.left
            or not all(map(self._holds_results, solvers))
            or any(is_size(e.heading) for e in solvers)
        ):
            self.remarks.append(
                f"the columns {listed(each.heading for each in solvers)} were taken as solvers' "
                f"{goal.measure.removesuffix('s')}s, of which {goal.direction} is better."
                + " To change that, use --minimize seconds or --maximize score." * (not named)
                + " To leave a column out, use --ignore HEADING."
            )
        parts = [base.assign(arm=each.heading, **self._measured(each, goal.measure)) for each in solvers]
        runs = pd.concat(parts, ignore_index=True).assign(clock=UNKNOWN_CLOCK)
        return goal, runs if "seconds" in runs else runs.assign(seconds=np.nan)

    def _solvers(self) -> list[Column]:
        """An empty column is that of a solver whose runs all failed."""
        found: list[Column] = []
        for column in self.left:
            other = is_no_solver(column.heading, after_a_solver=bool(found))
            if not other and bare(column.heading) not in map(bare, self.meaning.features):
                empty = all(is_missing(column.cells[row]) for row in self.rows)
                named = column.heading and not column.heading.startswith("Unnamed")
                found += [column] * bool(self._holds_results(column) or (empty and named))
        return found if any(map(self._holds_results, found)) else []

    def _holds_results(self, column: Column) -> bool:
        """Also where the solver timed out on every instance."""
        cells = [column.cells[row] for row in self.rows if not is_missing(column.cells[row])]
        return bool(cells) and 2 * sum(is_number(cell) or bool(ending_in(cell)) for cell in cells) >= len(cells)

    def _fault(self, runs: pd.DataFrame, faulty: Any, reason: str) -> None:
        for run in runs[faulty][:1].to_dict("records"):
            raise self.table.fault(run["line"], reason.format_map(run))

    def _check_complete(self, runs: pd.DataFrame) -> None:
        """A run may be missing because it timed out, so neither leaving the instance out nor ignoring it is fair."""
        for arm, own in runs.groupby("arm")["instance"]:
            if lacking := set(self.instances).difference(own):
                more = f" and on {len(lacking) - 1:,} more" * (len(lacking) > 1)
                raise InputError(
                    f"{self.table.path}: {arm} has no run on {min(lacking)}{more}. Add a row without a result, which "
                    "counts as failed, or remove that instance"
                )

    def _spread_best_known(self, runs: pd.DataFrame, goal: Goal) -> None:
        first = runs.groupby("instance")["best_known"].transform("first")
        self._fault(
            runs, runs["best_known"].notna() & (runs["best_known"] != first), "{instance} has two best known values"
        )
        runs["best_known"] = first
        if goal.relative:
            self._fault(runs, first.fillna(0) == 0, "a gap on {instance} needs a best known value other than 0")

    def _number_seeds(self, runs: pd.DataFrame, repeat: Column | None) -> None:
        """Runs are paired by their seed, or by their row. Otherwise their order says nothing, and may be sorted."""
        if repeat:
            twice = runs.duplicated(["arm", "instance", "seed"])
            self._fault(runs, twice, "{arm} already has a run on {instance} with the seed {seed}")
            runs["seed"] = pd.factorize(runs["seed"], sort=True)[0]
        else:
            runs["seed"] = runs.groupby(["arm", "instance"]).cumcount()
            if self.arm and runs["seed"].any():
                runs["seed"] = runs["seed"] + len(runs) * pd.factorize(runs["arm"])[0]

    def _judge_answers(self, runs: pd.DataFrame, goal: Goal) -> None:
        """A run without a value has failed."""
        failed = runs[goal.measure].isna() | runs["stop_reason"].isin(FAILING)
        runs[goal.measure] = values = runs[goal.measure].mask(failed)
        runs["cost" if goal.measure == "score" else "score"] = -values
        reached = goal.shortfall(runs["cost"], runs["score"], runs["best_known"]) <= 0
        runs["solved"] = ~failed & (runs["stop_reason"].isna() & reached | (runs["stop_reason"] == SOLVED))
        runs["status"] = np.where(failed, "failed", "ok")

    def _judge_times(self, runs: pd.DataFrame, goal: Goal) -> None:
        """A run is solved unless the table says otherwise, or it has no time below the cutoff."""
        said, seconds = runs["stop_reason"], runs["seconds"]
        self._fault(runs, (said == SOLVED) & seconds.isna(), "the run of {arm} is solved, but has no time")
        late = (seconds > runs["budget_seconds"]) | (said.isna() & (seconds == runs["budget_seconds"]))
        runs["solved"] = (said.isna() | (said == SOLVED)) & seconds.notna() & ~late
        runs["status"] = np.where(said.isin(FAILING) | (said.isna() & seconds.isna()), "failed", "ok")
        runs["stop_reason"] = said.mask(late & (runs["status"] == "ok"), CUTOFF)
        largest = seconds.max()
        if (~runs["solved"] & runs["budget_seconds"].isna()).any():
            if not largest > 0:
                raise InputError(f"{self.table.path}: it has unsolved runs and no times: give the cutoff with --cutoff")
            runs["budget_seconds"] = runs["budget_seconds"].fillna(largest)
            self.remarks.append(
                f"its longest time, {plain(largest)} s, was taken as the cutoff. To change that, use --cutoff."
            )
        elif runs["budget_seconds"].isna().all() and said.isna().all() and (count := (seconds == largest).sum()) > 1:
            self.remarks.append(
                f"{count:,} runs took {plain(largest)} s and count as solved. If they timed out, use --cutoff."
            )
        runs["seconds"] = seconds.mask(seconds.isna() & (said == CUTOFF), runs["budget_seconds"])


def _some(texts: Iterable[str], most: int = MOST_NAMED) -> str:
    shown = list(map(repr, texts))
    return listed(shown[:most] + [f"{len(shown) - most:,} more"] * (len(shown) > most))
