test_that("a source is a path or a git URL", {
  expect_equal(as_requirement(tempdir()), normalizePath(tempdir()))
  expect_equal(as_requirement("https://host/pycmi.git@v1"), "git+https://host/pycmi.git@v1")
  expect_equal(as_requirement("git+https://host/pycmi.git"), "git+https://host/pycmi.git")
  expect_equal(as_requirement("git@host:team/pycmi.git"), "git+ssh://git@host/team/pycmi.git")
  expect_error(cmi_install("no/such/folder"), "neither a path that exists nor a git URL")
  expect_error(cmi_install(c("a", "b")), "one path or git URL")
})

test_that("a missing Python is named", {
  withr::local_envvar(WORKON_HOME = withr::local_tempdir())
  expect_error(cmi_install(tempdir(), python = "no-such-python"), "'no-such-python' is not")
})
