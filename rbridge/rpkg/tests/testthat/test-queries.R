needs_python()

fit <- quick_fit(y ~ ., survey)

test_that("a query defaults to the fit's own question", {
  query <- quietly(cmi_query(fit, "group"))
  expect_identical(query$draws, unname(fit$draws[, , "group"]))
  expect_equal(query$data.name, "y and group given dose mg, proxy, flag")
})

test_that("a proxy matters alone, but not given what it follows", {
  expect_true(quietly(cmi_query(fit, "proxy", character()))$reject)
  expect_false(quietly(cmi_query(fit, "proxy", c("dose mg", "group")))$reject)
  expect_equal(quietly(cmi_query(fit))$data.name, "y and dose mg, group, proxy, flag")
})

test_that("other rules and the search work on the stored posterior", {
  expect_equal(cmi_select(fit), fit$selected)
  expect_identical(cmi_select(fit, threshold = 5), character())
  expect_error(cmi_select(fit, fdr = 2), "fdr must be")
  search <- cmi_search(fit)
  expect_equal(search$selected, c("dose mg", "group"))
  expect_equal(search$path$subset[search$path$sufficient][[1]], search$selected)
})

test_that("faulty queries are explained", {
  expect_error(cmi_query(fit, "porxy"), "Did you mean 'proxy'", class = "pycmi_DataError")
  expect_error(cmi_query(fit, 2), "x must hold names")
  expect_error(cmi_query(survey, "proxy"), "what cmi\\(\\) returned")
})

test_that("a fit writes its report", {
  needs_python()
  fit <- quick_fit(y ~ proxy, survey)
  page <- tempfile(fileext = ".html")
  expect_equal(cmi_report(fit, page), page)
  expect_match(paste(readLines(page), collapse = ""), "proxy")
  expect_error(cmi_report(fit, c("a.html", "b.html")), "one file")
})
