"""N queens on a board of N x N, none attacking another."""
