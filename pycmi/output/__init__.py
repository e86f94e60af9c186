"""Showing finished numbers: the summary, the plots and the report."""
