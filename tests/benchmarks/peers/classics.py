"""TabuCol and iterated greedy as an expert would write them in Numba: one loop each, no allocation, no index checks."""

import math
import time

import numba
import numpy as np

at = np.uint64
"""Spares an index the test for counting from the end."""


@numba.njit(inline="always")
def below(state, n):
    """By xorshift."""
    bits = state[0]
    bits ^= bits << at(13)
    bits ^= bits >> at(7)
    bits ^= bits << at(17)
    state[0] = bits
    return np.int64((bits >> at(32)) * at(n) >> at(32))


def generator(seed):
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@numba.njit
def tabucol(first, neighbours, colours, state, most_steps):
    """Hertz and de Werra's, with Galinier and Hao's tenure. Returns the colouring and its steps."""
    n = len(first) - 1
    colour = np.array([below(state, colours) for _ in range(n)])
    counts, free_at = np.zeros((n, colours), np.int32), np.zeros((n, colours), np.int64)
    for vertex in range(n):
        for other in neighbours[first[vertex] : first[vertex + 1]]:
            counts[vertex, colour[other]] += 1
    conflicts = lowest = sum([counts[vertex, colour[vertex]] for vertex in range(n)]) // 2
    in_conflict, step = np.zeros(n, np.uint64), 0
    while conflicts and step < most_steps:
        step += 1
        size = 0
        for vertex in range(n):
            in_conflict[at(size)] = vertex
            size += counts[vertex, at(colour[vertex])] > 0
        least, ties, moved, new = n, 0, in_conflict[below(state, size)], below(state, colours)
        for vertex in in_conflict[:size]:
            own = counts[vertex, at(colour[vertex])]
            for other in range(colours):
                change = counts[vertex, other] - own
                if change > least or other == colour[vertex]:
                    continue
                if free_at[vertex, other] <= step or conflicts + change < lowest:
                    ties = ties + 1 if change == least else 1
                    least = change
                    if ties == 1 or below(state, ties) == 0:
                        moved, new = vertex, other
        old = colour[moved]
        conflicts += counts[moved, new] - counts[moved, old]
        colour[moved], lowest = new, min(lowest, conflicts)
        free_at[moved, old] = step + 2 + below(state, 10) + int(0.6 * size)
        for place in range(first[moved], first[moved + at(1)]):
            counts[neighbours[at(place)], at(old)] -= 1
            counts[neighbours[at(place)], at(new)] += 1
    return colour, step


def colour_graph(adjacent, colours, seed, most_steps):
    """The colouring, its steps, and its CPU seconds."""
    first, neighbours = np.cumsum([0, *adjacent.sum(axis=1)]), np.nonzero(adjacent)[1].astype(np.uint32)
    began = time.thread_time()
    return *tabucol(first, neighbours, colours, generator(seed), most_steps), time.thread_time() - began


@numba.njit
def insert_best(times, order, size, job, heads, tails):
    """Taillard's acceleration. Puts the job among the first `size`, and returns their makespan."""
    machines = times.shape[1]
    tails[size] = 0
    for i in range(size):
        end, row = 0, times[at(order[i])]
        for machine in range(machines):
            heads[at(i + 1), machine] = end = max(end, heads[i, machine]) + row[machine]
    for i in range(size - 1, -1, -1):
        end, row = 0, times[at(order[at(i)])]
        for machine in range(machines - 1, -1, -1):
            tails[at(i), at(machine)] = end = max(end, tails[at(i + 1), at(machine)]) + row[at(machine)]
    best, shortest, row = 0, 2**62, times[job]
    for place in range(size + 1):
        end = span = 0
        for machine in range(machines):
            end = max(end, heads[place, machine]) + row[machine]
            span = max(span, end + tails[place, machine])
        if span < shortest:
            best, shortest = place, span
    for i in range(size, best, -1):
        order[at(i)] = order[at(i - 1)]
    order[best] = job
    return shortest


@numba.njit
def take_out(order, size, place):
    job = order[place]
    for i in range(place, size - 1):
        order[at(i)] = order[at(i + 1)]
    return job


@numba.njit
def improve(times, order, span, jobs, state, heads, tails):
    """Each job in turn, in a random order, until a whole round brings no gain."""
    n = len(order)
    for i in range(n - 1, 0, -1):
        j = below(state, i + 1)
        jobs[i], jobs[j] = jobs[j], jobs[i]
    tries, turn = n, 0
    while tries:
        place = 0
        while order[at(place)] != jobs[turn]:
            place += 1
        new = insert_best(times, order, n - 1, take_out(order, n, place), heads, tails)
        span, tries, turn = new, n - 1 if new < span else tries - 1, (turn + 1) % n
    return span


@numba.njit
def iterate(times, orders, spans, iterations, state, heads, tails):
    """Ruiz and Stützle's, with their four jobs and their temperature. The orders are the current and the best one."""
    n, temperature = len(times), 0.04 * times.mean()
    order, jobs, removed = orders[0].copy(), np.arange(n), np.zeros(4, np.int64)
    if spans[0] == 0:
        for size, job in enumerate(np.argsort(-times.sum(axis=1))):
            spans[0] = insert_best(times, order, size, job, heads, tails)
        spans[:] = improve(times, order, spans[0], jobs, state, heads, tails)
        orders[:] = order
    for _ in range(iterations):
        order[:], span = orders[0], 0
        for k in range(4):
            removed[k] = take_out(order, n - k, below(state, n - k))
        for k in range(4):
            span = insert_best(times, order, n - 4 + k, removed[k], heads, tails)
        span = improve(times, order, span, jobs, state, heads, tails)
        if span <= spans[0] or below(state, 2**30) < 2**30 * math.exp((spans[0] - span) / temperature):
            orders[0], spans[0] = order, span
        if span < spans[1]:
            orders[1], spans[1] = order, span


def iterated_greedy(times, seed, seconds):
    """The best order, and the number of iterations."""
    began, state, iterations = time.thread_time(), generator(seed), 0
    orders, spans = np.zeros((2, len(times)), np.int64), np.zeros(2, np.int64)
    heads, tails = np.zeros((2, len(times) + 1, times.shape[1]), np.int32)
    while not iterations or time.thread_time() - began < seconds:
        iterate(times, orders, spans, 10, state, heads, tails)
        iterations += 10
    return orders[1], iterations
