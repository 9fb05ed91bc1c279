"""The process in which a user's function is loaded and called."""

import ctypes
import faulthandler
import functools
import gc
import importlib
import io
import math
import numbers
import os
import pickle
import random
import reprlib
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from solvers.processes.descendants import memory_of
from solvers.processes.family import framed
from solvers.processes.messages import INTERRUPT, SHOW_STACK, Event, News
from solvers.user_code.installed import describe_error
from solvers.user_code.workspace import load_object, withdraw
from solvers.values.progress import LATEST_SHARE, Cap, Follower
from solvers.values.records import Budget, Clock, TracePoint

_SETTING_UP = ("<frozen importlib.", f"numba{os.sep}core{os.sep}dispatcher.py")
_NUMPY_RANDOM = "numpy.random"
_NOTICED_SECONDS = 0.001
_IN_FLIGHT_SECONDS = 0.03
"""For so long after an import, an interrupt may still be for the time that it took."""
_GROWTH_BYTES = 2 * 2**20
"""After a call that leaves so much more memory in use, we give back what we can."""


class Invocation(NamedTuple):
    """Loads a function, or with `call` calls one that has been loaded."""

    name: str
    modules: set[str] | None = None
    """The top-level names of those in the working folder."""
    pickled: bytes | None = None
    call: tuple[tuple[Any, ...], dict[str, Any], int] | None = None
    """Its arguments, its keywords, and the seed of the global generators."""
    cap: Cap | None = None
    sign: int = 1
    """What it reports, times this, is a cost."""


class Reply(NamedTuple):
    value: Any = None
    error: str | None = None
    """What it raised, and where."""
    trace: Sequence[TracePoint] = ()
    """What it told `budget.report`."""
    capped_at: dict[str, Any] | None = None
    """The efforts at which that told it to end."""
    compiled_seconds: float = 0.0
    """That Numba took during the call."""
    went_on: bool = False
    """Whether it was told to end, and still used its whole budget. Then it isn't capped."""


class _Reports:
    """What a call tells `budget.report`, also after that has told it to end."""

    def __init__(self, cap: Cap | None) -> None:
        self._cap, self._follower, self._later = cap, Follower(cap), Follower(None)
        self._went_on = False

    def ends(self, evaluations: int | None, seconds: float, cost: float) -> bool:
        if self._follower.ended and (cap := self._cap):
            self._later.ends(evaluations, seconds, cost)
            effort = (seconds if cap.unit == "seconds" else evaluations) or 0
            self._went_on |= effort > LATEST_SHARE * cap.budget
        return self._follower.ends(evaluations, seconds, cost)

    def reply(self, value: Any) -> Reply:
        if self._went_on:
            return Reply(value, trace=[*self._follower.trace, *self._later.trace], went_on=True)
        return Reply(value, None, self._follower.trace, self._follower.ended)


class Opaque:
    """Stands for an object of the user's that has no meaning outside its process."""

    def __init__(self, shown: str) -> None:
        self._shown = shown

    def __repr__(self) -> str:
        return self._shown


class _PastCutoff(BaseException):
    """A solver's `except Exception` doesn't swallow it."""


