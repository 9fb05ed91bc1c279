"""One launch: the loop of runs, with the trials, the journal and the progress that `status` reads."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path

import pyarrow.compute as pc

from cluster.pool import Pool
from cluster.versions import arithmetic
from solvers.values.records import RULING_OUT
from studies.records import VALIDATION, RunPlan
from studies.searching.planner import Planner
from studies.study import Study
from sweep.launching.display import Display
from sweep.launching.progress import Snapshot
from sweep.launching.run_loop import Placement, RunLoop
from sweep.launching.windows import window_advice
from sweep.store.claims import Claims
from sweep.store.folder import ABLATION, JOURNAL
from sweep.store.manifest import changed_versions, read_manifest
from sweep.store.outcomes import stored_runs
from sweep.store.reader import read_runs
from sweep.store.replacing import set_aside_runs
from sweep.store.results_writer import ResultsWriter
from sweep.wording import listed

_SAVE_SECONDS = 2.0
_REVISING_SHARE = 0.02
"""Of the time, at most, goes to writing provisional trials again."""
_MOST_INSTANCES_NAMED = 5
_MOST_REFUTED_NAMED = 3
_RULES_OUT = pc.field("stop_reason").isin(RULING_OUT)


class _Refuted(Exception):
    """A run that the planner took as right has turned out wrong."""


def drive(
    study: Study, folder: Path, placement: Placement, display: Display, check_interrupt: Callable[[], None]
) -> list[str]:
    """Finish the study and return the arms that were abandoned. After a refuted run, it goes on as a resume does."""
    while True:
        for finding in Claims(study, folder).mark_stored()[:_MOST_REFUTED_NAMED]:
            display.say(f"{finding}. Its setting is ruled out.", "red")
        with suppress(_Refuted):
            return Driver(study, folder, display, check_interrupt).run(placement)


class Driver(RunLoop):
    """Into a claimed folder."""

    def __init__(self, study: Study, folder: Path, display: Display, check_interrupt: Callable[[], None]) -> None:
        self._folder = folder
        self._results = results = ResultsWriter(folder, study)
        past_runs = chain(results.past_runs(), stored_runs(folder, ABLATION, _RULES_OUT))
        self._planner = Planner(results.study, folder / JOURNAL, results.past_trials(), past_runs)
        super().__init__(self._planner, results, display, check_interrupt)
        if results.runs and (changes := changed_versions(folder)):
            display.say(f"New runs may differ from an undisturbed launch's: {', '.join(changes)}.", "yellow")
        if results.runs and not self._planner.done:
            warn_of_other_arithmetic(study, read_manifest(folder).get("arithmetic"), arithmetic(), display)
        self._next_revision = self._next_save = 0.0

    def run(self, placement: Placement) -> list[str]:
        """Finish the study and return the arms that were abandoned. However it ends, finished runs are stored."""
        with closing(self._planner):
            try:
                self._revise_trials()
                self._store_trials()
                if not self._planner.done:
                    self._run_on(placement)
                self._results.flush()
                self._set_aside_former_winners()
            except _Refuted:
                raise
            except BaseException as error:
                with suppress(OSError):  # The first error is the one to tell.
                    self._snapshot("interrupted" if isinstance(error, KeyboardInterrupt) else "failed").save(
                        self._folder
                    )
                raise
            snapshot = self._snapshot("failed" if self._planner.abandoned else "finished")
            snapshot.save(self._folder)
            self._display.show(snapshot)
            self._warn_of_failing_instances()
            return self._planner.abandoned

    def _run_on(self, placement: Placement) -> None:
        self._snapshot("starting").save(self._folder)
        try:
            with self._planner.fitting_in_background():
                self.do_runs(placement)
        finally:
            self._revise_trials()

    def _after_runs(self) -> None:
        if self._results.claims.refutes_stored:
            raise _Refuted
        self._store_trials()
        if time.monotonic() >= self._next_revision:
            self._revise_trials()

    def _fit_to(self, pool: Pool[RunPlan]) -> None:
        needs = set(self._resources.values())
        if (wanted := {each: pool.wanted(each) for each in needs}) != self._planner.slots:
            self._planner.slots = wanted
            if advice := window_advice(self._study, {each: pool.slots(each) for each in needs}, pool.cores):
                self._say_once("window", advice)

    def _show(self, snapshot: Snapshot) -> None:
        super()._show(snapshot)
        if time.monotonic() >= self._next_save:
            snapshot.save(self._folder)
            self._next_save = time.monotonic() + _SAVE_SECONDS

    def _store_trials(self) -> None:
        for record in self._planner.drain_trials():
            self._results.add_trial(record)

    def _revise_trials(self) -> None:
        began = time.monotonic()
        self._results.replace_provisional(self._planner.provisional_trials())
        self._next_revision = time.monotonic() + max(_SAVE_SECONDS, (time.monotonic() - began) / _REVISING_SHARE)

    def _set_aside_former_winners(self) -> None:
        """Readers take the highest validated trial that isn't ruled out, but further runs can make a lower one win."""
        validated: dict[tuple[str, str], dict[int, bool]] = defaultdict(dict)
        in_validation = pc.field("phase") == VALIDATION
        keys = ["arm", "problem", "trial", "stop_reason"]
        for run in read_runs(self._folder, keys, in_validation).group_by(keys).aggregate([]).to_pylist():
            valid = validated[run["arm"], run["problem"]]
            valid[run["trial"]] = valid.get(run["trial"], True) and run["stop_reason"] not in RULING_OUT
        for (arm, problem), winner in self._planner.winners().items():
            valid = validated[arm, problem]
            if valid.get(winner) and (former := [trial for trial in valid if trial > winner and valid[trial]]):
                own = (pc.field("arm") == arm) & (pc.field("problem") == problem)
                set_aside_runs(self._folder, own & in_validation & pc.field("trial").isin(former))

    def _warn_of_failing_instances(self) -> None:
        for key, instances in self._results.failing_instances().items():
            if self._labels[key] not in self._planner.abandoned:
                place = f"instance{'s' * (len(instances) > 1)} {listed(instances[:_MOST_INSTANCES_NAMED])}"
                more = len(instances) - _MOST_INSTANCES_NAMED
                place += f", and on {more:,} more" if more > 0 else ""
                self._display.say(f"Warning: every run of {self._labels[key]} failed on {place}.", "yellow")


def warn_of_other_arithmetic(study: Study, expected: str | None, actual: str | None, display: Display) -> None:
    """Where it matters: for a sampler that learns, under a budget that otherwise repeats."""
    samplers = {arm.search.sampler for arm in study.arms if arm.axes and arm.budget.seconds is None}
    if expected and actual and expected != actual and (learning := sorted(samplers - {"random", "qmc", "grid"})):
        display.say(
            f"The search runs on another kind of processor ({actual}, not {expected}), so {listed(learning)} may "
            "propose other settings. The results are as valid, but may not equal those of a launch on one machine.",
            "yellow",
        )
