"""machines.json: when and on what each series of runs was done. Unlike the rows, it differs between equal launches."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from sweep.store.folder import MACHINES, read_note, write_json

_MOST_PROBES = 64

Key = tuple[str, str, str, int]
"""Problem, arm, phase and trial. A search is one series, with the trial -1."""


@dataclass
class Series:
    problem: str
    arm: str
    phase: str
    trial: int
    launches: dict[str, int] = field(default_factory=dict)
    """Its runs, by the time at which their launch began."""
    processors: dict[str, int] = field(default_factory=dict)
    probe_seconds: list[float] = field(default_factory=list)
    """An even sample of the times that a fixed piece of work took beside its runs."""
    probes: int = 0

    def add(self, launch: str, processor: str, probe: float | None) -> None:
        self.launches[launch] = self.launches.get(launch, 0) + 1
        if processor:
            self.processors[processor] = self.processors.get(processor, 0) + 1
        if probe:
            stride = 2 ** (self.probes // _MOST_PROBES).bit_length()
            if self.probes % stride == 0:
                full = len(self.probe_seconds) >= _MOST_PROBES
                self.probe_seconds = [*self.probe_seconds[:: 1 + full], round(probe, 7)]
            self.probes += 1


def read_machines(folder: Path) -> dict[Key, Series]:
    try:
        listed = TypeAdapter(list[Series]).validate_python((read_note(folder / MACHINES) or {}).get("series"))
    except ValidationError:
        return {}
    return {(each.problem, each.arm, each.phase, each.trial): each for each in listed}


def write_machines(folder: Path, machines: dict[Key, Series]) -> None:
    write_json(folder / MACHINES, {"series": [asdict(each) for each in machines.values()]})
