"""The compiled side of the queens puzzle."""
