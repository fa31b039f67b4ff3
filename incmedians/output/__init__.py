"""Results as words, tables, plots, files and a report."""
