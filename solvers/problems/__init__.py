"""The kinds of problem: puzzles, user-defined problems, and the black box `custom`."""
