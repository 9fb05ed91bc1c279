"""One run as its supervisor sees it: measuring it, and ending it at its limits."""

import math
import os
import signal
import statistics
import sys
import time

from solvers.processes import descendants
from solvers.processes.descendants import Process
from solvers.processes.family import GRACE_SECONDS, Family
from solvers.processes.messages import (
    INTERRUPT,
    MAX_OUTPUT_BYTES,
    SHOW_STACK,
    Call,
    Cause,
    Ending,
    Event,
    Limits,
    Mark,
    News,
)
from solvers.values.records import Usage

STOPPED_SECONDS = 15.0
"""A solver that stays stopped for so long, as by SIGSTOP, is killed and run again."""

_CORES = os.cpu_count() or 1
_SHORTEST_PAUSE, _LONGEST_PAUSE, _LONGEST_PAUSE_UNDER_MEMORY_LIMIT = 0.002, 0.05, 0.02
_LOOKS_PER_RUN, _LOOKS_PER_TALKATIVE_RUN = 10, 100
_COSTLY_SHARE = 0.02
"""Of the time, at most, goes to counting threads and shared pages."""
_FEWEST_THREAD_COUNTS = 5
_REPEAT_SECONDS = 0.05
_PASSING_ON_SECONDS = 0.3
_KEPT_FUNCTION_OUTPUT = 2**20
_CARRIED_SHARE = 0.02
"""A call that inherits more than this share of its memory limit from earlier ones isn't blamed for passing it."""


class Watch:
    """What programs and functions share."""

    def __init__(self, family: Family, limits: Limits) -> None:
        self.family, self.limits = family, limits
        self.members: list[Process] = []
        self.marks: list[Mark] = []
        self.frozen = False
        self.lost_seconds = 0.0
        """Of children that nobody has waited for, as last seen."""
        self.restart(family.began, 0.0)

    def restart(self, began: float, cpu_before: float) -> None:
        self.began, self.cpu_before, self.cpu, self.peak = began, cpu_before, 0.0, 0
        self._looked = self._running = self._next_costly = began
        self._busy: list[int] = []

    @property
    def wall(self) -> float:
        return time.monotonic() - self.began

    @property
    def seconds(self) -> float:
        """Where processes can't be seen, the wall clock has to stand in for their time."""
        return self.cpu if self.limits.clock == "cpu" and descendants.can_be_seen() else self._looked - self.began

    def usage(self, cpu: float, wall: float, peak: int) -> Usage:
        busy = statistics.median_low(self._busy) if len(self._busy) >= _FEWEST_THREAD_COUNTS else 1
        return Usage(max(cpu, 0.0), wall, max(peak, self.peak) or None, busy)

    def step(self, seconds: float | None) -> Cause | None:
        """Wait for something to happen, and return the limit that the run is past, if any."""
        self.family.wait(self._next_look(seconds) - time.monotonic(), sys.stdin.fileno())
        if self.family.code is not None or time.monotonic() < self._next_look(seconds):
            return None
        self.look()
        if self.peak > (self.limits.memory or math.inf):
            return Cause.MEMORY
        if self.wall >= (self.limits.time_limit or math.inf):
            return Cause.TIME_LIMIT
        return Cause.SECONDS if self.seconds >= (seconds or math.inf) else None

    def _next_look(self, seconds: float | None) -> float:
        if any(member.ignores_children for member in self.members):
            return self._looked + _SHORTEST_PAUSE
        pause = (self._looked - self.began) / (_LOOKS_PER_TALKATIVE_RUN if self.has_printed() else _LOOKS_PER_RUN)
        left = ((seconds or math.inf) - self.seconds) / (_CORES if self.limits.clock == "cpu" else 1)
        longest = _LONGEST_PAUSE_UNDER_MEMORY_LIMIT if self.limits.memory else _LONGEST_PAUSE
        return self._looked + max(min(pause, left, longest), _SHORTEST_PAUSE)

    def has_printed(self) -> bool:
        """Since the last mark."""
        return self._printed() != (self.marks[-1][:2] if self.marks else (0, 0))

    def _printed(self) -> tuple[int, int]:
        return len(self.family.stdout.data), len(self.family.stderr.data)

    @property
    def ended_seconds(self) -> float:
        return self.family.finished_seconds + self.lost_seconds

    def see_members(self) -> None:
        before, self.members = self.members, descendants.processes()
        if careless := {each.pid for each in self.members if each.ignores_children}:
            living = {each.pid for each in self.members}
            self.lost_seconds += sum(m.seconds for m in before if m.parent in careless and m.pid not in living)

    def look(self) -> None:
        self.see_members()
        self._looked = time.monotonic()
        self.cpu = max(self.cpu, self.ended_seconds + sum(m.seconds for m in self.members) - self.cpu_before)
        if self.has_printed():
            self.marks.append(Mark(*self._printed(), self.seconds))
        held = [member.resident_bytes for member in self.members]
        self.peak = max([self.peak, *held])
        if self._looked >= self._next_costly:
            began = time.process_time()
            if len(held) > 1 and sum(held) > 1.02 * self.peak:
                if (together := descendants.memory_together(self.members)) > 1.2 * self.peak:
                    # Shares of pages change while they are read, so a leap must show twice.
                    together = min(together, descendants.memory_together(descendants.processes()))
                self.peak = max(self.peak, together)
            self._busy.append(descendants.busy_threads(self.members))
            self._next_costly = self._looked + (time.process_time() - began) / _COSTLY_SHARE
        if not any(member.pid == self.family.pid and member.state in b"Tt" for member in self.members):
            self._running = self._looked
        elif self._looked - self._running > STOPPED_SECONDS:
            self.frozen = True
            self.family.signal(signal.SIGKILL, [self.family.pid])

    def killed(self, cause: Cause | None, wall: float) -> Ending:
        """End all processes, and tell how the run ended."""
        code = None if cause else self.family.code
        stdout, stderr = self.family.end()
        usage = self.usage(max(self.cpu, self.ended_seconds - self.cpu_before), wall, self.final_peak())
        if (usage.peak_memory or 0) > (self.limits.memory or math.inf):
            cause, code = Cause.MEMORY, None
        disturbed = self.frozen or code in (-signal.SIGKILL, -signal.SIGTERM)
        return Ending(usage, code, cause, stdout, stderr, tuple(self.marks), disturbed=disturbed)

    def final_peak(self) -> int:
        return self.family.finished_peak


