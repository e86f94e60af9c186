# Evaluates a formula to a data frame: the responses first, then the predictors. model.frame()
# will not do, because it lets cbind() turn factors into codes and keeps the terms after a minus.
formula_frame <- function(formula, data, subset) {
  if (length(formula) != 3) {
    stop("formula must have a response and predictors, as in y ~ a + b.", call. = FALSE)
  }
  if (!is.null(data) && !is.environment(data)) {
    data <- as.data.frame(data, optional = TRUE)
  }
  check_names(formula, data)
  evaluate <- function(terms) split_all(evaluate_terms(terms, data, environment(formula)))
  responses <- evaluate(response_terms(formula))
  predictors <- evaluate(predictor_terms(formula, data))
  frame <- as_frame(c(responses, predictors))
  if (is.data.frame(data) && nrow(data) == nrow(frame)) {
    row.names(frame) <- attr(data, "row.names")
  }
  list(
    frame = take_rows(frame, eval(subset, data, environment(formula))),
    responses = length(responses),
    swept_in = setdiff(intersect(names(predictors), names(data)), all.vars(formula))
  )
}

# Even a name that is only subtracted must exist, or a typo would leave its column in.
check_names <- function(formula, data) {
  used <- all.vars(formula)
  check_distinct(if ("." %in% used) names(data) else used, data)
  if (is.environment(data)) {
    return()
  }
  for (name in setdiff(bare_names(formula), c(".", names(data)))) {
    outside <- get0(name, environment(formula))
    if (is.null(outside) || is.function(outside)) {
      stop_unknown(name, names(data))
    }
  }
}

bare_names <- function(term) {
  if (is.name(term)) {
    as.character(term)
  } else if (is_call_to(term, c("~", "+", "-", "(", "cbind"))) {
    unlist(lapply(as.list(term)[-1], bare_names))
  }
}

response_terms <- function(formula) {
  left <- formula[[2]]
  if (is_call_to(left, "cbind")) as.list(left)[-1] else list(left)
}

predictor_terms <- function(formula, data) {
  terms <- stats::terms(formula, data = if (is.data.frame(data)) data)
  if (any(attr(terms, "order") > 1) || !is.null(attr(terms, "offset"))) {
    stop("Join the predictors with + alone: the model finds interactions itself.", call. = FALSE)
  }
  if (length(attr(terms, "term.labels")) == 0) {
    stop_data("The formula has no predictors. Name some after the ~.")
  }
  chosen <- as.list(attr(terms, "variables"))[-1][apply(attr(terms, "factors") > 0, 2, which)]
  # Other packages write conditioning as y ~ x | z, which here would be a logical or.
  if (any(vapply(chosen, is_call_to, TRUE, "|"))) {
    stop("Write y ~ x + z, not y ~ x | z: each is tested given the others.", call. = FALSE)
  }
  chosen
}

is_call_to <- function(term, functions) {
  is.call(term) && deparse1(term[[1]]) %in% functions
}

evaluate_terms <- function(terms, data, environment) {
  labels <- unname(vapply(terms, \(term) deparse1(term, backtick = !is.name(term)), ""))
  values <- lapply(terms, eval, data, environment)
  # In a locale that cannot spell a column's name, its symbol holds an escaped form.
  column <- match(labels, enc2native(as.character(names(data))))
  labels[!is.na(column)] <- names(data)[column[!is.na(column)]]
  aliased <- nzchar(as.character(names(terms)))
  labels[aliased] <- names(terms)[aliased]
  stats::setNames(values, labels)
}

as_frame <- function(columns) {
  sizes <- vapply(columns, length, 0)
  odd <- match(TRUE, sizes != sizes[1])
  if (!is.na(odd)) {
    stop_data(
      "'", names(columns)[1], "' has ", sizes[1], " rows, but '", names(columns)[odd], "' has ",
      sizes[odd], ". Give one row per observation."
    )
  }
  list2DF(columns)
}

take_rows <- function(frame, rows) {
  if (is.null(rows)) {
    return(frame)
  }
  if (is.logical(rows) && length(rows) %in% c(1, nrow(frame))) {
    rows <- which(rep_len(rows, nrow(frame)))
  }
  positions <- if (is.character(rows)) {
    match(rows, row.names(frame))
  } else if (is.numeric(rows)) {
    seq_len(nrow(frame))[rows]
  }
  if (is.null(positions) || anyNA(positions)) {
    stop_data("subset must be a logical with one value per row, or the numbers or names of rows.")
  }
  frame[positions, , drop = FALSE]
}
