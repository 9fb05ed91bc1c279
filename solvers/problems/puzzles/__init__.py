"""One folder for each puzzle: its plain side in `puzzle.py`, its compiled side in `compiled.py`."""
