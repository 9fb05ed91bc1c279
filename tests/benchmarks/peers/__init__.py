"""The other side of each comparison, written as its best users would."""
