needs_python()

options <- c(short_run, seed = 1)

test_that("both hooks give the p-value of both directions, with scales for the whole table", {
  fit <- quick_fit(proxy ~ ., survey)
  test <- quietly(cmi_query(fit, "y", "dose mg"))
  back <- quietly(cmi_query(quick_fit(y ~ ., survey), "proxy", "dose mg"))
  test$p.value <- min(2 * min(test$p.value, back$p.value), 1)
  options$scales <- c(group = "categorical")
  expect_identical(quietly(cmi_pcalg(4, 1, 2, c(list(data = survey), options))), test$p.value)
  expect_identical(
    quietly(cmi_bnlearn("proxy", "y", "dose mg", survey, options)),
    c(test$estimate[[1]], test$p.value)
  )
  expect_error(cmi_pcalg(1, 2, integer(), list(C = diag(2), n = 10)), "list\\(data = ")
})

test_that("a pair has one answer, however it is asked, with or without a seed", {
  afresh <- function(answer) {
    session$search <- NULL
    quietly(answer)
  }
  for (given in list(options, short_run)) {
    one_way <- afresh(cmi_bnlearn("flag", "proxy", c("y", "group"), survey, given))
    expect_identical(afresh(cmi_bnlearn("proxy", "flag", c("group", "y"), survey, given)), one_way)
    expect_identical(afresh(cmi_pcalg(5, 4, c(1, 3), c(list(data = survey), given))), one_way[2])
    expect_identical(afresh(cmi_pcalg(4, 5, c(3, 1), c(list(data = survey), given))), one_way[2])
  }
})

test_that("an answer is not remembered for other data or another state of the generator", {
  ask <- function(data, state) {
    withr::with_seed(state, quietly(cmi_bnlearn("proxy", "y", NULL, data, short_run)))
  }
  first <- ask(survey, 1)
  expect_false(identical(ask(survey, 2), first))
  expect_identical(ask(survey, 1), first)
  expect_lt(ask(transform(survey, proxy = rev(proxy)), 1)[1], first[1])
})

test_that("a constant column is an isolated node, with one warning", {
  inputs <- c(list(data = cbind(survey[1], ones = 1, survey[4])), options)
  expect_warning(tail <- cmi_pcalg(1, 2, NULL, inputs), "'ones'", class = "pycmi_DataWarning")
  expect_identical(tail, 1)
  expect_silent(answer <- cmi_bnlearn("proxy", "ones", "y", inputs$data, options))
  expect_identical(answer, c(0, 1))
  expect_lt(suppressWarnings(cmi_pcalg(1, 3, 2, inputs)), 0.05)
})

test_that("the hook has the signature that bnlearn insists on, and takes an empty set", {
  expect_named(formals(cmi_bnlearn), c("x", "y", "z", "data", "args"))
  expect_lt(quietly(cmi_bnlearn("proxy", "y", NULL, survey, options))[2], 0.05)
})

collider <- local({
  set.seed(1)
  data <- data.frame(a = rnorm(300), b = rnorm(300))
  data$c <- data$a + data$b + rnorm(300)
  data$d <- data$c + rnorm(300)
  data
})

test_that("pcalg recovers a collider and its child", {
  skip_if_not_installed("pcalg")
  found <- quietly(pcalg::pc(c(list(data = collider), options), cmi_pcalg, 0.05, names(collider)))
  children <- lapply(found@graph@edgeL, \(node) names(collider)[node$edges])
  expect_equal(children, list(a = "c", b = "c", c = "d", d = character()))
})

test_that("bnlearn recovers a collider and its child", {
  skip_if_not_installed("bnlearn", "5.0")
  found <- quietly(
    bnlearn::pc.stable(collider, test = "custom-test", fun = cmi_bnlearn, args = options)
  )
  expect_equal(bnlearn::modelstring(found), "[a][b][c|a:b][d|c]")
})
