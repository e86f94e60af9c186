"""What the fitted density looks like: effects, predictions and checks."""
