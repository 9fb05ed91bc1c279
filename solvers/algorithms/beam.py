"""Local beam search: keep the best distinct successors of all the states in the beam."""

from typing import NamedTuple

import numpy as np

from solvers.algorithms.base import ITERATIONS, LOCAL_SEARCH, PATIENCE, Algorithm
from solvers.algorithms.neighbours import BYTES_PER_NEIGHBOUR, NEIGHBOURS, Neighbours, holds, revisit, room_for, survey
from solvers.kernel.compiling import Fields, entry, fields, inline
from solvers.kernel.operations import State, refresh
from solvers.kernel.ordering import heapify, pop
from solvers.kernel.primitives import copy
from solvers.kernel.progress import Progress, begin, check_step, fingerprint, offer, running, step_limits
from solvers.kernel.rng import Rng
from solvers.kernel.run import Run
from solvers.values.parameters import Parameter, Params, Range


class Beam(NamedTuple):
    genomes: np.ndarray
    """Two banks of states: the beam, and the one being built."""
    fingerprints: np.ndarray
    found: Neighbours
    parent: np.ndarray
    neighbours: int
    cursor: Fields
    """The beam's `bank` and `width`, the states `started` and `surveyed`, and the successors `found`."""
    limits: Fields


@inline
def _load(state: State, genome: np.ndarray) -> None:
    copy(state.genome, genome)
    refresh(state)


@inline
def _select(state: State, rng: Rng, progress: Progress, beam: Beam) -> None:
    cursor, found = beam.cursor, beam.found
    heapify(found.heap, found.energy, cursor.found)
    lowest, width = np.inf, 0
    for left in range(cursor.found, 0, -1):
        index = pop(found.heap, found.energy, left)
        _load(state, beam.genomes[cursor.bank, beam.parent[index]])
        revisit(state, rng, found, index)
        mark = fingerprint(state.genome)
        if not holds(beam.fingerprints[:width], mark):
            beam.fingerprints[width] = mark
            copy(beam.genomes[1 - cursor.bank, width], state.genome)
            offer(progress, state.genome, state.now.cost)
            lowest, width = min(lowest, state.now.energy), width + 1
            if width == len(beam.fingerprints):
                break
    if width:
        cursor.bank, cursor.width = 1 - cursor.bank, width
    cursor.surveyed = cursor.found = 0
    check_step(beam.limits, progress, lowest, progress.counters.evaluations)


@entry
def _search(state: State, rng: Rng, progress: Progress, until: int, beam: Beam) -> None:
    cursor = beam.cursor
    while running(progress, until):
        if cursor.started < len(beam.fingerprints):
            begin(state, rng, progress)
            copy(beam.genomes[cursor.bank, cursor.started], state.genome)
            cursor.started += 1
            continue
        _load(state, beam.genomes[cursor.bank, cursor.surveyed])
        size = survey(state, rng, progress, beam.found, cursor.found, beam.neighbours)
        beam.parent[cursor.found : size] = cursor.surveyed
        cursor.found, cursor.surveyed = size, cursor.surveyed + 1
        if cursor.surveyed == cursor.width or progress.counters.evaluations == progress.counters.limit:
            _select(state, rng, progress, beam)


def search(run: Run) -> None:
    width, neighbours, genome = run.params["beam_width"], run.params["neighbours"], run.state.genome
    beam = Beam(
        genomes=np.zeros((2, width, len(genome)), genome.dtype),
        fingerprints=np.zeros(width, np.uint64),
        found=room_for(width * neighbours),
        parent=np.zeros(width * neighbours, np.int32),
        neighbours=neighbours,
        cursor=fields(bank=0, width=width, started=0, surveyed=0, found=0),
        limits=step_limits(run.params["iterations"], run.params["patience"]),
    )
    for until in run.meter.slices():
        _search(run.state, run.rng, run.progress, until, beam)


def _memory(params: Params, genome_bytes: int) -> int:
    return params["beam_width"] * (2 * genome_bytes + params["neighbours"] * BYTES_PER_NEIGHBOUR)


ALGORITHM = Algorithm(
    name="beam",
    summary="Keeps the best distinct successors of several states.",
    parameters=(
        Parameter("beam_width", 8, "How many states are kept.", low=1, high=10**4, search=Range(1, 128, log=True)),
        NEIGHBOURS,
        PATIENCE,
        ITERATIONS,
    ),
    uses=LOCAL_SEARCH,
    search=search,
    memory=_memory,
)
