"""The kernels of `KunihamaDunson`."""
