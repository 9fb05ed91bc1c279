"""The caps of one arm's runs. A strategy says what a run must reach to be of use, and gets a cap for that.

Where the goal is effort, that is a cap at so much effort. Where it is quality, it is the progress from which the run
can still end so well, which is learnt from the runs that finished.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from solvers.values.progress import Cap, effort_at
from studies import loss
from studies.arm import Setting
from studies.records import Curve, Outcome
from studies.searching import paired_test
from studies.searching.forecast import Forecast, Seen
from studies.searching.leaders import Lead
from studies.searching.objective import Objective
from studies.searching.paired_test import Pairing
from studies.spaces.space import Space
from studies.values.axes import Choice

LEAST_SECONDS = 0.01
"""The clocks that end a run are no finer."""
RIVAL_RUNS, RIVAL_RUNS_PER_RUN = 1.5, 0.1
"""In a race by effort, a trial may fall behind by so many of its rival's runs."""
RIVAL_UNITS = 1.0
"""In a race by quality, by so many of the forecast's units."""
FEWEST_FINISHED = 10
FEWEST_ON_INSTANCE = 4
UNCAPPED_ONE_IN = 10
"""So that the forecast also learns of the runs that it would have ended. In a race these are whole trials."""
UNCAPPED_TRIALS = 10
"""The first of a race. Ten finished runs may all be of one setting."""
REFIT_GROWTH = 1.1

_threads = cache(ThreadpoolController)


class _Run(NamedTuple):
    point: np.ndarray
    instance: int
    curve: Curve
    capped: bool


