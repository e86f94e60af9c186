"""The default model's kernels."""
