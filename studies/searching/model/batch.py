"""Choosing the next few runs, from a model of the runs so far."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from solvers.values.progress import Cap
from studies.searching.model import final_race
from studies.searching.model.candidates import Candidates
from studies.searching.model.durations import Durations
from studies.searching.model.run_log import RunLog
from studies.searching.model.screening import near_defaults, starts_near_defaults
from studies.searching.model.slots import Slots
from studies.searching.model.surrogate import MOST_ROWS, Surrogate
from studies.searching.model.undoing import undone
from studies.searching.objective import Objective
from studies.spaces.space import Candidate, Space

RANDOM_SHARE = 0.08
FEWEST_RANDOM = 12
MOST_RANDOM = 200
RACE_SHARE = 0.15
"""The first runs go to random settings, and the last to the final race."""
RACING_PEAKS = 2
"""So many of the model's own best guesses enter the race untried."""
THRIFT = 1.5
"""What a run that takes e times as long must promise at first, on the model's scale. It falls to 0 by the race."""
NEAR_TRIES = 100
SHARING_A_SLOT = 4
MOST_RUNS_AT_ONCE = 16
PACED_SHARE = 0.7
"""A limited number of trials is spread over this share of the runs."""
CAP_DEVIATIONS = 1.0
CAP_FACTOR = 2.0
"""A cap lies so many deviations of the noise above the best setting's typical run, and at least this factor."""
FIRST_CAP_FACTOR = 4.0
"""During the start, a cap is at most so much over the geometric mean of the runs that solved its instance."""
UNKNOWN_CAP_FACTOR = 2.0
"""On an instance that nothing has solved yet: over the median cap of the others, or over its own longest run."""


class Phases(NamedTuple):
    """Counted in runs."""

    model_from: int
    race_from: int
    total: int

    @staticmethod
    def of(total: int) -> "Phases":
        return Phases(
            min(max(FEWEST_RANDOM, int(RANDOM_SHARE * total)), MOST_RANDOM), total - int(RACE_SHARE * total), total
        )


class Proposal(NamedTuple):
    candidate: Candidate
    slot: int
    cap: Cap | None


