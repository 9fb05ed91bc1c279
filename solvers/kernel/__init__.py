"""What compiled code is built from: the compiler set-up, random numbers and the puzzle operations."""
