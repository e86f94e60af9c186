# What people write for glm(), gam() and their kin. Each gets its meaning here, or advice:
# a term in read_term(), an argument in check_lm_arguments(), and a family in with_family().
# Those that say how the rows were collected are in design.R.

smooths <- c(
  "s", "te", "ti", "t2", "lo", "ns", "bs", "nsk", "poly", "polym", "pol", "rcs", "lsp", "pspline"
)

family_scales <- c(
  gaussian = "continuous", binomial = "binary", quasibinomial = "binary", poisson = "count",
  quasipoisson = "count", Gamma = "positive", inverse.gaussian = "positive",
  multinomial = "categorical"
)

# Returns the terms that stand for one term of a formula, and a note if that needs saying.
read_term <- function(term, scope) {
  label <- deparse1(term)
  if (is_call_to(term, c("|", "||"))) {
    stop(
      "Write y ~ x + z, not y ~ x | z: each is tested given the others. For rows in groups, ",
      "write (1 | g); there are no random slopes.",
      call. = FALSE
    )
  }
  if (is_call_to(term, smooths) && !is_users_own(term, scope)) {
    # The columns of a basis would each be tested given the others, and each add nothing.
    terms <- smoothed_terms(term, scope)
    note <- paste0(
      label, " was read as ", sum_of(terms), ", since the model finds curves itself. Write ",
      sum_of(terms), " instead."
    )
    return(list(terms = terms, note = note))
  }
  note <- if (is_call_to(term, "offset")) {
    paste0(
      label, " has no special meaning here, and was used as an ordinary predictor. Write what ",
      "is inside the brackets instead, or leave it out."
    )
  }
  list(terms = list(term), note = note)
}

is_users_own <- function(term, scope) {
  found <- get0(deparse1(term[[1]]), scope$enclosure, mode = "function")
  !is.null(found) && !isNamespace(environment(found))
}

# The arguments with a value for each row, as opposed to degrees and knots.
smoothed_terms <- function(term, scope) {
  arguments <- as.list(term)[-1]
  if (!is.null(names(arguments))) {
    arguments <- arguments[names(arguments) %in% c("", "x", "by")]
  }
  terms <- Filter(\(argument) NROW(evaluate_term(argument, scope)) == scope$rows, arguments)
  if (length(terms) == 0) {
    stop_data(deparse1(term), " names no variable with a value for each row.")
  }
  unname(terms)
}

# A function that is not among the known smooths may build a basis all the same.
note_expansion <- function(term, value, scope) {
  if (is.call(term) && NCOL(value) > 1 && length(sources <- row_variables(term, scope)) == 1) {
    paste0(
      deparse1(term), " gives ", NCOL(value), " predictors, and each is tested given the ",
      "others. To test '", names(sources), "' as a whole, write its name alone."
    )
  }
}

# In x + I(x^2), each is tested given the other.
note_polynomial <- function(term, terms) {
  if (is_call_to(term, "I") && is_call_to(term[[2]], "^") && is.numeric(term[[2]][[3]])) {
    base <- deparse1(term[[2]][[2]])
    if (base %in% vapply(terms, deparse1, "")) {
      paste0(
        deparse1(term), " hides what ", base, " adds, since each is tested given the other. The ",
        "model finds curves itself: write ", base, " alone."
      )
    }
  }
}

note_lone_powers <- function(term) {
  if (is_call_to(term, c("+", "-", "("))) {
    lapply(as.list(term)[-1], note_lone_powers)
  } else if (is_call_to(term, "^")) {
    paste0(
      "In a formula, ", deparse1(term), " is no power, and was read as ", deparse1(term[[2]]),
      ". The model finds curves itself; for the power alone, write I(", deparse1(term), ")."
    )
  }
}

offset_advice <- function(term) {
  paste0(
    "There are no offsets. Join the predictors with + alone, and write ", term, " as one of ",
    "them: the others are then tested given it."
  )
}

# Looks at the names alone, since the values would be sought outside the data.
check_lm_arguments <- function(names) {
  if ("offset" %in% names) {
    stop(offset_advice("the offset"), call. = FALSE)
  }
}

# A family says what kind of values the response has. Its link does not change the information.
with_family <- function(scales, family, responses) {
  if (is.null(family)) {
    return(scales)
  }
  scale <- family_scale(family)
  scales <- as_mapping(scales, "scales")
  for (name in as_utf8(names(responses))) {
    if (!is.null(scales[[name]]) && !identical(scales[[name]], scale)) {
      stop("family and scales disagree about '", name, "'. Give one of them.", call. = FALSE)
    }
    scales[[name]] <- scale
  }
  scales
}

family_scale <- function(family) {
  if (is.function(family)) {
    family <- family()
  }
  name <- if (is.list(family)) family[["family"]] else family
  if (!is.character(name) || !isTRUE(name %in% names(family_scales))) {
    stop(
      "family must be one of ", toString(names(family_scales)), ". Or leave it out, since the ",
      "model needs only the response's scale, as in scales = c(y = \"count\").",
      call. = FALSE
    )
  }
  family_scales[[name]]
}

note_tallies <- function(responses) {
  if (are_tallies(responses)) {
    paste0(
      "'", names(responses)[1], "' and '", names(responses)[2], "' were read as two responses, ",
      "and not as cases and controls, as glm() would read two counts. For that, add ",
      "family = binomial."
    )
  }
}

# Two yes-or-no answers are no tally, unless each is the opposite of the other.
are_tallies <- function(responses) {
  if (length(responses) != 2 || !all(vapply(responses, is.numeric, TRUE))) {
    return(FALSE)
  }
  counts <- cbind(as_numbers(responses[[1]]), as_numbers(responses[[2]]))
  all(counts >= 0 & counts == round(counts), na.rm = TRUE) &&
    (any(counts > 1, na.rm = TRUE) || all(rowSums(counts) == 1, na.rm = TRUE))
}