class Batch:
    """Each proposal must be entered in the log before the next is taken."""

    def __init__(
        self,
        space: Space,
        objective: Objective,
        log: RunLog,
        surrogate: Surrogate | None,
        phases: Phases,
        seed: list[int],
        seen: int,
    ) -> None:
        """It may know of the first `seen` runs of the log."""
        self._rejected = {setting for setting, number in log.rejected_at.items() if number < seen}
        self._seen = seen
        self._space, self._objective, self._log, self._surrogate = space, objective, log, surrogate
        self._search, self._phases = space.arm.search, phases
        self._random = np.random.default_rng(seed)
        self._durations = Durations(log, seen, surrogate.seen.features) if surrogate and self._search.seconds else None
        self._slots = Slots(log, self._search.repeats, surrogate, self._durations)
        self._still_in: list[Candidate] | None = None

    def proposals(self) -> Iterator[Proposal]:
        """They end only where no setting can have another run."""
        log = self._log
        yield from self._probe()
        for turn in count():
            if turn % SHARING_A_SLOT == 0:
                self._slots.renew()
            before = len(log)
            for candidate, racing in self._preferences():
                setting = log.find(candidate)
                if setting is None or self._may_run(setting):
                    yield from self._race_run(candidate) if racing else self._search_runs(candidate)
                if len(log) > before:
                    break
            else:
                return

    def _probe(self) -> Iterator[Proposal]:
        """An instance that has ruled out every setting so far tells the model nothing, though it decides the search.

        So it gets the tried setting that is least like those.
        """
        log, instances = self._log, self._objective.count
        ruled_out: dict[int, list[int]] = {}
        for setting in sorted(self._rejected):
            ruled_out.setdefault(log.slots[log.rejected_at[setting]] % instances, []).append(setting)
        for slot, outcome in islice(zip(log.slots, log.outcomes, strict=True), self._seen if ruled_out else 0):
            if outcome and outcome.ok:
                ruled_out.pop(slot % instances, None)
        for instance, settings in islice(ruled_out.items(), 1):
            points = np.nan_to_num(log.points, nan=0.5)
            distances = cdist(points, points[settings], "cityblock").min(axis=1)
            for setting in np.argsort(-distances, kind="stable").tolist():
                if self._may_run(setting) and all(slot % instances != instance for slot in log.slots_of[setting]):
                    yield Proposal(log.candidates[setting], instance, None)
                    return

    def _may_run(self, setting: int) -> bool:
        return self._log.may_run(setting) and setting not in self._rejected

    def _preferences(self) -> Iterator[tuple[Candidate, bool]]:
        """Settings to run, the most wanted first, each with whether the run is one of the final race."""
        log, search, surrogate = self._log, self._search, self._surrogate
        left = len(log.candidates) < search.trials
        behind = len(log.candidates) < search.trials * (len(log) + 1) / (PACED_SHARE * self._phases.total)
        limited, (_, race_from, total) = "trials" in search.given, self._phases
        # Undoing a finalist's changes makes a new trial.
        kept = min(final_race.FINALISTS, search.trials // 8) if len(log) < (race_from + total) // 2 else 0
        new = behind and len(log.candidates) < search.trials - kept if limited else left
        owed = new and limited and not {"runs", "seconds"} & search.given.keys()
        if surrogate and len(log) >= race_from and not owed:
            if left and len(log) < race_from + RACING_PEAKS:
                peaks = (self._undone(point) for point in self._candidates.peaks)
                yield from ((peak, True) for peak in peaks if peak and log.find(peak) is None)
            runners = self._runners(surrogate, new=left)
            yield from ((runner, True) for runner in runners if left or log.find(runner) is not None)
        if new:
            yield from ((start, False) for start in self._space.starts if log.find(start) is None)
        if surrogate and len(log) >= self._phases.model_from:
            yield from ((candidate, False) for candidate in self._drawn(new=new, tried=not owed))
            if not new:
                yield from ((candidate, False) for candidate in self._drawn(new=left, tried=False))
                yield from ((log.candidates[setting], False) for setting in surrogate.ranked(MOST_ROWS))
        if new:
            yield from ((candidate, False) for candidate in self._at_random())
        for setting in sorted(range(len(log.candidates)), key=lambda setting: len(log.slots_of[setting])):
            yield log.candidates[setting], False
        if left:
            yield from ((candidate, False) for candidate in self._at_random())

    def _drawn(self, *, new: bool, tried: bool) -> Iterator[Candidate]:
        log, space = self._log, self._space
        for option in self._candidates.draw(new=new, tried=tried):
            candidate = log.candidates[option] if isinstance(option, int) else space.accept(space.at(option))
            if candidate and (new if log.find(candidate) is None else tried):
                yield candidate

    def _at_random(self) -> Iterator[Candidate]:
        seed = int(self._random.integers(2**31))
        if starts_near_defaults(self._space, len(self._log)):
            near = map(self._space.accept, map(self._space.at, islice(self._near_defaults, NEAR_TRIES)))
            yield from (each for each in near if each and self._log.find(each) is None)
        if not self._log.has_every_setting:
            settings = map(self._space.accept, self._space.random_settings(seed))
            yield from (each for each in settings if each and self._log.find(each) is None)
            self._log.has_every_setting = True

    def _undone(self, point: np.ndarray) -> Candidate | None:
        assert self._surrogate
        return self._space.accept(self._space.at(undone(self._space, self._surrogate, point)))

    @cached_property
    def _near_defaults(self) -> Iterator[np.ndarray]:
        return near_defaults(self._space, self._random)

    def _runners(self, surrogate: Surrogate, *, new: bool) -> list[Candidate]:
        """Those with the fewest runs in the race first."""
        log, (_, start, total) = self._log, self._phases
        if self._still_in is None:
            eligible = np.array([self._may_run(setting) for setting in range(len(log.candidates))])
            share_left = max(total - len(log), 0) / max(total - start, 1)
            raced = [setting for setting in log.settings[start:] if setting < len(surrogate.seen.points)]
            settings = final_race.runners(surrogate, eligible, raced, log.defaults, share_left)
            entering = [each for each in settings if new and each not in log.settings[start:]]
            self._still_in = [
                (each in entering and self._undone(log.points[each])) or log.candidates[each] for each in settings
            ]
        runs: Counter[int | None] = Counter(log.settings[start:])
        return sorted(self._still_in, key=lambda candidate: runs[log.find(candidate)])

    def _race_run(self, candidate: Candidate) -> Iterator[Proposal]:
        """It has no cap, since the race must see the long runs too."""
        if (slot := self._slots.for_race(self._log.find(candidate), self._phases.race_from)) is not None:
            yield Proposal(candidate, slot, None)

    def _search_runs(self, candidate: Candidate) -> Iterator[Proposal]:
        """In a long search a setting gets several at once, so that each row of the model says more."""
        for nth in range(min(1 + len(self._log) // MOST_ROWS, MOST_RUNS_AT_ONCE)):
            if (slot := self._slots.for_search(self._log.find(candidate), nth)) is not None:
                yield Proposal(candidate, slot, self._cap(candidate, slot))

    def _cap(self, candidate: Candidate, slot: int) -> Cap | None:
        capping = self._log.capping
        if capping.by_progress:
            return capping.beside_good_runs(candidate.setting, slot, len(self._log), self._seen)
        return capping.at_effort(float(self._efforts[slot % self._objective.count]), slot) if capping.on else None

    @cached_property
    def _candidates(self) -> Candidates:
        assert self._surrogate
        candidates = Candidates(self._space, self._surrogate, self._random, capped=self._log.capping.on)
        if self._durations and self._objective.unit != "seconds":  # There the loss is the cost.
            weight = THRIFT * max(1 - len(self._log) / self._phases.race_from, 0)
            candidates.effects += weight * self._durations.of_settings(candidates.points)
        return candidates

    @cached_property
    def _efforts(self) -> np.ndarray:
        """At which to cap a run on each instance."""
        if not (surrogate := self._surrogate):
            return np.full(self._objective.count, math.inf)
        # Among many changes the best single run is a lucky one, which a screening partly believes.
        place = 1 + len(surrogate.settings) // 6 if surrogate.screening else 1
        seen, best = surrogate.seen, surrogate.ranked(place)[-1:]
        effect = surrogate.effects(seen.points[best], best)
        typical, high = surrogate.typical_losses(np.r_[effect, effect + CAP_DEVIATIONS * surrogate.noise])
        caps = np.maximum(CAP_FACTOR * typical, high)
        if len(self._log) < self._phases.model_from:  # A few time-outs still make the model's noise vast.
            solved, count = seen.runs.succeeded, self._objective.count
            logs = np.bincount(seen.instances[solved], np.log(seen.losses[solved]), count)
            usual = np.exp(logs / np.bincount(seen.instances[solved], minlength=count).clip(1))
            caps = np.minimum(caps, FIRST_CAP_FACTOR * usual)
        unknown = UNKNOWN_CAP_FACTOR * np.fmax(np.median(caps[seen.scale.known]), seen.extremes.worst)
        return np.where(seen.scale.known, caps, unknown)
