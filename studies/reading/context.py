"""What the parts of one study share while it is read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from solvers.problems.instance_sets import located
from studies.reading.overrides import Overrides
from studies.reading.schema import ProblemTable, StudyTable
from studies.reading.toml_text import key_text
from studies.study import WARNING


class Layer(NamedTuple):
    """A table that may be given for the study, for a problem and for an arm."""

    place: tuple[str, ...]
    given: dict[str, Any]


@dataclass(frozen=True)
class Context:
    study: StudyTable
    folder: Path
    overrides: Overrides
    notes: list[str] = field(default_factory=list)

    def base(self, text: str | None) -> Path:
        """The folder that a path is relative to."""
        return Path() if text in self.overrides.texts else self.folder

    def path(self, name: str) -> Path:
        return located(name, self.base(name))

    def place_of(self, problem: ProblemTable) -> tuple[str, ...]:
        """As `--set` names it."""
        return ("problem",) if len(self.study.problem) == 1 else ("problem", str(problem.kind))

    def narrowest(self, layers: Sequence[Layer], together: Collection[str] = ()) -> dict[str, Any]:
        """Each key from the last table that has it. A table with one of the keys `together` replaces them all."""
        found: dict[str, Layer] = {}
        for layer in layers:
            replaced = {*layer.given, *(together if not layer.given.keys().isdisjoint(together) else ())}
            for key in replaced & found.keys():
                if not self._is_set(layer, together if key in together else [key]):
                    self._warn_if_set(key, found[key], layer)
                    if found[key].given[key] == layer.given.get(key):
                        continue
                del found[key]
            found = dict.fromkeys(layer.given, layer) | found
        return {key: found[key].given[key] for layer in layers for key in layer.given if key in found}

    def _is_set(self, layer: Layer, keys: Collection[str]) -> bool:
        return any(key in layer.given and self.overrides.sets(*layer.place, key) for key in keys)

    def _warn_if_set(self, key: str, wider: Layer, narrower: Layer) -> None:
        if self._is_set(wider, [key]) and wider.given[key] != narrower.given.get(key):
            lost, own = (".".join(map(key_text, layer.place)) for layer in (wider, narrower))
            self.notes.append(
                f"{WARNING}--set {lost}.{key} has no effect where {own} replaces it. To change that too, "
                f"add --set {own}.{key}=..."
            )
