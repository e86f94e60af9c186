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

test_that("coef() says that it is in nats, and computes as plain numbers", {
  plain <- stats::setNames(fit$table$mean, terms)
  expect_output(print(coef(fit)), "in nats \\(not slopes\\)")
  expect_output(print(round(coef(fit), 2)), "in nats")
  expect_identical(coef(fit) / log(2), plain / log(2))
  expect_identical(exp(coef(fit)), exp(plain))
  expect_identical(data.frame(nats = coef(fit)), data.frame(nats = plain))
  expect_true(all.equal(coef(fit), plain))
  needs_package("vctrs")
  expect_identical(vctrs::vec_c(coef(fit), 1), c(plain, 1))
})

test_that("summary() honours its level, and coef() of it is the table", {
  wide <- summary(fit, level = 0.99)
  limits <- confint(fit, level = 0.99)
  expect_identical(coef(wide)[, c("0.5 %", "99.5 %")], limits)
  expect_identical(coef(wide)[, "prob_positive"], fit$prob_positive)
  expect_output(print(wide), "0.5 % +99.5 %")
  expect_output(print(wide, digits = 5), sprintf("group .* %.5f +%.5f ", limits[2], limits[2, 2]))
  expect_error(summary(fit, level = 95), "between 0 and 1")

  test <- quietly(cmi_query(fit, "group"))
  expect_equal(coef(summary(test, level = 0.99))[1, colnames(limits)], limits["group", ])
  expect_output(print(summary(test, level = 0.99)), "Independence: +rejected.*99.5 %")
  expect_equal(tidy(test, conf.level = 0.99)$conf.high, limits[2, 2])
})

test_that("no method swallows an unknown argument", {
  test <- quietly(cmi_query(fit, "group"))
  for (method in c(summary, coef, confint, nobs, as.data.frame, tidy, glance, print)) {
    expect_warning(capture_output(method(fit, alpha = 0.5)), "alpha")
  }
  for (method in c(summary, tidy, print)) {
    expect_warning(capture_output(method(test, alpha = 0.5)), "alpha")
  }
  expect_warning(capture_output(print(summary(fit), alpha = 0.5)), "alpha")
  expect_silent(capture_output(print(list(fit, test), quote = FALSE)))
})

test_that("a fit that was saved without a description still has a summary", {
  fit$description <- NULL
  fit$notes <- "Mind this."
  expect_output(print(summary(fit, level = 0.5)), "Seed: +1.*75 %.*Note: Mind this")
})

test_that("plot() covers the intervals and restores the margins", {
  pdf(NULL)
  on.exit(dev.off())
  margins <- par("mai")
  plot(fit, main = "Survey")
  expect_true(par("usr")[1] < min(confint(fit)) && max(confint(fit)) < par("usr")[2])
  expect_equal(par("mai"), margins)
})
