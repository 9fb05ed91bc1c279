"""The files of irace and SMAC, read into the tables of a study file."""
