#' Which predictors matter, given all the others?
#'
#' Fits one flexible joint density, and returns the posterior of the conditional mutual
#' information I(Y; Xj | all other X) of each predictor, in nats. A predictor is selected when more
#' than 95% of its draws are above zero.
#'
#' @section Conditions:
#' Python's errors and warnings are raised with the same text. They have the class `pycmi_error` or
#' `pycmi_warning`, and one after their type in Python, such as `pycmi_DataError` or
#' `pycmi_ConvergenceWarning`.
#'
#' @param formula Such as `y ~ a + log(b)`, `y ~ . - id` or `cbind(y1, y2) ~ .`. A factor stays one
#'   predictor. The model finds curves and interactions itself, so `s(x)`, `ns(x, 3)` and
#'   `poly(x, 2)` are read as `x`, with a warning, and `a:b` is an error. So is `offset(x)`: make
#'   `x` a predictor. `cbind(y1, y2)` is two responses, or with `family = binomial` cases and
#'   controls. `(1 | id)` gives `groups`, and `Surv(time, status)` a censored response. `lag(x, k)`
#'   is `x` at `k` steps of `time` earlier, within the group.
#' @param data A data frame or tibble. Other variables are sought in the formula's environment.
#' @param subset Which rows to use, as in [lm()]. `NA` in a logical leaves the row out.
#' @param na.action A function such as [na.omit()] or [na.fail()]. Unlike in [lm()], the default
#'   keeps incomplete rows, and the model takes their values to be missing at random.
#' @param model `"cmi"`, the one to prefer, or `"kunihama-dunson"`, the paper's model as published.
#' @param scales A named character vector that gives columns one of the scales `"continuous"`,
#'   `"positive"`, `"count"`, `"percent"`, `"binary"`, `"ordinal"` and `"categorical"`. Other
#'   columns have theirs inferred.
#' @param seed A whole number. By default one is drawn from R's generator, so [set.seed()] makes a
#'   fit reproducible. The same data and seed give the same numbers as in Python.
#' @param ... Options, with the defaults that they have in Python.
#'   * `draws`, `burn`, `thin`, `chains`: the draws kept per chain, the sweeps discarded first, the
#'     sweeps per kept draw, and the number of chains.
#'   * `n_jobs`: the cores to use. The results do not depend on it.
#'   * `progress`: whether to show a bar.
#'   * `max_time`: the seconds after which to return, with shorter chains and a warning.
#'   * `checkpoint`: a file from which an interrupted fit with the same `seed` resumes.
#'   * `components`: the number of components in the mixture.
#'   * `prior`: a named list of hyperparameters.
#'   * `missing`: `"model"`, `"drop"` or `"raise"`, for the rows that `na.action` keeps.
#' @param family As in [glm()], such as `poisson` or `"binomial"`. It only declares the scale of
#'   the response, which is otherwise inferred. The link plays no part.
#' @param groups,time,freq_weights,weights,status How the rows were collected. Each is a variable,
#'   which is sought in `data` first, or the name of a column. A column used so is left out of `.`.
#'   * `groups`: rows with one label belong together, as a patient's visits do.
#'   * `time`: the order of the rows, as numbers or dates. With `groups`, a panel.
#'   * `freq_weights`: each row stands for this many independent rows.
#'   * `weights`: sampling weights, as in the survey package and not the precisions of [lm()]. The
#'     answer is about the population, and their scale plays no part.
#'   * `status`: `TRUE` where the response was seen, `FALSE` where it is only known to be larger.
#' @return An object of class `cmi_fit`. It is plain R data, which [saveRDS()] keeps whole. Beside
#'   its [methods][cmi_fit], it has these components:
#'   * `selected`: the names of the selected predictors.
#'   * `saved`: the bytes of the file that Python's `pycmi.load()` reads, as for a report.
#'   * `prob_positive`: the posterior probability of dependence, for each predictor.
#'   * `pvalues`: the frequentist p-value of each predictor; `NULL` for `"kunihama-dunson"`.
#'   * `draws`: an array of draws by chains by predictors.
#'   * `responses`, `scales`, `seed`, `model`, `call`, `na.action`: how the fit was made.
#'   * `notes`: the text of its warnings.
#' @references Kunihama and Dunson (2014). Nonparametric Bayes inference on conditional
#'   independence.
#' @seealso [cmi_query()] for more questions about a fit, and [cmi_test()] for a single question.
#' @examplesIf cmi_available()
#' # A short run, to be quick. Leave out draws, burn and chains in earnest.
#' fit <- cmi(Ozone ~ Solar.R + Wind + Temp, airquality, draws = 100, burn = 100, chains = 2)
#' summary(fit)
#' fit$selected
#' @export
cmi <- function(formula, data = NULL, subset = NULL,
                na.action = stats::na.pass, # nolint: object_name_linter.
                model = c("cmi", "kunihama-dunson"), scales = NULL, seed = NULL, ...,
                family = NULL, groups = NULL, time = NULL, freq_weights = NULL,
                weights = NULL, status = NULL) {
  model <- match.arg(model)
  check_lm_arguments(names(match.call()))
  formula <- stats::as.formula(formula, parent.frame())
  variables <- formula_frame(
    formula, data, substitute(subset), design_terms(environment()), parent.frame()
  )
  frame <- match.fun(if (is.null(na.action)) identity else na.action)(variables$frame)
  omitted <- attr(frame, "na.action")
  if (is_tallied(frame[seq_len(variables$responses)], family)) {
    frame <- untally(frame)
    variables$responses <- 1L
    class(omitted) <- if (!is.null(omitted)) "omit" # The rows no longer line up with the data's.
  }
  responses <- frame[seq_len(variables$responses)]
  scales <- with_family(scales, family, responses)
  notes <- c(variables$notes, if (is.null(family)) note_tallies(responses))
  path <- tempfile()
  on.exit(unlink(path))
  reply <- call_python(
    "fit",
    table = encode_table(frame[!in_design(frame)]), responses = variables$responses,
    design = encode_design(frame, variables$labels), model = model, path = path,
    swept_in = as_texts(variables$swept_in), unused = as_texts(names(data)),
    notes = as_texts(notes),
    options = as_keywords(list(scales = scales, seed = seed_or_draw(seed), ...))
  )
  table <- list2DF(lapply(reply$table, as_vector))
  structure(
    list(
      call = match.call(),
      model = model,
      responses = as_utf8(names(responses)),
      selected = table$term[table$selected],
      prob_positive = stats::setNames(table$prob_positive, table$term),
      pvalues = if ("pvalue" %in% names(table)) stats::setNames(table$pvalue, table$term),
      table = table,
      recipes = variables$recipes,
      draws = array(reply$draws$values, reply$draws$shape, list(NULL, NULL, table$term)),
      nobs = reply$nobs,
      scales = unlist(reply$scales),
      seed = reply$seed,
      notes = as.character(reply$notes),
      description = as_description(reply$description),
      na.action = omitted,
      saved = readBin(path, "raw", file.size(path))
    ),
    class = "cmi_fit"
  )
}
