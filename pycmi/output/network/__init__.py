"""The summary and the picture of a graph, or of a diagram that was checked."""
