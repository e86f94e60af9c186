#' What the relation looks like
#'
#' These read the fitted distribution of the response, also after [readRDS()]. They need Python,
#' and the model `"cmi"`. `plot(fit, type = "effects")` draws the effects.
#'
#' @param fit What [cmi()] returned.
#' @param name The name of a predictor.
#' @param by The name of a second predictor. Each of its levels or thirds gets a curve of its own.
#' @param level The probability inside the credible band at each value.
#' @return
#' * `cmi_effect()`: the accumulated local effect, centred on the response's mean, as a data frame
#'   of the predictor's `value` and the response's `mean`, `lower` and `upper`. Where they apply, it
#'   also has the class as `level`, the standard deviation as `spread`, `by` and `response`.
#' * `cmi_shapes()`: a word for each selected predictor, and `""` for the others: `"rising"`,
#'   `"falling"`, `"curved"`, `"differs"`, `"spread"` or `"interaction"`.
#' * `cmi_interactions()`: pairs `a` and `b`, with the evidence `prob` that they act together.
#' * `cmi_pointwise()`: each row's share of each predictor's information, in nats.
#' @seealso [predict.cmi_fit()]
#' @examplesIf cmi_available()
#' fit <- cmi(Ozone ~ Solar.R + Wind + Temp, airquality, draws = 100, burn = 100, chains = 2)
#' cmi_shapes(fit)
#' head(cmi_effect(fit, "Wind"))
#' plot(fit, type = "effects", which = "Wind", by = "Temp")
#' cmi_interactions(fit)
#' @export
cmi_effect <- function(fit, name, by = NULL, level = 0.9) {
  if (length(name) != 1) {
    stop("name must be the name of one predictor.", call. = FALSE)
  }
  panels <- effect_panels(fit, name, by, level)
  if (length(panels) == 1) {
    return(panels[[1]]$frame)
  }
  frames <- lapply(panels, \(panel) cbind(panel$frame, response = panel$response))
  columns <- unique(unlist(lapply(frames, names)))
  do.call(rbind, lapply(frames, \(f) replace(f, setdiff(columns, names(f)), NA)[columns]))
}

#' @rdname cmi_effect
#' @export
cmi_shapes <- function(fit) {
  check_fit(fit)
  stats::setNames(as.character(ask(fit, "shapes")), fit$table$term)
}

#' @rdname cmi_effect
#' @export
cmi_interactions <- function(fit) {
  check_fit(fit)
  decode_frame(ask(fit, "interactions"))
}

#' @rdname cmi_effect
#' @export
cmi_pointwise <- function(fit) {
  check_fit(fit)
  decode_frame(ask(fit, "pointwise"))
}

effect_panels <- function(fit, names, by, level) {
  check_fit(fit)
  if (length(by) > 1) {
    stop("by must be the name of one predictor.", call. = FALSE)
  }
  panels <- ask(
    fit, "effects",
    names = as_names(names, "name"), by = as_names(by, "by")[[1]], alpha = 2 * tails_at(level)[1]
  )
  lapply(panels, \(p) replace(p, c("frame", "seen"), lapply(p[c("frame", "seen")], decode_frame)))
}

plot_effects <- function(fit, which, by, level, ...) {
  which <- if (is.null(which)) setdiff(fit$selected, by) else which
  if (length(which) == 0) {
    stop("No predictor is selected. Name some in `which`.", call. = FALSE)
  }
  panels <- do.call(c, lapply(effect_panels(fit, which, by, level), split_classes))
  if (length(panels) > 1) {
    grid <- rev(grDevices::n2mfrow(min(length(panels), 9)))
    before <- graphics::par(mfrow = grid, mar = c(4.1, 4.1, 2.1, 1.1))
    on.exit(graphics::par(before))
  }
  for (panel in panels) {
    draw_effect(panel, by, ...)
  }
}

