"""What to try next: study files, search spaces, Optuna and racing. Internal to `sweep`."""
