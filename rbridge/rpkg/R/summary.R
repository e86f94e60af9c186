# A summary shows what Python's does. Python describes its own when the fit is made, so any
# setting, column or note that it has appears here. R fills in the nats, at any level and digits.

as_description <- function(described) {
  header <- as.character(described$header)
  cells <- matrix(as.character(described$cells), ncol = length(header), byrow = TRUE)
  list(
    settings = unlist(described$settings),
    cells = structure(cells[, -1, drop = FALSE], dimnames = list(cells[, 1], header[-1])),
    notes = sub("^[[:alpha:]]+Warning: ", "", as.character(described$notes))
  )
}

#' @rdname cmi_fit
#' @export
summary.cmi_fit <- function(object, level = 0.9, ...) {
  chkDots(...)
  object$table <- table_at(object, level)
  numbers <- as.matrix(Filter(is.numeric, object$table))
  rownames(numbers) <- object$table$term
  new_summary(object, numbers, level, "summary.cmi_fit")
}

#' @export
summary.cmi_test <- function(object, level = 0.9, ...) {
  chkDots(...)
  limits <- credible_limits(object$draws, level)
  object$conf.int <- structure(limits, conf.level = level)
  numbers <- cbind(
    mean = object$estimate, sd = stats::sd(object$draws), lower = limits[1], upper = limits[2],
    prob_positive = object$prob_positive, pvalue = if (has_pvalue(object)) object$p.value
  )
  new_summary(object, numbers, level, "summary.cmi_test")
}

new_summary <- function(object, numbers, level, class) {
  colnames(numbers)[match(c("lower", "upper"), colnames(numbers))] <- limit_names(level)
  parts <- unclass(object)[setdiff(names(object), c("draws", "saved"))]
  run <- list(draws = nrow(object$draws), chains = ncol(object$draws))
  structure(c(parts, run, list(level = level, coefficients = numbers)), class = class)
}

#' @export
print.summary.cmi_fit <- function(x, digits = 3, ...) {
  check_printing(...)
  print_heading(x)
  print_table(x, digits)
  print_selected(x)
  print_notes(union(x$description$notes, if (is.null(x$description)) x$notes))
  invisible(x)
}

#' @export
print.summary.cmi_test <- function(x, digits = 3, ...) {
  check_printing(...)
  writeLines(c(x$method, paste("data: ", x$data.name)))
  print_table(x, digits)
  print_notes(x$description$notes)
  invisible(x)
}

print_table <- function(x, digits) {
  settings <- x$description$settings
  cells <- x$description$cells
  # Adding 0 takes the sign off a rounded -0.
  numbers <- formatC(round(x$coefficients, digits) + 0, digits, format = "f")
  if (is.null(cells)) {
    # The result was saved by a version that kept no description.
    settings <- c(Model = x$model, Observations = x$nobs, Chains = x$chains, Seed = x$seed)
    cells <- numbers
  }
  limits <- grep("%\\]?$", colnames(cells))[1:2]
  colnames(cells)[limits] <- limit_names(x$level)
  nats <- c("mean", "sd", limit_names(x$level))
  cells[, nats] <- numbers[, nats]
  writeLines(c("", paste(format(paste0(names(settings), ":")), settings), ""))
  print(cells, quote = FALSE, right = TRUE)
  writeLines("")
}
