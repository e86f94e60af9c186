"""The moves of one sweep."""
