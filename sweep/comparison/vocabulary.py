"""What the headings, the rows' names and the words in people's tables of results mean."""

import re
from collections.abc import Sequence

from solvers.values.records import CUTOFF, MEMORY, REJECTED, WRONG
from studies.reading.numerals import is_missing, is_number

HEADINGS = {
    "arm": "arm solver algorithm algo alg method heuristic configuration config approach variant version tool",
    "instance": "instance instancename instanceid instances inst benchmark problem file filename dataset name",
    "seed": "seed",
    "repeat": "run repetition rep replicate replication repeat",
    "cost": "cost objective obj objectivevalue value makespan length loss",
    "score": "score",
    "seconds": "seconds time runtime runningtime secs sec cpuseconds cputime cpu wallseconds walltime wallclock",
    "solved": "solved success",
    "status": "status runstatus solverstatus solvestatus terminationstatus result outcome",
    "best_known": "bestknown bestknownvalue bks bkv optimum optimal opt",
    "cutoff": "cutoff timelimit budgetseconds",
}
"""Of each kind of column, the likeliest first, without spaces and signs."""
TIME = re.compile(r"(?i)[ _.-]\(?(time|runtime|seconds|secs?)\b|\(s\)$|^(time|seconds)[ _.-]")
_UNITS = {"ms msec msecs millis milliseconds": 1e-3, "us microseconds": 1e-6, "ns nanoseconds": 1e-9}
_UNITS |= {"min mins minutes": 60, "h hours": 3600}

_SIZES = (
    "n m d v e k size jobs machines nodes vertices edges arcs cities customers variables vars clauses constraints "
    "dim dims dimension dimensions vehicles capacity items rows cols columns density"
)
_NO_SOLVERS = (
    "lb ub lowerbound upperbound id no index trial fold year best min max worst vbs virtualbest mean average avg "
    "timeout note notes comment comments remark remarks"
)
_SUMMARIES = (
    "average averages avg mean means median total totals subtotal sum overall geomean geometricmean gmean sgm std "
    "stdev stddev sd deviation variance win wins ties losses best worst min max minimum maximum rank ranks ranking "
    "solved unsolved timeouts count pvalue arpd rpd gap par2 par10"
)
_IN_SUMMARIES = "grand all of no nb num number times instances geometric geo shifted standard dev time cost score p"

SOLVED, ERROR = "solved", "error"
FAILING = [ERROR, REJECTED, WRONG]
SEVERITY = [None, SOLVED, CUTOFF, MEMORY, *FAILING]
HAS_SOLUTION = ("feasible", "optimal", "optimum")
NO_SOLUTION = ("infeasible", "unsat", "unsatisfiable", "unknown", "nosolution", "dnf", "inf")
"""Such a run has no cost, whatever number stands beside it."""
_TRUE, _FALSE = "true yes y t 1", "false no n f 0"
_ENDINGS = {
    word: ending
    for ending, words in {
        SOLVED: f"{_TRUE} solved success ok sat unsat satisfiable unsatisfiable optimal optimum infeasible",
        CUTOFF: f"{_FALSE} unsolved timeout timedout to tl tle timelimit cutoff dnf unknown feasible inf capped "
        "nosolution",
        MEMORY: "memout mo oom mle outofmemory memory memorylimit",
        WRONG: "wrong incorrect invalid",
        ERROR: "error err fail failed failure crash crashed abort aborted segfault",
    }.items()
    for word in words.split()
}
_FLAGS = {
    heading: meaning
    for meaning, headings in {
        (True, CUTOFF): "timeout timedout",
        (True, MEMORY): "memout oom outofmemory",
        (True, ERROR): "error failed failure crash crashed aborted infeasible",
        (True, WRONG): "wrong incorrect invalid",
        (False, ERROR): "feasible",
        (False, WRONG): "correct valid",
    }.items()
    for heading in headings.split()
}
"""For a column of truth values, the one that marks an ending, and that ending."""


def bare(text: str) -> str:
    """`Time (s)` is `time`, and `best-known` is `bestknown`."""
    return re.sub(r"[\W_]", "", re.sub(r"(?i)[ _]*[(\[](s|secs?|seconds)[)\]]$|[ _]s$", "", text)).lower()


def seconds_in_unit(heading: str) -> float:
    """Of the unit with which the heading of a column of times ends."""
    *_, last = ["", *re.findall(r"[a-z]+", heading.lower())]
    return next((seconds for names, seconds in _UNITS.items() if last in names.split()), 1)


def is_size(heading: str) -> bool:
    return (
        bare(heading) in _SIZES.split() or re.sub(r"^(number(of)?|num|nb|n)", "", bare(heading)) in _SIZES.split()[6:]
    )


def is_no_solver(heading: str, *, after_a_solver: bool) -> bool:
    """Sizes stand before the solvers, so a capital letter among those is one of them."""
    if after_a_solver and re.fullmatch("[A-Z]", heading):
        return False
    return is_size(heading) or bare(heading) in _NO_SOLVERS.split()


def is_summary(name: str) -> bool:
    """Whether a row with this name sums up others: `Avg. gap` and `Mean (all)` do, but not `best1` or `mean_field`."""
    words = re.findall(r"[^\W_]+", re.sub(r"\s\(.*\)$", "", name.lower()))
    known = _SUMMARIES.split()
    if bare(name) in known or re.match(r"(?i)(average|avg\.?|mean|median|total) (?!\d+$)", name):
        return True
    return any(word in known for word in words) and set(words) <= {*known, *_IN_SUMMARIES.split()}


def _cell_word(cell: str) -> str:
    return "" if cell.startswith("-") else bare(re.sub(r"[.,]0+$", "", cell))


def is_truth(cell: str) -> bool:
    return _cell_word(cell) in f"{_TRUE} {_FALSE}".split()


def status_ending(cell: str, *, timed: bool) -> str | None:
    """What a cell of a column of statuses says, under a goal in time or another. None if that isn't known."""
    if not timed and _cell_word(cell) in NO_SOLUTION:
        return ERROR
    return CUTOFF if is_missing(cell) else _ENDINGS.get(_cell_word(cell))


def flagged_endings(heading: str, cells: Sequence[str], *, timed: bool) -> list[str | None] | None:
    """What a column such as `timeout` or `feasible` says of each run. None if it is no such column of truth values."""
    word = bare(heading).removeprefix("is").removeprefix("has")
    if word not in _FLAGS or not all(map(is_truth, set(cells) - {""})):
        return None
    if timed and word.endswith("feasible"):  # The run may have proved it.
        return None
    mark, ending = _FLAGS[word]
    return [ending if (_cell_word(cell) in _TRUE.split()) == mark and cell else None for cell in cells]


def ending_in(cell: str) -> str | None:
    """What a cell says in the place of a number, such as `timeout` or `>3600`."""
    if cell.startswith(">") and is_number(cell[1:].strip()):
        return CUTOFF
    if (word := bare(cell)) == "infeasible":
        return ERROR
    ending = _ENDINGS.get(word) if word.isalpha() and len(cell) > 1 and cell[0] != "-" else None
    return None if ending == SOLVED or word in ("no", "false", "feasible") else ending
