# The values of a formula's terms. A `scope` has the `data`, the formula's environment as
# `enclosure`, and its `design` and number of `rows` once those are known.

# These give a value for a gap, or let one gap spoil other rows.
blind_to_gaps <- c(
  "%in%", "is.element", "grepl", "nzchar", "paste", "paste0", "sprintf", "rank", "ave", "mean",
  "median", "sd", "var", "mad", "IQR", "min", "max", "sum", "range", "quantile"
)
# With these the author has thought of the gaps, or needs every row in its place.
minds_gaps <- c(
  "is.na", "is.nan", "is.finite", "complete.cases", "addNA", "na.rm", "na.last", "na.omit", "NA",
  "coalesce", "replace_na", "nafill", "lag", "lead", "shift", "diff", "head", "tail"
)

evaluate_terms <- function(terms, scope) {
  labels <- unname(vapply(terms, \(term) deparse1(term, backtick = !is.name(term)), ""))
  values <- lapply(terms, evaluate_term, scope)
  # In a locale that cannot spell a column's name, its symbol holds an escaped form.
  column <- match(labels, enc2native(as.character(names(scope$data))))
  labels[!is.na(column)] <- names(scope$data)[column[!is.na(column)]]
  aliased <- nzchar(as.character(names(terms)))
  labels[aliased] <- names(terms)[aliased]
  stats::setNames(values, labels)
}

# A transform is missing in the rows where one of its variables is, and in no others.
evaluate_term <- function(term, scope) {
  variables <- if (is.call(term)) row_variables(term, scope)
  complete <- !Reduce(`|`, lapply(variables, is.na), FALSE)
  words <- words_of(term)
  if (all(complete) || !any(complete) || any(words %in% minds_gaps)) {
    return(evaluate(term, scope))
  }
  if (!any(words %in% blind_to_gaps)) {
    value <- tryCatch(evaluate(term, scope), error = function(condition) NA)
    if (!all(is.na(value))) {
      return(value)
    }
  }
  value <- evaluate(term, scope, lapply(variables, `[`, complete))
  if (NROW(value) != sum(complete)) {
    return(evaluate(term, scope))
  }
  positions <- match(seq_along(complete), which(complete))
  if (length(dim(value)) == 2) value[positions, , drop = FALSE] else value[positions]
}

# The functions, the names of arguments and the NAs in a term.
words_of <- function(term) {
  if (is.call(term)) {
    c(all.names(term[[1]]), names(term), unlist(lapply(as.list(term)[-1], words_of)))
  } else if (is.atomic(term) && anyNA(term)) {
    "NA"
  }
}

evaluate <- function(term, scope, replaced = list()) {
  variables <- variables_of(term, scope)
  variables[names(replaced)] <- replaced
  enclosure <- scope$enclosure
  ordered <- any(c("groups", "time") %in% names(scope$design))
  if (ordered && "lag" %in% all.names(term) && !is_users_own(quote(lag()), scope)) {
    enclosure <- list2env(list(lag = lag_within(scope$design)), parent = enclosure)
  } else if (identical(get0("lag", enclosure, mode = "function"), stats::lag)) {
    enclosure <- list2env(list(lag = lag_rows), parent = enclosure)
  }
  if (is.data.frame(scope$data)) {
    variables <- c(variables, scope$data)[!duplicated(c(names(variables), names(scope$data)))]
  }
  # Integers overflow with a warning. They are widened only then, since doubles print otherwise.
  tryCatch(
    eval(term, variables, enclosure),
    warning = function(condition) eval(term, widen(variables), enclosure)
  )
}

variables_of <- function(term, scope) {
  look_up <- function(name) {
    value <- tryCatch(eval(as.name(name), scope$data, scope$enclosure), error = \(condition) NULL)
    if (is.data.frame(value)) as_table(value) else if (is.atomic(value)) as_measured(value)
  }
  Filter(Negate(is.null), sapply(all.vars(term), look_up, simplify = FALSE))
}

# The variables of a term that are columns, as opposed to constants and tables.
row_variables <- function(term, scope) {
  vectors <- Filter(\(value) is.null(dim(value)), variables_of(term, scope))
  vectors[lengths(vectors) == max(scope$rows, if (is.null(scope$rows)) lengths(vectors), 2)]
}

widen <- function(values) {
  if (is.list(values)) {
    values[] <- lapply(values, widen)
  } else if (is.integer(values) && !is.factor(values)) {
    storage.mode(values) <- "double"
  }
  values
}

# stats::lag() only relabels the times, and leaves every value in its row.
lag_rows <- function(x, k = 1) {
  positions <- seq_along(x) - k
  x[replace(positions, positions < 1, NA)]
}
