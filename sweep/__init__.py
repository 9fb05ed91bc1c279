"""Tune and compare metaheuristics."""

from solvers import InputError

__all__ = ["InputError"]
