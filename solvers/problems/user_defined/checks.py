"""A trial run of a problem's functions before any search. Its moves are written apart from the kernels'."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, product
from typing import Any, NoReturn

import numpy as np

from solvers.problems.black_box import EXACT_WHOLE
from solvers.problems.user_defined.data import leaves
from solvers.problems.user_defined.functions import CompiledFunction
from solvers.problems.user_defined.loading import DOUBLE_PRECISION, Argument, Loaded, Seed, shown
from solvers.problems.user_defined.problem import MOVES, Genome
from solvers.problems.user_defined.roles import CROSSOVER
from solvers.user_code.fingerprints import names_in
from solvers.values.errors import InputError

MOST_TRIALS = 600
FEWEST_TRIALS = 3
TRIAL_SECONDS = 0.25
"""For each function, and again for it as plain Python."""
FIXED_TRIALS = 12
"""For figures that must not depend on the machine's speed."""
DATA_TRIALS = 4
"""The genomes whose costs tell changed data from scratch space. They are scored after each run that wrote to it."""
LEFT_OF_USUAL_COST = 1e-3
WHOLE_ROUNDING = 0.25
"""The most that is put down to rounding where costs are whole numbers. A change function may work with real ones."""
LARGEST_WHOLE_REAL = 2**48
"""Beyond this, costs of a real type may be whole only because they were rounded."""
QUICK_SECONDS = 0.005
"""A start, move or crossover that takes longer compiled would take too long as plain Python."""
MOST_PLACES = 200
"""Against which a best insertion is checked."""

Trial = tuple[np.ndarray, int, int]


