"""What the parts of one study share while it is read."""

from dataclasses import dataclass, field
from pathlib import Path

from solvers.problems.instance_sets import located
from studies.reading.schema import StudyTable


@dataclass(frozen=True)
class Context:
    study: StudyTable
    folder: Path
    typed: frozenset[str]
    """The texts that came from --set."""
    notes: list[str] = field(default_factory=list)

    def base(self, text: str | None) -> Path:
        """The folder that a path is relative to."""
        return Path() if text in self.typed else self.folder

    def path(self, name: str) -> Path:
        return located(name, self.base(name))
