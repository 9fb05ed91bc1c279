"""Results that were obtained elsewhere, as validation runs: a row for each run, or a column for each solver."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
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
from solvers.values.records import CUTOFF, MEMORY, WRONG
from studies.reading.numerals import is_missing, is_number
from studies.reading.tables import Column, Table
from sweep.comparison.sources import UNKNOWN_CLOCK, Features, Source
from sweep.store import schema
from sweep.wording import listed, plain

# The headings of each kind of column, the likeliest first, without spaces and signs.
_HEADINGS = {
    "arm": "arm solver algorithm algo alg method heuristic configuration config approach variant version tool",
    "instance": "instance instancename instances inst benchmark problem file filename dataset name",
    "seed": "seed",
    "repeat": "run repetition rep replicate replication repeat",
    "cost": "cost objective obj objectivevalue value makespan length loss",
    "score": "score",
    "seconds": "seconds time runtime runningtime secs sec cpuseconds cputime cpu wallseconds walltime wallclock",
    "solved": "solved success",
    "status": "status result outcome",
    "best_known": "bestknown bestknownvalue bks bkv optimum optimal opt",
    "cutoff": "cutoff timelimit budgetseconds",
}
_NO_SOLVERS = "n m size jobs machines nodes vertices edges cities customers variables vars clauses dimension lb ub"
_SUMMARIES = ("average", "averages", "avg", "mean", "median", "total", "sum", "overall", "geomean", "geometricmean")
_TIME = re.compile(r"(?i)[ _.-]\(?(time|runtime|seconds|secs?)\b|\(s\)$|^(time|seconds)[ _.-]")
_SOLVED, _ERROR = "solved", "error"
_ENDINGS = {
    word: ending
    for ending, words in {
        _SOLVED: "true yes y t 1 solved success ok sat unsat satisfiable unsatisfiable optimal optimum infeasible",
        CUTOFF: "false no n f 0 unsolved timeout timedout to tl tle timelimit cutoff dnf unknown feasible inf capped",
        MEMORY: "memout mo oom mle outofmemory memory memorylimit",
        WRONG: "wrong incorrect invalid",
        _ERROR: "error err fail failed failure crash crashed abort aborted segfault",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class Meaning:
    """What the user says of a table."""

    minimize: str | None = None
    maximize: str | None = None
    """A goal, or the heading of a column."""
    cutoff: float | None = None
    features: Sequence[str] = ()
    """Columns that describe the instances, and so are no solvers."""

    def __post_init__(self) -> None:
        if self.minimize and self.maximize:
            raise InputError("minimize and maximize contradict each other")
        if self.cutoff is not None and not (isinstance(self.cutoff, int | float) and 0 < self.cutoff < math.inf):
            raise InputError(f"cutoff: must be a number of seconds above 0, got {self.cutoff!r}")

    @property
    def options(self) -> list[str]:
        return [name for name in ("minimize", "maximize", "cutoff") if getattr(self, name) is not None]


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


def _word(text: str) -> str:
    """`Time (s)` is `time`, and `best-known` is `bestknown`."""
    return re.sub(r"[\W_]", "", re.sub(r"(?i)[ _]*[(\[](s|secs?|seconds)[)\]]$|[ _]s$", "", text)).lower()


class _Reader:
    """Each column is taken for one purpose at most. Where that took a choice, `remarks` says which."""

    def __init__(self, table: Table, meaning: Meaning) -> None:
        if not table.has_headings:
            raise table.fault(0, "the columns need headings: instance, arm, and cost or seconds")
        self.table, self.meaning, self.left = table, meaning, list(table.columns)
        self.remarks: list[str] = []
        self.rows = list(range(len(table.lines)))
        self.arm = self._take("arm")
        self.instance = self._take("instance") or self._unnamed_instances()
        self._drop_rows()
        self.instances = self._texts(self.instance) if self.instance else ["default"] * len(self.rows)

    def runs(self) -> pd.DataFrame:
        seed = self._take("seed")
        repeat = seed or self._take("repeat")
        shared = {"instance": self.instances, "line": self.rows}
        best_known, cutoff = (self._numbers(self._take(kind)) for kind in ("best_known", "cutoff"))
        cutoffs = np.full(len(self.rows), self.meaning.cutoff) if self.meaning.cutoff else cutoff
        base = pd.DataFrame(shared | {"best_known": best_known, "budget_seconds": cutoffs})
        base["seed"] = self._texts(repeat) if repeat else None
        goal, runs = self._long(base, self.arm) if self.arm else self._wide(base)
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
        return self._headed(*_HEADINGS[kind].split())

    def _headed(self, *headings: str) -> Column | None:
        for word in map(_word, headings):
            found = [each for each in self.left if _word(each.heading) == word]
            if len(found) > 1:
                raise InputError(f"{self.table.path}: columns {found[0].place} and {found[1].place} are both {word!r}")
            if found:
                self.left.remove(found[0])
                return found[0]
        return None

    def _unnamed_instances(self) -> Column | None:
        """A first column of names. Without one, a row of solvers' results is an instance."""
        first = self.left[0] if self.left else None
        if first and (not first.heading or not (self.arm or first.is_numeric) or _word(first.heading) == "id"):
            return self.left.pop(0)
        if self.arm or any(_word(each.heading) in ("seed", *_HEADINGS["repeat"].split()) for each in self.left):
            return None
        self.remarks.append("no column is headed instance, so each row was taken as one instance.")
        return self.table.index or Column("", 0, [str(row + 1) for row in self.rows])

    def _drop_rows(self) -> None:
        """A spreadsheet's rows may be remarks or sum it up, and our own table of runs has those of the search."""
        names = self.instance.cells if self.instance else [""] * len(self.rows)
        others = [each.cells for each in self.table.columns[1:]]
        first = self.table.columns[0].cells
        notes = {row: first[row] for row in self.rows if len(others) > 1 and not any(own[row] for own in others)}
        if dropped := notes | {row: names[row] for row in self.rows if _word(names[row]) in _SUMMARIES}:
            shown = [repr(name) for name in dict.fromkeys(dropped.values())]
            more = [f"{len(shown) - 3:,} more"] * (len(shown) > 3)
            self.remarks.append(f"rows without results of their own were left out: {listed(shown[:3] + more)}.")
        self.rows = [row for row in self.rows if row not in dropped]
        if (phase := self._headed("phase")) and len(set(phase.cells)) > 1:
            if "validation" not in phase.cells:
                raise InputError(f"{self.table.path}: {phase} has several values and none is validation: keep one")
            self.rows = [row for row in self.rows if phase.cells[row] == "validation"]
            self.remarks.append("only the rows whose phase is validation count.")
        if not self.rows:
            raise InputError(f"{self.table.path}: it holds no results")

    def _texts(self, column: Column) -> list[str]:
        for row in (row for row in self.rows if not column.cells[row]):
            raise self.table.fault(row, f"{column} is empty")
        return [unicodedata.normalize("NFC", column.cells[row]) for row in self.rows]

    def _numbers(self, column: Column | None, words: bool = False) -> np.ndarray:
        """NaN where there is none. With `words`, a cell may say how its run ended."""
        found = np.full(len(self.table.lines), np.nan)
        if column:
            rows = [row for row in self.rows if not (words and _ending_in(column.cells[row]))]
            found[rows] = np.array(self.table.numbers(column, rows), float)
            for row in np.flatnonzero(np.abs(found) > LARGEST_NUMBER).tolist():
                raise self.table.fault(row, f"{column}: {column.cells[row]} is too large")
        return found[self.rows]

    def _measured(self, column: Column, measure: str) -> dict[str, Any]:
        values = self._numbers(column, words=True)
        for place in np.flatnonzero(values < 0) if measure == "seconds" else ():
            raise self.table.fault(self.rows[place], f"{column}: a time can't be negative")
        return {measure: values, "stop_reason": [_ending_in(column.cells[row]) for row in self.rows]}

    def _goal(self, named: str | None, usual: str) -> tuple[Goal, bool]:
        """And whether the name is a goal's, and so need not be a heading."""
        word = canonical(named or usual)
        if self.meaning.maximize or word in ("-score", "score-gap") or (word == "score" and not named):
            return GOALS["score-gap" if word.endswith("gap") else "-score"], word.endswith(("score", "gap"))
        if _word(word) in _HEADINGS["seconds"].split():
            return GOALS["par10"], word == "seconds"
        is_goal = word in ("cost", "gap", "time-to-solution") or bool(PAR.fullmatch(word))
        return GOALS[word if is_goal else "cost"], is_goal

    def _long(self, base: pd.DataFrame, arm: Column) -> tuple[Goal, pd.DataFrame]:
        stated, clock = self._single("minimize"), self._single("clock")
        named = self.meaning.minimize or self.meaning.maximize or stated
        goal, is_goal = self._goal(named, "cost")
        columns: dict[str, Column | None] = {}
        if named and (not is_goal or (_word(named) == "gap" and base["best_known"].isna().all())):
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
        heading = _word(times.heading) if times else ""
        runs["clock"] = "cpu" if heading.startswith("cpu") else "wall" if heading.startswith("wall") else UNKNOWN_CLOCK
        self._read_endings(runs)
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

    def _read_endings(self, runs: pd.DataFrame) -> None:
        """The worst that any column says of a run counts."""
        order = [None, _SOLVED, CUTOFF, MEMORY, _ERROR, WRONG]
        endings = [each if isinstance(each, str) else None for each in runs["stop_reason"]]
        for column in filter(None, map(self._take, ("solved", "status"))):
            for place, row in enumerate(self.rows):
                cell = column.cells[row]
                ending = (
                    CUTOFF if is_missing(cell) else _ENDINGS.get(_word(re.sub(r"[.,]0+$", "", cell)) * (cell[0] != "-"))
                )
                if ending is None:
                    raise self.table.fault(
                        row, f"{column}: {cell!r} doesn't say whether the run was solved: write true or false"
                    )
                endings[place] = max(endings[place], ending, key=order.index)
        runs["stop_reason"] = endings

    def _wide(self, base: pd.DataFrame) -> tuple[Goal, pd.DataFrame]:
        named = self.meaning.minimize or self.meaning.maximize
        goal, _ = self._goal(named, "seconds" if base["budget_seconds"].notna().any() else "cost")
        others = {*_NO_SOLVERS.split(), *map(_word, self.meaning.features)}
        solvers = [each for each in self.left if _word(each.heading) not in others and self._holds_results(each)]
        measures = " ".join(_HEADINGS[kind] for kind in ("cost", "score", "seconds", "solved")).split()
        if not solvers or any(_word(each.heading) in measures for each in solvers):
            raise InputError(
                f"{self.table.path}: it needs a column headed arm or solver, or else a column of numbers for each "
                f"solver. It has {listed(map(str, self.table.columns))}"
            )
        for heading, count in Counter(each.heading for each in solvers).items():
            if count > 1 or not heading:
                fault = f"{count} columns are headed {heading!r}" if heading else "a column of results has no heading"
                raise InputError(f"{self.table.path}: {fault}. Each solver needs one column, under its name")
        timed = [each for each in solvers if _TIME.search(each.heading)]
        if 0 < len(timed) < len(solvers):
            raise InputError(
                f"{self.table.path}: {timed[0]} seems to hold times, and not all columns do. Keep one column for each "
                "solver, or give each run a row with instance, arm, cost and seconds"
            )
        self.left = [each for each in self.left if each not in solvers]
        if not named or self.left:
            self.remarks.append(
                f"the columns {listed(each.heading for each in solvers)} were taken as solvers' "
                f"{goal.measure.removesuffix('s')}s, of which {goal.direction} is better."
                + " To change that, use --minimize seconds or --maximize score."
                * (not named)
            )
        parts = [base.assign(arm=each.heading, **self._measured(each, goal.measure)) for each in solvers]
        runs = pd.concat(parts, ignore_index=True).assign(clock=UNKNOWN_CLOCK)
        return goal, runs if "seconds" in runs else runs.assign(seconds=np.nan)

    def _holds_results(self, column: Column) -> bool:
        """Also where the solver timed out on every instance."""
        cells = [column.cells[row] for row in self.rows if not is_missing(column.cells[row])]
        return bool(cells) and 2 * sum(is_number(cell) or bool(_ending_in(cell)) for cell in cells) >= len(cells)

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
        failed = runs[goal.measure].isna() | runs["stop_reason"].isin([_ERROR, WRONG])
        runs[goal.measure] = values = runs[goal.measure].mask(failed)
        runs["cost" if goal.measure == "score" else "score"] = -values
        reached = goal.shortfall(runs["cost"], runs["score"], runs["best_known"]) <= 0
        runs["solved"] = ~failed & (runs["stop_reason"].isna() & reached | (runs["stop_reason"] == _SOLVED))
        runs["status"] = np.where(failed, "failed", "ok")

    def _judge_times(self, runs: pd.DataFrame, goal: Goal) -> None:
        """A run is solved unless the table says otherwise, or it has no time below the cutoff."""
        said, seconds = runs["stop_reason"], runs["seconds"]
        self._fault(runs, (said == _SOLVED) & seconds.isna(), "the run of {arm} is solved, but has no time")
        late = (seconds > runs["budget_seconds"]) | (said.isna() & (seconds == runs["budget_seconds"]))
        runs["solved"] = (said.isna() | (said == _SOLVED)) & seconds.notna() & ~late
        runs["status"] = np.where(said.isin([_ERROR, WRONG]) | (said.isna() & seconds.isna()), "failed", "ok")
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


def _ending_in(cell: str) -> str | None:
    """What a cell says in the place of a number, such as `timeout` or `>3600`."""
    if cell.startswith(">") and is_number(cell[1:].strip()):
        return CUTOFF
    ending = _ENDINGS.get(_word(cell)) if _word(cell).isalpha() and len(cell) > 1 and cell[0] != "-" else None
    return None if ending == _SOLVED or _word(cell) in ("no", "false", "feasible") else ending
