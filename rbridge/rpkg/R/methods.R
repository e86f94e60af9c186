#' Methods for a fit
#'
#' All of these work without Python, but for the plots of effects and of the fit. Information is in
#' nats. See also [predict.cmi_fit()] and [cmi_effect()].
#'
#' @param x,object What [cmi()] returned.
#' @param parm Names or positions of predictors; by default all.
#' @param level,conf.level The probability in the equal-tailed credible interval. The default of 90%
#'   matches the one-sided rule that selects above 0.95.
#' @param conf.int Whether to include the interval.
#' @param type What to plot: the `"intervals"` of the information, the `"effects"` of predictors, or
#'   the quantile residuals as a check of the `"fit"`.
#' @param which,by For effects, the names of the predictors to show, by default those selected, and
#'   of one more whose levels or thirds each get a curve.
#' @param digits Decimal places to print.
#' @param row.names,optional,stringsAsFactors As in [as.data.frame()].
#' @param use.fallback As in [nobs()]. It is never needed.
#' @param ... `plot()` passes these to [plot.default()]. The others warn of any that they get.
#' @return
#' * `coef()`: the posterior mean of each predictor's conditional mutual information. These are
#'   not slopes, and print with a line that says so. `c()` gives the plain named numbers.
#' * `confint()`: a matrix of credible intervals.
#' * `nobs()`: the number of rows used.
#' * `as.data.frame()`: a row for each predictor, with its name in `term`, the posterior's `mean`,
#'   `sd`, `lower` and `upper`, `prob_positive`, `selected`, the diagnostics of the chains, and
#'   `pvalue` for the default model.
#' * `summary()`: a list that prints the settings, the table and the notes of Python's summary.
#'   `coef()` of it is a matrix of the table's numbers.
#' * `tidy()`: much the same table, with broom's column names. `glance()`: one row for the fit.
#' * `posterior::as_draws()`: a `draws_array`, with a variable for each predictor.
#' * `print()`, `plot()`: the fit, invisibly. The plot of intervals has a filled point for a
#'   selected predictor.
#' @examplesIf cmi_available()
#' fit <- cmi(Ozone ~ Solar.R + Wind + Temp, airquality, draws = 100, burn = 100, chains = 2)
#' coef(fit)
#' confint(fit, "Wind", level = 0.8)
#' tidy(fit)
#' glance(fit)
#' plot(fit)
#' @name cmi_fit
NULL

#' @rdname cmi_fit
#' @importFrom stats coef
#' @export
coef.cmi_fit <- function(object, ...) {
  chkDots(...)
  as_nats(stats::setNames(object$table$mean, object$table$term))
}

#' @rdname cmi_fit
#' @importFrom stats confint
#' @export
confint.cmi_fit <- function(object, parm, level = 0.9, ...) {
  chkDots(...)
  terms <- object$table$term
  if (!missing(parm)) {
    terms <- if (is.character(parm)) parm else terms[parm]
  }
  for (term in setdiff(terms, object$table$term)) {
    stop_unknown(term, object$table$term)
  }
  bounds <- t(vapply(terms, \(term) credible_limits(object$draws[, , term], level), numeric(2)))
  dimnames(bounds) <- list(terms, limit_names(level))
  bounds
}

# The limits are draws themselves, and the very ones that Python takes.
credible_limits <- function(draws, level) {
  sort(draws)[pmax(ceiling(length(draws) * tails_at(level)), 1)]
}

limit_names <- function(level) {
  paste(signif(100 * tails_at(level), 4), "%")
}

tails_at <- function(level) {
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    stop("level must be one number between 0 and 1.", call. = FALSE)
  }
  tail <- round(1 - level, 12) / 2
  c(tail, 1 - tail)
}

table_at <- function(fit, level) {
  table <- fit$table
  table[c("lower", "upper")] <- unname(confint(fit, level = level))
  table
}

#' @rdname cmi_fit
#' @importFrom stats nobs
#' @export
nobs.cmi_fit <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  chkDots(...)
  object$nobs
}

# nolint start: object_name_linter. The generics fix these names.

#' @rdname cmi_fit
#' @export
as.data.frame.cmi_fit <- function(x, row.names = NULL, optional = FALSE, ...,
                                  stringsAsFactors = FALSE) {
  chkDots(...)
  x$table$term <- if (stringsAsFactors) factor(x$table$term, x$table$term) else x$table$term
  as.data.frame(x$table, row.names = row.names, optional = optional)
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @rdname cmi_fit
#' @export
tidy.cmi_fit <- function(x, conf.level = 0.9, ..., conf.int = TRUE) {
  chkDots(...)
  table <- table_at(x, conf.level)
  tidied <- data.frame(
    term = table$term, estimate = table$mean, std.error = table$sd,
    conf.low = table$lower, conf.high = table$upper, table[c("prob_positive", "selected")]
  )
  tidied$p.value <- table[["pvalue"]]
  tidied[conf.int | !startsWith(names(tidied), "conf.")]
}

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname cmi_fit
#' @export
glance.cmi_fit <- function(x, ...) {
  chkDots(...)
  worst <- function(extreme, values) {
    if (all(is.na(values))) NA_real_ else extreme(values, na.rm = TRUE)
  }
  data.frame(
    model = x$model, nobs = x$nobs, predictors = nrow(x$table), selected = length(x$selected),
    chains = ncol(x$draws), draws = nrow(x$draws), max_rhat = worst(max, x$table$rhat),
    min_ess_bulk = worst(min, x$table$ess_bulk), seed = x$seed
  )
}

#' @rdname cmi_fit
#' @exportS3Method posterior::as_draws
as_draws.cmi_fit <- function(x, ...) {
  chkDots(...)
  posterior::as_draws_array(x$draws)
}

# nolint end
