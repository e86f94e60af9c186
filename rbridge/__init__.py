"""R's tests of independence, called through rpy2."""
