"""The search itself: problems and algorithms. Only the names here are public."""

from solvers.api import solve
from solvers.errors import InputError
from solvers.own_problems.problem import Bits, Integers, Permutation, Problem
from solvers.records import Result

__all__ = ["Bits", "InputError", "Integers", "Permutation", "Problem", "Result", "solve"]
