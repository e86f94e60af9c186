#' The test inside pcalg and bnlearn
#'
#' `cmi_pcalg()` is an `indepTest` for `pcalg::pc()` and its relatives. `cmi_bnlearn()` is a `fun`
#' for bnlearn's `test = "custom-test"`. Both return `1 - prob_positive` where a p-value is
#' expected. That is a posterior tail probability, not a p-value; `alpha = 0.05` gives the usual
#' rule. Each call is a fit of its own, so a search takes as long as its many fits.
#'
#' `cmi_bnlearn()` needs bnlearn 5, and so R 4.4. It follows the source of bnlearn 5.2.1, but is
#' untested on that R.
#'
#' @param x,y,S Positions of columns for pcalg. For bnlearn, `x` and `y` are names.
#' @param suffStat A list with the data frame in `data`, and any options of [cmi_test()].
#' @param z Names of the columns to condition on, or `NULL`.
#' @param data A data frame.
#' @param args A list of options of [cmi_test()].
#' @return `cmi_pcalg()` returns the tail probability. `cmi_bnlearn()` returns the posterior mean
#'   in nats and the tail probability.
#' @examplesIf cmi_available()
#' quick <- list(draws = 100, burn = 100, chains = 2)
#' cmi_pcalg(1, 3, 2, c(list(data = trees), quick))
#' cmi_bnlearn("Girth", "Volume", "Height", trees, quick)
#' \dontrun{
#' pcalg::pc(list(data = trees), cmi_pcalg, alpha = 0.05, labels = names(trees))
#' bnlearn::pc.stable(trees, test = "custom-test", fun = cmi_bnlearn)
#' }
#' @export
cmi_pcalg <- function(x, y, S, suffStat) { # nolint: object_name_linter.
  if (!is.list(suffStat) || length(dim(suffStat[["data"]])) != 2) {
    stop("suffStat must be a list with the data frame in it: list(data = ...).", call. = FALSE)
  }
  data <- as.data.frame(suffStat[["data"]])
  options <- suffStat[names(suffStat) != "data"]
  test_columns(names(data)[x], names(data)[y], names(data)[S], data, options)$p.value
}

#' @rdname cmi_pcalg
#' @export
cmi_bnlearn <- function(x, y, z, data, args) {
  test <- test_columns(x, y, z, data, args)
  c(unname(test$estimate), test$p.value)
}

test_columns <- function(x, y, z, data, options) {
  # The scales are given once for the whole table, but each test sees a few of its columns.
  scales <- as_mapping(options[["scales"]], "scales")
  pick_columns(names(scales), data)
  options$scales <- scales[names(scales) %in% c(x, y, z)]
  do.call(cmi_test, c(list(y = y, x = x, z = z, data = quote(data)), options))
}
