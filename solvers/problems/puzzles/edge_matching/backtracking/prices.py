"""What a placement costs the rest of the board, judged by the colours that it leaves.

A colour's **tally** is its `supply`, the sides on unused pieces, and its `demand`, the open sides on the board that
wait for it. If sides could be dealt out one by one, the ways to finish the board would be the product over colours of

    ways(supply, demand) = supply! * [t^supply] (t + y/2)^demand * exp(t^2 + y t)

Each demand takes a side (t) or ends in a break (y/2); the other sides pair up (t^2) or end in a break (y t).
A placement's **price** is the fall in the logarithm of that product. It is low for using a colour up, for opening
sides that many pieces can meet, and for leaving even numbers.
"""

import functools
from typing import Any

import numpy as np

from solvers.kernel.compiling import inline
from solvers.kernel.primitives import at, signed

PRICE = np.dtype([("spend", np.float32), ("open", np.float32), ("close", np.float32)])
"""Of a side leaving the supply; of one that leaves it and becomes a demand; and of a demand ending."""


@functools.lru_cache(maxsize=4)
def price_table(most_supply: int, demands: int, tolerance: float) -> np.ndarray:
    """Prices by tally, which is `supply * demands + demand`. `tolerance` is y in the formula."""
    log_y = np.log(tolerance)
    coefficients = np.zeros((most_supply + 2, demands))
    coefficients[1, 0] = log_y
    for n in range(2, len(coefficients)):
        pair, single = np.log(2) + coefficients[n - 2, 0], log_y + coefficients[n - 1, 0]
        coefficients[n, 0] = np.logaddexp(pair, single) - np.log(n)
    for demand in range(1, demands):
        fewer = coefficients[:, demand - 1]
        coefficients[:, demand] = np.logaddexp(np.append(-np.inf, fewer[:-1]), fewer + log_y - np.log(2))
    log_factorials = np.log(np.arange(len(coefficients)).clip(1)).cumsum()
    ways = coefficients + log_factorials[:, None]

    table = np.zeros(ways.shape, PRICE)
    table["spend"][1:] = ways[1:] - ways[:-1]
    table["open"][1:, :-1] = ways[1:, :-1] - ways[:-1, 1:]
    table["close"][:, 1:] = ways[:, 1:] - ways[:, :-1]
    return table.ravel()


@inline
def meeting_price(prices: np.ndarray, tallies: np.ndarray, first: int, piece: Any) -> float:
    """Of a candidate's north and west sides. The tallies begin at `first`."""
    west = signed(tallies[at(first + piece.west)]) + piece.west_shift
    return prices[at(tallies[at(first + piece.north)])].spend + prices[at(west)].spend


@inline
def with_opening_price(spent: float, prices: np.ndarray, tallies: np.ndarray, first: int, piece: Any) -> float:
    """Add the price of its east and south sides, which come after those."""
    east = signed(tallies[at(first + piece.east)]) + piece.east_shift
    south = signed(tallies[at(first + piece.south)]) + piece.south_shift
    return spent + prices[at(east)].open + prices[at(south)].open
