#' Graphs and causal diagrams
#'
#' `cmi_graph()` finds the pairs of columns that depend on each other given all the rest.
#' `cmi_check_dag()` tests whether the data contradict a causal diagram, and names the arrows that
#' it lacks. Both decide by p-values, and give each pair's information in nats.
#'
#' @param data A data frame. `cmi_graph()` leaves out identifiers, dates and free text.
#' @param dag The diagram: dagitty's text or object, or a data frame or matrix with a row for each
#'   arrow and the cause first. A node marked `[latent]` in the text needs no column.
#' @param fdr The expected share of false edges among those selected.
#' @param alpha The chance of rejecting a true diagram, over all of its tests.
#' @param groups,time,freq_weights,weights How the rows were collected, as in [cmi()]. Each is the
#'   name of a column, which is then no node, or a vector.
#' @param status One censored column and its status, such as `c(days = "died")`.
#' @param report A file to which to write an HTML page that explains the results.
#' @param ... Options, as in [cmi()]. `n_jobs`, `progress`, `checkpoint` and `max_time` apply to
#'   all the fits together. The methods take no further arguments.
#' @param x,object What `cmi_graph()` or `cmi_check_dag()` returned.
#' @inheritParams cmi
#' @return An object of class `cmi_network`, which is plain R data with these components:
#'   * `edges`: a data frame with a row for each pair `a` and `b`, or for each arrow from `a` to
#'     `b`. It has the information's `mean`, 90% limits `lower` and `upper`, and `prob_positive`;
#'     the `pvalue`, the `adjusted` one, and whether the pair is `selected`.
#'   * `reject`, `tests`: for a diagram, the verdict, and a data frame with a row for each claim
#'     that `node` is independent of `other` with `given` known. `violated` marks the failed ones.
#'   * `nobs`, `scales`, `seed`, `notes`, `call`: how it was made, and the text of its warnings.
#'   * `saved`: the bytes of a file that Python's `pycmi.load` and `pycmi show` read.
#'
#'   `print()` and `summary()` show the summary, and `plot()` draws the network, with width by
#'   information and colour by the kind of relation. `tidy()` gives the `edges` of a graph, or the
#'   `tests` of a diagram.
#' @examplesIf cmi_available()
#' # Short runs, to be quick. Leave out draws, burn and n_jobs in earnest.
#' air <- airquality[c("Ozone", "Wind", "Temp")]
#' plot(cmi_graph(air, draws = 100, burn = 30, n_jobs = 1))
#' cmi_check_dag("dag { Wind -> Temp -> Ozone }", air, draws = 100, burn = 30, n_jobs = 1)
#' @export
cmi_graph <- function(data, fdr = 0.05, scales = NULL, seed = NULL, ..., groups = NULL,
                      time = NULL, freq_weights = NULL, weights = NULL, status = NULL,
                      report = NULL) {
  design <- list(groups = groups, time = time, freq_weights = freq_weights, weights = weights)
  options <- list(fdr = fdr, scales = scales, seed = seed_or_draw(seed), ...)
  fit_network(match.call(), data, list(), design, status, report, options)
}

#' @rdname cmi_graph
#' @export
cmi_check_dag <- function(dag, data, alpha = 0.05, scales = NULL, seed = NULL, ..., groups = NULL,
                          time = NULL, freq_weights = NULL, weights = NULL, status = NULL,
                          report = NULL) {
  design <- list(groups = groups, time = time, freq_weights = freq_weights, weights = weights)
  options <- list(alpha = alpha, scales = scales, seed = seed_or_draw(seed), ...)
  # A column that cannot cross to Python is no fault here, as the diagram need not use it.
  data <- Filter(is_plain, as.list(as_table(data)))
  fit_network(match.call(), data, list(dag = as_dag(dag)), design, status, report, options)
}

as_dag <- function(dag) {
  if (is.character(dag) && is.null(dim(dag)) && !anyNA(dag)) {
    return(as_utf8(paste(dag, collapse = "\n")))
  }
  if (all(c("cause", "effect") %in% colnames(dag))) {
    dag <- dag[, c("cause", "effect"), drop = FALSE]
  }
  if (length(dim(dag)) != 2 || ncol(dag) != 2 || anyNA(dag)) {
    stop_data("dag must be dagitty's text, or a table with a cause and an effect in each row.")
  }
  ends <- lapply(as.data.frame(dag), as_utf8)
  unname(Map(list, ends[[1]], ends[[2]]))
}

