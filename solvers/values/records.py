"""The plain values that go into a run and come out of it. All of them pickle, and none needs Numba."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, TypedDict

from solvers.values.errors import InputError
from solvers.values.files import File, FileRef, references
from solvers.values.parameters import Params

Clock = Literal["cpu", "wall"]

CAPPED = "capped"
"""The stop reason of a run that its cap ended unsolved."""
CUTOFF = "cutoff"
"""That of a run that went past the seconds of its budget."""
REJECTED = "rejected"
"""That of a failed run whose solver rules its setting out."""
WRONG = "wrong"
"""That of a failed run whose answer the problem's checker refused. It rules its setting out too."""
RULING_OUT = (REJECTED, WRONG)
MEMORY = "memory"
"""That of a run that went past the memory of its budget."""
ABORTED = "aborted"
"""That of a run whose solver asks for the launch to end. It is never stored."""


@dataclass(frozen=True)
class Shape:
    """What decides an algorithm's parameters, so that a reader of results need not run the user's code."""

    genome: str
    costs: tuple[str, ...]
    """Their names, if it names them."""
    incremental: tuple[str, ...]
    """The moves that have a change function."""
    starts: tuple[str, ...] = ()
    """This and the next two are the names of its own."""
    moves: tuple[str, ...] = ()
    crossovers: tuple[str, ...] = ()
    focus: bool = False
    near: bool = False


@dataclass(frozen=True)
class Definition:
    """A user-defined problem, as it is stored and sent to a worker."""

    name: str
    """`module:NAME`, unless it is pickled."""
    files: dict[str, File]
    pickled: File | None = None
    code: dict[str, str] | None = None
    """Digests of the code that it uses besides its files."""
    shape: Shape | None = None
    """Known once it has been checked on an instance."""

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files, self.pickled)

    @property
    def key(self) -> tuple[object, ...]:
        return (self.name, self.pickled, *self.files.items())


@dataclass(frozen=True)
class Instance:
    """One instance of a problem: a text that is complete in itself, or a file that is known by its digest."""

    problem: str
    name: str
    """As the user wrote it."""
    content: str
    """Canonical text, from which the puzzle builds its data. Empty for a file."""
    size: int = 1
    """Inner edges, cells, squares or queens: costs are divided by it where instances must weigh equally."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What was detected while loading, to show to the user."""
    file: FileRef | None = None
    best_known: float | None = None
    definition: Definition | None = field(default=None, compare=False, repr=False)
    """Of a problem of the user's own."""
    features: dict[str, float | str] = field(default_factory=dict, compare=False, repr=False)
    """From `problem.features`. Each is a number on all instances that have it, or a word on all."""

    @property
    def shape(self) -> Shape | None:
        return self.definition.shape if self.definition else None

    @property
    def identity(self) -> str:
        """Equal for the same instance under any name."""
        return self.file.sha256 if self.file else self.content

    @property
    def digest(self) -> str:
        return (self.file.sha256 if self.file else hashlib.sha256(self.content.encode()).hexdigest())[:16]


@dataclass(frozen=True)
class Budget:
    """A run stops at whichever limit it meets first. Compilation doesn't count."""

    evaluations: int | None = None
    seconds: float | None = None
    clock: Clock = "cpu"
    """On which a run's seconds are read, for its limits and for a goal in time."""
    memory: int | None = None
    """The most bytes that a run's processes may hold together."""
    listener: ClassVar[Callable[[Any, Any, Clock], bool] | None] = None
    """Takes the reports of the function that this process is running."""

    def __post_init__(self) -> None:
        if self.evaluations is None and self.seconds is None:
            raise InputError("a budget needs evaluations or seconds")
        if self.evaluations is not None and self.evaluations < 1:
            raise InputError(f"evaluations: must be at least 1, got {self.evaluations}")
        if self.seconds is not None and not 0 < self.seconds < float("inf"):
            raise InputError(f"seconds: must be a number above 0, got {self.seconds}")

    @property
    def unit(self) -> str:
        """In which a run's progress is counted."""
        return "evaluations" if self.evaluations else "seconds"

    def report(self, cost: float | None, evaluations: int | None = None) -> bool:
        """For a function to tell its progress: a cost, or under `maximize` a score. True if capping ends the run."""
        return Budget.listener is not None and Budget.listener(cost, evaluations, self.clock)

    def lowered(self, unit: str, limit: float) -> "Budget":
        return replace(self, evaluations=int(limit)) if unit == "evaluations" else replace(self, seconds=limit)


@dataclass(frozen=True)
class Resources:
    """What is reserved for each run. It limits how many run at once, and never a run itself."""

    cores: int = 1
    memory: int | None = None
    """Bytes."""

    def __str__(self) -> str:
        memory = f" and {self.memory / 2**30:,.3g} GiB of memory" if self.memory else ""
        return f"{self.cores} core{'s' * (self.cores != 1)}{memory}"

    def fits(self, available: "Resources") -> bool:
        return self.cores <= available.cores and (self.memory or 0) <= (available.memory or 0)


class Usage(NamedTuple):
    """What a run's processes took."""

    cpu_seconds: float
    wall_seconds: float
    peak_memory: int | None = None
    busy_threads: int = 1
    """How many of their threads usually had work to do."""

    def seconds(self, clock: Clock) -> float:
        return self.wall_seconds if clock == "wall" else self.cpu_seconds

    def with_seconds(self, clock: Clock, seconds: float) -> "Usage":
        return self._replace(wall_seconds=seconds) if clock == "wall" else self._replace(cpu_seconds=seconds)


class Log(NamedTuple):
    """What a run printed."""

    command: str
    """As a shell would take it, or the call of a function."""
    exit_code: int | None
    stdout: str
    stderr: str

    @property
    def size(self) -> int:
        return len(self.command) + len(self.stdout) + len(self.stderr)


class TracePoint(TypedDict):
    """The best cost after so many evaluations and seconds. A user's own solver may leave one of those None."""

    evaluations: int
    seconds: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """What one run found. `score` and `cost` come from the puzzle's verifier."""

    problem: str
    instance: str
    algorithm: str
    seed: int
    params: Params
    score: float
    cost: float
    solved: bool
    evaluations: int | None
    """None where a user's own solver doesn't report them."""
    cpu_seconds: float
    wall_seconds: float = 0.0
    peak_memory: int | None = None
    """Bytes. None where the platform can't measure it."""
    stop_reason: str
    solution: Any = field(repr=False)
    trace: list[TracePoint] = field(repr=False)
    metrics: dict[str, float] = field(default_factory=dict, repr=False)
    """Further numbers that a user's own solver reported, and the named costs of a user's own problem."""
    front: Any = field(default=None, repr=False)
    """From `moea` on several named costs: a list of dicts, each with a `solution` and its `costs`."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """What it reported that can't be kept."""
