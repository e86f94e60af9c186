#' @rdname cmi_fit
#' @export
print.cmi_fit <- function(x, digits = 3, ...) {
  check_printing(...)
  print_heading(x)
  writeLines(c(paste0("Model: ", x$model, "   Rows: ", x$nobs), "", "Posterior means:"))
  print(round(unclass(coef(x)), digits))
  print_selected(x)
  print_notes(x$notes)
  invisible(x)
}

# Printing a list hands print.default()'s own arguments on to its elements.
check_printing <- function(...) {
  unknown <- list(...)
  unknown[intersect(names(unknown), names(formals(print.default)))] <- NULL
  if (length(unknown) > 0) chkDots(..., which.call = -2)
}

print_heading <- function(x) {
  writeLines(c(
    "Conditional mutual information of each predictor given the others, in nats",
    paste("Call:", paste(deparse(x$call, nlines = 5), collapse = "\n")),
    if (length(x$na.action) > 0) paste0("(", stats::naprint(x$na.action), ")")
  ))
}

print_selected <- function(x) {
  selected <- if (length(x$selected) > 0) toString(x$selected) else "none"
  writeLines(strwrap(paste("Selected, with P(> 0) above 0.95:", selected), exdent = 2))
}

print_notes <- function(notes) {
  writeLines(strwrap(sprintf("Note: %s", notes), exdent = 2))
}

#' @rdname cmi_fit
#' @export
plot.cmi_fit <- function(x, ..., level = 0.9, type = "intervals", which = NULL, by = NULL) {
  # A single letter is one of plot.default()'s own types, and changes nothing here.
  switch(if (nchar(type) == 1) "intervals" else match.arg(type, c("intervals", "effects", "fit")),
    intervals = plot_intervals(x, level, ...),
    effects = plot_effects(x, which, by, level, ...),
    fit = plot_checks(x, ...)
  )
  invisible(x)
}

plot_intervals <- function(x, level, ...) {
  table <- table_at(x, level)
  rows <- rev(seq_len(nrow(table)))
  # The names get the room that they need, up to half the figure.
  margins <- graphics::par("mai")
  widest <- max(graphics::strwidth(table$term, "inches"))
  margins[2] <- min(widest + 0.4, graphics::par("fin")[1] / 2)
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))
  defaults <- list(
    x = range(0, table$lower, table$upper, table$mean), y = c(0.5, nrow(table) + 0.5), type = "n",
    yaxt = "n", xlab = sprintf("Information in nats, with %g%% interval", 100 * level), ylab = ""
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)), quote = TRUE)
  graphics::axis(2, rows, table$term, las = 1, gap.axis = -1)
  graphics::abline(v = 0, lty = 2, col = "grey50")
  graphics::segments(table$lower, rows, table$upper, rows)
  graphics::points(table$mean, rows, pch = 21, bg = ifelse(table$selected, "black", "white"))
}