class _Server:
    def __init__(self, news: int) -> None:
        self._seed = 0
        self._news, self._libc = os.fdopen(news, "wb"), ctypes.CDLL(None)
        self._functions: dict[str, Callable[..., Any]] = {}
        self._ours = {name: module for name, module in sys.modules.items() if name.partition(".")[0] == "solvers"}
        self._in_call, self._telling, self._imported = False, False, 0.0
        self._pid, self._thread = os.getpid(), threading.get_ident()
        self._held, self._leaving_out, self._compiled_seconds = 0, False, 0.0
        self._began = _now(Event.STARTED)
        """Of the call, and later by what importing and compiling took."""
        self._leave_imports_out()

    @contextmanager
    def _left_out(self, *, compiling: bool = False) -> Iterator[None]:
        """For what a process does once, which would otherwise be charged to whichever run came first in it."""
        if self._leaving_out or not self._in_call or os.getpid() != self._pid or threading.get_ident() != self._thread:
            yield
            return
        self._leaving_out, began = True, _now(Event.IMPORTED)
        try:
            yield
        finally:
            self._leaving_out, ended = False, _now(Event.IMPORTED)
            if (wall := ended.wall_seconds - began.wall_seconds) > _NOTICED_SECONDS:
                self._imported = ended.wall_seconds
                self._compiled_seconds += wall * compiling
                cpu = ended.cpu_seconds - began.cpu_seconds
                self._began = News(Event.STARTED, self._began.wall_seconds + wall, self._began.cpu_seconds + cpu)
                self._tell(News(Event.IMPORTED, wall, cpu))

    def _leave_imports_out(self) -> None:
        """Python looks this name up for each module that it doesn't have yet. No public hook tells an import's end."""
        machinery: Any = importlib._bootstrap
        find_and_load = machinery._find_and_load

        def timed(name: str, *arguments: Any) -> Any:
            fresh = name not in sys.modules
            with self._left_out():
                module = find_and_load(name, *arguments)
                if fresh and name == _NUMPY_RANDOM:
                    self._seed_numpy()
            if fresh and name == "numba.core.event":
                self._leave_compiling_out(module)
            return module

        machinery._find_and_load = timed

    def _leave_compiling_out(self, events: Any) -> None:
        """Numba holds its lock while it compiles, and while it loads from its cache."""
        entered: dict[int, list[Any]] = {}
        left_out = self._left_out

        class Listener(events.Listener):
            def on_start(self, _: Any) -> None:
                entered.setdefault(threading.get_ident(), []).append(span := left_out(compiling=True))
                span.__enter__()

            def on_end(self, _: Any) -> None:
                entered[threading.get_ident()].pop().__exit__(None, None, None)

        events.register("numba:compiler_lock", Listener())

    def _seed_numpy(self) -> None:
        """Once it is imported, which a function that doesn't need it is spared."""
        if seed := getattr(sys.modules.get(_NUMPY_RANDOM), "seed", None):
            seed(self._seed % 2**32)

    def load(self, invocation: Invocation) -> None:
        if not self._functions:
            withdraw(invocation.modules or set())
            sys.path.insert(0, str(Path.cwd()))
            self._folder = Path.cwd()
        try:
            importlib.invalidate_caches()
            function = load_object(invocation.name, invocation.pickled)
        except BaseException as error:
            self._tell(_now(Event.UNUSABLE), Reply(error=describe_error(error)))
        else:
            self._functions[invocation.name] = function
            gc.freeze()  # A full collection would take as long as a short run, and be charged to whichever it fell in.
            self._held = memory_of("self")[0]
            self._tell(_now(Event.RETURNED), Reply())

    def call(self, invocation: Invocation) -> None:
        assert invocation.call
        arguments, keywords, seed = invocation.call
        reports = _Reports(invocation.cap)
        Budget.listener = functools.partial(self._hear, reports, invocation.sign)
        os.chdir(self._folder)
        random.seed(seed)
        self._seed = seed
        self._seed_numpy()
        signal.signal(INTERRUPT, self._interrupt)
        threads = threading.active_count()
        self._began, self._compiled_seconds = _now(Event.STARTED), 0.0
        self._tell(self._began)
        try:
            try:
                self._in_call = True
                value = self._functions[invocation.name](*arguments, **keywords)
            finally:
                self._in_call = False
            ended, reply = _now(Event.RETURNED), reports.reply(value)
        except _PastCutoff:
            ended, reply = _now(Event.INTERRUPTED), None
        except BaseException as error:
            ended, reply = _now(Event.RETURNED), Reply(error=describe_error(error))
        reply = reply and reply._replace(compiled_seconds=self._compiled_seconds)
        self._tell(ended._replace(left_threads=threading.active_count() > threads), reply)

    def _hear(self, reports: _Reports, sign: int, value: Any, evaluations: Any, clock: Clock) -> bool:
        if os.getpid() != self._pid:  # We would never learn that a forked helper had been told to end.
            return False
        now, began = _now(Event.STARTED), self._began
        seconds = now.wall_seconds - began.wall_seconds if clock == "wall" else now.cpu_seconds - began.cpu_seconds
        cost = math.inf if value is None else sign * float(value)
        return reports.ends(None if evaluations is None else int(evaluations), max(seconds, 0.0), cost)

    def release_memory(self) -> None:
        """What one call has left behind would count in the next one's peak."""
        if memory_of("self")[0] > self._held + _GROWTH_BYTES:
            gc.collect()
            with suppress(AttributeError):
                self._libc.malloc_trim(0)
            self._held = memory_of("self")[0]

    def _interrupt(self, _number: int, frame: FrameType | None) -> None:
        """An import or a compilation that was interrupted would begin again in every later run."""
        if not self._in_call or self._telling or time.monotonic() - self._imported < _IN_FLIGHT_SECONDS:
            return
        if self._leaving_out:
            return self._tell(_now(Event.SETTING_UP))
        while frame:
            if any(part in frame.f_code.co_filename for part in _SETTING_UP):
                return self._tell(_now(Event.SETTING_UP))
            frame = frame.f_back
        self._in_call = False
        raise _PastCutoff

    def _tell(self, news: News, reply: Reply | None = None) -> None:
        self._telling = True
        if news.event not in (Event.STARTED, Event.SETTING_UP, Event.IMPORTED):
            for stream in (sys.stdout, sys.stderr):
                with suppress(Exception):
                    stream.flush()
            self._libc.fflush(None)
        payload = self.with_our_modules(_portable, reply) if reply else None
        self._news.write(self.with_our_modules(framed, news._replace(reply=payload)))
        self._news.flush()
        self._telling = False

    def with_our_modules(self, pickling: Callable[[Any], Any], value: Any) -> Any:
        """The user may have a package called `solvers` too."""
        if sys.modules.get("solvers") is self._ours["solvers"]:
            return pickling(value)
        theirs = withdraw({"solvers"})
        sys.modules.update(self._ours)
        try:
            return pickling(value)
        finally:
            withdraw({"solvers"})
            sys.modules.update(theirs)