fit_network <- function(call, data, request, design, status, report, options) {
  if (!is.null(status)) {
    if (length(status) != 1 || is.null(names(status))) {
      stop_data("status must say which one column is censored, as in status = c(days = \"died\").")
    }
    request$censored <- as_utf8(names(status))
    design$status <- status[[1]]
  }
  design <- Filter(Negate(is.null), design)
  named <- vapply(design, \(value) is.character(value) && length(value) == 1, NA)
  request$report <- if (!is.null(report)) path.expand(report)
  request$path <- tempfile()
  on.exit(unlink(request$path))
  reply <- call_python(
    "network",
    table = encode_table(as_frame(split_all(as_table(data)))),
    design = encode_table(as_frame(design[!named])), request = request,
    options = as_keywords(c(options, lapply(design[named], as_utf8)))
  )
  drawing <- reply$drawing
  drawing[c("nodes", "lines")] <- lapply(drawing[c("nodes", "lines")], as_columns)
  network <- list(
    call = call, edges = as_columns(reply$edges), nobs = reply$nobs, scales = unlist(reply$scales),
    seed = reply$seed, notes = as.character(reply$notes), summary = reply$summary,
    drawing = drawing,
    saved = readBin(request$path, "raw", file.size(request$path))
  )
  if (!is.null(reply$tests)) {
    network$tests <- as_columns(reply$tests)
    network$tests$given <- lapply(reply$given, as.character)
    network$reject <- any(network$tests$violated)
  }
  structure(network, class = "cmi_network")
}

as_columns <- function(columns) {
  list2DF(lapply(columns, \(values) if (length(values) > 0) as_vector(values) else logical()))
}

#' @rdname cmi_graph
#' @export
print.cmi_network <- function(x, ...) {
  check_printing(...)
  writeLines(x$summary)
  invisible(x)
}

#' @rdname cmi_graph
#' @export
summary.cmi_network <- function(object, ...) {
  chkDots(...)
  object
}

#' @rdname cmi_graph
#' @export
tidy.cmi_network <- function(x, ...) {
  chkDots(...)
  if (is.null(x$tests)) x$edges else x$tests
}

#' @rdname cmi_graph
#' @export
plot.cmi_network <- function(x, ...) {
  chkDots(...)
  nodes <- x$drawing$nodes
  lines <- x$drawing$lines
  left <- nodes$x - nodes$width / 2
  right <- nodes$x + nodes$width / 2
  bottom <- nodes$y - nodes$height / 2
  top <- nodes$y + nodes$height / 2
  before <- graphics::par(mar = rep(0.5, 4))
  on.exit(graphics::par(before))
  graphics::plot.new()
  key <- if (nrow(lines) > 0) 1.7 else 0
  graphics::plot.window(c(min(left), max(right) + key), c(min(bottom), max(top)), asp = 1)
  # The layout is in inches and points, so lines and letters shrink or grow with it.
  scale <- 1 / graphics::xinch(1)
  size <- scale * x$drawing$font / graphics::par("ps")
  thickness <- scale * 96 / 72
  if (nrow(lines) > 0) {
    draw_lines(lines, thickness, scale)
    draw_key(lines, unlist(x$drawing$widths), thickness, size)
  }
  ink <- ifelse(nodes$faint, "grey45", "grey15")
  graphics::rect(left, bottom, right, top, col = "white", border = ink, lty = 1 + nodes$faint)
  graphics::text(nodes$x, nodes$y, nodes$label, cex = size, col = ink)
  invisible(x)
}

draw_lines <- function(lines, thickness, scale) {
  for (k in order(-lines$width)) {
    line <- lines[k, ]
    graphics::arrows(
      line$x0, line$y0, line$x1, line$y1,
      length = line$arrow * scale * (0.08 + 0.01 * line$width), angle = 22,
      col = line$colour, lwd = thickness * line$width, lty = if (line$dashed) "22" else "solid"
    )
  }
}

draw_key <- function(lines, widths, thickness, size) {
  styles <- unique(lines[c("label", "colour", "dashed")])
  graphics::legend(
    "right",
    legend = c(styles$label, names(widths)), bty = "n", cex = 0.9 * size,
    col = c(styles$colour, rep("grey35", length(widths))),
    lwd = thickness * c(rep(2, nrow(styles)), widths),
    lty = c(ifelse(styles$dashed, "22", "solid"), rep("solid", length(widths)))
  )
}
