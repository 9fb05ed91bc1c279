"""The search itself: puzzles and algorithms."""

from solvers.errors import InputError
from solvers.records import Result

__all__ = ["InputError", "Result"]