class Capping:
    """A strategy numbers its runs, and says how many of them a decision may know, so that it can be repeated."""

    def __init__(self, space: Space, objective: Objective) -> None:
        self.on = space.arm.search.capping
        self.by_progress = self.on and not objective.unit
        self._space, self._objective = space, objective
        self._budgets = [space.arm.budget.on(each) for each in objective.instances] if self.on else []
        self._runs: dict[int, _Run] = {}
        self._finished: dict[bytes, list[int]] = {}
        """The numbers of each point's finished runs."""
        self._forecasts: dict[tuple[int, int], Forecast | None] = {}

    def add(self, number: int, setting: Setting, slot: int, outcome: Outcome) -> None:
        if self.by_progress and outcome.curve and not math.isnan(outcome.curve.last):
            point, capped = self._point(setting), outcome.capped_at is not None
            self._runs[number] = _Run(point, slot % self._objective.count, outcome.curve, capped)
            if not capped:
                self._finished.setdefault(point.tobytes(), []).append(number)

    def at_effort(self, effort: float, slot: int) -> Cap | None:
        """None where that would be no lower than the run's budget."""
        unit = str(self._objective.unit)
        limit = getattr(self._budgets[slot % self._objective.count], unit)
        if not effort < limit:
            return None
        effort = max(math.ceil(effort), 1) if unit == "evaluations" else max(effort, LEAST_SECONDS)
        return Cap.at(unit, effort) if effort < limit else None

    def beside_good_runs(self, setting: Setting, slot: int, number: int, known: int) -> Cap | None:
        """For the run of this number, where the goal is quality."""
        forecast, instance = self._forecast(known), slot % self._objective.count
        if not forecast or forecast.runs_on[instance] < FEWEST_ON_INSTANCE or number % UNCAPPED_ONE_IN == 0:
            return None
        return self._to_reach(forecast, setting, instance, forecast.levels[instance])

    def beside_rival(
        self, setting: Setting, slots: np.ndarray, trial: int, lead: Lead, pairing: Pairing
    ) -> list[Cap | None]:
        """For the next runs of a trial: where each alone would put it too far behind. The leader has all slots."""
        assert lead.leader
        objective, instances = self._objective, slots % self._objective.count
        theirs = lead.leader.measured[:, 0]
        usual = objective.instance_means(np.arange(len(theirs)), theirs)[instances]
        if not self.by_progress:
            behind = paired_test.gaps(objective, pairing).sum() / (1.0 if objective.geometric else pairing.rival_value)
            slack = max(RIVAL_RUNS + RIVAL_RUNS_PER_RUN * (slots[-1] + 1) - behind, RIVAL_RUNS / 2)
            efforts = theirs[slots] + usual * (math.expm1(min(slack, 50)) if objective.geometric else slack)
            return list(map(self.at_effort, efforts.tolist(), slots.tolist()))
        if trial < UNCAPPED_TRIALS or trial % UNCAPPED_ONE_IN == 0 or not (forecast := self._forecast(lead.runs)):
            return [None] * len(slots)
        # A lucky run of the rival's is no measure. One that failed leaves NaN, and no cap.
        costs = objective.costs(instances, np.maximum(theirs[slots], usual)) + RIVAL_UNITS * forecast.units[instances]
        rival = self._point(lead.leader.candidate.setting)
        numbers = self._finished.get(rival.tobytes(), ()) if forecast.is_like_rival(self._point(setting), rival) else ()
        rivals = [self._runs[number] for number in numbers if number < lead.runs]
        standings = np.array([run.curve.standings for run in rivals]).reshape(-1, len(loss.CHECKS))
        places = np.array([run.instance for run in rivals])
        return [
            self._to_reach(forecast, setting, instance, cost, standings[places == instance])
            for instance, cost in zip(instances.tolist(), costs.tolist(), strict=True)
        ]

    def completed(self, numbers: np.ndarray, measured: np.ndarray, known: int) -> np.ndarray:
        """What was measured in these runs, with the forecast's ending for each that its progress capped."""
        if not self.by_progress:
            return measured
        capped = {row: run for row, n in enumerate(numbers.tolist()) if (run := self._runs.get(n)) and run.capped}
        if not capped or not (forecast := self._forecast(known)):
            return measured
        points, instances, curves, _ = zip(*capped.values(), strict=True)
        checks = np.array([max(len(curve.standings) - 1, 0) for curve in curves])
        with _threads().limit(limits=1):
            costs = forecast.endings(np.array(points), np.array(instances), checks, np.array([c.last for c in curves]))
        measured = measured.copy()
        measured[list(capped), 0] = self._objective.losses_of(np.array(instances), costs)
        return measured

    def _point(self, setting: Setting) -> np.ndarray:
        return np.array(self._space.positions(setting), float)

    def _to_reach(
        self, forecast: Forecast, setting: Setting, instance: int, cost: float, rivals: np.ndarray | None = None
    ) -> Cap | None:
        point = self._point(setting)
        if math.isnan(cost) or forecast.is_unknown(point):
            return None
        with _threads().limit(limits=1):
            worst = forecast.worst_standings(point, instance, cost, np.array(loss.CHECKS), rivals)
        unit = self._budgets[instance].unit
        budget = getattr(self._budgets[instance], unit)
        efforts = (effort_at(share, unit, budget) for share in loss.CHECKS)
        return Cap(unit, tuple(zip(efforts, worst.tolist(), strict=True)), budget, self._objective.goal.anytime)

    def _forecast(self, known: int) -> Forecast | None:
        """It is made anew whenever the runs have grown by a fixed factor."""
        count = FEWEST_FINISHED
        while math.ceil(count * REFIT_GROWTH) <= known:
            count = math.ceil(count * REFIT_GROWTH)
        runs = [run for number in range(min(count, known)) if (run := self._runs.get(number))]
        if (key := (count, len(runs))) not in self._forecasts:
            self._forecasts = dict(list(self._forecasts.items())[-3:]) | {key: self._fitted(runs)}
        return self._forecasts[key]

    def _fitted(self, runs: list[_Run]) -> Forecast | None:
        if sum(not run.capped for run in runs) < FEWEST_FINISHED or not self._space.axes:
            return None
        points, instances, curves, capped = zip(*runs, strict=True)
        standings = np.array(
            [[*curve.standings, *[math.nan] * len(loss.CHECKS)][: len(loss.CHECKS)] for curve in curves]
        )
        last = np.array([curve.last for curve in curves])
        seen = Seen(np.array(points), np.array(instances), standings, last, np.array(capped))
        unordered = np.array([isinstance(axis, Choice) and not axis.ordered for axis in self._space.axes.values()])
        with _threads().limit(limits=1):  # Then sums come out alike on any number of cores.
            return Forecast(seen, self._objective.count, unordered)
