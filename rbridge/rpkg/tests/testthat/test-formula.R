test_that("a formula picks columns as it does in lm()", {
  expect_equal(columns_of(y ~ .), survey)
  expect_named(columns_of(y ~ . - proxy - 1), c("y", "dose mg", "group", "flag"))
  expect_named(columns_of(exp(y) ~ .), c("exp(y)", names(survey)[-1]))
  expect_equal(columns_of(y ~ abs(`dose mg`))[["abs(`dose mg`)"]], abs(survey$`dose mg`))
  outside <- rev(survey$y)
  expect_equal(columns_of(y ~ outside)$outside, outside)
  expect_equal(columns_of(survey$y ~ outside, NULL)[[1]], survey$y)
})

test_that("cbind() keeps a factor a factor, and a matrix gives a column each", {
  expect_equal(columns_of(cbind(y, arm = group) ~ flag)$arm, survey$group)
  expect_named(columns_of(cbind(y, group) ~ .), c("y", "group", "dose mg", "proxy", "flag"))
  m <- cbind(a = survey$proxy, b = survey$y)
  expect_named(columns_of(y ~ m + scale(proxy)), c("y", "ma", "mb", "scale(proxy)"))
})

test_that("subset takes a condition, numbers or names", {
  expect_equal(columns_of(y ~ ., subset = group != "mid"), survey[survey$group != "mid", ])
  expect_equal(columns_of(y ~ ., subset = ifelse(flag, TRUE, NA)), survey[survey$flag, ])
  expect_equal(columns_of(y ~ ., subset = -(1:5)), survey[-(1:5), ])
  expect_equal(columns_of(mpg ~ wt, mtcars, "Valiant"), mtcars["Valiant", c("mpg", "wt")])
  for (rows in list(c(TRUE, FALSE), 151, "nobody", survey$group)) {
    expect_error(formula_frame(y ~ ., survey, rows), "subset must be")
  }
})

test_that("arithmetic does not overflow an integer column", {
  data <- data.frame(y = 1:3, grams = c(50000L, 60000L, NA))
  expect_silent(frame <- columns_of(y ~ I(grams * grams), data))
  expect_equal(c(frame[[2]]), c(2.5e9, 3.6e9, NA))
})

test_that("a transform is missing in the rows with a gap, and in no others", {
  data <- data.frame(y = 1:4, a = c(1, NA, 3, 8), arm = c("A", "B", NA, "B"))
  term <- function(formula) c(columns_of(formula, data)[[2]])
  expect_equal(term(y ~ I(a - mean(a))), c(-3, NA, -1, 4))
  expect_equal(term(y ~ scale(a)), c(-3, NA, -1, 4) / sd(c(1, 3, 8)))
  expect_equal(term(y ~ rank(a)), c(1, NA, 2, 3))
  expect_equal(term(y ~ I(arm %in% "A")), c(TRUE, FALSE, NA, FALSE))
  expect_equal(term(y ~ is.na(a)), is.na(data$a))
  expect_equal(term(y ~ ifelse(is.na(a), 0, a)), c(1, 0, 3, 8))
})

test_that("lag() moves values down the rows", {
  data <- data.frame(y = 1:4, a = c(1, NA, 3, 8))
  expect_equal(unname(as.list(columns_of(y ~ lag(a) + lag(a, 2), data)[-1])), list(
    c(NA, 1, NA, 3), c(NA, NA, 1, NA)
  ))
})

test_that("a faulty formula is explained", {
  expect_error(cmi(~proxy, survey), "must have a response")
  expect_error(cmi(y ~ 1, survey), "no predictors")
  expect_error(cmi(y ~ proxy * flag, survey), "finds interactions itself")
  expect_error(cmi(y ~ proxy + offset(flag), survey), "with \\+ alone")
  expect_error(cmi("y ~ proxy | flag", survey), "Write y ~ x \\+ z")
  times <- structure(cbind(time = 1:150, status = 1), class = "Surv")
  expect_error(cmi(y ~ times, survey), "censored times, which can only be the response")
  expect_error(cmi(y ~ porxy, survey), "no column 'porxy'. Did you mean 'proxy'")
  expect_error(cmi(y ~ . - porxy, survey), "no column 'porxy'. Did you mean 'proxy'")
  expect_error(cmi(y ~ time, survey), "no column 'time'")
  expect_error(cmi(y ~ letters, survey), "150 rows, but 'letters' has 26")
  expect_error(cmi(y ~ proxy, cbind(survey, proxy = 1)), "Several columns are called 'proxy'")
})
