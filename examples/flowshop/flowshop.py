"""The permutation flow shop. An instance is a file of Taillard's, or such as "50 20 7": jobs, machines and a seed."""

import numpy as np

from solvers import Permutation, Problem


def load(instance):
    if isinstance(instance, str):  # Taillard's generator, so that his seeds give his instances
        jobs, machines, seed = map(int, instance.split())
        times = [1 + 99 * (seed := seed * 16807 % (2**31 - 1)) // (2**31 - 1) for _ in range(jobs * machines)]
    else:
        jobs, machines, _, _, _, *times = (int(word) for word in instance.read_text().split() if word.isdigit())
    return np.array(times, np.int32).reshape(machines, jobs).T


def finishing_times(times, order):
    """Row i + 1 says when each machine is done with the job at place i."""
    done = np.zeros((len(order) + 1, times.shape[1]), np.int32)
    for i, job in enumerate(order):
        end = 0
        for machine in range(times.shape[1]):
            done[i + 1, machine] = end = max(end, done[i, machine]) + times[job, machine]
    return done


def best_insertion(times, partial, job):
    """Taillard's acceleration: all places at once, from the times before and after each."""
    heads, tails = finishing_times(times, partial), finishing_times(times[:, ::-1], partial[::-1])[::-1, ::-1]
    best, shortest = 0, 2**62
    for place in range(len(partial) + 1):
        end = span = 0
        for machine in range(times.shape[1]):
            end = max(end, heads[place, machine]) + times[job, machine]
            span = max(span, end + tails[place, machine])
        if span < shortest:
            best, shortest = place, span
    return best, shortest


def neh(times, order, rng):
    """Nawaz, Enscore and Ham's start: insert the jobs at their best places, the longest first."""
    for size, job in enumerate(np.argsort(-times.sum(axis=1))):
        place, _ = best_insertion(times, order[:size], job)
        order[place + 1 : size + 1] = order[place:size].copy()
        order[place] = job


FLOWSHOP = Problem(
    load=load,
    genome=lambda times: Permutation(len(times)),
    cost=lambda times, order: finishing_times(times, order)[-1, -1],
    starts={"neh": neh},
    insertion=best_insertion,
)
