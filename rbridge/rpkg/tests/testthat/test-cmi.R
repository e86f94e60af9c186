needs_python()

test_that("both models select what matters", {
  expect_equal(quick_fit(y ~ ., survey)$selected, c("dose mg", "group"))
  paper <- quick_fit(y ~ `dose mg` + flag, survey, model = "kunihama-dunson")
  expect_equal(paper$selected, "dose mg")
  expect_equal(paper$model, "kunihama-dunson")
  expect_error(cmi(y ~ ., survey, model = "kunihama-dunson"), "CMI", class = "pycmi_DataError")
})

test_that("one predictor, one chain and nothing selected keep their shapes", {
  fit <- quietly(cmi(y ~ flag, survey, draws = 50, burn = 50, chains = 1, seed = 1))
  expect_identical(fit$selected, character())
  expect_equal(dim(fit$draws), c(50, 1, 1))
  expect_equal(dim(confint(fit)), c(1, 2))
  expect_output(print(summary(fit)), "above 0.95: none")
  expect_identical(cmi_search(fit)$selected, character())
})

test_that("several responses are tested jointly", {
  fit <- quick_fit(cbind(y, proxy) ~ `dose mg` + flag, survey)
  expect_equal(fit$responses, c("y", "proxy"))
  expect_equal(fit$selected, "dose mg")
})

test_that("set.seed() governs a fit, and a given seed leaves R's generator alone", {
  fit_after <- function(seed) {
    set.seed(seed)
    quick_fit(y ~ proxy, survey, seed = NULL)
  }
  first <- fit_after(1)
  expect_identical(fit_after(1)$draws, first$draws)
  expect_false(identical(fit_after(2)$draws, first$draws))
  state <- .Random.seed
  expect_identical(quick_fit(y ~ proxy, survey, seed = first$seed)$draws, first$draws)
  expect_identical(.Random.seed, state)
  expect_equal(quick_fit(y ~ proxy, survey, seed = 2^40)$seed, 2^40)
})

test_that("subset and na.action choose the rows", {
  data <- survey
  data$proxy[1:10] <- NA
  expect_equal(nobs(quick_fit(y ~ proxy, data)), 150)
  expect_equal(nobs(quick_fit(y ~ . - proxy, data, na.action = na.omit)), 150)
  omitted <- quick_fit(y ~ proxy, data, na.action = "na.omit")
  expect_equal(nobs(omitted), 140)
  expect_output(print(omitted), "10 observations deleted")
  expect_identical(quick_fit(y ~ proxy, data, subset = !is.na(proxy))$draws, omitted$draws)
  expect_error(cmi(y ~ proxy, data, na.action = na.fail), "missing values")
})

test_that("a dot leaves out an identifier, unless it is named", {
  data <- cbind(survey[c("y", "proxy")], id = 1:150)
  expect_warning(fit <- quick_fit(y ~ ., data), "'id' looks like", class = "pycmi_DataWarning")
  expect_named(coef(fit), "proxy")
  expect_output(print(summary(fit)), "Note: Column 'id' looks like")
  expect_named(coef(quick_fit(y ~ . + id, data)), c("proxy", "id"))
})

test_that("Python's errors point to R's rows", {
  data <- survey
  data$proxy[7] <- Inf
  expect_error(cmi(y ~ ., data, 3:150), "'proxy' holds inf in row 7\\.", class = "pycmi_DataError")
  expect_error(cmi(mpg ~ wt, mtcars, scales = c(wt = "count")), "in row Mazda RX4")
  expect_error(cmi(y ~ ., survey, subset = FALSE), "0 rows", class = "pycmi_DataError")
})

test_that("max_time shortens a fit, and says so", {
  warned <- capture_warnings(fit <- cmi(y ~ proxy, survey, max_time = 1e-9))
  expect_match(warned, "max_time ended the run early", all = FALSE)
  expect_equal(dim(fit$draws)[1], 1)
})

test_that("options reach Python, and faulty ones are named", {
  plain <- quick_fit(y ~ proxy, survey)
  expect_false(identical(quick_fit(y ~ proxy, survey, components = 2)$draws, plain$draws))
  expect_identical(quick_fit(y ~ proxy, survey, prior = list(), scales = NULL)$draws, plain$draws)
  expect_error(cmi(y ~ ., survey, draws = 0), "^draws must be", class = "pycmi_ValueError")
  expect_error(cmi(y ~ ., survey, chains = 1.5), "^chains must be", class = "pycmi_error")
  expect_error(cmi(y ~ ., survey, progress = NA), "progress must not be NA")
  expect_error(cmi(y ~ ., survey, drawz = 5), "drawz")
  expect_error(cmi(y ~ ., survey, prior = list(unheard = 1)), "unheard")
  expect_error(cmi(y ~ ., survey, scales = "count"), "needs a name")
  expect_error(cmi(y ~ ., survey, scales = c(y = "cuont")), "Did you mean 'count'")
})
