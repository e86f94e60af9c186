test_that("a recipe repeats a transform on new rows, or there is none", {
  shift <- 10
  recipes <- function(formula) formula_frame(formula, survey, NULL)$recipes
  found <- recipes(y ~ scale(proxy) + log(proxy + shift) + rank(proxy) + I(proxy - mean(proxy)))
  expect_equal(vapply(found, `[[`, "", "label"), c("scale(proxy)", "log(proxy + shift)"))
  values <- lapply(found, follow, data.frame(proxy = 1), baseenv())
  expect_equal(unname(unlist(values)), c((1 - mean(survey$proxy)) / sd(survey$proxy), log(11)))
  expect_length(recipes(y ~ cut(proxy, 3) + lag(proxy)), 0)
})

test_that("predictions, residuals and effects follow the law of the data", {
  needs_python()
  gappy <- replace(survey, "y", replace(survey$y, 2, NA))
  fit <- quick_fit(y ~ scale(`dose mg`) + group + flag, gappy, na.action = na.exclude)
  new <- data.frame(`dose mg` = c(1, -1), group = c("mid", "low"), flag = NA, check.names = FALSE)
  predicted <- predict(fit, new, interval = "prediction")
  expect_equal(colnames(predicted), c("fit", "lwr", "upr"))
  expect_lt(max(abs(predicted - outer(c(5, -2), c(0, -1.64, 1.64), `+`))), 0.6)
  expect_equal(fitted(fit)[-2], predict(fit, survey)[-2], tolerance = 1e-6)
  expect_equal(which(is.na(residuals(fit))), c(`2` = 2))
  expect_equal(residuals(fit, "response"), gappy$y - fitted(fit))

  augmented <- augment(fit, gappy, interval = "prediction")
  expect_named(augmented, c(names(gappy), ".fitted", ".lower", ".upper", ".resid"))
  expect_equal(augmented$.resid, unname(residuals(fit)))
  expect_equal(augment(fit)$group, as.character(survey$group[-2]))
  expect_equal(augment(fit, newdata = new)$.fitted, unname(predicted[, "fit"]))

  expect_warning(predict(fit, replace(new, "group", "top")), "'top'", class = "pycmi_DataWarning")
  expect_error(predict(fit, new[-1]), "'dose mg'", class = "pycmi_DataError")
  expect_error(predict(fit, new[-2]), "'group'", class = "pycmi_DataError")

  expect_equal(unname(cmi_shapes(fit)), c("rising", "differs", ""))
  effect <- cmi_effect(fit, "group")
  expect_equal(effect$value[which.max(effect$mean)], "mid")
  expect_named(cmi_interactions(fit), c("a", "b", "prob"))
  expect_equal(colMeans(cmi_pointwise(fit)), c(coef(fit)), tolerance = 0.02)
  withr::local_pdf(NULL)
  expect_identical(plot(fit, type = "effects"), fit)
  expect_identical(plot(fit, type = "effects", by = "flag"), fit)
  expect_identical(plot(fit, type = "fit"), fit)
})

test_that("classes get a matrix of probabilities", {
  needs_python()
  fit <- quick_fit(group ~ y + `dose mg`, survey)
  chances <- predict(fit)
  expect_equal(colnames(chances), levels(survey$group))
  expect_gt(mean((chances[, "mid"] > 0.5) == (survey$group == "mid")), 0.85)
  expect_equal(augment(fit, survey)$.fitted_mid, unname(chances[, "mid"]))
  expect_error(residuals(fit, "response"), "no mean")
})
