"""The two annealing problems for simanneal.

Each move returns its difference in constant time. simanneal copies the state at every step, so the state is one flat
`array`, whose slice is a single block copy: the cheapest of its strategies.
"""

from array import array
from random import random

from simanneal import Annealer


class Quiet(Annealer):
    copy_strategy = "slice"
    updates = 0


class Queens(Quiet):
    """The state: each column's row, then the queens on each rising and each falling diagonal."""

    def __init__(self, rows):
        self.n = n = len(rows)
        state = array("h", [*rows, *[0] * 4 * n])
        for column, row in enumerate(rows):
            state[n + column + row] += 1
            state[4 * n + column - row] += 1
        super().__init__(state)

    def energy(self):
        return sum(queens * (queens - 1) // 2 for queens in self.state[self.n :])

    def move(self):
        state, n = self.state, self.n
        a, b = int(random() * n), int(random() * (n - 1))
        b += b >= a
        row_a, row_b = state[a], state[b]
        change = 0
        for line in (n + a + row_a, n + b + row_b, 4 * n + a - row_a, 4 * n + b - row_b):
            state[line] = others = state[line] - 1
            change -= others
        for line in (n + a + row_b, n + b + row_a, 4 * n + a - row_b, 4 * n + b - row_a):
            others = state[line]
            state[line] = others + 1
            change += others
        state[a], state[b] = row_b, row_a
        return change


class Edges(Quiet):
    """The state: each cell's placement, on a board with padding."""

    def __init__(self, board):
        self.sides = [tuple(face.to_bytes(4, "little")) for face in board.faces_of.tolist()]
        self.stride = board.stride
        self.cells = board.spots["cell"].tolist()
        self.kin = [self.cells[first : first + kin] for _, _, first, kin in board.spots.tolist()]
        self.turns = [[turn for turn in range(4) if legal >> 4 * turn & 1] for legal in board.cells["legal"].tolist()]
        super().__init__(array("H", board.genome.tolist()))

    def energy(self):
        sides, state = self.sides, self.state
        return sum(
            (sides[state[cell]][1] != sides[state[cell + 1]][3])
            + (sides[state[cell]][2] != sides[state[cell + self.stride]][0])
            for cell in self.cells
        )

    def put(self, cell, placement):
        """Place a piece in its best legal turn, and return the change in unmatched edges."""
        sides, state = self.sides, self.state
        north, east = sides[state[cell - self.stride]][2], sides[state[cell + 1]][3]
        south, west = sides[state[cell + self.stride]][0], sides[state[cell - 1]][1]
        n, e, s, w = sides[state[cell]]
        before, most, unturned = (n == north) + (e == east) + (s == south) + (w == west), -1, placement & -4
        for turn in self.turns[cell]:
            n, e, s, w = sides[unturned + turn]
            matches = (n == north) + (e == east) + (s == south) + (w == west)
            if matches > most:
                most, placement = matches, unturned + turn
        state[cell] = placement
        return before - most

    def move(self):
        spot = int(random() * len(self.cells))
        kin = self.kin[spot]
        a, b = self.cells[spot], kin[int(random() * len(kin))]
        at_a, at_b = self.state[a], self.state[b]
        return self.put(a, at_b) + self.put(b, at_a)
