"""The compiled side of the polyomino puzzle."""
