needs_python()

# What Python makes of a column: its dtype, and each value as text, with "?" where it is missing.
arrival <- function(values) {
  describe <- reticulate::py_eval(paste(
    "lambda module, table: [text for _, column in module._frame(table).items()",
    "for text in [str(column.dtype), *map(str, column.astype(object).fillna('?'))]]"
  ))
  describe(python_side(), encode_table(list2DF(list(column = values))))
}

test_that("numbers arrive exactly, and every kind of NA as missing", {
  expect_equal(
    arrival(c(0.1 + 0.2, NA, NaN, -Inf, 2^53)),
    c("float64", "0.30000000000000004", "?", "?", "-inf", "9007199254740992.0")
  )
  expect_equal(arrival(c(-2147483647L, NA)), c("float64", "-2147483647.0", "?"))
  expect_equal(arrival(c(TRUE, NA, FALSE)), c("boolean", "True", "?", "False"))
  expect_equal(arrival(7), c("float64", "7.0"))
})

test_that("text arrives as typed, and \"NA\" is not NA", {
  latin1 <- iconv("caf\u00e9", "UTF-8", "latin1")
  expect_equal(
    arrival(c("NA", NA, "\u65e5\u672c", latin1, "caf\u00e9"))[-1],
    c("NA", "?", "\u65e5\u672c", "caf\u00e9", "caf\u00e9")
  )
  expect_equal(arrival(c(NA_character_, NA))[-1], c("?", "?"))
})

test_that("factors keep their labels, and a level of NA is missing", {
  expect_equal(arrival(factor(c("b", NA, "a"), c("b", "c", "a"))), c("category", "b", "?", "a"))
  expect_equal(arrival(factor(c("b", NA), c(NA, "b"), exclude = NULL)), c("category", "b", "?"))
  expect_equal(arrival(factor(c("10", "2"))), c("category", "10", "2"))
})

test_that("dates and times arrive as such", {
  expect_equal(arrival(as.Date(c("1600-02-29", NA)))[-1], c("1600-02-29 00:00:00", "?"))
  expect_equal(arrival(as.POSIXct("2020-01-01 12:00", "Asia/Tokyo"))[-1], "2020-01-01 03:00:00")
  expect_equal(arrival(as.difftime(c(2, NA), units = "days")), c("float64", "2.0", "?"))
})

test_that("64-bit integers arrive as their values, not their bits", {
  needs_package("bit64")
  expect_equal(arrival(bit64::as.integer64(c(2^40, NA))), c("float64", "1099511627776.0", "?"))
})

test_that("each type gets its scale, and an ordered factor keeps its order", {
  data <- transform(survey, rank = ordered(group), text = paste0("t", rank(proxy) %% 3))
  data$visits <- rep_len(c(0:12, NA), nrow(data))
  fit <- quick_fit(y ~ flag + rank + text + visits, data)
  expect_equal(
    fit$scales,
    c(y = "continuous", flag = "binary", rank = "ordinal", text = "categorical", visits = "count")
  )
  data$rank <- as.integer(data$rank)
  coded <- quick_fit(y ~ flag + rank + text + visits, data, scales = c(rank = "ordinal"))
  expect_identical(coded$draws, fit$draws)
})

test_that("a tibble gives what a data frame gives", {
  needs_package("tibble")
  tibble <- tibble::as_tibble(survey)
  expect_identical(quick_fit(y ~ ., tibble)$draws, quick_fit(y ~ ., survey)$draws)
})

test_that("names stay as typed, and are never run", {
  names <- c("a `b` \\ c", "stop(\"run\")", "__import__('os').abort()", "1")
  fit <- quick_fit(y ~ ., stats::setNames(survey, c("y", names)))
  expect_named(coef(fit), names)
  expect_equal(fit$selected, names[1:2])
  expect_equal(quietly(cmi_query(fit, names[1]))$estimate[[1]], coef(fit)[[1]])
})

test_that("a column that is no measurement is refused by name", {
  data <- survey
  data$bag <- as.list(data$y)
  expect_error(cmi(y ~ ., data), "'bag' is of type list", class = "pycmi_DataError")
  expect_error(cmi(y ~ I(proxy + 1i), data), "type complex", class = "pycmi_DataError")
})
