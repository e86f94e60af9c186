# The R half of r_bridge.py: its arguments are "fit FILE MODEL [DRAWS BURN]" or "cross FILE".

library(pycmi)
arguments <- commandArgs(trailingOnly = TRUE)
seconds <- function(code) system.time(code)[["elapsed"]]

fit <- function(file, model, draws = NULL, burn = NULL) {
  data <- read.csv(file)
  fit_with <- function(...) cmi(y ~ ., data, model = model, seed = 0, ...)
  fit_with(draws = 10, burn = 10)
  elapsed <- seconds(result <- fit_with(draws = draws, burn = burn))
  c(elapsed, sum(coef(result)))
}

# All that cmi() does to a table before Python validates it.
cross <- function(file) {
  count_cells <- function(table) {
    reticulate::py_eval("lambda side, table: side._frame(table).size")(pycmi:::python_side(), table)
  }
  send <- function(data) {
    count_cells(pycmi:::encode_table(pycmi:::formula_frame(y ~ ., data, NULL)$frame))
  }
  send(read.csv(file, nrows = 10))
  times <- c(seconds(data <- read.csv(file)), seconds(cells <- send(data)))
  stopifnot(cells == prod(dim(data)))
  times
}

numbers <- suppressWarnings(do.call(arguments[1], lapply(arguments[-1], type.convert, as.is = TRUE)))
cat(sprintf("%.17g", numbers))
