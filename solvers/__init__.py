"""The search itself: problems and algorithms. Only the names here are public."""

import sys

from solvers.adapters.interface import Option
from solvers.api import solve
from solvers.problems.user_defined.problem import Bits, Integers, Permutation, Problem
from solvers.values.errors import InputError
from solvers.values.moved import FORMER_NAMES
from solvers.values.records import Result

__all__ = ["Bits", "InputError", "Integers", "Option", "Permutation", "Problem", "Result", "solve"]

sys.modules.update({former: sys.modules[name] for name, former in FORMER_NAMES.items()})
