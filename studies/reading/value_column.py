"""Which column of a table has the best known values."""

import re
from enum import IntEnum, auto

from solvers.values.goals import Goal
from studies.reading.numerals import is_missing
from studies.reading.tables import Column, Table

_KNOWN = {"bks", "bkv", "bk", "bestknown"}
_OPTIMAL = {"opt", "optimum", "optima", "optimal"}
_BEST = {"best"} | _KNOWN | _OPTIMAL
_VALUE = {"cost", "costs", "score", "value", "values", "objective", "obj", "makespan", "length", "distance", "profit"}
_FILLERS = {"known", "solution", "sol", "found", "of", "the", "so", "far", "function", "tour", "result", "total"}
_OTHER_THINGS = {"time", "seconds", "sec", "secs", "cpu", "runtime", "gap", "iter", "iterations", "evaluations", "seed"}
_OTHER_THINGS |= {"year", "date", "is", "hits", "runs", "bound", "lb", "ub", "lower", "upper"}
_SIZES = {"n", "m", "k", "size", "dim", "dimension", "nodes", "customers", "jobs", "machines", "vehicles", "nv"}
_OF_SEVERAL_RUNS = {"avg", "average", "mean", "median", "worst"}
_TIME_UNIT = re.compile(r"(?i)[(\[]\s*(m?s|secs?|seconds|min|h)\.?\s*[)\]]")


class _Rank(IntEnum):
    """How clearly a heading names the best known value."""

    OTHER = auto()  # time to best, best bound, #opt
    SIZE = auto()  # n, vehicles
    UNKNOWN = auto()
    MENTION = auto()  # cost in 2020
    VALUE = auto()  # cost
    BOUND = auto()  # UB
    BEST_VALUE = auto()  # best cost
    BEST = auto()
    KNOWN_BOUND = auto()  # best known upper bound
    KNOWN = auto()  # BKS, optimum
    OURS = auto()  # best_known


def value_column(table: Table, columns: list[Column], goal: Goal) -> Column:
    """The one whose heading says so most clearly, or else the only one with numbers."""
    ranks = {column: _rank(column.heading, goal) for column in columns}
    candidates = [each for each in columns if _may_hold_values(each, ranks[each])] or columns
    if not candidates:
        raise table.fault(0, "expected an instance and its value")
    leader = max(candidates, key=ranks.__getitem__)
    top = ranks[leader]
    rivals = [each for each in candidates if each is not leader and _is_rival(each, leader, ranks)]
    alone = (top == _Rank.UNKNOWN and len(candidates) == 1) or (top == _Rank.SIZE and len(columns) == 1)
    if alone or (top > _Rank.UNKNOWN and not rivals):
        return leader
    if not table.has_headings:
        raise table.fault(
            0, "there are several numbers: begin the file with headings, and call the value's column best_known"
        )
    doubted = " or ".join(map(str, ([leader, *rivals] if top > _Rank.UNKNOWN else candidates)[:5]))
    raise table.fault(0, f"it isn't clear whether {doubted} has the best known value: call that column best_known")


def _may_hold_values(column: Column, rank: _Rank) -> bool:
    """Under a clear heading, cells such as `275 km` are refused later. A column "opt" of yes and no holds none."""
    if column.is_numeric or (rank >= _Rank.BOUND and all(map(is_missing, column.cells))):
        return True
    if rank >= _Rank.BEST and not _words(column.heading) & _OPTIMAL:
        return True
    begins = r".*\d" if rank >= _Rank.VALUE else r"\W*\d"
    named = rank >= _Rank.MENTION or _says_known(column.heading)
    return named and any(re.match(begins, cell) for cell in column.cells)


def _is_rival(column: Column, leader: Column, ranks: dict[Column, _Rank]) -> bool:
    """Whether it may be meant, though the leader's heading is at least as clear."""
    rank, top = ranks[column], ranks[leader]
    if rank == top or top == _Rank.OURS:
        return rank == top
    if rank >= _Rank.VALUE and all(re.fullmatch(r"[01]([.,]0)?", cell) or is_missing(cell) for cell in leader.cells):
        return True  # The leader may only say whether that value is proven.
    if top >= _Rank.KNOWN_BOUND or _says_known(leader.heading):
        return False
    # Beside an average, "best" is the best of somebody's runs.
    of_runs = any(_words(each.heading) & _OF_SEVERAL_RUNS for each in ranks)
    return (rank == _Rank.BOUND and of_runs) or (rank > _Rank.OTHER and _says_known(column.heading))


def _words(heading: str) -> set[str]:
    """Without what stands in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\(.*\)|\[.*\]", " ", heading)
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))


def _says_known(heading: str) -> bool:
    words = _words(re.sub(r"[()\[\]]", " ", heading))
    return bool(words & _KNOWN) or {"best", "known"} <= words


def _rank(heading: str, goal: Goal) -> _Rank:
    words, known = _words(heading) - _FILLERS, _says_known(heading)
    # A solution's cost bounds the optimum from above, and its score from below.
    reached = ({"lb"}, {"lower", "bound"}) if goal.measure == "score" else ({"ub"}, {"upper", "bound"})
    if heading.lower() == "best_known":
        return _Rank.OURS
    if words - _BEST in reached:
        return _Rank.KNOWN_BOUND if known else _Rank.BOUND
    if words & _OTHER_THINGS:
        return _Rank.OTHER
    if words & _SIZES and not words & _VALUE:
        return _Rank.SIZE
    if re.search(r"[#%?]", heading) and not words & _VALUE:
        return _Rank.OTHER if words & _BEST and not known else _Rank.UNKNOWN
    if _TIME_UNIT.search(heading) and not words & _VALUE:
        return _Rank.UNKNOWN
    if words and words <= _BEST | _VALUE:
        if known or words & _OPTIMAL:
            return _Rank.KNOWN
        return _Rank.BEST if heading.lower() == "best" else _Rank.BEST_VALUE if "best" in words else _Rank.VALUE
    return _Rank.MENTION if words & (_BEST | _VALUE) else _Rank.UNKNOWN
