"""A predictor's distribution given others, and what is drawn from it."""