class ProgramWatch(Watch):
    def until_end(self, call: Call) -> Ending:
        family, cause, read = self.family, None, 0.0
        while family.code is None and cause is None:
            cause = self.step(self.limits.seconds)
            if len(family.stdout.data) + len(family.stderr.data) > MAX_OUTPUT_BYTES:
                cause = Cause.OUTPUT
            elif call.reader and not cause and family.code is None and self._looked > read:
                read, mark = self._looked, Mark(*self._printed(), self.seconds)
                cause = Cause.CAP if call.reader.ends(family.stdout.data, family.stderr.data, mark) else None
        had_last_word = cause is Cause.SECONDS and call.asks_to_end and self._ask_to_end()
        wall = self.wall if cause else family.ended - self.began
        if cause is None and family.reap():
            self._let_filters_finish()
        return self.killed(cause, wall)._replace(had_last_word=had_last_word)

    def _ask_to_end(self) -> bool:
        """SIGTERM for those that do the work. A script or filter around them first has a moment to pass the answer on.

        Returns whether all ended in their own way.
        """
        family, members = self.family, self.members
        most = max((each.own_seconds for each in members), default=0)
        working = [each for each in members if each.own_seconds >= most / 10]
        handlers = [each for each in members if each.handles_sigterm]
        first = {each.pid for each in working} | {h.pid for h in handlers if any(h.name == w.name for w in working)}
        if not any(each.handles_sigterm for each in working):  # The answer can only come from what controls them.
            controllers = {each.parent for each in members}
            first |= {each.pid for each in handlers if each.pid in controllers and not descendants.is_shell(each.pid)}
        answers = any(each.pid in first for each in handlers)
        family.signal(signal.SIGTERM, list(first))
        family.wait_until(lambda: descendants.can_be_seen() and first.isdisjoint(descendants.descendants()))
        family.wait_until(lambda: not family.reap(), _PASSING_ON_SECONDS)
        if later := set(descendants.descendants()).intersection(each.pid for each in handlers) - first:
            family.signal(signal.SIGTERM, list(later))
            family.wait_until(lambda: not family.reap(), _PASSING_ON_SECONDS)
        return answers and not family.reap()

    def _let_filters_finish(self) -> None:
        """Of what a program leaves behind, only such as `tee` may still have some of its output."""
        family, left = self.family, descendants.descendants()
        filters = set(filter(descendants.reads_a_pipe, left))
        family.signal(signal.SIGKILL, [pid for pid in left if pid not in filters])
        family.wait_until(lambda: not (family.stdout.open or family.stderr.open))


