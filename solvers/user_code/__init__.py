"""A user's Python code: finding it, digesting it, and loading it in a worker that has no shared disk."""
