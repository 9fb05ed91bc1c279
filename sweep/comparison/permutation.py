"""Studentised permutation tests of a difference of means, and Westfall and Young's correction for many of them.

Observations lie along the last axis. Any axes before it hold separate studies, which a simulation tests at once.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.comparison.statistics import ALPHA, Strata

DRAWS = 2**14
"""Permutations in a test. Up to 15 paired observations have no more, so that their test is exact."""
_FEWEST_DRAWS = 2**10
_MOST_CELLS = 2**26
"""Draws times observations. Tests of many observations make do with fewer draws."""
_CELLS_AT_ONCE = 2**21
_LEAST_VARIANCE = 1e-13
"""As a share of the mean square. It lets differences without any noise be ordered by their size."""
_TIED = 1 - 1e-6


class Decisions(NamedTuple):
    """For each test of a family."""

    p: np.ndarray
    p_adjusted: np.ndarray
    critical: np.ndarray
    """The size of t beyond which `p_adjusted` is below `ALPHA`."""


def paired(differences: Strata, draws: int = DRAWS) -> np.ndarray:
    """The size of t under each pattern of signs, with the observed one first.

    The strata's means add up to the difference. Tests of equally many observations meet the same patterns.
    """
    sizes = [each.shape[-1] for each in differences]
    values = _scaled(np.concatenate(differences, axis=-1))
    found = []
    for signs in _signs(sum(sizes), draws):
        parts = zip(_split(values, sizes), _split(signs, sizes), strict=True)
        found.append(
            _t([(own @ flips.T, np.square(own).sum(-1, keepdims=True), own.shape[-1]) for own, flips in parts])
        )
    return _repeated(found, draws)


def paired_ratio(first: Strata, second: Strata, draws: int = DRAWS) -> np.ndarray:
    """As `paired`, for the sum of the logarithms of the strata's ratios of means. Its error is the delta method's."""
    sizes, found = [each.shape[-1] for each in first], []
    for signs in _signs(sum(sizes), draws):
        samples = []
        for a, b, flips in zip(first, second, _split(signs, sizes), strict=True):
            kept, swapped, size = (flips.T > 0) * 1.0, (flips.T < 0) * 1.0, a.shape[-1]
            x, y = ((one @ kept + other @ swapped) / size for one, other in ((a, b), (b, a)))
            xx, yy = (one**2 @ kept + other**2 @ swapped for one, other in ((a, b), (b, a)))
            spread, ratio = xx / x**2 + yy / y**2 - 2 * (a * b).sum(-1, keepdims=True) / (x * y), np.log(y / x)
            samples.append((size * ratio, np.maximum(spread, _LEAST_VARIANCE * size) + size * ratio**2, size))
        found.append(_t(samples))
    return _repeated(found, draws)


def unpaired(first: Strata, second: Strata, draws: int = DRAWS) -> np.ndarray:
    """The size of Welch's t when each stratum's observations are dealt anew, with the observed one first."""
    pools = [np.concatenate(pair, axis=-1) for pair in zip(first, second, strict=True)]
    sizes = [pool.shape[-1] for pool in pools]
    pools = _split(_scaled(np.concatenate([pool - pool.mean(-1, keepdims=True) for pool in pools], axis=-1)), sizes)
    generator, found = np.random.default_rng(sizes), []
    for start, count in _batches(sum(sizes), draws):
        samples = []
        for pool, own in zip(pools, first, strict=True):
            size, others = own.shape[-1], pool.shape[-1] - own.shape[-1]
            observed = np.repeat([1.0, 0.0], [size, others])
            dealt = generator.permuted(np.tile(observed, (count, 1)), axis=1)
            dealt[: start == 0] = observed
            samples += [
                (pool @ dealt.T, pool**2 @ dealt.T, size),
                (pool @ (dealt.T - 1), pool**2 @ (1 - dealt.T), others),
            ]
        found.append(_t(samples))
    return _repeated(found, draws)


def step_down(observed: np.ndarray, permuted: np.ndarray) -> Decisions:
    """Westfall and Young's step-down max-T, of tests along the last axis of `observed`.

    A test that no outcome could make significant takes no power from the others (Tarone).
    """
    draws, reached = permuted.shape[-1], observed[..., None] * _TIED
    p = (permuted >= reached).mean(-1)
    able = (permuted >= permuted.max(-1, keepdims=True) * _TIED).mean(-1) < ALPHA
    order = np.argsort(np.where(able, -observed, np.inf), axis=-1, kind="stable")
    largest = np.take_along_axis(permuted * able[..., None], order[..., None], -2)
    largest = np.maximum.accumulate(largest[..., ::-1, :], axis=-2)[..., ::-1, :]
    adjusted = np.maximum.accumulate((largest >= np.take_along_axis(reached, order[..., None], -2)).mean(-1), axis=-1)
    place = draws - math.ceil(ALPHA * draws)
    critical = np.partition(largest, place, axis=-1)[..., place]
    # The procedure stops at the first test that isn't significant, whose critical value holds for all that are left.
    stopped = adjusted >= ALPHA
    critical = np.where(stopped, (critical * stopped).max(-1, keepdims=True), critical)
    back = np.argsort(order, axis=-1)
    adjusted, critical = (np.take_along_axis(each, back, -1) for each in (adjusted, critical))
    return Decisions(p, np.where(able, adjusted, p), np.where(able, critical, observed))


def _t(samples: list[tuple[np.ndarray, np.ndarray, int]]) -> np.ndarray:
    """Of the sum of the means of independent samples, each given as its sum, its sum of squares and its size."""
    total = sum(sums / size for sums, _, size in samples)
    variance = sum((squares - sums**2 / size) / (size * max(size - 1, 1)) for sums, squares, size in samples)
    least = _LEAST_VARIANCE * sum(squares / size for _, squares, size in samples) + np.finfo(float).tiny
    total = np.where(np.square(total) > _LEAST_VARIANCE * least, total, 0)  # Rounding decides nothing.
    return (np.abs(total) / np.sqrt(np.maximum(variance, least))).astype(np.float32)


def _signs(size: int, draws: int) -> Iterator[np.ndarray]:
    if 2 ** min(size - 1, 62) <= draws:  # A pattern and its opposite give the same size of t.
        yield 1.0 - 2 * (np.arange(2 ** (size - 1))[:, None] >> np.arange(size) & 1)
    else:
        yield from (_random_signs(size, start, count) for start, count in _batches(size, draws))


@functools.lru_cache(maxsize=1)
def _random_signs(size: int, start: int, count: int) -> np.ndarray:
    bits = np.random.default_rng([size, start]).integers(256, size=(count, -(-size // 8)), dtype=np.uint8)
    bits[: start == 0] = 0
    return 1.0 - 2 * np.unpackbits(bits, axis=1, count=size)


def _batches(size: int, draws: int) -> Iterator[tuple[int, int]]:
    while draws > _FEWEST_DRAWS and draws * size > _MOST_CELLS:
        draws //= 2
    count = max(_CELLS_AT_ONCE // size, 1)
    return ((start, min(count, draws - start)) for start in range(0, draws, count))


def _repeated(parts: list[np.ndarray], draws: int) -> np.ndarray:
    found = np.concatenate(parts, axis=-1)
    return np.tile(found, draws // found.shape[-1])


def _scaled(values: np.ndarray) -> np.ndarray:
    """t is the same, and squares stay finite."""
    largest = np.abs(values).max(-1, keepdims=True)
    return values / np.where(largest > 0, largest, 1)


def _split(values: np.ndarray, sizes: list[int]) -> list[np.ndarray]:
    return np.split(values, np.cumsum(sizes)[:-1], axis=-1)