class FunctionWatch(Watch):
    """The process reads the clocks itself at the call's two ends, which is exact. We add its helpers' time."""

    _started = False

    def until_end(self, call: Call) -> Ending:
        assert call.message is not None
        family = self.family
        self._prepare()
        family.send(call.message)
        cause: Cause | None = None
        interrupted, next_interrupt = math.inf, 0.0
        while family.code is None:
            past = self.step(self.limits.seconds if self._started and not cause else None)
            for news in family.news():
                if news.event is Event.STARTED:
                    self._start(news)
                elif news.event is Event.IMPORTED:
                    self._leave_out(news)
                    cause, interrupted = None, math.inf
                    past = None if past is Cause.SECONDS else past
                elif news.event is Event.SETTING_UP:
                    interrupted = time.monotonic()
                else:
                    stray = news.event is Event.INTERRUPTED and cause is None  # Its time was an import's after all.
                    ending = self._finished(news)
                    return ending._replace(disturbed=ending.disturbed or stray)
            self._shorten_output()
            if past is Cause.TIME_LIMIT:
                family.signal(SHOW_STACK, [family.pid])
                time.sleep(2 * _REPEAT_SECONDS)
            if past is Cause.SECONDS:
                cause, interrupted = past, time.monotonic()
            elif past:
                cause = past
                break
            if time.monotonic() - interrupted > 2 * GRACE_SECONDS:  # It is in compiled code.
                break
            if cause and time.monotonic() >= next_interrupt:
                family.signal(INTERRUPT, [family.pid])
                next_interrupt = time.monotonic() + _REPEAT_SECONDS
        return self._blamed(self.killed(cause, self.wall))

    def _prepare(self) -> None:
        family, self._carried = self.family, 0
        self._before = descendants.processes()
        if self.limits.pinned != family.pinned:
            family.pinned = self.limits.pinned
            descendants.pin((each.pid for each in self._before), family.pinned or os.sched_getaffinity(0))
        self._knows_peak = descendants.forget_peak(family.pid)
        self.restart(time.monotonic(), family.finished_seconds + sum(each.seconds for each in self._before))

    def _start(self, news: News) -> None:
        self._started = True
        self.restart(news.wall_seconds, news.cpu_seconds + self._helpers_seconds(self._before))
        held = sum(each.resident_bytes for each in self._before)
        self.peak = max((each.resident_bytes for each in self._before), default=0)
        self.family.settled_bytes = self.family.settled_bytes or held
        self._carried = held - self.family.settled_bytes

    def _leave_out(self, news: News) -> None:
        self.began, self.cpu_before = self.began + news.wall_seconds, self.cpu_before + news.cpu_seconds
        self.cpu = 0.0
        self.look()

    def _helpers_seconds(self, members: list[Process]) -> float:
        return self.ended_seconds + sum(each.seconds for each in members if each.pid != self.family.pid)

    def _finished(self, news: News) -> Ending:
        family, usage = self.family, None
        cause = Cause.SECONDS if news.event is Event.INTERRUPTED else None
        stays = news.event is not Event.UNUSABLE
        if self._started:
            self.see_members()
            cpu = news.cpu_seconds + self._helpers_seconds(self.members) - self.cpu_before
            peak = descendants.memory_of(family.pid)[self._knows_peak]
            usage = self.usage(cpu, news.wall_seconds - self.began, peak)
            cause = Cause.MEMORY if (usage.peak_memory or 0) > (self.limits.memory or math.inf) else cause
            stays = cause is not Cause.MEMORY and self._is_as_before(news)
        ending = Ending(usage, None, cause, family.stdout.take(), family.stderr.take(), reply=news.reply, stays=stays)
        if not stays:
            if cause is None:
                family.dismiss()
            family.end()
        return self._blamed(ending)

    def _is_as_before(self, news: News) -> bool:
        """Killing only new processes would break the pools that know of them. An interrupted call's helpers go on."""
        if news.event is Event.INTERRUPTED:
            return len(self.members) <= 1 and not news.left_threads
        return {each.pid for each in self.members if each.state != b"Z"} <= {each.pid for each in self._before}

    def _blamed(self, ending: Ending) -> Ending:
        carried = ending.cause is Cause.MEMORY and self._carried > _CARRIED_SHARE * (self.limits.memory or 0)
        return ending._replace(disturbed=True) if carried else ending

    def _shorten_output(self) -> None:
        """It serves only the log."""
        for pipe in (self.family.stdout, self.family.stderr):
            if len(pipe.data) > 4 * _KEPT_FUNCTION_OUTPUT:
                del pipe.data[_KEPT_FUNCTION_OUTPUT:-_KEPT_FUNCTION_OUTPUT]

    def has_printed(self) -> bool:
        return False

    def final_peak(self) -> int:
        """The system's figure covers earlier calls too."""
        return 0
