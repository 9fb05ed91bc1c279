"""Writes formulas whose solutions factor a number: `python make_formulas.py [COUNT] [BITS]`."""

import math
import sys
from pathlib import Path
from random import Random


def dimacs(clauses):
    variables = max(abs(literal) for clause in clauses for literal in clause)
    return f"p cnf {variables} {len(clauses)}\n" + "".join(" ".join(map(str, each)) + " 0\n" for each in clauses)


def _prime(random, bits):
    while True:
        number = random.randrange(2 ** (bits - 1), 2**bits) | 1
        if all(number % divisor for divisor in range(3, math.isqrt(number) + 1, 2)):
            return number


def factoring(random, path, bits=15):
    """A multiplier's circuit, whose output is the product of two primes."""
    clauses, names = [[-1]], iter(range(2, 10**6))

    def gate(inputs, function):
        output = next(names)
        for row in range(2 ** len(inputs)):
            values = [row >> place & 1 for place in range(len(inputs))]
            unless = [-each if value else each for each, value in zip(inputs, values, strict=True)]
            clauses.append([*unless, output if function(sum(values)) else -output])
        return output

    first, second = ([next(names) for _ in range(bits)] for _ in range(2))
    total = [1] * (2 * bits)
    for shift, bit in enumerate(second):
        carry = 1
        for place, other in enumerate(first, shift):
            inputs = (total[place], gate((bit, other), lambda ones: ones == 2), carry)
            total[place], carry = gate(inputs, lambda ones: ones % 2), gate(inputs, lambda ones: ones > 1)
        total[shift + bits] = carry
    product = _prime(random, bits) * _prime(random, bits)
    clauses += [[bit if product >> place & 1 else -bit] for place, bit in enumerate(total)]
    path.with_suffix(".cnf").write_text(dimacs(clauses))


if __name__ == "__main__":
    count, bits = (int(word) for word in [*sys.argv[1:], *["60", "15"][len(sys.argv) - 1 :]])
    Path("formulas").mkdir(exist_ok=True)
    for number in range(count):
        factoring(Random(f"factoring {number}"), Path(f"formulas/factoring-{number:02}"), bits)
