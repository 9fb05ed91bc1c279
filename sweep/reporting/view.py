"""What one call of `compare` shows, whatever the format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from solvers import InputError
from sweep.comparison.analysis import records
from sweep.comparison.benchmark import Benchmark, benchmark
from sweep.comparison.gate import Check
from sweep.reporting import gate
from sweep.reporting.layout import Table
from sweep.reporting.paper import paper_frame, paper_table
from sweep.reporting.result import Comparison
from sweep.reporting.tables import tables_of

PAPER = "paper"


@dataclass(frozen=True)
class View:
    comparison: Comparison
    part: str | None = None
    """The one table that was asked for."""
    by: Sequence[str] = ()
    checks: Sequence[Check] = ()
    """Those of a gate. Its outcome then takes the place of the verdict."""

    @property
    def verdict(self) -> str:
        return gate.gate_verdict(self.checks) if self.checks else self.comparison.verdict

    @property
    def warnings(self) -> list[str]:
        return [*self.comparison.warnings, *gate.gate_warnings(self.checks)]

    def tables(self, most_rows: int | None = None) -> Iterator[Table]:
        if self.part == PAPER:
            return (paper_table(each, alone=len(self._benchmarks) == 1) for each in self._benchmarks)
        if self.checks and not self.part:
            return gate.gate_tables(self.checks, most_rows)
        return tables_of(self.comparison, self.part, most_rows)

    def frame(self) -> pd.DataFrame:
        """By default the arms, the instances that got worse under a gate, or the settings where no arm is ranked."""
        if self.part == PAPER:
            frames = [paper_frame(each) for each in self._benchmarks]
            if len(frames) == 1:
                return frames[0]
            return pd.concat(frames, keys=range(len(frames)), names=["group"]).reset_index(0, allow_duplicates=True)
        if self.checks and not self.part:
            return gate.worse_frame(self.checks)
        return getattr(self.comparison, self.part or ("arms" if self.comparison.groups else "settings"))

    def document(self) -> dict[str, Any]:
        document = self.comparison.to_dict() | {"warnings": self.warnings}
        if self.part == PAPER:
            frames = enumerate(map(paper_frame, self._benchmarks))
            document[PAPER] = [{"group": index} | row for index, frame in frames for row in records(frame)]
        if self.checks:
            document["gate"] = {
                "passed": all(check.passed for check in self.checks),
                "verdict": self.verdict,
                "arms": records(gate.gate_frame(self.checks)),
                "worse": records(gate.worse_frame(self.checks)),
            }
        return document

    @cached_property
    def _benchmarks(self) -> list[Benchmark]:
        if not self.comparison.rankings:
            raise InputError("--table paper: there are no validation runs. --table settings has those of the search")
        return [benchmark(ranking, self.by) for ranking in self.comparison.rankings]
