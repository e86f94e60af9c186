"""The models: each samples its own posterior and reads information off it."""
