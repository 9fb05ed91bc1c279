"""A trial run of a problem's functions before any search. Its moves are written apart from the kernels'."""

import time
from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from solvers.problems.user_defined.loading import Loaded, shown
from solvers.problems.user_defined.problem import MOVES, Genome
from solvers.values.errors import InputError

MOST_TRIALS = 600
FEWEST_TRIALS = 3
TRIAL_SECONDS = 0.25
"""For each function, and again for it as plain Python."""
FIXED_TRIALS = 12
"""For figures that must not depend on the machine's speed."""
LEFT_OF_USUAL_COST = 1e-3

Trial = tuple[np.ndarray, int, int]


def check(instance: Loaded) -> None:
    """Compiled code checks single indices. As plain Python, arrays of indices are checked too."""
    for function in instance.costs.values():
        for genome in _timed(_genomes(instance.genome), 12):
            instance.interpret(function, genome, 0, 0, IndexError)
        for genome in _timed(_genomes(instance.genome), MOST_TRIALS // 10):
            given = genome.copy()
            first, again = (instance.call(function, given) for _ in range(2))
            if (given != genome).any() or first != again:
                fault = "changes its genome" if (given != genome).any() else f"gave {first} and then {again}"
                raise InputError(f"{instance.describe_call(function, genome, 0, 0)}: it {fault}")
    for (move, name), change in instance.changes.items():
        for genome, i, j in _timed(_trials(instance.genome, move), 30):
            instance.interpret(change, genome, i, j, IndexError)
        for genome, i, j in _timed(_trials(instance.genome, move), MOST_TRIALS):
            check_change(instance, move, name, genome, i, j)


def check_change(instance: Loaded, move: str, name: str, genome: np.ndarray, i: int, j: int) -> None:
    cost, change, given = instance.costs[name], instance.changes[move, name], genome.copy()
    before, after = instance.call(cost, genome), instance.call(cost, moved(genome, move, i, j))
    claimed = instance.call(change, given, i, j)
    if (given != genome).any():
        raise InputError(f"{instance.describe_call(change, genome, i, j)}: it must leave the genome as it is")
    if abs(claimed - (after - before)) > rounding(instance, name, before, after, claimed):
        numbers = f"i = {i}" + f", {'value' if move == 'set' else 'j'} = {j}" * (move != "flip")
        raise InputError(
            f"the change function of the move {move} disagrees with {cost.name}, on the instance "
            f"{instance.instance.name}: for the genome {shown(genome)} and {numbers} it gives {claimed:.12g}, "
            f"but the cost goes from {before:.12g} to {after:.12g}, a change of {after - before:.12g}"
        )


def rounding(instance: Loaded, name: str, *values: float) -> float:
    """By how much rounding may change these values of a cost. One near 0 may be what is left of far larger terms."""
    if name not in instance.usual_costs:
        genomes = islice(_genomes(instance.genome), FIXED_TRIALS)
        instance.usual_costs[name] = max(abs(instance.call(instance.costs[name], genome)) for genome in genomes)
    return instance.precision * max(*map(abs, values), LEFT_OF_USUAL_COST * instance.usual_costs[name])


def smallest_change(instance: Loaded) -> float:
    """Of the cost by a random move, apart from rounding. Infinite if none is seen. It is the same on any machine."""
    smallest, move = np.inf, MOVES[instance.genome.kind][0]
    for _, (genome, i, j) in zip(range(FIXED_TRIALS), _trials(instance.genome, move, ends=False), strict=False):
        before, after = (sum(instance.costs_of(each).values()) for each in (genome, moved(genome, move, i, j)))
        if abs(after - before) > instance.precision * abs(before):
            smallest = min(smallest, abs(after - before))
    return float(smallest)


def moved(genome: np.ndarray, move: str, i: int, j: int) -> np.ndarray:
    genome = genome.copy()
    if move == "insert":
        return np.insert(np.delete(genome, i), j, genome[i])
    if move == "swap":
        genome[[i, j]] = genome[[j, i]]
    elif move == "reverse":
        genome[i : j + 1] = genome[i : j + 1][::-1]
    else:
        genome[i] = j if move == "set" else 1 - genome[i]
    return genome


def _timed(trials: Iterator, most: int) -> Iterator:
    deadline = time.process_time() + TRIAL_SECONDS
    for number, trial in zip(range(most), trials, strict=False):
        if number >= FEWEST_TRIALS and time.process_time() > deadline:
            return
        yield trial


def _genomes(kind: Genome) -> Iterator[np.ndarray]:
    """Random ones, and the extremes that a search may reach: sorted, or with most genes at one end of their range."""
    random = np.random.default_rng(0)
    for number in range(2**31):
        if kind.kind == "permutation":
            yield np.arange(kind.n)[:: 3 - 2 * number].copy() if number in (1, 2) else random.permutation(kind.n)
        else:
            genes = random.integers(kind.low, kind.high, kind.n, endpoint=True)
            share = 1 if number in (1, 2) else random.random() * (number % 3 > 0)
            yield np.where(random.random(kind.n) < share, kind.low if number % 2 else kind.high, genes)


def _trials(kind: Genome, move: str, *, ends: bool = True) -> Iterator[Trial]:
    """The genome's ends come first, and neighbouring places come often: that is where change functions go wrong."""
    n, random = kind.n, np.random.default_rng(1)
    edges = sorted({0, 1 % n, n // 2, max(n - 2, 0), n - 1})
    pairs = list(product(edges, edges)) if ends else []
    for number, genome in zip(range(20 * MOST_TRIALS), _genomes(kind), strict=False):
        i, j = pairs[number] if number < len(pairs) else random.integers(n, size=2).tolist()
        j = (i + 1 + number % 2) % n if number >= len(pairs) and number % 5 == 0 else j
        if move == "set":
            value = (kind.low, kind.high, int(random.integers(kind.low, kind.high, endpoint=True)))[random.integers(3)]
            yield from [(genome, i, value)] * bool(value != genome[i])
        elif move == "flip":
            yield genome, i, 0
        elif i != j and not (move == "reverse" and abs(i - j) == n - 1 > 1):
            yield (genome, i, j) if move == "insert" else (genome, min(i, j), max(i, j))
