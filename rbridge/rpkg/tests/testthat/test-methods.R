needs_python()

fit <- quick_fit(y ~ ., survey)
terms <- names(survey)[-1]

test_that("the accessors agree with the draws and with Python's table", {
  table <- as.data.frame(fit)
  expect_equal(dim(fit$draws), c(100, 2, 4))
  expect_equal(coef(fit), apply(fit$draws, 3, mean))
  expect_equal(fit$prob_positive, apply(fit$draws > 0, 3, mean))
  expect_equal(dimnames(confint(fit)), list(terms, c("5 %", "95 %")))
  expect_identical(unname(confint(fit)), cbind(table$lower, table$upper))
  expect_equal(confint(fit, 2, 0.5)[1, ], quantile(fit$draws[, , 2], c(0.25, 0.75), type = 1),
    ignore_attr = TRUE
  )
  expect_error(confint(fit, "gruop"), "Did you mean 'group'")
  expect_error(confint(fit, level = 90), "between 0 and 1")
})

test_that("tidy() and glance() follow broom", {
  expect_equal(tidy(fit)[1:2], data.frame(term = terms, estimate = unname(coef(fit))))
  expect_equal(tidy(fit, conf.level = 0.5)$conf.high, unname(confint(fit, level = 0.5)[, 2]))
  expect_equal(
    glance(fit)[1:6],
    data.frame(model = "cmi", nobs = 150, predictors = 4, selected = 2, chains = 2, draws = 100)
  )
})

test_that("posterior sees the chains that Python saw", {
  needs_package("posterior")
  draws <- posterior::as_draws(fit)
  expect_equal(posterior::variables(draws), terms)
  expect_equal(posterior::nchains(draws), 2)
  dose <- posterior::extract_variable_matrix(draws, "dose mg")
  expect_equal(posterior::rhat(dose), fit$table$rhat[1], tolerance = 1e-6)
  expect_equal(nrow(posterior::as_draws_df(fit)), 200)
})

test_that("print() and summary() show the numbers", {
  expect_output(print(fit), "above 0.95: dose mg, group")
  row <- sprintf("group +categorical +%.3f ", coef(fit)[["group"]])
  expect_output(print(summary(fit)), row)
})

test_that("plot() covers the intervals and restores the margins", {
  pdf(NULL)
  on.exit(dev.off())
  margins <- par("mai")
  plot(fit, main = "Survey")
  expect_true(par("usr")[1] < min(confint(fit)) && max(confint(fit)) < par("usr")[2])
  expect_equal(par("mai"), margins)
})
