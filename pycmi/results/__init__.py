"""What users get back from a fit or a test, and the file that keeps it."""
