needs_python()

twins <- withr::with_seed(1, {
  cause <- rnorm(200)
  data <- data.frame(a = cause + 0.02 * rnorm(200), b = cause + 0.02 * rnorm(200))
  data[c("c", "noise")] <- list(rnorm(200), rnorm(200))
  transform(data, y = cause + c + rnorm(200))
})
fit <- suppressWarnings(cmi(y ~ ., twins, draws = 40, burn = 30, chains = 2, seed = 1))

test_that("a fit has p-values, and selects by them", {
  expect_lt(fit$pvalues[["c"]], 1e-10)
  expect_identical(tidy(fit)$p.value, unname(fit$pvalues))
  expect_identical(suppressWarnings(cmi_query(fit, "noise"))$p.value, fit$pvalues[["noise"]])
  for (method in p.adjust.methods) {
    expected <- names(which(p.adjust(fit$pvalues, method) < 0.9))
    expect_identical(cmi_select(fit, alpha = 0.9, adjust = method), expected)
  }
  expect_output(print(summary(fit)), "p-value")
})

test_that("the hierarchy finds the twins as a group", {
  groups <- cmi_hierarchy(fit)
  expect_identical(groups$selected, list(c("a", "b"), "c"))
  expect_identical(groups$frame$depth[groups$frame$parent] + 1L, c(NA, groups$frame$depth[-1]))
  expect_output(print(groups), "a, b +2 .*\\*")
  withr::with_pdf(NULL, expect_invisible(plot(groups)))
  expect_error(cmi_hierarchy(fit, 2), "alpha must be")
})
