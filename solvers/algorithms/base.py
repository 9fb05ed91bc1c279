"""What the registry knows of an algorithm."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from solvers.kernel.run import Run
from solvers.values.parameters import Parameter, Params

MAX_MEMORY_BYTES = 4 * 2**30
"""For the candidates that one run holds."""


class Part(Enum):
    """A part of a compiled problem. An algorithm takes the puzzle's parameters for the parts that it uses."""

    START = "start"
    OBJECTIVE = "objective"
    MOVE = "move"
    CROSSOVER = "crossover"


LOCAL_SEARCH = (Part.START, Part.OBJECTIVE, Part.MOVE)
EVOLUTION = (*LOCAL_SEARCH, Part.CROSSOVER)

PATIENCE = Parameter("patience", 0, "Stop after so many evaluations without a lower energy; 0 never does.")
ITERATIONS = Parameter("iterations", 0, "Stop after so many steps; 0 never does.")
ACCEPT_EQUAL = Parameter("accept_equal", True, "Take a move that leaves the energy as it is.")


@dataclass(frozen=True)
class Algorithm:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    uses: tuple[Part, ...]
    search: Callable[[Run], None]
    memory: Callable[[Params, int], int] = lambda params, genome_bytes: 3 * genome_bytes
    """About how many bytes a run holds, given its parameters and the size of one genome."""
