"""Doing one run. A runner starts a solver and collects what it said; `judging` decides what that counts as."""
