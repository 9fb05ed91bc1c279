"""Which instance a name in a table means. People leave out folders and endings, or give more of them than we do."""

import re
from collections.abc import Iterable

from solvers import InputError

_ENDING = re.compile(r"(?<=[^/])\.[A-Za-z]\w*$")


class InstanceNames:
    def __init__(self, instances: Iterable[str]) -> None:
        self._forms = {name: _forms(name) for name in instances}
        self._owners: dict[str, list[str]] = {}
        for name, forms in self._forms.items():
            for form in forms:
                self._owners.setdefault(form, []).append(name)

    def __contains__(self, cell: str) -> bool:
        return bool(self._owners) and self._form(cell) is not None

    def match(self, cells: Iterable[str]) -> dict[str, list[str]]:
        """For each instance that some cell names, the cells that name it most fully."""
        by_form: dict[str, list[str]] = {}
        for cell in cells:
            if (form := self._form(cell)) is not None:
                by_form.setdefault(form, []).append(cell)
        matches = {}
        for name, forms in self._forms.items():
            if (form := next((each for each in forms if each in by_form), None)) is None:
                continue
            if len(self._owners[form]) > 1 and form not in (name, _plain(name)):
                raise InputError(f"{form} fits {name} and another instance: give their whole names")
            matches[name] = [cell for cell in by_form[form] if form in (cell, _plain(cell))] or by_form[form]
        return matches

    def _form(self, cell: str) -> str | None:
        """The form of an instance's name that the cell is, or the whole name that it ends in."""
        if cell in self._owners:
            return cell
        if (plain := _plain(cell)) in self._owners:
            return plain
        return next((tail for tail in _tails(plain) if tail in map(_plain, self._owners.get(tail, ()))), None)


def _plain(name: str) -> str:
    return name.replace("\\", "/").removeprefix("./")


def _tails(name: str) -> list[str]:
    parts = name.split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


def _forms(name: str) -> list[str]:
    """`train/a.vrp.gz`, `train/a.vrp`, `train/a`, `a.vrp.gz`, `a.vrp` and `a`."""
    forms = [name]
    for tail in _tails(_plain(name)):
        forms.append(tail)
        while ending := _ENDING.search(tail):
            forms.append(tail := tail[: ending.start()])
    return [form for form in dict.fromkeys(forms) if form]


def with_same_file(instances: Iterable[str], cells: Iterable[str]) -> set[str]:
    """The instances whose file a cell may name, in any folder and case, and with more endings or fewer."""
    files = {_file(cell) for cell in cells}
    forms = {form for file in files for form in _forms(file)}
    return {name for name in instances if _file(name) in forms or not files.isdisjoint(_forms(_file(name)))}


def _file(name: str) -> str:
    return _plain(name).rstrip("/").rpartition("/")[2].casefold()
