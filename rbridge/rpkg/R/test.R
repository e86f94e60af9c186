#' Test conditional independence
#'
#' Is `y` independent of `x` given `z`? The answer is the posterior of the conditional mutual
#' information I(y; x | z), in nats.
#'
#' @param y,x,z Each a vector, a factor, a matrix or a data frame; with `data`, names of its
#'   columns. Without `z` the test is marginal.
#' @param data An optional data frame.
#' @param scales As in [cmi()]. Plain vectors go by the names `y`, `x` and `z`.
#' @param ... Options of the fit, as in [cmi()].
#' @inheritParams cmi
#' @return An object of classes `cmi_test` and `htest`, with these components:
#'   * `estimate`, `conf.int`: the posterior mean and the equal-tailed 90% credible interval.
#'   * `prob_positive`: the posterior probability of dependence.
#'   * `reject`: whether that exceeds 0.95.
#'   * `p.value`: the frequentist p-value of independence. The model `"kunihama-dunson"` has none,
#'     and gives `1 - prob_positive` for code that expects one. That is a posterior probability.
#'   * `draws`: a matrix of draws by chains.
#'   * `notes`: the text of its warnings.
#'   * `nobs`, `method`, `data.name`.
#'
#'   `summary(test, level = 0.9)` adds the settings and the diagnostics, and
#'   `tidy(test, conf.level = 0.9)` gives one row.
#' @examplesIf cmi_available()
#' set.seed(1)
#' z <- rnorm(100)
#' x <- z + rnorm(100)
#' y <- z + rnorm(100)
#' cmi_test(y, x, z, draws = 100, burn = 100, chains = 2)
#' @export
cmi_test <- function(y, x, z = NULL, data = NULL, model = c("cmi", "kunihama-dunson"),
                     scales = NULL, seed = NULL, ..., family = NULL,
                     groups = NULL, time = NULL, freq_weights = NULL,
                     weights = NULL, status = NULL) {
  model <- match.arg(model)
  check_lm_arguments(names(match.call()))
  data <- if (!is.null(data)) as_table(data)
  design <- evaluate_design(design_terms(environment()), data, parent.frame())
  roles <- list(y = y, x = x, z = z)
  if (is.null(data)) {
    left <- with_censoring(roles["y"], design)
    tables <- Map(role_columns, c(left$responses, roles[-1]), names(roles))
    labels <- lapply(list(substitute(y), substitute(x), substitute(z)), deparse, nlines = 1)
    labels[lengths(tables) == 0] <- list(NULL)
  } else {
    named <- as.list(data)[names(data) %in% if (is.character(y)) y]
    left <- with_censoring(named, design)
    data[names(data) %in% names(named)] <- left$responses
    tables <- lapply(roles, pick_columns, data = data)
    labels <- unname(roles)
  }
  for (role in c("y", "x")[lengths(tables)[1:2] == 0]) {
    stop_data(role, " is empty. Give it at least one column.")
  }
  frame <- design_frame(do.call(c, unname(tables)), left$design)
  if (is_tallied(tables$y, family)) {
    frame <- untally(frame)
    tables$y <- tables$y[1]
  }
  scales <- with_family(scales, family, tables$y)
  reply <- call_python(
    "test",
    table = encode_table(frame[!in_design(frame)]),
    design = encode_design(frame, attr(design, "labels")),
    roles = as_texts(rep(names(tables), lengths(tables))), model = model,
    options = as_keywords(list(scales = scales, seed = seed_or_draw(seed), ...))
  )
  new_cmi_test(reply, model, do.call(describe_question, labels))
}

role_columns <- function(values, role) {
  if (is.character(values) && length(values) == 1) {
    stop_data(role, " is the name '", values, "', so give the table as data.")
  }
  if (length(values) > 0) split_columns(values, role, prefix = "")
}

pick_columns <- function(names, data) {
  if (length(names) > 0 && !is.character(names)) {
    stop("With data, give y, x and z as names of its columns.", call. = FALSE)
  }
  for (name in setdiff(names, names(data))) {
    stop_unknown(name, names(data))
  }
  check_distinct(names, data)
  split_all(as.list(data)[names])
}

describe_question <- function(y, x, given) {
  paste0(toString(y), " and ", toString(x), if (length(given) > 0) " given ", toString(given))
}

new_cmi_test <- function(reply, model, question) {
  structure(
    list(
      method = paste0("Bayesian test of conditional independence (model \"", model, "\")"),
      data.name = question,
      estimate = c(nats = reply$estimate),
      conf.int = structure(reply$interval, conf.level = 0.9),
      prob_positive = reply$prob_positive,
      reject = reply$reject,
      p.value = if (is.null(reply$pvalue)) 1 - reply$prob_positive else reply$pvalue,
      draws = array(reply$draws$values, reply$draws$shape),
      nobs = reply$nobs,
      notes = as.character(reply$notes),
      description = as_description(reply$description)
    ),
    class = c("cmi_test", "htest")
  )
}

# Python's summary shows a p-value just when the model has a real one.
has_pvalue <- function(test) {
  "p-val" %in% colnames(test$description$cells)
}

# print.htest() would call the interval one of confidence.
#' @export
print.cmi_test <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  check_printing(...)
  writeLines(c(
    "", strwrap(x$method, prefix = "\t"), "",
    paste("data: ", x$data.name),
    paste("posterior probability of dependence =", format(x$prob_positive, digits = digits)),
    if (has_pvalue(x)) paste("p-value =", format(x$p.value, digits = digits)),
    "alternative hypothesis: conditional mutual information is greater than 0",
    "90 percent credible interval:",
    paste("", paste(format(x$conf.int, digits = digits), collapse = " ")),
    "posterior mean:"
  ))
  print(x$estimate, digits = digits)
  print_notes(x$notes)
  writeLines("")
  invisible(x)
}

#' @export
tidy.cmi_test <- function(x, conf.level = 0.9, ..., conf.int = TRUE) { # nolint: object_name_linter.
  chkDots(...)
  limits <- credible_limits(x$draws, conf.level)
  tidied <- data.frame(
    estimate = unname(x$estimate), conf.low = limits[1], conf.high = limits[2],
    prob_positive = x$prob_positive, reject = x$reject, method = x$method
  )
  tidied$p.value <- if (has_pvalue(x)) x$p.value
  tidied[conf.int | !startsWith(names(tidied), "conf.")]
}
