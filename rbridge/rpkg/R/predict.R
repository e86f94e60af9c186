#' Predictions and residuals
#'
#' These read the fitted distribution of the response, also after [readRDS()]. They need Python,
#' and the model `"cmi"`.
#'
#' @param object,x What [cmi()] returned.
#' @param newdata A data frame of new rows; by default, the rows of the fit. The formula's
#'   transforms are applied to it, and a missing value is integrated out. A transform that depends
#'   on other rows, such as `rank(x)`, must be given as a column of that name. An unseen level
#'   counts as missing, and like a value far outside the data it draws a warning.
#' @param interval,level Whether to add an interval for each row's response, and its probability.
#' @param type For `predict()`, only `"response"`. For `residuals()`, `"quantile"` gives residuals
#'   that are standard normal if the model is right, and `"response"` the response less its mean.
#' @param data The data frame that the fit was made from. By default, the columns that it used.
#' @param ... Not used.
#' @return
#' * `predict()`, `fitted()`: the posterior predictive mean of a numeric response, or the
#'   probability of the second of two named levels. With an interval, a matrix of `fit`, `lwr` and
#'   `upr`. Three or more named levels give a matrix of probabilities, or with an interval, if they
#'   are ordered, a data frame. Several responses give a list, with an element for each.
#' * `residuals()`: a vector, or a list for several responses.
#' * `augment()`: the data, with `.fitted` (or `.fitted_<level>`), any `.lower` and `.upper`, and
#'   for the rows of the fit the quantile residual as `.resid`.
#' @examplesIf cmi_available()
#' fit <- cmi(Ozone ~ log(Wind) + Temp, airquality, draws = 100, burn = 100, chains = 2)
#' predict(fit, data.frame(Wind = c(5, 15), Temp = c(85, NA)), interval = "prediction")
#' qqnorm(residuals(fit))
#' head(augment(fit, airquality))
#' @importFrom stats predict
#' @export
predict.cmi_fit <- function(object, newdata = NULL, interval = c("none", "prediction"),
                            level = 0.9, type = "response", ...) {
  chkDots(...)
  match.arg(type, "response")
  frames <- predictions(object, newdata, match.arg(interval), level, parent.frame())
  per_response(object, frames, padded = is.null(newdata))
}

#' @rdname predict.cmi_fit
#' @importFrom stats fitted
#' @export
fitted.cmi_fit <- function(object, ...) {
  chkDots(...)
  predict(object)
}

#' @rdname predict.cmi_fit
#' @importFrom stats residuals
#' @export
residuals.cmi_fit <- function(object, type = c("quantile", "response"), ...) {
  chkDots(...)
  if (match.arg(type) == "quantile") {
    return(per_response(object, lapply(ask(object, "residuals"), decode_frame)))
  }
  observed <- decode_frame(ask(object, "data"))[object$responses]
  per_response(object, Map(less_mean, observed, predictions(object)))
}

less_mean <- function(observed, predicted) {
  if (!is.numeric(observed) || ncol(predicted) > 1) {
    stop("Named levels have no mean to subtract. Use type = \"quantile\".", call. = FALSE)
  }
  observed - predicted
}

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname predict.cmi_fit
#' @export
augment.cmi_fit <- function(x, data = NULL, newdata = NULL, interval = c("none", "prediction"),
                            level = 0.9, ...) {
  chkDots(...)
  frames <- lapply(predictions(x, newdata, match.arg(interval), level, parent.frame()), as_broom)
  if (is.null(newdata)) {
    quantiles <- lapply(ask(x, "residuals"), \(frame) decode_frame(frame)[[1]])
    frames <- Map(cbind, frames, .resid = quantiles)
  }
  if (length(frames) > 1) {
    frames <- Map(\(f, name) stats::setNames(f, paste0(names(f), "_", name)), frames, x$responses)
  }
  added <- do.call(cbind, frames)
  if (!is.null(newdata)) {
    data <- if (is.data.frame(newdata)) newdata else as_table(newdata)
  } else if (is.null(data)) {
    data <- decode_frame(ask(x, "data"))
  } else if (all(row.names(added) %in% row.names(data))) {
    added <- added[match(row.names(data), row.names(added)), , drop = FALSE]
  } else {
    stop("data lacks rows of the fit. For other rows, use newdata.", call. = FALSE)
  }
  data[names(added)] <- added
  data
}

as_broom <- function(frame) {
  known <- c(mean = ".fitted", obs_ci_lower = ".lower", obs_ci_upper = ".upper")
  renamed(frame, known, ".fitted_")
}

renamed <- function(frame, known, prefix = "") {
  own <- names(frame) %in% names(known)
  # One of several classes may itself be called "mean".
  own[names(frame) == "mean"] <- all(own)
  stats::setNames(frame, ifelse(own, known[names(frame)], paste0(prefix, names(frame))))
}

predictions <- function(fit, newdata = NULL, interval = "none", level = 0.9, enclosure = NULL) {
  table <- if (!is.null(newdata)) encode_table(new_predictors(fit, newdata, enclosure))
  alpha <- if (interval != "none") 2 * tails_at(level)[1]
  lapply(ask(fit, "predict", table = table, alpha = alpha), decode_frame)
}

per_response <- function(fit, frames, padded = TRUE) {
  values <- lapply(frames, function(frame) {
    frame <- renamed(frame, c(mean = "fit", obs_ci_lower = "lwr", obs_ci_upper = "upr"))
    if (!all(vapply(frame, is.numeric, TRUE))) {
      return(frame)
    }
    numbers <- as.matrix(frame, rownames.force = TRUE)
    numbers <- if (ncol(frame) == 1) stats::setNames(frame[[1]], row.names(frame)) else numbers
    if (padded) stats::napredict(fit$na.action, numbers) else numbers
  })
  if (length(values) == 1) values[[1]] else stats::setNames(values, fit$responses)
}

decode_frame <- function(frame) {
  columns <- lapply(frame$columns, function(column) {
    values <- as_vector(column$values)
    if (column$kind == "text") {
      return(as.character(values))
    }
    values <- replace(as.double(values), is.na(values), NA)
    if (column$kind == "time") .POSIXct(values, "UTC") else values
  })
  decoded <- list2DF(stats::setNames(columns, as.character(frame$names)))
  if (length(frame$rows) > 0) {
    row.names(decoded) <- as.character(frame$rows)
  }
  decoded
}
