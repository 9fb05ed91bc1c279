"""Algorithms that know no puzzle."""
