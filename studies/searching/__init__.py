"""Searching: the planner, and the strategies that decide which runs an arm gets."""
