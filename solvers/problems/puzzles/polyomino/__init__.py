"""Polyominoes, free to turn and flip, that must tile a board."""
