# Every target installs what it needs into .venv. The machine supplies Python 3.11 or later and
# GCC or Clang. Pass options to pytest with ARGS, as in: make test ARGS="-k report".

PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --no-compile
TOOLS := pip setuptools Cython numpy scipy
LIST_DEPENDENCIES := import sys, tomllib; \
    print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")
R_CHECK := build/r
SANITIZED := build/sanitized

# Installing compiles nothing, so each module's first import must be allowed to store its bytecode.
unexport PYTHONDONTWRITEBYTECODE
# Tests and vignettes find the pycmi command, and R finds Python, through these.
MACHINE_PATH := $(PATH)
export PATH := $(BIN):$(PATH)
export RETICULATE_PYTHON := $(BIN)/python

.PHONY: demo test-setup test lint check-r docs docs-r outputs wheel sanitize clean kernels dependencies

demo: $(VENV)/.built
	"$(BIN)/python" examples/demo.py

test-setup: $(VENV)/.built $(VENV)/.extra-test $(if $(shell command -v Rscript),$(VENV)/.rpy2)

test: test-setup
	OMP_WAIT_POLICY=passive "$(BIN)/pytest" --numprocesses=auto --dist=loadfile $(ARGS)

lint: $(VENV)/.extra-lint
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/lint-imports" --no-cache
	"$(BIN)/mypy"

# Needs R with the packages that .ci/run lists. A warning from R CMD check is a failure.
# An empty repository takes the place of CRAN, so that the check stays off the network.
check-r: $(VENV)/.built
	rm -rf $(R_CHECK) && mkdir -p $(R_CHECK)/library $(R_CHECK)/src/contrib
	touch $(R_CHECK)/src/contrib/PACKAGES
	echo 'options(repos = "file://$(CURDIR)/$(R_CHECK)")' > $(R_CHECK)/profile
	R CMD INSTALL --library=$(R_CHECK)/library rbridge/rpkg
	R_LIBS=$(R_CHECK)/library Rscript -e 'lints <- lintr::lint_package("rbridge/rpkg")' \
	    -e 'print(lints); quit(status = length(lints) > 0)'
	cd $(R_CHECK) && R CMD build "$(CURDIR)/rbridge/rpkg"
	cd $(R_CHECK) && _R_CHECK_FORCE_SUGGESTS_=false R_PROFILE_USER="$$PWD/profile" \
	    _R_CHECK_XREFS_REPOSITORIES_="file://$$PWD" _R_CHECK_TESTS_NLINES_=0 \
	    R CMD check --no-manual --no-vignettes pycmi_*.tar.gz
	sed -n '/^> test_check/,/^> $$/p' $(R_CHECK)/pycmi.Rcheck/tests/testthat.Rout
	! grep '^Status:.*WARNING' $(R_CHECK)/pycmi.Rcheck/00check.log

# Writes the R package's help pages, and its vignette with output for reading without R.
docs-r: $(VENV)/.built
	rm -rf $(R_CHECK) && mkdir -p $(R_CHECK)/library
	Rscript -e 'roxygen2::roxygenise("rbridge/rpkg", load_code = "source")'
	R CMD INSTALL --library=$(R_CHECK)/library rbridge/rpkg
	cp rbridge/rpkg/vignettes/pycmi.Rmd $(R_CHECK)/using-it-from-r.Rmd
	cd $(R_CHECK) && R_LIBS=library Rscript -e \
	    'rmarkdown::render("using-it-from-r.Rmd", rmarkdown::github_document(html_preview = FALSE))'
	rm -rf vignettes/using-it-from-r_files
	cp -R $(R_CHECK)/using-it-from-r.md $(R_CHECK)/using-it-from-r_files vignettes/

# Builds the site in build/site from the stored outputs. It runs no example.
docs: $(VENV)/.built $(VENV)/.extra-docs
	rm -rf build/site docs/api
	"$(BIN)/python" -m sphinx --quiet --fail-on-warning --conf-dir docs \
	    --doctree-dir build/site/.doctrees . build/site

# Runs every example again, and stores what it prints and draws. CONTRIBUTING.md says what it needs.
outputs: test-setup docs-r
	"$(BIN)/python" -m docs.outputs

# Linux only. The wheel is built from the sdist, so a file that the sdist lacks is an error here.
wheel: $(VENV)/.wheel-tools
	rm -rf dist build/wheel
	"$(BIN)/python" -m build --no-isolation --outdir build/wheel
	"$(BIN)/python" -m auditwheel repair --wheel-dir dist build/wheel/*.whl
	mv build/wheel/*.tar.gz dist

# Builds a copy of the sources, so that the ordinary build stays as it is. Needs GCC on Linux.
# A failed bounds check in a kernel cannot raise, so pytest must treat its warning as an error.
sanitize: $(VENV)/.built $(VENV)/.extra-test
	rm -rf $(SANITIZED) && mkdir -p $(SANITIZED)
	tar -c --exclude='*.so' cython_ext pycmi rbridge tests setup.py pyproject.toml README.md LICENSE \
	    | tar -x -C $(SANITIZED)
	cd $(SANITIZED) && PYCMI_SANITIZE=1 "$(BIN)/python" setup.py --quiet build_ext --inplace
	cd $(SANITIZED) && ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	    LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	    "$(BIN)/python" -m pytest --capture=sys -W error::pytest.PytestUnraisableExceptionWarning \
	    tests/kernels tests/models $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find pycmi -name '*.so' -delete

# The build tools stay in .venv, which spares every build an environment of its own.
# The machine's pip installs them if it can, because ensurepip is slow.
$(VENV)/.tools: PATH := $(MACHINE_PATH)
$(VENV)/.tools:
	$(PYTHON) -m venv --without-pip $(VENV)
	$(PYTHON) -m pip --python $(VENV) install --quiet --no-compile --upgrade $(TOOLS) || \
	    { $(PYTHON) -m venv $(VENV) && $(INSTALL) --upgrade $(TOOLS); }
	touch $@

# The second try serves if a dependency replaced NumPy or SciPy under the compiler.
$(VENV)/.built: $(VENV)/.tools setup.py pyproject.toml $(shell find cython_ext)
	$(MAKE) --no-print-directory --jobs=2 kernels dependencies || \
	    $(MAKE) --no-print-directory --jobs=1 dependencies kernels
	touch $@

kernels: $(VENV)/.tools
	PYTHONWARNINGS="ignore:Editable installation" \
	    $(INSTALL) --no-build-isolation --no-deps --editable .

# Asking pip for the project's dependencies would start a second build, beside that of the kernels.
dependencies: $(VENV)/.tools
	"$(BIN)/python" -c '$(LIST_DEPENDENCIES)' < pyproject.toml > $(VENV)/dependencies.txt
	$(INSTALL) --requirement $(VENV)/dependencies.txt

$(VENV)/.extra-%: $(VENV)/.tools pyproject.toml
	$(INSTALL) --no-build-isolation --only-deps ".[$*]"
	touch $@

$(VENV)/.wheel-tools: $(VENV)/.tools
	$(INSTALL) "auditwheel>=6.4" build patchelf
	touch $@

# If rpy2 does not build against this R, its tests are skipped.
$(VENV)/.rpy2: $(VENV)/.tools pyproject.toml
	-$(INSTALL) --only-deps ".[r]" && touch $@
