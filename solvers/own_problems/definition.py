"""A problem of one's own as a value that can be stored and sent to a worker."""

from dataclasses import dataclass

from solvers.file_refs import FileRef
from solvers.own.files import File, references


@dataclass(frozen=True)
class Shape:
    """What decides an algorithm's parameters, so that a reader of results need not run the user's code."""

    genome: str
    costs: tuple[str, ...]
    """Their names, if it names them."""
    incremental: tuple[str, ...]
    """The moves that have a change function."""


@dataclass(frozen=True)
class Definition:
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
        return references(self.files | ({"": self.pickled} if self.pickled else {}))

    @property
    def key(self) -> tuple[object, ...]:
        return (self.name, self.pickled, *self.files.items())
