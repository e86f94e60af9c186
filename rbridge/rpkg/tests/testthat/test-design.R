visits <- transform(
  survey[c("y", "proxy")],
  id = rep(1:30, each = 5), day = rep(c(1:4, 6), 30), w = rep_len(1:3, 150), seen = survey$flag
)

facts <- function(result) {
  unlist(result$description$settings)
}

test_that("the design follows the predictors, and is no part of the dot", {
  expect_named(columns_of(y ~ . - day - w - seen + (1 | id), visits), c("y", "proxy", "(groups)"))
  expect_equal(columns_of(y ~ proxy + cluster(id), visits, day < 3)[[3]], rep(1:30, each = 2))
  for (term in list(quote(w), "w", quote(~w), quote(visits$w))) {
    frame <- formula_frame(y ~ ., visits[c(1, 2, 5)], NULL, list(weights = term))$frame
    expect_equal(as.list(frame[-1]), list(proxy = visits$proxy, `(weights)` = visits$w))
  }
})

test_that("a design that is not covered is explained", {
  expect_error(cmi(y ~ proxy + (1 | id) + (1 | day), visits), "one grouping")
  expect_error(cmi(y ~ proxy + (1 | id / day), visits), "one grouping")
  expect_error(cmi(y ~ proxy + (1 | id), visits, groups = day), "given twice")
  expect_error(cmi(y ~ proxy, visits, weights = 1:3), "has 3")
  expect_error(cmi(y ~ proxy, visits, groups = "di"), "no column 'di'")
})

needs_python()

test_that("a lag is a step earlier within the group", {
  frame <- formula_frame(y ~ lag(proxy) + (1 | id), visits, NULL, list(time = quote(day)))$frame
  expect_equal(frame[[2]], replace(c(NA, visits$proxy[-150]), visits$day %in% c(1, 6), NA))
})

test_that("the arguments reach a fit and a test", {
  fit <- quick_fit(y ~ proxy + (1 | id), visits, time = "day", weights = "w", draws = 20)
  expect_equal(facts(fit)[c("Groups", "Times")], c(Groups = "30 (id)", Times = "5 (day)"))
  expect_output(print(summary(fit)), "sampling weights")
  test <- quick_test("y", "proxy", data = visits, groups = id, status = seen)
  expect_equal(facts(test)[["Censored"]], paste(sum(!visits$seen), "(seen)"))
  expect_error(cmi(y ~ proxy, visits, weights = -w), "zero or more", class = "pycmi_DataError")
})

test_that("Surv() gives the status", {
  needs_package("survival")
  fit <- quick_fit(survival::Surv(exp(y), seen + 1) ~ proxy, visits, draws = 20)
  plain <- quick_fit(exp(y) ~ proxy, visits, status = seen, draws = 20)
  expect_identical(fit$draws, plain$draws)
  test <- with(visits, quick_test(survival::Surv(exp(y), seen), proxy))
  expect_equal(test$p.value, fit$pvalues[["proxy"]])
  expect_error(cmi(survival::Surv(day, day + 1, seen) ~ proxy, visits), "on the right only")
})

test_that("cases and controls are counted rows", {
  fit <- quick_fit(cbind(ncases, ncontrols) ~ ., datasets::esoph, family = binomial, draws = 40)
  expect_equal(facts(fit)[["Counted rows"]], "975")
  expect_equal(fit$responses, "ncases")
  expect_true(all(c("agegp", "alcgp") %in% fit$selected))
})
