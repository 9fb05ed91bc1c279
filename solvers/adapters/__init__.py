"""Adapters: a module for each ready solver, and the `interface` that they share with those of users."""
