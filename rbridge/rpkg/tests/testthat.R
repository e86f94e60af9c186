library(testthat)
library(pycmi)

test_check("pycmi")
