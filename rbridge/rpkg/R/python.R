# The only file that talks to reticulate. Lists, scalars and raw bytes cross, and nothing else:
# reticulate's own conversions of arrays, frames and NA differ between versions.

session <- new.env(parent = emptyenv())
protocol <- 1

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  # Starts nothing. It makes reticulate look for a virtual environment called r-pycmi.
  if (!reticulate::py_available()) {
    reticulate::import("pycmi", delay_load = TRUE)
  }
}

#' Is a Python with pycmi at hand?
#'
#' The computing is done by the Python package pycmi. From a clone of its repository, this
#' installs it where reticulate finds it without being told:
#'
#' ```
#' python3 -m venv ~/.virtualenvs/r-pycmi
#' ~/.virtualenvs/r-pycmi/bin/pip install .
#' ```
#'
#' To use another environment, set `RETICULATE_PYTHON` to its interpreter before the first fit.
#'
#' @return `TRUE` or `FALSE`. Python is started if it is not running yet.
#' @examples
#' cmi_available()
#' @export
cmi_available <- function() {
  tryCatch(!is.null(python_side()), pycmi_not_found = function(condition) FALSE)
}

python_side <- function() {
  if (is.null(session$module)) {
    session$module <- tryCatch(
      withCallingHandlers(import_python_side(), warning = ignore_poetry),
      error = stop_not_found
    )
  }
  session$module
}

# reticulate puts the working directory first on Python's path. In a clone, that would find the
# uncompiled sources instead of the installed package. Debian's Python, once embedded, skips a
# virtual environment's .pth files, on which an editable install depends.
import_python_side <- function() {
  reticulate::py_run_string(local = TRUE, "
import site, sys
for folder in list(sys.path):
    if folder.startswith(sys.prefix) and folder.endswith('site-packages'):
        site.addsitedir(folder)
path, sys.path = sys.path, [folder for folder in sys.path if folder]
try:
    import pycmi.rbridge._from_r
finally:
    sys.path = path
")
  module <- reticulate::import("pycmi.rbridge._from_r")
  if (module$PROTOCOL != protocol) {
    stop("The R package and the Python package must come from the same version of pycmi.")
  }
  module
}

# reticulate 1.28 takes any pyproject.toml, that of a clone too, for a sign of Poetry.
ignore_poetry <- function(condition) {
  if (grepl("appears to use Poetry", conditionMessage(condition), fixed = TRUE)) {
    invokeRestart("muffleWarning")
  }
}

stop_not_found <- function(cause) {
  tried <- if (reticulate::py_available()) reticulate::py_config()$python else "none"
  lines <- c(
    "No Python with pycmi was found. In a clone of pycmi, run",
    "  python3 -m venv ~/.virtualenvs/r-pycmi && ~/.virtualenvs/r-pycmi/bin/pip install .",
    "Then restart R and, to be sure that it takes that Python, begin with",
    "  Sys.setenv(RETICULATE_PYTHON = path.expand(\"~/.virtualenvs/r-pycmi/bin/python\"))",
    paste("Python tried:", tried),
    paste("Cause:", trimws(conditionMessage(cause)))
  )
  stop(errorCondition(paste(lines, collapse = "\n"), class = c("pycmi_not_found", "pycmi_error")))
}

# Calls the Python half, rbridge/_from_r.py, and raises in R what was raised in Python.
call_python <- function(name, ...) {
  arguments <- list(...)
  reply <- python_side()$call(name, arguments)
  for (warned in reply$warnings) {
    warning(warningCondition(warned$message, class = condition_class(warned, "warning")))
  }
  if (isTRUE(reply$interrupted)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) {
    stop(errorCondition(reply$error$message, class = condition_class(reply$error, "error")))
  }
  reply$value
}

condition_class <- function(raised, kind) {
  paste0("pycmi_", c(raised$type, kind))
}

# Keyword arguments for Python. reticulate would turn NA into TRUE, and drop a vector's names.
as_keywords <- function(options) {
  options <- Filter(Negate(is.null), options)
  if (length(options) > 0 && (is.null(names(options)) || !all(nzchar(names(options))))) {
    stop("Every option needs a name, as in draws = 500.", call. = FALSE)
  }
  for (name in names(options)) {
    if (anyNA(options[[name]], recursive = TRUE)) {
      stop(name, " must not be NA.", call. = FALSE)
    }
    if (name %in% c("scales", "prior")) {
      options[[name]] <- as_mapping(options[[name]], name)
    }
  }
  if (is.character(options[["checkpoint"]])) {
    options$checkpoint <- path.expand(options$checkpoint)
  }
  stats::setNames(options, as.character(names(options)))
}

as_mapping <- function(values, name) {
  keys <- as.character(names(values))
  if (sum(nzchar(keys)) < length(values) || anyDuplicated(keys)) {
    stop("Each element of ", name, " needs a name of its own.", call. = FALSE)
  }
  stats::setNames(as.list(values), as_utf8(keys))
}

# Python's generator takes one number from R's, so that set.seed() governs a fit.
seed_or_draw <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
}
