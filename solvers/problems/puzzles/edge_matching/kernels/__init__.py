"""Edge matching as compiled code: the board, its starts, moves and crossover."""
