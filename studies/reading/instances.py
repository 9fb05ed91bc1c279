"""From the entries and lists of a `[problem]` table to its instances."""

import os
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path, PurePosixPath

from solvers import InputError
from solvers.problems.base import ProblemType
from solvers.problems.instance_sets import located
from solvers.values.errors import at
from solvers.values.records import Instance
from studies.reading.context import Context
from studies.reading.instance_lists import check_unmixed, read_list
from studies.reading.schema import ProblemTable, TextTable

_MOST_NOTES = 5


def load_instances(kind: ProblemType, table: ProblemTable, context: Context) -> tuple[list[Instance], list[Instance]]:
    """Those to search on, and those held out."""
    loader = _Loader(kind, table, context)
    instances = loader.load("instances", table.instances or []) + loader.load_list("instance_list", table.instance_list)
    if table.instance is not None or not instances:
        instances += loader.load("instance", [table.instance])
    loader.begin_test_instances()
    held_out = loader.load("test_instances", table.test_instances)
    held_out += loader.load_list("test_instance_list", table.test_instance_list)
    loader.doubt_words_among_files()
    context.notes.extend(loader.notes[:_MOST_NOTES])
    if len(loader.notes) > _MOST_NOTES:
        context.notes.append(f"({len(loader.notes) - _MOST_NOTES:,} more notes on instances)")
    return instances, held_out


class _Loader:
    """Gives each instance once. An entry that names one again is refused; a folder or pattern just passes over it."""

    def __init__(self, kind: ProblemType, table: ProblemTable, context: Context) -> None:
        self._kind, self._table, self._context = kind, table, context
        self._by_identity: dict[str, Instance] = {}
        self._names: set[str] = set()
        self._named_alone: set[str] = set()
        self._searched: set[str] = set()
        self._words: list[str] = []
        own_files = (table.best_known, table.features, table.instance_list, table.test_instance_list)
        self._not_instances = {os.path.realpath(context.path(each)) for each in own_files if isinstance(each, str)}
        self.notes: list[str] = []

    def begin_test_instances(self) -> None:
        """The instances that follow are held out, so none may be among those so far."""
        self._searched = set(self._by_identity)

    def load(self, key: str, specs: list[str | TextTable] | list[str | TextTable | None]) -> list[Instance]:
        with at(key):
            return [each for spec in specs for each in self._entry(spec, self._context.base(str(spec)))]

    def load_list(self, key: str, name: str | None) -> list[Instance]:
        if name is None:
            return []
        path = self._context.path(name)
        instances: list[Instance] = []
        with at(key):
            entries = read_list(path, self._context.folder, self.notes)
            if self._kind.takes_words:
                check_unmixed(entries, path)
            for entry in entries:
                try:
                    instances += self._entry(entry.spec, entry.base)
                except InputError as error:
                    raise InputError(f"{path}, line {entry.line}: {error}") from None
        return instances

    def doubt_words_among_files(self) -> None:
        if self._words and any(each.file for each in self._by_identity.values()):
            self.notes.insert(
                0,
                f"{self._words[0]} names no file, so the solver gets these words, though other instances are files. "
                "If that is meant, write { text = ... }.",
            )

    def _entry(self, spec: str | TextTable | None, base: Path) -> Iterator[Instance]:
        if isinstance(spec, TextTable):
            if not self._kind.takes_words:
                raise InputError("{ text = ... } is only for a problem of your own")
            found, alone = [Instance(self._kind.name, spec.text, spec.text)], True
        else:
            found = self._kind.load_all(spec, base)
            alone = len(found) == 1 and found[0].name == spec
            if alone and found[0].content == spec:
                self._doubt_text(found[0].name, base)
        if not alone:
            found = [
                each for each in found if not (each.file and os.path.realpath(each.file.path) in self._not_instances)
            ]
            self._doubt_mixture(str(spec), found)
        for instance in found:
            if self._is_new(instance, alone):
                self.notes += (f"{instance.name}: {note}" for note in instance.notes)
                yield instance

    def _is_new(self, instance: Instance, alone: bool) -> bool:
        identity = instance.identity
        if twin := self._by_identity.get(identity):
            if identity in self._searched or (alone and identity in self._named_alone):
                use = "the search uses, so it can't be held out" if identity in self._searched else "is already listed"
                raise InputError(f"{instance.name} is the same instance as {twin.name}, which {use}")
            if os.path.normpath(twin.name) != os.path.normpath(instance.name):
                self.notes.append(f"{instance.name} is the same instance as {twin.name}, and counts once.")
            return False
        if instance.name in self._names:
            raise InputError(f"two different instances are named {instance.name}")
        self._by_identity[identity] = instance
        self._names.add(instance.name)
        self._named_alone.update([identity] * alone)
        return True

    def _doubt_text(self, spec: str, base: Path) -> None:
        if self._table.instance_as == "path":
            raise InputError(f'{located(spec, base)}: no such file or folder, and instance_as is "path"')
        self._words += [spec] * self._kind.takes_words
        if spec.isidentifier():
            folders = [each.name for each in os.scandir(base) if each.is_dir()]
            for near in get_close_matches(spec, folders, 1, 0.7):
                self.notes.append(f"{spec} is no file or folder, so the solver gets that word. Did you mean {near}?")

    def _doubt_mixture(self, spec: str, found: list[Instance]) -> None:
        endings = Counter(PurePosixPath(each.name).suffix.rstrip("0123456789").rstrip(".") for each in found)
        if len(endings) > 1:
            kinds = ", ".join(f"{count:,} {ending or 'without an ending'}" for ending, count in endings.most_common(4))
            self.notes.append(f"{spec}: all its files are instances ({kinds}). A pattern can choose among them.")
