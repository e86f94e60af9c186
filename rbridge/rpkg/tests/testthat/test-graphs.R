chain <- survey[c("proxy", "dose mg", "y")]
brief <- function(f, ...) quietly(f(..., draws = 40, burn = 30, n_jobs = 1, seed = 1))

test_that("a graph has a row for each pair, and can be shown without Python", {
  needs_python()
  page <- withr::local_tempfile(fileext = ".html")
  found <- brief(cmi_graph, chain, report = page)
  expect_equal(tidy(found)[c("a", "b", "selected")], data.frame(
    a = c("dose mg", "dose mg", "proxy"), b = c("proxy", "y", "y"), selected = c(TRUE, TRUE, FALSE)
  ))
  expect_output(print(summary(found)), "dose mg -- y .* rising +\\*")
  expect_match(readLines(page, warn = FALSE), "Which columns depend on each other", all = FALSE)
  withr::local_pdf(NULL)
  expect_silent(plot(found))
})

test_that("a diagram is given as text or as a table, and its missing arrow is named", {
  needs_python()
  wrong <- brief(cmi_check_dag, 'dag { "dose mg" -> proxy -> y }', survey)
  expect_true(wrong$reject)
  expect_equal(wrong$tests$given, list("proxy"))
  expect_output(print(wrong), "ask for an arrow dose\\s+mg\\s+->\\s+y")
  withr::local_pdf(NULL)
  expect_silent(plot(wrong))
  full <- brief(cmi_check_dag, data.frame(effect = "y", cause = "dose mg"), survey)
  expect_false(full$reject)
  expect_equal(full$edges[c("a", "b")], data.frame(a = "dose mg", b = "y"))
  expect_equal(nrow(tidy(full)), 0)
})

test_that("a fault in a diagram or a design is named", {
  needs_python()
  expect_error(cmi_check_dag("y -> proxy -> y", survey), "cycle", class = "pycmi_DataError")
  expect_error(cmi_check_dag(1:3, survey), "dagitty's text", class = "pycmi_DataError")
  expect_error(cmi_graph(chain, weights = -(1:150)), "zero or more", class = "pycmi_DataError")
  expect_error(cmi_graph(chain, groups = "clinic"), "no column 'clinic'")
  expect_error(cmi_graph(survey, status = "flag"), "which one column is censored")
})
