#' Set up the Python that does the computing
#'
#' `cmi_install()` installs the Python package pycmi into a virtual environment called `r-pycmi`,
#' where this package finds it. `cmi_available()` tells whether a Python with pycmi is at hand.
#'
#' To use another environment, set `RETICULATE_PYTHON` to its interpreter, or call
#' [reticulate::use_python()], before the first fit.
#'
#' @param source The path of a clone of pycmi, or of a wheel or source archive; or a git URL, to
#'   which `@` and a tag may be added. Anything but a wheel needs a C compiler.
#' @param python The Python, 3.11 or later, from which to make the environment if there is none.
#' @return `cmi_install()` returns the path of the environment's interpreter, invisibly.
#'   `cmi_available()` returns `TRUE` or `FALSE`, and starts Python if it is not running yet.
#' @examples
#' cmi_available()
#' \dontrun{
#' cmi_install("~/pycmi")
#' }
#' @export
cmi_install <- function(source, python = "python3") {
  requirement <- as_requirement(source)
  # A failed attempt can leave an environment without pip.
  if (!python_succeeds(own_python(), "-c", "import pip", stderr = FALSE)) {
    run_python(python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))", failure = paste0(
      "pycmi needs Python 3.11 or later, which '", python, "' is not. Give the path of one as ",
      "python."
    ))
    # The environment is the folder above that of its interpreter.
    folder <- dirname(dirname(own_python()))
    run_python(
      python, "-m", "venv", folder,
      failure = "Python could not make an environment. Its output above says why."
    )
  }
  # pip would take a new commit with the same version number for the one that is installed.
  run_python(
    own_python(), "-m", "pip", "install", "--force-reinstall", requirement,
    failure = paste0("pip could not install '", source, "'. Its output above says why.")
  )
  message("pycmi is installed.", if (reticulate::py_available()) " Restart R to use it.")
  invisible(own_python())
}

#' @rdname cmi_install
#' @export
cmi_available <- function() {
  tryCatch(!is.null(python_side()), pycmi_not_found = function(condition) FALSE)
}

as_requirement <- function(source) {
  if (!is.character(source) || length(source) != 1 || is.na(source)) {
    stop("source must be one path or git URL.", call. = FALSE)
  }
  if (file.exists(source)) {
    return(normalizePath(source))
  }
  url <- sub("^([[:alnum:]_.-]+@[^/:]+):", "ssh://\\1/", sub("^git\\+", "", source))
  if (!grepl("^(https?|ssh|git|file)://", url)) {
    stop("'", source, "' is neither a path that exists nor a git URL.", call. = FALSE)
  }
  paste0("git+", url)
}

run_python <- function(python, ..., failure) {
  if (!python_succeeds(python, ...)) {
    stop(failure, call. = FALSE)
  }
}

# Under R's library path, a Python can load the shared library of another.
python_succeeds <- function(python, ..., stderr = "") {
  own <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  others <- own[lengths(lapply(own, list.files, "^libpython")) == 0]
  withr::local_envvar(LD_LIBRARY_PATH = paste(others, collapse = ":"))
  suppressWarnings(system2(path.expand(python), shQuote(c(...)), stderr = stderr)) == 0
}

own_python <- function() {
  interpreter <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  path.expand(file.path(reticulate::virtualenv_root(), "r-pycmi", interpreter))
}

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  # Starts nothing. It makes reticulate look for a virtual environment called r-pycmi.
  if (!reticulate::py_available()) {
    reticulate::import("pycmi", delay_load = TRUE)
  }
}

# Left to itself, reticulate prefers any active or nearby environment to r-pycmi, and failing
# those, downloads a Python of its own. Neither need have pycmi.
start_python <- function() {
  if (Sys.getenv("RETICULATE_USE_MANAGED_VENV") == "" && !pycmi_is_required()) {
    withr::local_envvar(RETICULATE_USE_MANAGED_VENV = "no")
  }
  if (file.exists(own_python()) && Sys.getenv("RETICULATE_PYTHON") == "") {
    found <- reticulate::py_discover_config("pycmi")
    chosen_by_user <- any(grepl("RETICULATE_PYTHON_ENV|use_python[( ].?.?function", found$forced))
    if (!chosen_by_user && is.null(found$required_module_path)) {
      reticulate::use_python(own_python(), required = TRUE)
    }
  }
  reticulate::py_config()
}

# Whether the user has asked a recent reticulate to install pycmi into the Python that it manages.
pycmi_is_required <- function() {
  py_require <- get0("py_require", asNamespace("reticulate"), inherits = FALSE)
  !is.null(py_require) && any(grepl("pycmi", py_require()$packages))
}
