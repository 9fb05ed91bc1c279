"""How often `compare` names a winner between equal arms, how often its intervals hold the truth, and its power.

Usage: python -m tests.benchmarks.false_winners [STUDIES]
"""

import sys
from functools import partial
from itertools import product

from tests.sweep.comparison.simulation import DESIGNS, GAP, NOISES, noisy, rates, timing_out

MORE_TIME_OUTS = 0.15


def cases():
    """The name of each, and how to draw its studies of equal arms and of unequal ones."""
    for arms, designs in ((2, DESIGNS), (5, [(1, 20), (8, 1), (30, 1)])):
        for design, noise, interaction in product(designs, NOISES, (False, True)):
            name = f"{design[0]} x {design[1]}, {arms} arms, {noise}{', interaction' * interaction}"
            shifts = ([0] * arms, [-GAP * (1 if arms == 2 else 2)] + [0] * (arms - 1))
            yield name, *(partial(noisy, noise, *design, interaction, each) for each in shifts)
    for (design, arms), rate in product([((1, 20), 2), ((30, 1), 2), ((100, 1), 2), ((100, 1), 5)], (0.05, 0.15, 0.3)):
        shares = ([rate] * arms, [rate] + [rate + MORE_TIME_OUTS] * (arms - 1))
        yield (
            f"{design[0]} x {design[1]}, {arms} arms, {rate:.0%} time-outs",
            *(partial(timing_out, *design, each) for each in shares),
        )
    yield "100 x 1, 2 arms, 0% time-outs", *(partial(timing_out, 100, 1, [0, more]) for more in (0, MORE_TIME_OUTS))


def main(studies=4000):
    heads = ("false winner", "mean covered", "lead covered", "unequal lead", "power", "contradictions")
    print(f"{studies:,} studies of equal arms in a row, and as many of unequal ones. Of five arms, half as many")
    print(f"{'':44}{''.join(f'{head:>15}' for head in heads)}")
    for name, *draws in cases():
        equal, unequal = (rates(draw(studies // (2 if "5 arms" in name else 1))) for draw in draws)
        false = max(equal.false_winner, unequal.false_winner)
        shares = (false, equal.mean_covered, equal.lead_covered, unequal.lead_covered, unequal.true_winner)
        cells = "".join(f"{share:15.1%}" for share in shares)
        print(f"{name:44}{cells}{equal.contradictions + unequal.contradictions:15}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
