#' @rdname cmi_fit
#' @export
print.cmi_fit <- function(x, digits = 3, ...) {
  print_heading(x)
  writeLines("\nPosterior means:")
  print(round(coef(x), digits))
  print_verdict(x)
  invisible(x)
}

#' @rdname cmi_fit
#' @export
summary.cmi_fit <- function(object, ...) {
  parts <- setdiff(names(object), c("draws", "saved"))
  run <- list(draws = nrow(object$draws), chains = ncol(object$draws))
  structure(c(object[parts], run), class = "summary.cmi_fit")
}

#' @export
print.summary.cmi_fit <- function(x, digits = 3, ...) {
  print_heading(x)
  writeLines(sprintf("Chains: %d   Draws per chain: %d   Seed: %.0f\n", x$chains, x$draws, x$seed))
  fixed <- function(column, decimals = digits) formatC(x$table[[column]], decimals, format = "f")
  shown <- cbind(
    scale = unname(x$scales[x$table$term]), mean = fixed("mean"), sd = fixed("sd"),
    `5 %` = fixed("lower"), `95 %` = fixed("upper"), `P(> 0)` = fixed("prob_positive", 3),
    ` ` = ifelse(x$table$selected, "*", ""), rhat = fixed("rhat", 2), ess = fixed("ess_bulk", 0)
  )
  rownames(shown) <- x$table$term
  print(shown, quote = FALSE, right = TRUE, na.print = "")
  responses <- sprintf("%s (%s)", x$responses, x$scales[x$responses])
  writeLines(c("", paste("Response:", toString(responses))))
  print_verdict(x)
  invisible(x)
}

print_heading <- function(x) {
  dropped <- if (length(x$na.action) > 0) paste0(" (", stats::naprint(x$na.action), ")")
  writeLines(c(
    "Conditional mutual information of each predictor given the others, in nats",
    paste("Call:", paste(deparse(x$call, nlines = 5), collapse = "\n")),
    paste0("Model: ", x$model, "   Rows: ", x$nobs, dropped)
  ))
}

print_verdict <- function(x) {
  selected <- if (length(x$selected) > 0) toString(x$selected) else "none"
  lines <- c(paste("Selected, with P(> 0) above 0.95:", selected), sprintf("Note: %s", x$notes))
  writeLines(strwrap(lines, exdent = 2))
}

#' @rdname cmi_fit
#' @export
plot.cmi_fit <- function(x, ...) {
  table <- x$table
  rows <- rev(seq_len(nrow(table)))
  # The names get the room that they need, up to half the figure.
  margins <- graphics::par("mai")
  widest <- max(graphics::strwidth(table$term, "inches"))
  margins[2] <- min(widest + 0.4, graphics::par("fin")[1] / 2)
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))
  defaults <- list(
    x = range(0, table$lower, table$upper, table$mean), y = c(0.5, nrow(table) + 0.5), type = "n",
    yaxt = "n", xlab = "Information in nats, with 90% interval", ylab = ""
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)), quote = TRUE)
  graphics::axis(2, rows, table$term, las = 1, gap.axis = -1)
  graphics::abline(v = 0, lty = 2, col = "grey50")
  graphics::segments(table$lower, rows, table$upper, rows)
  graphics::points(table$mean, rows, pch = 21, bg = ifelse(table$selected, "black", "white"))
  invisible(x)
}