# Classes share a panel, unless the colours are needed for a second predictor.
split_classes <- function(panel) {
  if (!all(c("level", "by") %in% names(panel$frame))) {
    return(list(panel))
  }
  lapply(unique(panel$frame$level), function(level) {
    replace(panel, c("frame", "shape"), list(panel$frame[panel$frame$level == level, ], level))
  })
}

draw_effect <- function(panel, by, ...) {
  frame <- panel$frame
  key <- c(frame[intersect(c("by", "level"), names(frame))], list(rep("", nrow(frame))))[[1]]
  groups <- split(frame, factor(key, unique(key)))
  named <- is.character(frame$value) || length(unique(frame$value)) <= 2
  levels <- if (named) unique(frame$value)
  shown <- length(groups) == 1 && !is.null(frame$spread)
  spread <- if (shown) frame$mean + frame$spread %o% c(-1, 1)
  heights <- range(frame$lower, frame$upper, spread)
  defaults <- list(
    x = if (named) c(0.5, length(levels) + 0.5) else range(frame$value),
    y = heights + c(0, 0.08 * min(length(groups) - is.null(spread), 5) * diff(heights)),
    type = "n", xaxt = if (named) "n" else "s", xlab = panel$name, ylab = panel$meaning,
    main = panel$shape, font.main = 1
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)), quote = TRUE)
  colours <- rep_len(grDevices::palette.colors()[c(6, 2, 4, 8, 7, 3, 1, 9)], length(groups))
  for (k in seq_along(groups)) {
    shift <- 0.4 * ((k - 0.5) / length(groups) - 0.5)
    draw_curve(groups[[k]], if (named) match(groups[[k]]$value, levels) + shift, colours[k])
  }
  if (named) {
    graphics::axis(1, seq_along(levels), levels)
  } else {
    graphics::rug(panel$seen[[1]], quiet = TRUE)
  }
  if (shown) {
    draw_spread(spread, frame$value, named)
  } else if (length(groups) > 1) {
    graphics::legend("top", names(groups), col = colours, lwd = 2, title = by, bty = "n", cex = 0.8)
  }
}

draw_spread <- function(spread, values, named) {
  at <- if (named) seq_along(values) else as.numeric(values)
  graphics::matlines(at, spread, if (named) "p" else "l", lty = 2, pch = "-", col = "grey40")
  graphics::legend("top", "\u00b1 1 sd", lty = 2, col = "grey40", bty = "n")
}

# Levels are drawn at `places`, and numbers as a line in a band.
draw_curve <- function(curve, places, colour) {
  if (is.null(places)) {
    graphics::polygon(
      c(curve$value, rev(curve$value)), c(curve$lower, rev(curve$upper)),
      col = grDevices::adjustcolor(colour, 0.2), border = NA
    )
    graphics::lines(curve$value, curve$mean, col = colour, lwd = 2)
  } else {
    graphics::segments(places, curve$lower, places, curve$upper, col = colour, lwd = 2)
    graphics::points(places, curve$mean, col = colour, pch = 19)
  }
}

plot_checks <- function(fit, ...) {
  predicted <- predictions(fit)
  quantiles <- lapply(ask(fit, "residuals"), decode_frame)
  before <- graphics::par(mfrow = c(length(predicted), 3))
  on.exit(graphics::par(before))
  for (k in seq_along(predicted)) {
    z <- quantiles[[k]][[1]]
    stats::qqnorm(z, main = fit$responses[k], ylab = "Quantile residual", ...)
    graphics::abline(0, 1, col = "grey50")
    against <- list(do.call(pmax, unname(predicted[[k]])), seq_along(z))
    names(against) <- c(if (ncol(predicted[[k]]) == 1) "Predicted" else "Top probability", "Row")
    for (name in names(against)) {
      graphics::plot(against[[name]], z, xlab = name, ylab = "Quantile residual", ...)
      graphics::abline(h = 0, col = "grey50")
    }
  }
}
