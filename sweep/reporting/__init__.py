"""The report: one HTML file with no scripts and no outside resources."""
