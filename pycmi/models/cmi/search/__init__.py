"""Finding the terms that explain a target."""
