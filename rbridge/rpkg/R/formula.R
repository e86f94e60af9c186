# Evaluates a formula to a data frame: the responses, the predictors, and then the design, whose
# terms are the caller's. model.frame() will not do, because it lets cbind() turn factors into codes
# and keeps the terms after a minus.
formula_frame <- function(formula, data, subset, design = list(), caller = NULL) {
  if (length(formula) != 3) {
    stop("formula must have a response and predictors, as in y ~ a + b.", call. = FALSE)
  }
  if (!is.null(data) && !is.environment(data)) {
    data <- as_table(data)
  }
  check_names(formula, data)
  scope <- list(data = data, enclosure = if (is.environment(data)) data else environment(formula))
  terms <- predictor_terms(formula, data)
  design <- evaluate_design(design, data, if (is.null(caller)) scope$enclosure else caller)
  scope$design <- design <- with_groupings(design, Filter(is_grouping, terms), scope)
  left <- with_censoring(evaluate_terms(response_terms(formula), scope), design)
  responses <- split_all(left$responses)
  scope$rows <- length(responses[[1]])
  taken <- setdiff(unlist(attr(design, "labels")), bare_names(formula))
  is_taken <- \(term) is_grouping(term) || is.name(term) && as.character(term) %in% taken
  read <- lapply(Filter(Negate(is_taken), terms), read_term, scope)
  terms <- unique(do.call(c, lapply(read, `[[`, "terms")))
  if (length(terms) == 0) {
    stop_data("The formula has no predictors. Name some after the ~.")
  }
  values <- evaluate_terms(terms, scope)
  predictors <- split_all(values)
  frame <- design_frame(c(responses, predictors), left$design)
  if (is.data.frame(data) && nrow(data) == nrow(frame)) {
    row.names(frame) <- attr(data, "row.names")
  }
  list(
    frame = take_rows(frame, evaluate(subset, scope)),
    responses = length(responses),
    labels = attr(design, "labels"),
    recipes = recipes_of(terms, values, scope),
    swept_in = setdiff(intersect(names(predictors), names(data)), all.vars(formula)),
    notes = unlist(c(
      lapply(read, `[[`, "note"), note_lone_powers(formula[[3]]),
      lapply(terms, note_polynomial, terms), Map(note_expansion, terms, values, list(scope))
    ))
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
  variables <- as.list(attr(terms, "variables"))[-1]
  for (offset in variables[attr(terms, "offset")]) {
    stop(offset_advice(deparse1(offset[[2]])), call. = FALSE)
  }
  if (length(attr(terms, "term.labels")) == 0) {
    return(list())
  }
  uses <- attr(terms, "factors") > 0
  if (any(colSums(uses) > 1)) {
    stop(
      "Join the predictors with + alone: the model finds interactions itself. Write ",
      sum_of(variables[rowSums(uses) > 0]), ". For a product as one predictor, write I(a * b).",
      call. = FALSE
    )
  }
  variables[apply(uses, 2, which)]
}

# Also when the function is named with its package, as in splines::ns.
is_call_to <- function(term, functions) {
  is.call(term) && sub("^[[:alnum:].]+:::?", "", deparse1(term[[1]])) %in% functions
}

sum_of <- function(terms) {
  paste(vapply(terms, deparse1, "", backtick = TRUE), collapse = " + ")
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
