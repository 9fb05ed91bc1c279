"""All output of a comparison: the verdict in words, tables in each format, charts and the HTML report."""
