required <- Sys.getenv("PYCMI_REQUIRE_R") == "1"

needs_python <- function() {
  testthat::skip_if(!required && !cmi_available(), "no Python with pycmi was found")
}

needs_package <- function(package) {
  if (!required) testthat::skip_if_not_installed(package)
}

# y depends on `dose mg` and group. proxy follows `dose mg`, and flag is noise.
survey <- local({
  set.seed(1)
  dose <- rnorm(150)
  group <- factor(sample(c("low", "mid", "high"), 150, TRUE), c("low", "mid", "high"))
  data.frame(
    y = 2 * dose + 3 * (group == "mid") + rnorm(150), `dose mg` = dose, group = group,
    proxy = dose + rnorm(150), flag = runif(150) < 0.5, check.names = FALSE
  )
})

short_run <- list(draws = 100, burn = 100, chains = 2, n_jobs = 1)

# Chains this short rightly draw warnings, which most tests are not about.
quietly <- function(code) {
  suppressWarnings(code, c("pycmi_ConvergenceWarning", "pycmi_TruncationWarning"))
}

quick_fit <- function(..., draws = 100, seed = 1) {
  quietly(cmi(..., draws = draws, burn = 100, chains = 2, n_jobs = 1, seed = seed))
}

columns_of <- function(formula, data = survey, subset = NULL) {
  formula_frame(formula, data, substitute(subset))$frame
}

notes_on <- function(formula, data = survey) {
  formula_frame(formula, data, NULL)$notes
}

quick_test <- function(...) {
  quietly(cmi_test(..., draws = 100, burn = 100, chains = 2, n_jobs = 1, seed = 1))
}
