#' Write a fit's report
#'
#' One HTML page in plain words and pictures, for someone who does not use pycmi.
#'
#' @param fit What [cmi()] returned.
#' @param file The page to write, whose name ends in `.html`.
#' @return `file`, invisibly.
#' @export
cmi_report <- function(fit, file) {
  check_fit(fit)
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    stop("file must be the name of one file.", call. = FALSE)
  }
  ask(fit, "report", file = path.expand(file))
  invisible(file)
}
