"""A launch's progress at one moment. `launch` shows it and keeps it in progress.json, where `status` finds it."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from sweep.store.folder import PROGRESS, read_note, write_json

State = Literal["starting", "running", "finished", "failed", "interrupted"]


@dataclass(frozen=True)
class ArmLine:
    arm: str
    problem: str
    phase: str
    trials_done: int
    trials: int
    runs_done: int
    runs_left: int
    """At most: racing may need fewer."""
    runs_failed: int
    best: float | None
    """The best trial's value."""
    minimize: str
    counts_trials: bool = True
    """False where a budget ends the search, and `trials` is only a loose bound."""


@dataclass(frozen=True)
class Snapshot:
    study: str
    state: State
    arms: list[ArmLine]
    seconds_elapsed: float
    """In the latest launch."""
    seconds_left: float | None
    cores: int
    nodes: int
    dashboard: str | None
    compiling: tuple[str, ...] = ()

    @property
    def runs_done(self) -> int:
        return sum(arm.runs_done for arm in self.arms)

    @property
    def runs_left(self) -> int:
        return sum(arm.runs_left for arm in self.arms)

    @property
    def runs_failed(self) -> int:
        return sum(arm.runs_failed for arm in self.arms)

    def label(self, line: ArmLine) -> str:
        return line.arm if all(other.problem == line.problem for other in self.arms) else f"{line.arm}/{line.problem}"

    def ended_as(self, state: str) -> "Snapshot":
        """The last snapshot of a launch that was killed still says that it runs."""
        return replace(self, state="interrupted") if self.state == "running" and state != "running" else self

    def save(self, folder: Path) -> None:
        write_json(folder / PROGRESS, asdict(self))


def read_snapshot(folder: Path) -> Snapshot | None:
    try:
        return TypeAdapter(Snapshot).validate_python(read_note(folder / PROGRESS))
    except ValidationError:
        return None
