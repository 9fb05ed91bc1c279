"""A knight that visits every square of a rectangle once, and may have to end a move away from its start."""
