import numpy as np
from scipy import stats

from solvers.kernel.compiling import entry
from solvers.kernel.ordering import argsort
from solvers.kernel.rng import draw, scale_high, scale_low, seeded, shuffle


@entry
def _draws(rng, out):
    for i in range(len(out)):
        out[i] = draw(rng)


@entry
def _tally_halves(rng, tally):
    for _ in range(500_000):
        bits = draw(rng)
        tally[scale_high(bits, tally.shape[0]), scale_low(bits, tally.shape[1])] += 1


@entry
def _shuffles(rng, rows):
    for i in range(len(rows)):
        shuffle(rng, rows[i])


@entry
def _argsort(order, keys):
    argsort(order, keys, len(keys))


def test_draws_follow_wyrand_in_plain_integers():
    rng, drawn = seeded(5), np.zeros(100, np.uint64)
    counter, expected = int(rng.counter), []
    for _ in drawn:
        counter = (counter + 0xA0761D6478BD642F) % 2**64
        high, low = divmod(counter * (counter ^ 0xE7037ED1A0B428DB), 2**64)
        expected.append(high ^ low)
    _draws(rng, drawn)
    assert drawn.tolist() == expected


def test_the_halves_of_a_draw_are_uniform_and_independent():
    tally = np.zeros((13, 17))
    _tally_halves(seeded(1), tally)
    assert stats.chisquare(tally.ravel()).pvalue > 0.001


def test_every_order_is_shuffled_equally_often():
    rows = np.tile(np.arange(4), (24_000, 1))
    _shuffles(seeded(1), rows)
    _, counts = np.unique(rows, axis=0, return_counts=True)
    assert len(counts) == 24 and stats.chisquare(counts).pvalue > 0.001


def test_the_heap_sorts_as_a_stable_sort_does():
    rng = np.random.default_rng(1)
    for size in range(40):
        keys, order = rng.integers(10, size=size).astype(float), np.zeros(size, np.int64)
        _argsort(order, keys)
        assert order.tolist() == np.argsort(keys, kind="stable").tolist()
