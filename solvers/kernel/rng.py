"""Random numbers for kernels: Wang Yi's wyrand, at one addition and one multiplication a draw.

The whole state is one counter. Saving it is a ticket with which the same draws can be made again.
"""

import hashlib

import numpy as np

from solvers.kernel.compiling import Fields, fields, inline
from solvers.kernel.primitives import at, folded_product, signed

Rng = Fields

STEP = np.uint64(0xA0761D6478BD642F)
FLIP = np.uint64(0xE7037ED1A0B428DB)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_LOW_HALF = np.uint64(0xFFFFFFFF)


def seeded(seed: int | str) -> Rng:
    digest = hashlib.blake2b(str(seed).encode(), digest_size=8).digest()
    return fields(counter=np.uint64(int.from_bytes(digest, "little")))


@inline
def mix(bits: np.uint64) -> np.uint64:
    """Scramble a number for hashing, as SplitMix64 does."""
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@inline
def draw(rng: Rng) -> np.uint64:
    """64 random bits."""
    rng.counter += STEP
    return folded_product(rng.counter, rng.counter ^ FLIP)


@inline
def scale_high(bits: np.uint64, n: int) -> int:
    """A number below `n` from the high half of a draw: a multiplication in place of a remainder."""
    return signed(((bits >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32))


@inline
def scale_low(bits: np.uint64, n: int) -> int:
    """A second, independent number below `n` from the low half of the same draw."""
    return signed(((bits & _LOW_HALF) * np.uint64(n)) >> np.uint64(32))


@inline
def below(rng: Rng, n: int) -> int:
    """A whole number from 0 to n - 1, for n up to 2**32."""
    return scale_high(draw(rng), n)


@inline
def between(rng: Rng, low: int, high: int) -> int:
    """A whole number from `low` to `high`, both included."""
    return low + below(rng, high - low + 1)


@inline
def to_unit(bits: np.uint64) -> float:
    return float(signed(bits >> np.uint64(11))) * 2.0**-53


@inline
def uniform(rng: Rng) -> float:
    """A number from 0 up to but not including 1."""
    return to_unit(draw(rng))


@inline
def shuffle(rng: Rng, items: np.ndarray) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = at(below(rng, i + 1))
        items[at(i)], items[j] = items[j], items[at(i)]
