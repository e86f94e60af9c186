# How the rows were collected. A `design` is a list of columns, named by the argument that each
# gives. Its attribute `labels` has the names by which the user knows them.

design_arguments <- c("groups", "time", "freq_weights", "weights", "status")

# The expressions that a function was given for these, from its frame.
design_terms <- function(frame) {
  terms <- sapply(design_arguments, \(name) do.call(substitute, list(as.name(name), frame)))
  Filter(Negate(is.null), as.list(terms))
}

# Each is sought in the data, as lm() seeks weights. It may also be a column's name, or ~ name.
evaluate_design <- function(terms, data, enclosure) {
  design <- structure(list(), labels = list())
  for (argument in names(terms)) {
    term <- terms[[argument]]
    value <- eval(term, data, enclosure)
    if (inherits(value, "formula") && length(value) == 2) {
      term <- value[[2]]
      value <- eval(term, data, environment(value))
    } else if (is.character(value) && length(value) == 1) {
      term <- as.name(value)
      value <- pick_columns(value, if (is.environment(data)) as.list(data) else data)[[1]]
    }
    if (!is.null(value)) {
      design <- add_to_design(design, argument, value, column_named_by(term, value, data))
    }
  }
  design
}

# A bare name, or data$name if that is the data's own column; otherwise NULL.
column_named_by <- function(term, value, data) {
  if (is_call_to(term, c("$", "[[")) && identical(value, data[[as.character(term[[3]])[1]]])) {
    return(as.character(term[[3]]))
  }
  if (is.name(term)) as.character(term)
}

add_to_design <- function(design, argument, value, label = NULL) {
  if (!is.null(design[[argument]])) {
    stop(argument, " is given twice. Give it once, in the formula or beside it.", call. = FALSE)
  }
  if (NCOL(value) != 1 || is.list(value) && !inherits(value, "POSIXlt")) {
    stop_data(argument, " must be one column, or the name of one.")
  }
  design[[argument]] <- if (is.matrix(value)) value[, 1] else value
  attr(design, "labels")[[argument]] <- label
  design
}

is_grouping <- function(term) {
  is_call_to(term, c("cluster", "frailty")) ||
    is_call_to(term, c("|", "||")) && identical(term[[2]], 1)
}

# (1 | id) as in lme4, or cluster(id) and frailty(id) as in survival.
with_groupings <- function(design, terms, scope) {
  for (term in terms) {
    label <- if (is_call_to(term, c("|", "||"))) term[[3]] else term[[2]]
    if (length(terms) > 1 || is_call_to(label, c("/", ":", "+"))) {
      stop(
        "There can be one grouping. If groups lie within larger ones, name the largest, as in ",
        "(1 | school). Any other can be a predictor, as factor(g).",
        call. = FALSE
      )
    }
    design <- add_to_design(design, "groups", evaluate(label, scope), deparse1(label))
  }
  design
}

# Takes the status out of a response that is a Surv(). Returns the responses and the design.
with_censoring <- function(responses, design) {
  for (at in which(vapply(responses, inherits, TRUE, "Surv"))) {
    times <- unclass(responses[[at]])
    if (!identical(attr(times, "type"), "right")) {
      stop_data(
        "'", names(responses)[at], "' must be censored on the right only, as Surv(time, status) ",
        "is. Late entry, intervals and competing risks are not covered."
      )
    }
    unknown <- is.na(times[, 2])
    responses[[at]] <- replace(times[, 1], unknown, NA)
    design <- add_to_design(design, "status", replace(times[, 2], unknown, 1))
  }
  list(responses = responses, design = design)
}

# The design travels in the frame, as in a model frame, so that it loses the same rows.
design_frame <- function(columns, design) {
  as_frame(c(columns, stats::setNames(design, sprintf("(%s)", names(design)))))
}

in_design <- function(frame) {
  names(frame) %in% sprintf("(%s)", design_arguments)
}

encode_design <- function(frame, labels) {
  arguments <- gsub("[()]", "", names(frame)[in_design(frame)])
  names <- lapply(arguments, \(argument) as_utf8(c(labels[[argument]], argument)[1]))
  stats::setNames(Map(encode_column, frame[in_design(frame)], names), arguments)
}

# The first two columns count cases and controls. Each row becomes two, with a yes and a no.
untally <- function(frame) {
  counts <- c(as_numbers(frame[[1]]), as_numbers(frame[[2]]))
  counts[rep(is.na(frame[[1]]) | is.na(frame[[2]]), 2)] <- 0
  rows <- nrow(frame)
  frame <- frame[rep(seq_len(rows), 2), -2, drop = FALSE]
  frame[[1]] <- rep(c(TRUE, FALSE), each = rows)
  repeats <- frame[["(freq_weights)"]]
  frame[["(freq_weights)"]] <- if (is.null(repeats)) counts else counts * repeats
  frame
}

is_tallied <- function(responses, family) {
  !is.null(family) && family_scale(family) == "binary" && are_tallies(responses)
}

# lag() for rows that have groups or times. Python knows what a step is.
lag_within <- function(design) {
  columns <- encode_design(design_frame(list(), design), attr(design, "labels"))
  function(x, k = 1, n = k) {
    x[unlist(call_python("earlier", design = columns, steps = n))]
  }
}
