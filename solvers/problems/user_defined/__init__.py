"""A problem of the user's own, on which the built-in algorithms run compiled."""
