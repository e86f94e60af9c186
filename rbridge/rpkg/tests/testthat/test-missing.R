# As haven's read_sav(user_na = TRUE) gives it, but without haven's methods.
declared <- function(values, ...) {
  structure(values, ..., class = c("labelled_without_methods", typeof(values)))
}

test_that("declared codes and ranges are missing, also in a transform and a subset", {
  data <- data.frame(y = 1:5)
  data$q <- declared(c(1, 9, 2, -1, -3), na_values = 9, na_range = c(-Inf, -1))
  data$town <- declared(c("a", "b", "?", "a", "b"), na_values = "?")
  expect_equal(which(is.na(columns_of(y ~ ., data)$q)), c(2, 4, 5))
  expect_equal(which(is.na(columns_of(y ~ ., data)$town)), 3)
  expect_equal(columns_of(y ~ as.double(q > 1), data)[[2]], c(0, NA, 1, NA, NA))
  expect_equal(columns_of(y ~ q, data, q > 0)$y, c(1, 3))
})

test_that("an SPSS file has the same gaps through haven and through foreign", {
  needs_package("haven")
  needs_package("foreign")
  path <- withr::local_tempfile(fileext = ".sav")
  haven::write_sav(path = path, tibble::tibble(
    y = 1:5,
    q = haven::labelled_spss(c(1, 9, 2, 1, 2), c(No = 1, Yes = 2, Refused = 9), na_values = 9),
    age = haven::labelled_spss(c(30, 40, 997, -1, 50), na_values = -1, na_range = c(990, 999))
  ))
  tables <- list(
    haven::read_sav(path, user_na = TRUE), foreign::read.spss(path, use.missings = FALSE),
    foreign::read.spss(path, use.missings = FALSE, use.value.labels = FALSE)
  )
  for (table in tables) {
    gaps <- lapply(columns_of(y ~ q + age, table)[-1], \(values) which(is.na(values)))
    expect_equal(gaps, list(q = 2, age = 3:4))
  }
})

test_that("a fit and a test give what they give with blanks", {
  needs_python()
  codes <- replace(survey$proxy, 1:30, 9)
  blanks <- replace(codes, 1:30, NA)
  coded <- declared(codes, na_values = 9)
  expect_identical(c(quick_fit(y ~ coded, survey)$draws), c(quick_fit(y ~ blanks, survey)$draws))
  expect_identical(quick_test(survey$y, coded)$draws, quick_test(survey$y, blanks)$draws)
})
