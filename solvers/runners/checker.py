"""`problem.check`: the user's own verifier, as a function or a command."""

from dataclasses import dataclass

from solvers.values.files import File, FileRef, references

CHECKER_PLACEHOLDERS = ("instance", "instance_name", "output", "python")


@dataclass(frozen=True)
class Checker:
    name: str
    """`module:function`, unless it is pickled or a command."""
    files: dict[str, File]
    pickled: File | None = None
    command: tuple[str, ...] | None = None
    code: dict[str, str] | None = None
    """Digests of the code that it uses besides its files."""

    @property
    def file_refs(self) -> list[FileRef]:
        return references(self.files | ({"": self.pickled} if self.pickled else {}))
