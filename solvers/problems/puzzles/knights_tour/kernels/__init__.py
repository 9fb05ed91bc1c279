"""The compiled side of the knight's tour."""
