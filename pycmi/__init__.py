"""Bayesian nonparametric inference on conditional independence."""
