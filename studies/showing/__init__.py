"""Showing a search to Optuna: the journal, the dashboard and importances."""
