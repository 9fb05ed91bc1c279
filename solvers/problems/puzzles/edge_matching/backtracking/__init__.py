"""Fills the board cell by cell with a few mismatches, mostly late: as a beam, or depth first under a schedule."""

import numpy as np

from solvers.algorithms.base import Algorithm, Part
from solvers.kernel.progress import NEVER, Stop
from solvers.kernel.run import Run
from solvers.problems.puzzles.edge_matching.backtracking.descent import Rules, descend, restart
from solvers.problems.puzzles.edge_matching.backtracking.passes import Passes
from solvers.problems.puzzles.edge_matching.backtracking.tree import ANY_BREAKS, Tree, grow
from solvers.problems.puzzles.edge_matching.pieces import PieceSet
from solvers.values.parameters import Parameter, Params, Range

_BEAM = ("schedule", ("beam",))
_ADAPTIVE = ("schedule", ("adaptive",))
_POWER = ("schedule", ("power",))
_OPENING = 8
_TURN = 50_000
_NEARLY_SOLVED = 4


def search(run: Run) -> None:
    run.begin()
    searches = {"beam": _search_by_beam, "adaptive": _search_adaptively, "power": _search_by_power_law}
    searches[run.params["schedule"]](run)


def _rules(run: Run, tree: Tree) -> Rules:
    params, depths = run.params, len(tree.levels)
    return Rules(
        break_price=params["break_price"],
        growth=params.get("widening", 1.0) ** (1 / depths),
        adaptation=params.get("adaptation", 0.0),
        leeway=params.get("leeway", 0.0),
        opening=min(_OPENING, 1 + depths // 8),
        greedy=False,
    )


class _CompleteSearch:
    """Prices can shut out the only solution. So once one seems near, a complete search without breaks takes turns."""

    def __init__(self, run: Run) -> None:
        self._run, self._tree = run, _tree(run)
        self._tree.levels["most_breaks"] = 0
        self._rules = _rules(run, self._tree)._replace(adaptation=0.0, opening=0)

    @property
    def is_due(self) -> bool:
        return self._run.meter.counters.best_cost <= _NEARLY_SOLVED and not self._tree.now.over

    def take_turn(self, evaluations: int) -> None:
        meter = self._run.meter
        if self.is_due:
            _pass(self._run, self._tree, self._rules, evaluations)
        if self._tree.now.over and meter.counters.best_cost <= 2 and not meter.stopped():
            meter.counters.stop = Stop.EXHAUSTED.value  # Colours come in pairs, so no board has just one break.


def _search_by_beam(run: Run) -> None:
    passes, complete = Passes(run), _CompleteSearch(run)
    while not run.meter.stopped():
        began = run.meter.evaluations
        passes.make_next(may_leap=not complete.is_due)
        complete.take_turn(run.meter.evaluations - began)


def _search_adaptively(run: Run) -> None:
    tree, complete = _tree(run), _CompleteSearch(run)
    rules = _rules(run, tree)
    # A greedy board gives the limits somewhere to start.
    _pass(run, tree, _greedy(rules))
    restart(tree)
    while not run.meter.stopped():
        _pass(run, tree, rules, _TURN)
        complete.take_turn(_TURN)


def _search_by_power_law(run: Run) -> None:
    tree = _tree(run)
    rules, schedule = _rules(run, tree), _power_law(len(tree.levels), run.params)
    length = 1
    while not run.meter.stopped():
        tree.levels["most_breaks"] = schedule
        _pass(run, tree, rules, length)
        # A schedule may be too tight ever to finish a board, so the path is finished without it before a restart.
        tree.levels["most_breaks"] = ANY_BREAKS
        _pass(run, tree, _greedy(rules))
        restart(tree)
        length = min(4 * length, run.params["restart"])


def _power_law(depths: int, params: Params) -> np.ndarray:
    first = min(int(params["first_break"] * depths), depths - 1)
    progress = (np.arange(depths) - first + 1).clip(0) / (depths - first)
    return np.ceil(progress ** params["exponent"] * round(params["break_share"] * depths))


def _tree(run: Run) -> Tree:
    return grow(PieceSet.of(run.instance), run.params["tail"], run.params["tolerance"])


def _greedy(rules: Rules) -> Rules:
    return rules._replace(greedy=True)


def _pass(run: Run, tree: Tree, rules: Rules, evaluations: int = NEVER) -> None:
    for until in run.meter.slices(evaluations):
        descend(tree, run.rng, run.progress, until, rules)
        if tree.now.over:
            return


ALGORITHM = Algorithm(
    name="backtracking",
    summary="Fills the board cell by cell, and allows as many mismatches (breaks) as a schedule says.",
    parameters=(
        Parameter(
            "schedule",
            "beam",
            "The cheapest paths of each depth at once, or depth first with adaptive limits or fixed ones on breaks.",
            choices=("beam", "adaptive", "power"),
        ),
        Parameter("break_price", 4.3, "The price of a break.", 0, 100, search=Range(3.0, 6.5)),
        Parameter("tolerance", 0.7, "How far prices count on later breaks.", 0.01, 100, search=Range(0.4, 1.5)),
        Parameter("tail", 4, "So many last rows are filled column by column.", 0, 100, search=Range(2, 6)),
        Parameter("width", 2_000_000, "The most paths that the beam keeps.", 1, when=_BEAM),
        Parameter(
            "foresight",
            0.085,
            "How strongly some colours are used up from the start.",
            0,
            10,
            when=_BEAM,
            search=Range(0.0, 0.3),
        ),
        Parameter(
            "widening",
            0.25,
            "How many times more nodes the last depth should see than the first.",
            0.001,
            10**9,
            when=_ADAPTIVE,
            search=Range(0.03, 3.0, log=True),
        ),
        Parameter(
            "adaptation",
            55.0,
            "The size of the steps by which the limits adapt.",
            0.001,
            10**6,
            when=_ADAPTIVE,
            search=Range(20.0, 250.0, log=True),
        ),
        Parameter(
            "leeway",
            1.0,
            "How far above the cheapest path a limit may lie.",
            0,
            100,
            when=_ADAPTIVE,
            search=Range(0.7, 1.8),
        ),
        Parameter("first_break", 0.75, "The share of the board filled before the first break.", 0, 1, when=_POWER),
        Parameter("break_share", 0.094, "The breaks allowed in the end, for each cell.", 0, 2, when=_POWER),
        Parameter("exponent", 1.6, "The power by which the limit rises between the two.", 0.01, 100, when=_POWER),
        Parameter("restart", 10**7, "Start afresh after so many evaluations.", 1, when=_POWER),
    ),
    uses=(Part.START,),
    search=search,
)
