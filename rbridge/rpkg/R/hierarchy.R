#' Groups of related predictors
#'
#' Where predictors stand in for one another, a group can matter though no member does. This
#' clusters the predictors by their correlations, and tests down the tree for the smallest groups
#' that add something to all the rest.
#'
#' @param fit What [cmi()] returned, with the default model.
#' @param alpha The most that the chance of any false group may be.
#' @param x What `cmi_hierarchy()` returned.
#' @param ... Not used.
#' @return An object of class `cmi_hierarchy`, which prints and plots as a tree. It has these
#'   components:
#'   * `selected`: a list of the smallest groups that matter, each a vector of names.
#'   * `frame`: a row for each group tested, with the `group`, its `size` and `depth`, the row of
#'     its `parent`, its `pvalue`, that p-value `adjusted` for the whole tree, and whether it is
#'     `significant` and `selected`.
#' @examplesIf cmi_available()
#' fit <- cmi(mpg ~ disp + wt + hp + qsec, mtcars, draws = 100, burn = 100, chains = 2)
#' groups <- cmi_hierarchy(fit)
#' groups$selected
#' plot(groups)
#' @export
cmi_hierarchy <- function(fit, alpha = 0.05) {
  check_fit(fit)
  reply <- ask(fit, "hierarchy", options = as_keywords(list(alpha = alpha)))
  frame <- list2DF(c(list(group = lapply(reply$groups, as.character)), reply$frame))
  frame$parent <- c(NA, frame$parent[-1] + 1L)
  structure(
    list(selected = frame$group[frame$selected], frame = frame, alpha = alpha, text = reply$text),
    class = "cmi_hierarchy"
  )
}

#' @rdname cmi_hierarchy
#' @export
print.cmi_hierarchy <- function(x, ...) {
  check_printing(...)
  writeLines(x$text)
  invisible(x)
}

#' @rdname cmi_hierarchy
#' @export
plot.cmi_hierarchy <- function(x, ...) {
  chkDots(...)
  frame <- x$frame
  rows <- rev(seq_len(nrow(frame)))
  colours <- ifelse(frame$significant, "black", "grey50")
  before <- graphics::par(mar = c(1, 1, 3, 1))
  on.exit(graphics::par(before))
  graphics::plot.new()
  graphics::plot.window(c(0, 3 * max(frame$depth, 2)), c(0.5, nrow(frame) + 0.5))
  graphics::title("Groups that add to all the rest (adjusted p-value)", font.main = 1)
  graphics::segments(frame$depth - 1, rows[frame$parent], y1 = rows, col = "grey50")
  graphics::segments(pmax(frame$depth - 1, 0), rows, frame$depth, col = "grey50")
  fill <- ifelse(frame$selected, "black", "white")
  graphics::points(frame$depth, rows, pch = 21, col = colours, bg = fill)
  labels <- sprintf("%s (%.2g)", vapply(frame$group, toString, "", width = 50), frame$adjusted)
  graphics::text(frame$depth, rows, labels, pos = 4, col = colours, cex = 0.8, xpd = TRUE)
  invisible(x)
}
