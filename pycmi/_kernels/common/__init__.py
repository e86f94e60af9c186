"""What the kernels of every model share."""
