"""The thesis's genetic algorithm in DEAP, with NumPy individuals, operators and scoring.

Operators return new arrays, so nothing is deep-copied, and a generation is scored in one batch.
"""

import random

import numpy as np
from deap import base, creator, tools

creator.create("Matches", base.Fitness, weights=(1.0,))
creator.create("Board", np.ndarray, fitness=creator.Matches)


class Genetic:
    """An individual is a square of placements: piece * 4 + clockwise quarter turns."""

    def __init__(self, pieces, side, size, crossover_share):
        self.side, self.children = side, round(size * crossover_share)
        self.sides = np.array([np.roll(piece, turn) for piece in pieces for turn in range(4)], np.uint8)
        self.rng = np.random.default_rng(1)
        boards = [self.rng.permutation(side**2) * 4 + self.rng.integers(4, size=side**2) for _ in range(size)]
        self.population = self.scored([board.reshape(side, side).astype(np.int16) for board in boards])

    def scored(self, boards):
        faces = self.sides.view(np.uint32).ravel()[np.array(boards)][..., None].view(np.uint8)
        north, east, south, west = np.moveaxis(faces, -1, 0)
        edges = ((east[:, :, :-1] == west[:, :, 1:]) & (west[:, :, 1:] > 0)).sum((1, 2))
        edges += ((south[:, :-1] == north[:, 1:]) & (north[:, 1:] > 0)).sum((1, 2))
        border = sum((rim == 0).sum(1) for rim in (north[:, 0], south[:, -1], west[:, :, 0], east[:, :, -1]))
        values = edges / (2 * self.side * (self.side - 1)) + border / (4 * self.side)
        individuals = [board.view(creator.Board) for board in boards]
        for individual, value in zip(individuals, values.tolist(), strict=True):
            individual.fitness = creator.Matches((value,))
        return individuals

    def rectangle(self, height, width):
        top, left = random.randint(0, self.side - height), random.randint(0, self.side - width)
        return slice(top, top + height), slice(left, left + width)

    def cross(self, first, second):
        area = self.rectangle(random.randint(2, 10), random.randint(2, 10))
        child, kept = np.array(second), np.asarray(first)[area]
        taken = np.zeros(self.side**2, bool)
        taken[kept >> 2] = True
        holes = taken[child >> 2]
        leftover = child[area][~holes[area]]
        holes[area] = False
        self.rng.shuffle(leftover)
        child[holes] = leftover & -4 | (self.rng.random(len(leftover)) * 4).astype(np.int16)
        child[area] = kept
        return child

    def mutate(self, parent):
        parent, child, height = np.asarray(parent), np.array(parent), random.randint(1, 8)
        if random.random() < 0.5:
            area, quarters = self.rectangle(height, height), random.randint(1, 3)
            square = np.rot90(parent[area], -quarters)
            child[area] = square & -4 | (square + quarters) & 3
            return child
        width = random.randint(1, 8)
        while True:
            a, b = self.rectangle(height, width), self.rectangle(height, width)
            if abs(a[0].start - b[0].start) >= height or abs(a[1].start - b[1].start) >= width:
                child[a], child[b] = parent[b], parent[a]
                return child

    def generation(self):
        size = len(self.population)
        parents = tools.selTournament(self.population, size + self.children, tournsize=3)
        boards = [self.cross(parents[i], parents[size + i]) for i in range(self.children)]
        self.population = self.scored(boards + [self.mutate(parent) for parent in parents[self.children : size]])
