# Named numbers that say what they are when printed, lest they pass for a regression's slopes.
# Whatever is computed from them is plain, since it may no longer be in nats.

as_nats <- function(values) {
  structure(values, class = c("cmi_nats", "numeric"))
}

as_plain <- function(values) {
  if (inherits(values, "cmi_nats")) unclass(values) else values
}

#' @export
print.cmi_nats <- function(x, ...) {
  writeLines("Information that each predictor adds, in nats (not slopes):")
  print(unclass(x), ...)
  invisible(x)
}

#' @export
Ops.cmi_nats <- function(e1, e2) {
  as_plain(NextMethod())
}

#' @export
Math.cmi_nats <- function(x, ...) {
  if (.Generic %in% c("round", "signif")) NextMethod() else as_plain(NextMethod()) # nolint
}

#' @export
as.data.frame.cmi_nats <- function(x, ..., nm = deparse1(substitute(x))) {
  as.data.frame(unclass(x), ..., nm = nm)
}

# Nor is it a type of its own in a tibble, which could then be combined with no other numbers.

#' @exportS3Method vctrs::vec_restore
vec_restore.cmi_nats <- function(x, to, ...) { # nolint: object_name_linter.
  unclass(x)
}

#' @rawNamespace S3method(vctrs::vec_cast, double.cmi_nats)
vec_cast.double.cmi_nats <- function(x, to, ...) { # nolint: object_name_linter.
  unclass(x)
}

# The label is no difference, for all.equal() or for testthat.

#' @method all.equal cmi_nats
#' @export
all.equal.cmi_nats <- function(target, current, ...) {
  all.equal(unclass(target), as_plain(current), ...)
}

#' @exportS3Method waldo::compare_proxy
compare_proxy.cmi_nats <- function(x, path = "x") { # nolint: object_name_linter.
  list(object = unclass(x), path = path)
}
