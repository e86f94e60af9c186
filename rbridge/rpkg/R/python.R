# The calls to Python. Lists, scalars and raw bytes cross, and nothing else:
# reticulate's own conversions of arrays, frames and NA differ between versions.

session <- new.env(parent = emptyenv())
protocol <- 2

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
  if (!reticulate::py_available()) {
    start_python()
  }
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
    "No Python with pycmi was found. Run cmi_install() with the path of a clone of pycmi or its",
    "git URL. Or, in a shell in the clone, run",
    "  python3 -m venv ~/.virtualenvs/r-pycmi && ~/.virtualenvs/r-pycmi/bin/pip install .",
    "Then restart R. Unset RETICULATE_PYTHON, or set it to a Python that has pycmi.",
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

# reticulate leaves a list as it is when its elements differ in type, or one is None.
as_vector <- function(values) {
  unlist(lapply(values, \(value) if (is.null(value)) NA else value))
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
    if (!is.function(options[[name]]) && anyNA(options[[name]], recursive = TRUE)) {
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
