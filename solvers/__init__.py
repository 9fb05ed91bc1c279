"""The search itself: puzzles and algorithms. Only the names here are public."""

from solvers.api import solve
from solvers.errors import InputError
from solvers.records import Result

__all__ = ["InputError", "Result", "solve"]
