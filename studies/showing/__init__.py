"""Showing a search to Optuna: the journal and the dashboard."""

import warnings

# In a notebook without widgets, importing Optuna warns of a progress bar that we don't use.
warnings.filterwarnings("ignore", "IProgress not found")
