# Tasks on the R package, as in: make -C rbridge check. R must find a Python with pycmi, for
# which RETICULATE_PYTHON can name one.

WORK := $(abspath ../build/rpkg)
export R_LIBS := $(WORK)/library$(if $(R_LIBS),:$(R_LIBS))

.PHONY: check lint man vignette install

# Runs the examples, the tests and a reduced vignette. A warning is a failure.
# R CMD check would fetch the index of a package repository, so it is given an empty one.
check:
	mkdir -p "$(WORK)/empty/src/contrib" && touch "$(WORK)/empty/src/contrib/PACKAGES"
	cd "$(WORK)" && echo 'options(repos = c(CRAN = "file://$(WORK)/empty"))' > profile.R
	cd "$(WORK)" && rm -f pycmi_*.tar.gz && PYCMI_QUICK=1 R CMD build "$(CURDIR)/rpkg"
	cd "$(WORK)" && R_PROFILE_USER="$(WORK)/profile.R" _R_CHECK_FORCE_SUGGESTS_=false \
	    _R_CHECK_TESTS_NLINES_=0 R CMD check --no-manual --no-vignettes pycmi_*.tar.gz
	sed -n '/^> test_check/,/^> $$/p' "$(WORK)/pycmi.Rcheck/tests/testthat.Rout"
	! grep '^Status:.*WARNING' "$(WORK)/pycmi.Rcheck/00check.log"

lint: install
	Rscript -e 'print(found <- lintr::lint_package("rpkg")); quit(status = length(found) > 0)'

man:
	Rscript -e 'roxygen2::roxygenise("rpkg", load_code = "source")'

# Writes the package's vignette, with its output, where it can be read without R.
vignette: install
	cp rpkg/vignettes/pycmi.Rmd "$(WORK)/using-it-from-r.Rmd"
	cd "$(WORK)" && Rscript -e \
	    'rmarkdown::render("using-it-from-r.Rmd", rmarkdown::github_document(html_preview = FALSE))'
	cp -R "$(WORK)/using-it-from-r.md" "$(WORK)/using-it-from-r_files" ../vignettes/

install:
	mkdir -p "$(WORK)/library"
	R CMD INSTALL --no-docs --library="$(WORK)/library" rpkg
