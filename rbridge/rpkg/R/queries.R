#' More questions about a fit
#'
#' These work from the stored posterior, without new sampling, also after [readRDS()].
#' `cmi_query()` gives I(Y; x | given) for any predictors. `cmi_select()` selects under another
#' rule. `cmi_search()` looks for the smallest subset of the predictors that leaves no evidence of
#' dependence on the rest, which helps when predictors stand in for one another.
#'
#' @param fit What [cmi()] returned.
#' @param x Names of predictors, taken jointly. By default, all that are not in `given`.
#' @param given Names of the predictors to condition on. `NULL` means all others, and `character()`
#'   none, which gives the mutual information.
#' @param prob,threshold There is evidence of dependence when the posterior probability of more
#'   than `threshold` nats exceeds `prob`.
#' @param fdr If given, the posterior expected false discovery rate to keep to, instead of `prob`.
#' @param alpha If given, select by p-value at this level, instead of by the three above.
#' @param adjust With `alpha`, a correction for testing many predictors, by its name in
#'   [p.adjust()] or in Python: such as `"holm"`, or `"BH"`, which is `"fdr_bh"`.
#' @return `cmi_query()` returns the same kind of object as [cmi_test()], and `cmi_select()` the
#'   selected names. `cmi_search()` returns a list with the names in `selected`, and a data frame
#'   in `path` with each subset tried and the information that it leaves in the other predictors.
#' @examplesIf cmi_available()
#' fit <- cmi(Ozone ~ Solar.R + Wind + Temp, airquality, draws = 100, burn = 100, chains = 2)
#' cmi_query(fit, c("Wind", "Solar.R"), given = "Temp")
#' cmi_select(fit, threshold = 0.05)
#' cmi_search(fit)
#' @export
cmi_query <- function(fit, x = NULL, given = NULL) {
  check_fit(fit)
  x <- if (is.null(x)) setdiff(fit$table$term, given) else x
  reply <- ask(fit, "query", x = as_names(x, "x"), given = as_names(given, "given"))
  given <- if (is.null(given)) setdiff(fit$table$term, x) else given
  new_cmi_test(reply, fit$model, describe_question(fit$responses, x, given))
}

#' @rdname cmi_query
#' @export
cmi_select <- function(fit, prob = 0.95, threshold = 0, fdr = NULL, alpha = NULL, adjust = NULL) {
  check_fit(fit)
  if (isTRUE(adjust %in% names(r_adjustments))) {
    adjust <- r_adjustments[[adjust]]
  }
  options <- list(prob = prob, threshold = threshold, fdr = fdr, alpha = alpha, adjust = adjust)
  as.character(ask(fit, "select", options = as_keywords(options)))
}

#' @rdname cmi_query
#' @export
cmi_search <- function(fit, prob = 0.95) {
  check_fit(fit)
  reply <- ask(fit, "search", options = as_keywords(list(prob = prob)))
  subsets <- list(subset = lapply(reply$subsets, as.character))
  list(selected = as.character(reply$selected), path = list2DF(c(subsets, reply$path)))
}

r_adjustments <- list(
  BH = "fdr_bh", fdr = "fdr_bh", BY = "fdr_by", hochberg = "simes-hochberg", none = NULL
)

# Python keeps nothing between calls, so a fit that was read from disk is like any other.
ask <- function(fit, question, ...) {
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(fit$saved, path)
  call_python(question, path = path, ...)
}

check_fit <- function(fit) {
  if (!inherits(fit, "cmi_fit")) {
    stop("fit must be what cmi() returned.", call. = FALSE)
  }
}

as_names <- function(names, argument) {
  if (!is.null(names) && (!is.character(names) || anyNA(names))) {
    stop(argument, " must hold names of predictors.", call. = FALSE)
  }
  if (!is.null(names)) as_texts(names)
}
