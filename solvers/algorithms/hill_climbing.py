"""Hill climbing: take a move only if it does no harm."""

from typing import NamedTuple

from solvers.algorithms.base import ACCEPT_EQUAL, LOCAL_SEARCH, PATIENCE, Algorithm
from solvers.kernel.compiling import Fields, entry, fields
from solvers.kernel.operations import EQUAL, NO_MOVE, State, at_local_optimum, propose
from solvers.kernel.progress import Progress, Stop, advance, halt, or_never, running
from solvers.kernel.rng import Rng
from solvers.kernel.run import Run
from solvers.parameters import Parameter


class Climb(NamedTuple):
    threshold: float
    """A move is taken if its change of energy is below this."""
    patience: int
    record: Fields
    """The lowest `energy` so far, and the `evaluations` at which it was reached."""


@entry
def _climb(state: State, rng: Rng, progress: Progress, until: int, climb: Climb) -> None:
    books, record = progress.books, climb.record
    while running(progress, until):
        move = propose(state, rng)
        books.evaluations += 1
        if move.energy < climb.threshold:
            advance(progress, state, move)
            if state.now.energy < record.energy - EQUAL:
                record.energy = state.now.energy
                record.evaluations = books.evaluations
        elif at_local_optimum(state):
            halt(progress, Stop.LOCAL_OPTIMUM)
        if books.evaluations - record.evaluations >= climb.patience:
            halt(progress, Stop.PATIENCE)


def search(run: Run) -> None:
    run.begin()
    threshold = NO_MOVE if not run.params["revert"] else EQUAL if run.params["accept_equal"] else -EQUAL
    record = fields(energy=run.state.now.energy, evaluations=run.meter.evaluations)
    climb = Climb(threshold, or_never(run.params["patience"]), record)
    for until in run.meter.slices():
        _climb(run.state, run.rng, run.progress, until, climb)


ALGORITHM = Algorithm(
    name="hill-climbing",
    summary="Takes a move only if it does no harm.",
    parameters=(
        ACCEPT_EQUAL,
        Parameter("revert", True, "Undo a worsening move. If false it is kept, and gains are judged against the best."),
        PATIENCE,
    ),
    uses=LOCAL_SEARCH,
    search=search,
)
