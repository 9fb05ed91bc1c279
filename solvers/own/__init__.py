"""Users' own solvers. Each carries its files, so a worker needs no shared disk."""