def serve(requests: int, news: int) -> None:
    for end in (requests, news):
        os.set_inheritable(end, False)
    del sys.argv[1:]
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    faulthandler.enable()
    faulthandler.register(SHOW_STACK, all_threads=False)
    server = _Server(news)
    with os.fdopen(requests, "rb") as stream:
        while stream.peek(1):
            invocation: Invocation = server.with_our_modules(pickle.load, stream)
            if invocation.call:
                server.call(invocation)
                del invocation
                server.release_memory()
            else:
                server.load(invocation)


def _now(event: Event) -> News:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return News(event, time.monotonic(), time.process_time() + children.ru_utime + children.ru_stime)


def _portable(reply: Reply) -> bytes:
    stream = io.BytesIO()
    try:
        _PlainPickler(stream, pickle.HIGHEST_PROTOCOL).dump(reply)
    except Exception as error:  # Any object may refuse in its own way.
        return pickle.dumps(Reply(error=f"its answer can't be read: {type(error).__name__}: {error}"))
    return stream.getvalue()


class _PlainPickler(pickle.Pickler):
    """Keeps Python's and NumPy's values. A worker can't import the user's classes, so those become plain ones."""

    def reducer_override(self, value: Any) -> Any:
        is_definition = isinstance(value, type) or callable(value)
        home = str(getattr(value if is_definition else type(value), "__module__", ""))
        if home == __name__ or home.partition(".")[0] == "numpy" or (is_definition and home == "builtins"):
            return NotImplemented
        if hasattr(value, "tolist") and not is_definition:
            return _same, (value.tolist(),)
        if isinstance(value, Mapping):
            return dict, (list(value.items()),)
        if isinstance(value, str):
            return str, (str.__str__(value),)
        if isinstance(value, Sequence | Iterator):
            return (tuple if isinstance(value, tuple) else list), (list(value),)
        if isinstance(value, numbers.Integral):
            return int, (int(value),)
        if isinstance(value, numbers.Number) and not isinstance(value, complex):
            return float, (float(value),)  # type: ignore[arg-type]
        return Opaque, (reprlib.repr(value),)


def _same(value: Any) -> Any:
    return value
