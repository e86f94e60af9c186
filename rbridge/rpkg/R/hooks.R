#' The test inside pcalg and bnlearn
#'
#' `cmi_pcalg()` is an `indepTest` for `pcalg::pc()` and its relatives. `cmi_bnlearn()` is a `fun`
#' for bnlearn's `test = "custom-test"`. Both give a p-value that needs no sampling, from one
#' stored model for each column. bnlearn also asks for a statistic, for which those models are
#' sampled. A question about a column with gaps gets a model of its own.
#' With `model = "kunihama-dunson"`, `1 - prob_positive` stands in for the p-value.
#'
#' A pair has one answer, whichever way it is asked: each column is the response in turn, and the
#' smaller p-value is doubled. For the statistic, the later column in the data is the response.
#' Without a `seed`, one is read from R's generator, which is left as it was. A column
#' that is constant is independent of every other, with a warning.
#'
#' `cmi_bnlearn()` needs bnlearn 5, and so R 4.4. It follows the source of bnlearn 5.2.1, but is
#' untested on that R.
#'
#' @param x,y,S Positions of columns for pcalg. For bnlearn, `x` and `y` are names.
#' @param suffStat A list with the data frame in `data`, and any options of [cmi_test()].
#' @param z Names of the columns to condition on, or `NULL`.
#' @param data A data frame.
#' @param args A list of options of [cmi_test()].
#' @return `cmi_pcalg()` returns the p-value. `cmi_bnlearn()` returns the posterior mean in nats
#'   and the p-value.
#' @examplesIf cmi_available()
#' quick <- list(draws = 100, burn = 100, chains = 2)
#' cmi_pcalg(1, 3, 2, c(list(data = trees), quick))
#' cmi_bnlearn("Girth", "Volume", "Height", trees, quick)
#' \dontrun{
#' pcalg::pc(list(data = trees), cmi_pcalg, alpha = 0.05, labels = names(trees))
#' bnlearn::pc.stable(trees, test = "custom-test", fun = cmi_bnlearn)
#' }
#' @export
cmi_pcalg <- function(x, y, S, suffStat) { # nolint: object_name_linter.
  if (!is.list(suffStat) || length(dim(suffStat[["data"]])) != 2) {
    stop("suffStat must be a list with the data frame in it: list(data = ...).", call. = FALSE)
  }
  data <- suffStat[["data"]]
  data <- if (is.data.frame(data)) data else as.data.frame(data)
  options <- suffStat[names(suffStat) != "data"]
  test_pair(names(data)[c(x, y)], names(data)[S], data, options, estimate = FALSE)[2]
}

#' @rdname cmi_pcalg
#' @export
cmi_bnlearn <- function(x, y, z, data, args) {
  test_pair(c(x, y), z, data, as.list(args))
}

# Returns the estimate and the p-value. Those of the latest search are remembered,
# because a search asks each question both ways.
test_pair <- function(pair, given, data, options, estimate = TRUE) {
  if (is.null(options[["seed"]])) {
    options$seed <- next_seed()
  }
  if (!identical(session$search$inputs, list(data, options))) {
    session$search <- list(inputs = list(data, options), table = as_table(data), answers = list())
  }
  table <- session$search$table
  pick_columns(c(pair, given, names(options[["scales"]])), table)
  question <- lapply(list(pair, given), \(names) sort(match(names, names(table))))
  key <- toString(c(unlist(question), if (estimate) "estimate"))
  if (is.null(session$search$answers[[key]])) {
    session$search$answers[[key]] <- withCallingHandlers(
      fit_pair(table, question, options, estimate),
      pycmi_DataWarning = warn_once
    )
  }
  session$search$answers[[key]]
}

# A column takes part in many tests, and R keeps only the first 50 warnings.
warn_once <- function(condition) {
  if (conditionMessage(condition) %in% session$search$warned) {
    invokeRestart("muffleWarning")
  }
  session$search$warned <- c(session$search$warned, conditionMessage(condition))
}

# Python sees the whole table, so that one model for each column serves the whole search.
fit_pair <- function(table, question, options, estimate) {
  options$scales <- as_mapping(options[["scales"]], "scales")
  asked <- unlist(question)
  plain <- vapply(table, is_plain, NA) & !names(table) %in% names(table)[duplicated(names(table))]
  columns <- table[which(plain)]
  if (!all(plain[asked])) {
    columns <- split_all(table[asked])
  }
  options$scales <- options$scales[names(options$scales) %in% as_utf8(names(columns))]
  pair <- table[question[[1]]]
  if (length(split_all(pair)) > 2) {
    roles <- list(y = pair[2], x = pair[1], z = table[question[[2]]])
    test <- do.call(cmi_test, c(roles, options))
    return(c(unname(test$estimate), test$p.value))
  }
  model <- match.arg(options[["model"]], eval(formals(cmi_test)$model))
  options$model <- NULL
  as.double(call_python(
    "pair",
    table = encode_table(as_frame(as.list(columns))), model = model, estimate = estimate,
    names = as_texts(names(split_all(table[asked]))), options = as_keywords(options)
  ))
}

is_plain <- function(column) {
  is.null(dim(column)) && typeof(column) %in% c("character", "logical", "integer", "double")
}

# The seed that cmi_test() would draw next. It stays the same throughout a search.
next_seed <- function() {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    stats::runif(1)
  }
  withr::with_preserve_seed(seed_or_draw(NULL))
}
