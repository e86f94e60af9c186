test_that("a smooth or a basis is read as its variable, with a note", {
  plain <- columns_of(y ~ proxy + flag)
  formulas <- c(
    y ~ s(proxy, k = 5) + flag, y ~ splines::ns(proxy, 3) + flag, y ~ poly(proxy, 2) + flag,
    y ~ te(proxy, flag), y ~ s(proxy, by = flag), y ~ proxy + bs(proxy, df = 4) + flag
  )
  for (formula in formulas) {
    expect_equal(columns_of(formula), plain)
    expect_match(notes_on(formula), "was read as proxy.*finds curves itself")
  }
  expect_named(columns_of(y ~ ns(abs(proxy), 3)), c("y", "abs(proxy)"))
  expect_error(columns_of(y ~ s(3)), "names no variable")
  expect_null(notes_on(y ~ . + abs(proxy)))
})

test_that("a function of the user's own is called, whatever its name", {
  s <- function(x) 2 * x
  expect_equal(columns_of(y ~ s(proxy))[[2]], 2 * survey$proxy)
  basis <- function(x) cbind(x, x^2)
  expect_match(notes_on(y ~ basis(proxy)), "gives 2 predictors.*'proxy' as a whole")
})

test_that("powers are explained", {
  expect_match(notes_on(y ~ flag + proxy^2), "is no power")
  expect_match(notes_on(y ~ proxy + I(proxy^2)), "write proxy alone")
  expect_null(notes_on(y ~ flag + I(proxy^2)))
})

test_that("offsets and random slopes get advice", {
  expect_error(cmi(y ~ flag + offset(abs(proxy)), survey), "write abs\\(proxy\\) as one of them")
  expect_error(cmi(y ~ flag, survey, offset = proxy), "There are no offsets")
  expect_error(cmi(y ~ flag + (proxy | group), survey), "no random slopes")
  expect_error(cmi(y ~ proxy:flag, survey), "Write proxy \\+ flag")
})

needs_python()

test_that("a note is a warning, and stays with the fit", {
  expect_warning(fit <- quick_fit(y ~ s(proxy), survey), "read as", class = "pycmi_DataWarning")
  expect_identical(fit$draws, quick_fit(y ~ proxy, survey)$draws)
  expect_output(print(summary(fit)), "Note: s\\(proxy\\) was read as proxy")
})

counts <- transform(survey, cases = rep_len(0:6, 150), controls = rep_len(0:10, 150))

test_that("a family declares the response's scale", {
  for (family in list(gaussian, gaussian(), "gaussian")) {
    expect_equal(quick_fit(cases ~ proxy, counts, family = family)$scales[["cases"]], "continuous")
  }
  expect_equal(quick_fit(cases ~ proxy, counts, family = poisson)$scales[["cases"]], "count")
  expect_error(cmi(y ~ proxy, counts, family = poisson), "'y' has the scale 'count'")
  expect_error(cmi_test(counts$y, counts$proxy, family = poisson), "'y' has the scale 'count'")
  expect_error(cmi(y ~ proxy, counts, family = "cox"), "family must be one of")
  expect_error(cmi(y ~ proxy, counts, family = gaussian, scales = c(y = "count")), "disagree")
})

test_that("two counts stay two responses, with a note", {
  expect_warning(fit <- quick_fit(cbind(cases, controls) ~ proxy, counts), "two responses")
  expect_equal(fit$responses, c("cases", "controls"))
  expect_null(note_tallies(counts[c("cases", "y")]))
})

test_that("an unknown option is named, whatever it holds", {
  expect_error(cmi(y ~ proxy, survey, famly = poisson), "famly")
})
