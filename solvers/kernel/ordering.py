"""Sorting without allocation: a binary heap of indices, lowest key first and ties by index."""

import numpy as np

from solvers.kernel.compiling import inline, routine
from solvers.kernel.primitives import at, signed


@inline
def _before(keys: np.ndarray, a: int, b: int) -> bool:
    return (keys[at(a)] < keys[at(b)]) | ((keys[at(a)] == keys[at(b)]) & (a < b))


@routine
def _sink(heap: np.ndarray, keys: np.ndarray, size: int, slot: int) -> None:
    item = heap[at(slot)]
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += _before(keys, heap[at(min(child + 1, size - 1))], heap[at(child)])
        if not _before(keys, heap[at(child)], item):
            break
        heap[at(slot)] = heap[at(child)]
        slot = child
    heap[at(slot)] = item


@inline
def heapify(heap: np.ndarray, keys: np.ndarray, size: int) -> None:
    """Fill the heap with the indices below `size`."""
    for i in range(size):
        heap[i] = i
    for slot in range(size // 2 - 1, -1, -1):
        _sink(heap, keys, size, slot)


@inline
def pop(heap: np.ndarray, keys: np.ndarray, size: int) -> int:
    """Take the index with the lowest key from a heap of `size`, and leave it just behind the smaller heap."""
    lowest = heap[0]
    heap[0], heap[size - 1] = heap[size - 1], lowest
    _sink(heap, keys, size - 1, signed(0))  # a literal 0 would compile a second copy
    return lowest


@routine
def argsort(order: np.ndarray, keys: np.ndarray, size: int) -> None:
    """Fill `order` with the indices below `size`, lowest key first."""
    heapify(order, keys, size)
    for left in range(size, 1, -1):
        pop(order, keys, left)
    for i in range(size // 2):
        order[i], order[size - 1 - i] = order[size - 1 - i], order[i]
