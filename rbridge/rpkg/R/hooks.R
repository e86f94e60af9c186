#' The test inside pcalg and bnlearn
#'
#' `cmi_pcalg()` is an `indepTest` for `pcalg::pc()` and its relatives. `cmi_bnlearn()` is a `fun`
#' for bnlearn's `test = "custom-test"`. Both give the `p.value` of [cmi_test()]. That needs no
#' sampling, so `cmi_pcalg()` is quick. bnlearn also asks for a statistic, which takes a fit for
#' each question. With `model = "kunihama-dunson"`, `1 - prob_positive` stands in for the p-value.
#'
#' A pair has one answer, whichever way it is asked: the later of the two columns in the data is the
#' response. Without a `seed`, one is read from R's generator, which is left as it was. A column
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
      fit_pair(table[question[[1]]], table[question[[2]]], options, estimate),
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

fit_pair <- function(pair, given, options, estimate) {
  # The scales are given once for the whole table, but each test sees a few of its columns.
  scales <- as_mapping(options[["scales"]], "scales")
  options$scales <- scales[names(scales) %in% as_utf8(c(names(pair), names(given)))]
  if (length(split_all(pair)) > 2) {
    roles <- list(y = pair[2], x = pair[1], z = given)
    test <- do.call(cmi_test, c(roles, options))
    return(c(unname(test$estimate), test$p.value))
  }
  model <- match.arg(options[["model"]], eval(formals(cmi_test)$model))
  options$model <- NULL
  table <- encode_table(as_frame(split_all(c(pair, given))))
  options <- as_keywords(options)
  reply <- call_python("pair", table = table, model = model, options = options, estimate = estimate)
  as.double(reply)
}

# The seed that cmi_test() would draw next. It stays the same throughout a search.
next_seed <- function() {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    stats::runif(1)
  }
  withr::with_preserve_seed(seed_or_draw(NULL))
}
