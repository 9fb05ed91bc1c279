"""The one error that means "the input is wrong", with help in wording it, and the one that means "we are"."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the place; commands print it and exit with code 2."""


class PlacedError(InputError):
    """Bad input at a dotted key of a file."""

    def __init__(self, place: str, reason: str) -> None:
        super().__init__(f"{place}: {reason}" if place else reason)
        self.place, self.reason = place, reason


class KernelFault(RuntimeError):
    """A built-in algorithm has gone wrong, and no input is to blame. Commands print it and exit with code 1."""


@contextmanager
def at(*keys: object) -> Iterator[None]:
    """Put the keys in front of the place of any bad input."""
    try:
        yield
    except InputError as error:
        inner, reason = (error.place, error.reason) if isinstance(error, PlacedError) else ("", str(error))
        raise PlacedError(".".join(str(key) for key in (*keys, inner) if key != ""), reason) from None


def canonical(name: str) -> str:
    """The form in which names are compared: letter case, outer spaces and `-` against `_` don't matter."""
    return name.strip().lower().replace("_", "-").replace(" ", "-")


def match_name(name: str, valid: Iterable[str], what: str) -> str:
    """Return the valid name that `name` spells, or raise an error that offers the nearest one."""
    valid = list(valid)
    if name in valid:
        return name
    by_form = {canonical(option): option for option in valid}
    if canonical(name) in by_form:
        return by_form[canonical(name)]
    nearest = get_close_matches(canonical(name), by_form, n=1, cutoff=0.5)
    hint = f"did you mean {by_form[nearest[0]]!r}?" if nearest else f"choose from {', '.join(by_form.values())}"
    raise InputError(f"unknown {what} {name!r}: {hint}")
