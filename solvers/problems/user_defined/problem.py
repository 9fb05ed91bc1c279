"""What the user writes: `solvers.Problem`, and the kinds of genome."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from solvers.values.errors import InputError, match_name

MOST_GENES = 2**31 - 1
MOVES = {"permutation": ("swap", "insert", "reverse"), "bits": ("flip",), "integers": ("set",)}
ALL_MOVES = tuple(move for moves in MOVES.values() for move in moves)
MIXED = "mixed"
STARTS = {"permutation": ("random", "sorted"), "bits": ("random", "lowest"), "integers": ("random", "lowest")}
CROSSOVERS: dict[str, tuple[str, ...]] = {"permutation": ("order", "partially-mapped", "cycle", "uniform")}
CROSSOVERS |= dict.fromkeys(("bits", "integers"), ("uniform", "one-point", "two-point"))

_OUR_CHOICES = {
    "starts": {name for names in STARTS.values() for name in names},
    "moves": {*ALL_MOVES, MIXED},
    "crossovers": {name for names in CROSSOVERS.values() for name in names},
}
_LATER_PARTS = ("starts", "moves", "crossovers", "tables", "updates", "focus", "near", "insertion")

Function = Callable[..., Any]


def _whole(value: Any, what: str, low: int, high: int) -> int:
    try:
        if low <= operator.index(value) <= high:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{what} must be a whole number from {low:,} to {high:,}, got {value!r}")


class Genome:
    kind: ClassVar[str]

    def __init__(self, n: int, low: int, high: int) -> None:
        self.n = _whole(n, "a genome's length", 1, MOST_GENES)
        self.low = _whole(low, "a genome's low", -(2**62), 2**62)
        self.high = _whole(high, "a genome's high", self.low, self.low + MOST_GENES)


class Permutation(Genome):
    """The numbers 0 to n - 1, each once."""

    kind = "permutation"

    def __init__(self, n: int) -> None:
        super().__init__(n, 0, _whole(n, "a genome's length", 1, MOST_GENES) - 1)


class Bits(Genome):
    """n numbers, each 0 or 1."""

    kind = "bits"

    def __init__(self, n: int) -> None:
        super().__init__(n, 0, 1)


class Integers(Genome):
    """n whole numbers, each from `low` to `high`, both included."""

    kind = "integers"


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A problem for the built-in algorithms.

    `load`, `genome`, `target`, `near` and `draw` are plain Python. The other functions are compiled with Numba.
    """

    load: Function
    """From an instance, a `Path` or else its text, to its data: arrays and numbers, alone or in tuples."""
    genome: Genome | Callable[[Any], Genome]
    """Or a function of the data that gives it."""
    cost: Function | Mapping[str, Function]
    """`cost(data, genome)`, lower being better. Several named ones add up to the cost."""
    changes: Mapping[str, Any] | None = None
    """For a move, a function that gives by how much it would change the cost."""
    target: float | Callable[[Any], float] | None = None
    """The cost at which an instance is solved, or a function of the data that gives it."""
    draw: Function | None = None
    """`draw(data, genome, axes)` draws a solution on Matplotlib axes."""
    name: str = "problem"
    """For the results of a study that is given the object itself."""
    starts: Mapping[str, Function] | None = None
    """Further choices of `start`. `start(data, genome, rng)` rewrites a random genome in place."""
    moves: Mapping[str, Function] | None = None
    """Further choices of `move`. `move(data, genome, rng)` changes the genome in place."""
    crossovers: Mapping[str, Function] | None = None
    """Further choices of `crossover`. `crossover(data, genome, other, rng)` turns a copy of a parent into the child."""
    tables: Function | None = None
    """`tables(data, genome)` gives arrays, which `changes`, `updates` and `focus` then get after the data."""
    updates: Mapping[str, Function] | None = None
    """For a move, a function that changes the tables in place, just before the move is made."""
    focus: Function | None = None
    """`focus(data, genome, i)` says whether the gene at i is worth moving."""
    near: Function | None = None
    """`near(data)` gives a row for each gene of a permutation, with the genes that a move may put it beside."""
    insertion: Function | None = None
    """`insertion(data, partial, gene)` gives the best place for a gene in a part of a permutation, and the cost."""

    def __getstate__(self) -> dict[str, Any]:
        """A resume knows a problem by this, so one that uses no later part has the state of the first release."""
        return {name: value for name, value in vars(self).items() if value is not None or name not in _LATER_PARTS}

    def __post_init__(self) -> None:
        functions = {"load": self.load, "draw": self.draw or self.load}
        functions |= {f"the cost {name}": each for name, each in self.costs.items()}
        if not self.costs or not all(isinstance(name, str) and re.fullmatch(r"\w+", name) for name in self.costs):
            raise InputError("cost must be a function, or a dict of them whose names are letters, digits and _")
        if not isinstance(self.genome, Genome) and (not callable(self.genome) or isinstance(self.genome, type)):
            raise InputError("genome must be such as solvers.Permutation(n), or a function of the data that gives that")
        if not isinstance(self.changes or {}, Mapping):
            raise InputError('changes must be a dict from moves to functions, such as {"swap": swap}')
        for move, given in (self.changes or {}).items():
            if match_name(str(move), ALL_MOVES, "move") != move:
                raise InputError(f"changes: write {move!r} in lower case")
            for name, function in given.items() if isinstance(given, Mapping) else [(next(iter(self.costs)), given)]:
                functions[f"the change of {match_name(name, self.costs, 'cost')} by {move}"] = function
        for what, function in (functions | self._later_parts()).items():
            if not callable(function):
                raise InputError(f"{what} must be a function, got {function!r}")

    def _later_parts(self) -> dict[str, Any]:
        """Their functions, once the rest of them is checked."""
        functions = {}
        for part in _LATER_PARTS:
            if (given := getattr(self, part)) is None:
                continue
            if part not in (*_OUR_CHOICES, "updates"):
                functions[part] = given
                continue
            if not isinstance(given, Mapping):
                example = "swap" if part == "updates" else "mine"
                raise InputError(f'{part} must be a dict from names to functions, such as {{"{example}": function}}')
            for name, function in given.items():
                functions[f"{part}[{name!r}]"] = function
                if part == "updates":
                    if match_name(str(name), ALL_MOVES, "move") != name:
                        raise InputError(f"updates: write {name!r} in lower case")
                elif not isinstance(name, str) or not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name):
                    raise InputError(f"{part}: a name is lower-case letters, digits and hyphens, got {name!r}")
                elif name in _OUR_CHOICES[part]:
                    raise InputError(f"{part}: {name!r} is a built-in choice, so give yours another name")
        if self.updates and self.tables is None:
            raise InputError("updates need tables, a function that builds what they keep up to date")
        if self.insertion and len(self.costs) > 1:
            raise InputError("insertion needs a single cost, since with several the best place depends on the weights")
        return functions

    @property
    def costs(self) -> Mapping[str, Function]:
        return self.cost if isinstance(self.cost, Mapping) else {"cost": self.cost}


def target_of(problem: Problem, data: Any) -> float:
    target = problem.target(data) if callable(problem.target) else problem.target
    return -math.inf if target is None else float(target)
