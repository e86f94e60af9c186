"""The kernels that read draws of the default model in files of format 1."""
