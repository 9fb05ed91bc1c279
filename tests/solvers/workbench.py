"""Drives a puzzle's kernels one operation at a time, and holds them to its verifier."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from solvers import registry
from solvers.kernel.compiling import entry
from solvers.kernel.operations import NO_MOVE, cross, make, mutate, neighbourhood, propose, propose_nth, refresh, start
from solvers.kernel.rng import seeded
from solvers.settings import problem_settings, resolve


@entry
def _start(state, rng):
    start(state, rng)


@entry
def _refresh(state):
    refresh(state)


@entry
def _move(state, rng, n, below):
    """Propose the n-th move, or any for -1, and make it if its energy is below the mark."""
    move = propose(state, rng) if n < 0 else propose_nth(state, rng, n)
    if move.energy < below:
        make(state, move)
    return move.energy


@entry
def _neighbourhood(state):
    return neighbourhood(state)


@entry
def _cross(state, rng, first, second):
    cross(state, rng, first, second)


@entry
def _mutate(state, rng):
    mutate(state, rng)


def load(problem, spec):
    return registry.puzzle(problem).load(str(spec), Path())


def svg_title(text):
    """The title of a picture, which must be well-formed."""
    return ElementTree.fromstring(text)[0].text


class Workbench:
    def __init__(self, instance, seed=0, algorithm="genetic", **given):
        self.instance, self.rng = instance, seeded(seed)
        self.puzzle, self.compiled = (
            registry.problem(instance.problem),
            registry.compiled(instance.problem, instance.shape),
        )
        self.params = problem_settings(instance.problem, resolve(instance, algorithm, given), instance.shape)
        self.state = self.compiled.state(instance, self.params)
        self.restart()

    def restart(self):
        _start(self.state, self.rng)
        _refresh(self.state)
        return self.state.genome.copy()

    def hold(self, genome):
        self.state.genome[:] = genome
        _refresh(self.state)

    def hold_solution(self, solution):
        self.hold(self.compiled.encode(self.instance, self.params, solution))

    @property
    def solution(self):
        return self.compiled.decode(self.instance, self.params, self.state.genome)

    @property
    def verdict(self):
        return self.puzzle.verify(self.instance, self.solution)

    def mate(self, first, second, mutations=0):
        _cross(self.state, self.rng, first, second)
        for _ in range(mutations):
            _mutate(self.state, self.rng)
        _refresh(self.state)

    def move(self, below=NO_MOVE):
        return _move(self.state, self.rng, -1, float(below))

    def neighbours(self):
        """The genomes that the listed moves lead to."""
        here, found = self.state.genome.copy(), []
        for n in range(_neighbourhood(self.state)):
            if _move(self.state, self.rng, n, NO_MOVE) != NO_MOVE:
                self.check()
                found.append(tuple(self.state.genome.tolist()))
            self.hold(here)
        return found

    def check(self):
        """The state agrees with the verifier and with a fresh one, down to the move that it would propose next."""
        assert self.state.now.cost == pytest.approx(self.verdict.cost, abs=1e-9)
        fresh = self.compiled.state(self.instance, self.params)
        fresh.genome[:] = self.state.genome
        _refresh(fresh)
        assert self.state.now.energy == pytest.approx(fresh.now.energy, abs=1e-8)
        next_moves = [_move(state, seeded(self.rng.counter), -1, -NO_MOVE) for state in (self.state, fresh)]
        assert next_moves[0] == pytest.approx(next_moves[1], abs=1e-8)
        assert fresh.genome.tolist() == self.state.genome.tolist()

    def walk(self, steps=60):
        """Check after each move of a walk that takes every move at times, and only harmless ones at others."""
        for step in range(steps):
            before = self.state.genome.tolist()
            below = NO_MOVE if step // 10 % 2 else 1e-9
            change = self.move(below)
            assert (self.state.genome.tolist() != before) == (change < below)
            self.check()
            yield

    def breed(self, children=10):
        """Check crossover children and mutants. Yields each child's genome after its parents'."""
        for _ in range(children):
            first, second = self.restart(), self.restart()
            self.mate(first, second)
            self.check()
            yield first, second, self.state.genome.copy()
            _mutate(self.state, self.rng)
            _refresh(self.state)
            self.check()
