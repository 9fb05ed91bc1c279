"""Plain values, which import nothing else of ours: errors, text, files, parameters, goals, and the records of a run."""
