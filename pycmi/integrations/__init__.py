"""Adapters to other packages. Each module is named for its package, and needs an extra."""
