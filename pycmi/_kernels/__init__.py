"""Compiled samplers and information functionals, built from cython_ext/."""
