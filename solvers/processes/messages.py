"""What a worker asks of its supervisor and gets back, and what a function's process tells the supervisor."""

import signal
from enum import Enum
from typing import NamedTuple, Protocol

from solvers.values.records import Clock, Usage

MAX_OUTPUT_BYTES = 256 * 2**20

INTERRUPT, SHOW_STACK = signal.SIGPROF, signal.SIGVTALRM
"""For a function's process. Solvers have little use for these two."""


class Limits(NamedTuple):
    clock: Clock = "cpu"
    seconds: float | None = None
    """At which the run is ended, descendants included."""
    memory: int | None = None
    time_limit: float | None = None
    """Wall-clock seconds after which it has hung."""
    pinned: tuple[int, ...] = ()
    """The only cores that it may use."""


class Reader(Protocol):
    def ends(self, stdout: bytes | bytearray, stderr: bytes | bytearray, mark: "Mark") -> bool:
        """Whether a program that has printed this by the mark is capped."""


class Call(NamedTuple):
    command: list[str]
    folder: str
    environment: dict[str, str]
    limits: Limits
    asks_to_end: bool = False
    """Whether a program gets SIGTERM at its seconds, and a moment to print its answer."""
    message: bytes | None = None
    """For a function. Its process is started by the command, and stays for the next call."""
    reader: Reader | None = None
    temporary: str | None = None
    """A folder that the supervisor removes if the worker dies."""


class Cause(Enum):
    """Why we ended a run."""

    SECONDS = "seconds"
    MEMORY = "memory"
    TIME_LIMIT = "time limit"
    OUTPUT = "output"
    CAP = "cap"


class Mark(NamedTuple):
    """How much a program had printed by some time."""

    stdout_bytes: int
    stderr_bytes: int
    seconds: float


class Ending(NamedTuple):
    usage: Usage | None = None
    code: int | None = None
    """The exit code, if it ended by itself."""
    cause: Cause | None = None
    stdout: bytes = b""
    stderr: bytes = b""
    marks: tuple[Mark, ...] = ()
    had_last_word: bool = False
    """Whether a program that was asked to end did so in its own way, so that its last line is whole."""
    reply: bytes | None = None
    """A function's."""
    fault: str | None = None
    """Why it couldn't be run."""
    disturbed: bool = False
    """Whether the cause of its end may lie outside it, so that it deserves a second run."""
    stays: bool = False
    """Whether a function's process is still there for the next call."""


class Event(Enum):
    STARTED = "started"
    SETTING_UP = "setting up"
    """It was interrupted while importing or compiling, and goes on."""
    IMPORTED = "imported"
    """Its seconds are those that the import took, and don't count."""
    INTERRUPTED = "interrupted"
    RETURNED = "returned"
    UNUSABLE = "unusable"
    """It couldn't be loaded."""


class News(NamedTuple):
    """From a function's process, with its own readings of the clocks."""

    event: Event
    wall_seconds: float
    cpu_seconds: float
    """Its own, and that of the children which it has waited for."""
    reply: bytes | None = None
    left_threads: bool = False
    """Whether the call has started threads that are still there."""
