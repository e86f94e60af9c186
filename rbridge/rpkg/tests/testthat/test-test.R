needs_python()

test_that("the marginal and the conditional test differ as they should", {
  expect_true(with(survey, quick_test(y, proxy))$reject)
  expect_false(quick_test(survey$y, survey$proxy, survey[c("dose mg", "group")])$reject)
})

test_that("vectors, matrices, frames and names are one question", {
  z <- c("dose mg", "flag")
  named <- quick_test("y", "group", z, data = survey)
  expect_identical(quick_test(survey$y, survey$group, survey[z])$draws, named$draws)
  plain <- unname(as.matrix(survey[z]))
  expect_identical(quick_test(survey["y"], survey["group"], plain)$draws, named$draws)
  expect_identical(
    quick_test(survey$y, survey$proxy, survey[0])$draws, quick_test(survey$y, survey$proxy)$draws
  )
})

test_that("it prints like an htest, with its p-value and a credible interval", {
  test <- with(survey, quietly(cmi_test(y, proxy, flag, draws = 50, burn = 50, seed = 1)))
  expect_s3_class(test, "htest")
  expect_true(test$p.value > 0 && test$p.value < 1e-6)
  expect_identical(tidy(test)$p.value, test$p.value)
  text <- capture_output(print(test))
  expect_match(text, "data:  y and proxy given flag")
  expect_match(text, "90 percent credible interval")
  expect_match(text, "p-value = [0-9.]+e-")
  expect_false(grepl("confidence", text))
  expect_equal(tidy(test)$estimate, mean(test$draws))
})

test_that("the published model claims no p-value", {
  test <- quick_test(survey$y, survey$proxy, model = "kunihama-dunson")
  expect_equal(test$p.value, 1 - mean(test$draws > 0))
  expect_false(grepl("p-value", capture_output(print(test))))
  expect_null(tidy(test)$p.value)
})

test_that("faulty input is explained", {
  expect_error(cmi_test(survey$y, 1:20), "150 rows, but 'x' has 20")
  expect_error(cmi_test(survey$y, survey$absent), "x is empty")
  expect_error(cmi_test("y", "proxy"), "give the table as data")
  expect_error(cmi_test("y", "porxy", data = survey), "Did you mean 'proxy'")
  expect_error(cmi_test(survey$y, "proxy", data = survey), "names of its columns")
})
