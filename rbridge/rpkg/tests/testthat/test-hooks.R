needs_python()

options <- c(short_run, seed = 1)

test_that("both hooks give the test's tail probability, with scales for the whole table", {
  test <- quick_test("y", "proxy", "dose mg", data = survey)
  options$scales <- c(group = "categorical")
  expect_identical(quietly(cmi_pcalg(4, 1, 2, c(list(data = survey), options))), test$p.value)
  expect_identical(
    quietly(cmi_bnlearn("proxy", "y", "dose mg", survey, options)),
    c(test$estimate[[1]], test$p.value)
  )
  expect_error(cmi_pcalg(1, 2, integer(), list(C = diag(2), n = 10)), "list\\(data = ")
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