def check(instance: Loaded) -> None:
    """Compiled code checks single indices. As plain Python, arrays of indices are checked too."""
    check_data(instance, "genome or target")
    for function in instance.costs.values():
        with _leaving_data(instance, function.name):
            _check_cost(instance, function)
    with _leaving_data(instance, "tables"):
        instance.tables  # noqa: B018 (loading runs it as plain Python)
    for function in filter(None, (instance.builder, instance.focus)):
        with _leaving_data(instance, function.name):
            for genome in _timed(_genomes(instance.genome), 12):
                instance.interpret(function, genome, telling=IndexError)
            for genome in _timed(_genomes(instance.genome), MOST_TRIALS // 10):
                check_reader(instance, function, genome)
    for (move, name), change in instance.changes.items():
        with _leaving_data(instance, change.name):
            for genome, i, j in _timed(_trials(instance.genome, move), 30):
                instance.interpret(change, genome, *_numbers(move, i, j), telling=IndexError)
            for genome, i, j in _timed(_trials(instance.genome, move), MOST_TRIALS):
                check_change(instance, move, name, genome, i, j)
    for move, update in instance.updates.items():
        with _leaving_data(instance, update.name):
            for genome, i, j in _timed(_trials(instance.genome, move), 30):
                instance.interpret(update, genome, *_numbers(move, i, j), telling=IndexError)
            for genome, i, j in _timed(_trials(instance.genome, move), MOST_TRIALS):
                check_update(instance, move, genome, i, j)
    for function in (*instance.starts.values(), *instance.moves.values(), *instance.crossovers.values()):
        with _leaving_data(instance, function.name):
            _check_rewriting(instance, function)
    if instance.insertion and instance.genome.n > 1:
        with _leaving_data(instance, instance.insertion.name):
            for number, genome in enumerate(_timed(_genomes(instance.genome), MOST_TRIALS // 10)):
                if number < FEWEST_TRIALS:
                    instance.interpret(instance.insertion, genome[:-1], int(genome[-1]), telling=IndexError)
                for size in (len(genome) - 1, 1 + number % (len(genome) - 1)):
                    check_insertion(instance, genome[:size], int(genome[size]))
    with _leaving_data(instance, "near"):
        instance.near  # noqa: B018 (loading checks it)


def _check_cost(instance: Loaded, function: CompiledFunction) -> None:
    for genome in _timed(_genomes(instance.genome), 12):
        instance.interpret(function, genome, telling=IndexError)
    for genome in _timed(_genomes(instance.genome), MOST_TRIALS // 10):
        given = genome.copy()
        first, again = (instance.call(function, given) for _ in range(2))
        if (given != genome).any() or first != again:
            fault = "changes its genome" if (given != genome).any() else f"gave {first} and then {again}"
            raise InputError(f"{instance.describe_call(function, genome)}: it {fault}")


@contextmanager
def _leaving_data(instance: Loaded, who: str) -> Iterator[None]:
    """Changed data makes other checks fail too, so it is named in their place."""
    try:
        yield
    except InputError:
        check_data(instance, who)
        raise
    check_data(instance, who)


def check_data(instance: Loaded, who: str, *solutions: Any) -> bool:
    """Restore the data, and say whether it had changed. Refuses a change that alters a cost: scratch space doesn't."""
    if not instance.data_has_changed():
        return False

    def cost(genome: Any, *, restored: bool) -> float:
        if restored:
            instance.restore_data()
        try:
            return sum(instance.costs_of(genome).values())
        except InputError:
            return np.inf

    genomes = [*solutions, *islice(_genomes(instance.genome), DATA_TRIALS)]
    try:
        for genome, now in zip(genomes, [cost(each, restored=False) for each in genomes], strict=True):
            if now != (true := cost(genome, restored=True)) and true == cost(genome, restored=True):
                raise InputError(
                    f"{who} must leave the data as it is: on the instance {instance.instance.name}, the genome "
                    f"{shown(np.array(genome))} costs {true:.16g} with the data as loaded, and {now:.16g} afterwards"
                )
    finally:
        instance.restore_data()
    return True


def _numbers(move: str, i: int, j: int) -> tuple[int, ...]:
    return (i,) if move == "flip" else (i, j)


def _read_only(
    instance: Loaded, function: CompiledFunction, genome: np.ndarray, *numbers: int, out: np.ndarray | None = None
) -> float:
    """Call a function that may change neither the genome nor the tables."""
    given, tables = genome.copy(), instance.build_tables(genome) if function.gets_tables else []
    value = instance.call(function, given, *numbers, out=out)
    if (given != genome).any() or _difference(tables, instance.tables, 0.0):
        what = "genome as it is" if (given != genome).any() else "tables as they are"
        raise InputError(f"{instance.describe_call(function, genome, *numbers)}: it must leave the {what}")
    return value


def _difference(tables: list[np.ndarray], others: Any, precision: float) -> tuple[str, Any, Any] | None:
    """The first entry in which they differ, and its two values."""
    for number, (table, other) in enumerate(zip(tables, leaves(others), strict=False)):
        same = table == other
        if table.dtype.kind == "f" and not same.all():
            margin = precision * np.abs(np.concatenate([each[np.isfinite(each)] for each in (table, other)])).max(
                initial=0
            )
            same = np.isclose(table, other, 0, margin, equal_nan=True)
        if not same.all():
            entry = tuple(np.argwhere(~same)[0].tolist())
            return f"tables{f'[{number}]' * isinstance(others, tuple)}{list(entry)}", table[entry], other[entry]
    return None


def check_reader(instance: Loaded, function: CompiledFunction, genome: np.ndarray) -> None:
    """`tables` or `focus`."""
    _read_only(instance, function, genome, out=np.zeros_like(genome))
    if function is instance.builder:
        first = instance.build_tables(genome)
        instance.build_tables(genome)
        if found := _difference(first, instance.tables, 0.0):
            raise InputError(
                f"{instance.describe_call(function, genome)}: {found[0]} was {found[1]} and then {found[2]}"
            )


def _example(instance: Loaded, move: str, genome: np.ndarray, i: int, j: int) -> str:
    numbers = f"i = {i}" + f", {'value' if move == 'set' else 'j'} = {j}" * (move != "flip")
    return f"on the instance {instance.instance.name}: for the genome {shown(genome)} and {numbers}"


def check_change(instance: Loaded, move: str, name: str, genome: np.ndarray, i: int, j: int) -> None:
    cost, change = instance.costs[name], instance.changes[move, name]
    before, after = instance.call(cost, genome), instance.call(cost, moved(genome, move, i, j))
    claimed = _read_only(instance, change, genome, *_numbers(move, i, j))
    if abs(claimed - (after - before)) > rounding(instance, name, before, after, claimed):
        tables = f", with the tables from {instance.builder.name}," if instance.builder else ""
        raise InputError(
            f"the change function of the move {move}{tables} disagrees with {cost.name}, "
            f"{_example(instance, move, genome, i, j)} it gives {claimed:.16g}, "
            f"but the cost goes from {before:.16g} to {after:.16g}, a change of {after - before:.16g}"
        )


def check_update(instance: Loaded, move: str, genome: np.ndarray, i: int, j: int) -> None:
    assert instance.builder
    update, given, built = instance.updates[move], genome.copy(), instance.build_tables(moved(genome, move, i, j))
    instance.call(update, given, *_numbers(move, i, j))
    if (given != genome).any():
        call = instance.describe_call(update, genome, *_numbers(move, i, j))
        raise InputError(f"{call}: it must leave the genome as it is, since the move is made after it")
    if found := _difference(built, instance.tables, instance.precision):
        raise InputError(
            f"{update.name}, the update of the move {move}, disagrees with {instance.builder.name}, "
            f"{_example(instance, move, genome, i, j)} it leaves {found[0]} at {found[2]}, "
            f"but built anew after the move that is {found[1]}"
        )


def _check_rewriting(instance: Loaded, function: CompiledFunction) -> None:
    """A start, a move or a crossover."""
    changed, mates = False, islice(_genomes(instance.genome), 3, None)
    for number, genome in enumerate(_timed(_genomes(instance.genome), MOST_TRIALS)):
        mate = [next(mates)] if function.role is CROSSOVER else []
        began = time.process_time()
        changed |= (check_rewrite(instance, function, genome, *mate, Seed(number)) != genome).any()
        if number < FEWEST_TRIALS and time.process_time() - began < QUICK_SECONDS:
            instance.interpret(function, genome, *mate, Seed(number), telling=IndexError)
    code = function.source.__code__
    can_change = instance.genome.low < instance.genome.high
    if can_change and not changed and (name := code.co_varnames[1]) in names_in(code, "STORE_FAST"):
        raise InputError(
            f"{function.name} never changes the genome that it gets: write {name}[:] = ..., not {name} = ..."
        )


def check_rewrite(instance: Loaded, function: CompiledFunction, genome: np.ndarray, *arguments: Argument) -> np.ndarray:
    """Returns what it makes of the genome."""
    first, again, given = genome.copy(), genome.copy(), copy.deepcopy(arguments)
    for each in (first, again):
        instance.call(function, each, *given)
    try:
        if function.role is CROSSOVER and not np.array_equal(given[0], arguments[0]):
            raise InputError("it must leave the other parent as it is")
        if (first != again).any():
            raise InputError("the same seed gave two results: draw from rng alone, not from np.random or random")
        try:
            instance.check_solution(first.tolist())
        except InputError as error:
            raise InputError(f"it leaves {shown(first)}, which is no solution: {error}") from None
    except InputError as error:
        raise InputError(f"{instance.describe_call(function, genome, *arguments)}: {error}") from None
    instance.costs_of(first)
    return first


def check_insertion(instance: Loaded, partial: np.ndarray, gene: int) -> None:
    """The cost knows only whole genomes, so it is compared where this gene is the only one that is missing."""
    assert instance.insertion
    ((name, cost),), out = instance.costs.items(), np.zeros(1, np.int64)
    claimed, place = _read_only(instance, instance.insertion, partial, gene, out=out), int(out[0])
    call = instance.describe_call(instance.insertion, partial, gene)
    if not 0 <= place <= len(partial):
        raise InputError(f"{call}: it gives the place {place}, but the places are 0 to {len(partial)}")
    if len(partial) < instance.genome.n - 1:
        return
    true = instance.call(cost, np.insert(partial, place, gene))
    if abs(claimed - true) > rounding(instance, name, claimed, true):
        raise InputError(
            f"{call}: it gives a cost of {claimed:.16g} at the place {place}, but {cost.name} gives {true:.16g}"
        )
    for other in np.linspace(0, len(partial), min(len(partial) + 1, MOST_PLACES)).round().astype(int).tolist():
        if (lower := instance.call(cost, np.insert(partial, other, gene))) < true - rounding(instance, name, true):
            raise InputError(
                f"{call}: it gives the place {place}, at a cost of {true:.16g}, but at the place {other} "
                f"{cost.name} gives {lower:.16g}"
            )


def explain_fault(instance: Loaded, address: int, genome: np.ndarray, i: int, j: int) -> NoReturn:
    """Raise what went wrong in a search, where the kernels noted this call of the function at this address."""
    rewriting = (*instance.starts.values(), *instance.moves.values(), *instance.crossovers.values())
    for function in (each for each in rewriting if each.address == address):
        fault = "it raised, perhaps for an index out of range"
        try:
            instance.check_solution(genome.tolist())
        except InputError as error:
            fault = fault if i else f"it left {shown(genome)}, which is no solution: {error}"
        raise InputError(f"{function.name} failed during the search on {instance.instance.name}: {fault}")
    instance.costs_of(genome)
    for function in filter(None, (instance.builder, instance.focus)):
        check_reader(instance, function, genome)
    for (move, name), change in instance.changes.items():
        if change.address == address:
            check_change(instance, move, name, genome, i, j)
    for move, update in instance.updates.items():
        if update.address == address:
            check_update(instance, move, genome, i, j)
    if instance.insertion and instance.insertion.address == address:
        check_insertion(instance, genome[:i], j)
    hint = "".join(f": {each.name} may have left wrong tables" for each in list(instance.updates.values())[:1])
    raise InputError(
        f"a function failed during the search on {instance.instance.name}, but not when it was called again{hint}"
    )


def rounding(instance: Loaded, name: str, *values: float, times: float = 1.0) -> float:
    """By how much rounding may change these values of a cost. One near 0 may be what is left of far larger terms."""
    if name not in instance.usual_costs:
        function = instance.costs[name]
        costs = [abs(instance.call(function, genome)) for genome in islice(_genomes(instance.genome), FIXED_TRIALS)]
        is_whole = instance.precision == DOUBLE_PRECISION and all(cost.is_integer() for cost in costs)
        seems_whole = LARGEST_WHOLE_REAL if is_whole else 0
        instance.usual_costs[name] = max(costs), EXACT_WHOLE if instance.has_whole_type(function) else seems_whole
    (usual, exact_below), largest = instance.usual_costs[name], max(map(abs, values))
    margin = times * instance.precision * max(largest, LEFT_OF_USUAL_COST * usual)
    return min(margin, WHOLE_ROUNDING) if max(largest, usual) < exact_below else margin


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
